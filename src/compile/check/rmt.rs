//! No RMT stage gives more than it has, and tables lie where a packet can reach them.

use std::collections::{BTreeMap, HashSet};

use super::fault::{Culprit, Finding, Rule, within};
use super::order::start_of;
use crate::chip::{Chip, Packing, Rmt};
use crate::compile::mapping::Mapping;
use crate::compile::op::{Action, Computation, Judge, Need, Op};
use crate::compile::shape::bytes_touched;
use crate::pipeline::{Modify, TableKind};

pub fn check(mapping: &Mapping, chip: &Chip, rmt: &Rmt, stages: u64, passes: &[u64]) -> Finding {
    let lowered = &mapping.lowered;
    for (table, pieces) in lowered.tables.iter().zip(&mapping.pieces) {
        let consecutive = pieces.windows(2).all(|pair| pair[0].time + 1 == pair[1].time);
        if !consecutive || pieces.iter().any(|piece| piece.unit != piece.time % rmt.stages) {
            return Culprit::table(&table.name).breaks(Rule::NotConsecutive);
        }
    }
    if passes.iter().any(|&passes| passes > rmt.max_passes.into()) {
        return Culprit::Mapping.breaks(Rule::TooManyPasses);
    }
    for (index, (op, at)) in lowered.ops.iter().zip(&mapping.moments).enumerate() {
        let reached = op.classes.iter().all(|class| u64::from(at.time / rmt.stages) < passes[class.index()]);
        if u64::from(at.time) >= stages || !reached {
            return Culprit::Named(lowered.describe(index)).breaks(Rule::PastTheLastStage);
        }
    }
    if rmt.table_sequence {
        check_spans(mapping)?;
    }
    if chip.alu_depth == 1 {
        check_actions(mapping)?;
    }
    check_limits(mapping, chip, rmt)
}

/// Of the tables that one packet meets, no two span the same step between stages.
fn check_spans(mapping: &Mapping) -> Finding {
    let lowered = &mapping.lowered;
    let mut crossing: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
    for (index, op) in lowered.ops.iter().enumerate() {
        for stage in start_of(mapping, index)..mapping.moments[index].time {
            let others = crossing.entry(stage).or_default();
            if let Some(&other) = others.iter().find(|&&other| !lowered.ops[other].excludes(op)) {
                return Culprit::Named(lowered.describe(index))
                    .breaks(Rule::SpansWith(lowered.describe(other)));
            }
            others.push(index);
        }
    }
    Ok(())
}

/// An operation that reads the results of a table of its own stage can be that table's action.
fn check_actions(mapping: &Mapping) -> Finding {
    let lowered = &mapping.lowered;
    for (index, inputs) in lowered.dependencies().into_iter().enumerate() {
        let (op, stage) = (&lowered.ops[index], mapping.moments[index].time);
        let fresh =
            inputs.iter().filter(|input| input.need == Need::Alu && mapping.moments[input.op].time == stage);
        let makers: HashSet<usize> = fresh.map(|input| input.op).collect();
        let Some(lookup) = makers.iter().next().map(|&maker| &lowered.ops[maker]) else { continue };
        let mut in_gateways = op.when.iter().filter(|test| test.judge == Judge::Gateway);
        let broken = if makers.len() > 1 {
            Rule::MixesTables
        } else if !in_gateways.all(|test| lookup.when.contains(test)) {
            Rule::BehindAnotherGateway
        } else if let Action::Alu { value: Computation::Binary(..), .. } = op.action
            && lookup.table().is_some_and(|table| lowered.tables[table].shape.is_register_table())
        {
            Rule::ComputesWithState
        } else {
            continue;
        };
        return Culprit::Named(lowered.describe(index)).breaks(broken);
    }
    Ok(())
}

/// What one physical stage gives out.
#[derive(Debug, Clone, Copy, Default)]
struct Used {
    tables: u64,
    hashed_tables: u64,
    ternary_tables: u64,
    exact_key_bytes: u64,
    ternary_key_bytes: u64,
    alus: u64,
    instructions: u64,
    stateful_alus: u64,
    statistics_alus: u64,
    gateways: u64,
    hash_units: u64,
}

fn check_limits(mapping: &Mapping, chip: &Chip, rmt: &Rmt) -> Finding {
    let mut used = vec![Used::default(); rmt.stages as usize];
    count_lookups(mapping, chip, &mut used);
    count_alu_operations(mapping, &mut used);
    for (used, stage) in used.into_iter().zip(0..) {
        for (resource, used, limit) in [
            ("tables", used.tables, rmt.tables),
            ("hashed tables", used.hashed_tables, rmt.hashed_tables),
            ("ternary tables", used.ternary_tables, rmt.ternary_tables),
            ("exact key bytes", used.exact_key_bytes, rmt.exact_key_bytes),
            ("ternary key bytes", used.ternary_key_bytes, rmt.ternary_key_bytes),
            ("ALUs", used.alus, rmt.alus),
            ("instructions", used.instructions, rmt.instructions),
            ("stateful ALUs", used.stateful_alus, rmt.stateful_alus),
            ("statistics ALUs", used.statistics_alus, rmt.statistics_alus),
            ("gateways", used.gateways, rmt.gateways),
            ("hash units", used.hash_units, rmt.hash_units),
        ] {
            within(Culprit::Unit(stage), resource, used, limit.into())?;
        }
    }
    Ok(())
}

fn gateways_of(op: &Op) -> u64 {
    let tested = op.when.iter().filter(|test| test.judge == Judge::Gateway);
    tested.map(|test| u64::from(test.wire.width())).sum::<u64>().div_ceil(44)
}

fn count_lookups(mapping: &Mapping, chip: &Chip, used: &mut [Used]) {
    for op in &mapping.lowered.ops {
        let Some(table) = op.table() else { continue };
        let (shape, layout) = (&mapping.lowered.tables[table].shape, &mapping.layouts[table]);
        for piece in &mapping.pieces[table] {
            let used = &mut used[piece.unit as usize];
            let behind_gateways =
                if layout.gated { (piece.slots.end - piece.slots.start) / layout.grain } else { 0 };
            used.tables += behind_gateways.max(1);
            used.gateways += behind_gateways + gateways_of(op);
            used.instructions += 1;
            used.alus += shape.fields.iter().map(|&bits| u64::from(bits.div_ceil(32))).sum::<u64>();
            match shape.kind {
                TableKind::Stateful(Modify::Count) => used.statistics_alus += 1,
                TableKind::Stateful(_) | TableKind::Selector { .. } => used.stateful_alus += 1,
                _ => {}
            }
            if shape.kind == TableKind::Ternary {
                used.ternary_tables += 1;
                used.ternary_key_bytes += u64::from(shape.key_bytes);
                continue;
            }
            used.exact_key_bytes += u64::from(shape.key_bytes);
            if shape.kind.keyed() || (shape.matched && chip.packing == Packing::ByWord) {
                used.hashed_tables += 1;
            } else {
                let address_bits = shape.key_bits.min(layout.slots.next_power_of_two().ilog2());
                used.hash_units += u64::from(address_bits.div_ceil(16));
            }
        }
    }
}

fn count_alu_operations(mapping: &Mapping, used: &mut [Used]) {
    let (lowered, makers) = (&mapping.lowered, mapping.lowered.makers());
    let mut actions = HashSet::new();
    for (op, at) in lowered.ops.iter().zip(&mapping.moments) {
        let Action::Alu { result, .. } = &op.action else { continue };
        let (used, bits) =
            (&mut used[at.time as usize % used.len()], u64::from(lowered.values[result.0].bits));
        if let Some(branch) = op.gateway() {
            used.gateways += u64::from(branch.compared_bits().div_ceil(44));
            used.tables += u64::from(branch.compared_bits() > 0);
            continue;
        }
        let kept = op.inputs().into_iter().filter(|input| input.need == Need::Kept);
        let mut earlier_writers = kept.filter_map(|input| makers[input.value.0]);
        if !earlier_writers.any(|writer| mapping.moments[writer].time == at.time) {
            used.alus += bits.div_ceil(32);
        }
        if let Some(input) = op.hashed() {
            used.hash_units += bits.div_ceil(16);
            used.exact_key_bytes += u64::from(bytes_touched(input));
        }
        let of_a_table = !op.when.is_empty() && op.when.iter().all(|test| test.judge == Judge::Table);
        if !of_a_table && actions.insert((at.time, op.classes, &op.when)) {
            used.instructions += 1;
            used.gateways += gateways_of(op);
            used.tables += gateways_of(op);
        }
    }
}
