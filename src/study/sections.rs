//! What each of the programs that share a chip takes of it, and the ECMP groups' part of a report.

use std::collections::BTreeMap;

use index_vec::IndexVec;
use serde_json::{Map, Value};

use super::job::Job;
use super::router_record::{Balance, GroupUse, Groups, PathUse, Program};
use crate::chip::{Chip, Core};
use crate::compile::{Footprint, Mapping};
use crate::fib::{Hops, NextHop};
use crate::pipeline::{Pipeline, TableId};
use crate::programs::Built;

/// How many groups a report shows.
const BUSIEST: usize = 10;

pub fn params(built: &Built) -> Map<String, Value> {
    let value = |text: &String| text.parse::<u64>().map_or_else(|_| text.as_str().into(), Into::into);
    built.params.iter().map(|(name, text)| (name.clone(), value(text))).collect()
}

/// What was left out of `built` and of the programs in front of it.
pub fn warnings(job: &Job, built: &Built) -> Vec<String> {
    let mut warnings = built.warnings.clone();
    warnings.extend(built.fronts.iter().flat_map(|front| front.warnings.clone()));
    for front in
        job.with.iter().filter(|front| !front.file.families().iter().any(|own| job.families.contains(own)))
    {
        let (name, family) = (front.file.name(), front.file.families()[0]);
        warnings
            .push(format!("`{name}` was left out, because it is for {family} alone, which was not loaded"));
    }
    warnings
}

/// The section that an operation serves. The next-hop table is the router's.
fn section_of(pipeline: &Pipeline, origin: Option<usize>) -> Option<usize> {
    let last = pipeline.sections.len().checked_sub(1)?;
    Some(
        origin.map_or(last, |origin| {
            pipeline.sections.partition_point(|section| section.operations.end <= origin)
        }),
    )
}

/// For each table, the position of its program among those that share the chip, if several do.
pub fn owners(pipeline: &Pipeline, mapping: &Mapping) -> IndexVec<TableId, Option<usize>> {
    let mut owners: IndexVec<TableId, _> = mapping.lowered.tables.iter().map(|_| None).collect();
    for op in &mapping.lowered.ops {
        if let Some(table) = op.table() {
            owners[table] = section_of(pipeline, op.origin);
        }
    }
    owners
}

pub fn programs(built: &Built, mapping: &Mapping, chip: &Chip) -> Vec<Program> {
    let pipeline = &built.pipeline;
    let sources = built.fronts.iter().map(|front| &**front).chain([built]);
    let program = |(index, source): (usize, &Built)| {
        let ops = mapping.lowered.ops.iter().zip(&mapping.moments);
        let own: Vec<_> = ops.filter(|(op, _)| section_of(pipeline, op.origin) == Some(index)).collect();
        let tables = || own.iter().filter_map(|(op, _)| op.table());
        let Footprint { pages, blocks } = tables().map(|table| mapping.memory(table)).sum();
        let of_pieces = tables().flat_map(|table| &mapping.pieces[table]).map(|piece| piece.time);
        let stages = of_pieces
            .chain(own.iter().map(|(_, moment)| moment.time))
            .filter(|_| matches!(chip.core, Core::Rmt(_)));
        Program {
            name: source.name.clone(),
            params: params(source),
            cram: source.metrics(),
            sram_pages: pages,
            tcam_blocks: blocks,
            first_stage: stages.clone().min(),
            last_stage: stages.max(),
        }
    };
    sources.enumerate().take(pipeline.sections.len()).map(program).collect()
}

pub fn groups(hops: &Hops) -> Groups {
    let sizes = || hops.groups().map(|(_, members)| members.len() as u64);
    Groups { groups: hops.groups().len() as u64, members: sizes().sum(), largest: sizes().max().unwrap_or(0) }
}

/// `paths` has the packets of each group and member.
pub fn balance(hops: &Hops, paths: impl Iterator<Item = ((NextHop, NextHop), u64)>) -> Balance {
    let mut by_group: BTreeMap<NextHop, BTreeMap<NextHop, u64>> = BTreeMap::new();
    for ((group, member), packets) in paths {
        by_group.entry(group).or_default().insert(member, packets);
    }
    let mut used: Vec<GroupUse> =
        by_group.iter().map(|(&group, counts)| group_use(hops, group, counts)).collect();
    used.sort_by_key(|group| std::cmp::Reverse(group.packets));
    let (packets, groups_used) = (used.iter().map(|group| group.packets).sum(), used.len() as u64);
    used.truncate(BUSIEST);
    Balance { packets, groups_used, busiest: used }
}

fn group_use(hops: &Hops, group: NextHop, counts: &BTreeMap<NextHop, u64>) -> GroupUse {
    let members = hops.group(group).unwrap_or_default();
    let (packets, weights) =
        (counts.values().sum(), members.iter().map(|member| f64::from(member.weight)).sum::<f64>());
    let mut paths = Vec::new();
    let mut deviation: f64 = 0.0;
    for member in members {
        let own = counts.get(&member.hop).copied().unwrap_or(0);
        deviation =
            deviation.max((own as f64 * weights / (packets as f64 * f64::from(member.weight)) - 1.0).abs());
        paths.push(PathUse {
            next_hop: hops.text(member.hop).into_owned(),
            weight: member.weight,
            packets: own,
        });
    }
    GroupUse { group: hops.text(group).into_owned(), packets, deviation, paths }
}
