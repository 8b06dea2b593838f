//! The part of a report that compiling gives.

use std::collections::HashSet;

use super::limit::Limit;
use super::record::{self, Report, SCHEMA};
use super::{Job, ProgramChoice, ecmp, remarks, sections};
use crate::chip::{Chip, Core, Drmt};
use crate::compile::{Action, Footprint, LoweredTable, Mapping, Outcome, Plan};
use crate::fib::Family;
use crate::pipeline::{Modify, TableKind};
use crate::programs::Built;

pub fn report(job: &Job, built: &Built, outcome: &Outcome) -> Report {
    let (chip, is_router) = (job.chip, built.pipeline.router.is_some());
    let mapping = mapping(outcome, built, chip);
    let auto = matches!(job.choice, ProgramChoice::Auto(_));
    let mut notes = built.notes.clone();
    if is_router {
        notes.extend(remarks::advice(&mapping, &job.fib.hops, chip, auto));
    }
    Report {
        schema: SCHEMA,
        chip: chip.name.clone(),
        chip_changes: chip.origin.changes.clone(),
        chip_fields: chip.origin.fields.clone(),
        program: built.name.clone(),
        params: sections::params(built),
        auto,
        seed: job.seed,
        pipe: record::Pipe {
            count: chip.pipes,
            clock_ghz: chip.clock_ghz,
            ports: chip.ports,
            port_gbps: chip.port_gbps,
            units: chip.units(),
            unit_sram_pages: chip.sram_pages,
            unit_tcam_blocks: chip.tcam_blocks,
            processors: if let Core::Drmt(drmt) = chip.core { Some(drmt.processors) } else { None },
        },
        fib: routes(job, is_router),
        cram: built.metrics(),
        steps: steps(built),
        mapping,
        run: None,
        notes,
        warnings: [&job.fib.warnings[..], &chip.warnings, &remarks::warnings(job, built)].concat(),
        host: record::Host::default(),
    }
}

fn routes(job: &Job, is_router: bool) -> record::Routes {
    if !job.choice.uses_routes() && !is_router {
        return record::Routes::default();
    }
    let of = |family| if job.families.contains(&family) { job.fib.routes(family) } else { &[] };
    let mut used = bitvec::bitvec![0; job.fib.hops.names().len() + 1];
    for route in Family::BOTH.into_iter().flat_map(of) {
        used.set(route.hop.0 as usize, true);
    }
    for (group, members) in job.fib.hops.groups() {
        if used.replace(group.0 as usize, false) {
            for member in members {
                used.set(member.hop.0 as usize, true);
            }
        }
    }
    let [ipv4, ipv6] = Family::BOTH.map(|family| of(family).len() as u64);
    record::Routes {
        routes: ipv4 + ipv6,
        ipv4,
        ipv6,
        next_hops: used.count_ones() as u64,
        vrfs: job.fib.vrfs.as_ref().map(|vrfs| vrfs.iter().len() as u64),
        ecmp: job.fib.ecmp.then(|| ecmp::groups(&job.fib.hops)),
        sources: job.fib.sources.clone(),
    }
}

fn steps(built: &Built) -> Vec<record::Step> {
    let mut steps = Vec::new();
    for part in &built.parts {
        let (first, named) = (steps.len(), |name: &String| format!("{}{name}", built.prefix(part)));
        for ((step, body), depth) in part.draft.steps.iter().zip(&part.bodies).zip(part.depths()) {
            let after = body.after.iter().map(|before| first + before).collect();
            steps.push(record::Step {
                name: named(&step.name),
                after,
                tables: step.lookups.iter().map(named).collect(),
                depth,
            });
        }
    }
    steps
}

fn mapping(outcome: &Outcome, built: &Built, chip: &Chip) -> record::Mapping {
    let mapping = outcome.mapping();
    let shortage = if let Outcome::Short(_, shortage) = outcome { Some(shortage.clone()) } else { None };
    let Footprint { pages: sram_pages, blocks: tcam_blocks } = mapping.total_memory();
    let passes = mapping.most_passes();
    let mut record = record::Mapping {
        fits: shortage.is_none(),
        limited_by: Limit::Clock.to_string(),
        tcam_blocks,
        sram_pages,
        phv_bits: mapping.phv_bits(),
        passes,
        ports_served: u64::from(chip.pipes * chip.ports) / passes,
        programs: sections::programs(built, mapping, chip),
        tables: tables(built, mapping),
        units: units(mapping, chip, shortage.is_none()),
        ..record::Mapping::default()
    };
    if let Plan::Stages { stages, .. } = mapping.plan {
        record.stages = Some(stages);
        if passes > 1 {
            record.limited_by = Limit::Passes { stages, of_a_pipe: chip.units(), passes }.to_string();
        }
    }
    if let (&Plan::Schedule { period, period_bound, length, length_bound, .. }, Core::Drmt(drmt)) =
        (&mapping.plan, &chip.core)
    {
        let operations = scheduled_operations(mapping, drmt);
        record.period = Some(period);
        record.schedule = Some(record::Schedule { period_bound, length, length_bound, operations });
        if period > drmt.processors {
            record.limited_by = Limit::Processors { period, processors: drmt.processors }.to_string();
            record.ports_served = record.ports_served * u64::from(drmt.processors) / u64::from(period);
        }
    }
    if let Some(shortage) = &shortage {
        (record.limited_by, record.ports_served) = (shortage.to_string(), 0);
    }
    record::Mapping { shortage, ..record }
}

fn scheduled_operations(mapping: &Mapping, drmt: &Drmt) -> Vec<record::Operation> {
    let lowered = &mapping.lowered;
    let operations = lowered.ops.iter().zip(&mapping.moments).map(|(op, moment)| {
        let (name, kind, cycles) = match op.action {
            Action::Lookup { table, .. } => (&lowered.tables[table].name, "match", drmt.match_cycles),
            Action::Alu { result, .. } => (&lowered.values[result.0].name, "action", drmt.action_cycles),
        };
        record::Operation { name: name.clone(), kind: kind.into(), start: moment.time, cycles }
    });
    operations.collect()
}

fn tables(built: &Built, mapping: &Mapping) -> Vec<record::Table> {
    let owners = sections::owners(&built.pipeline, mapping);
    let tables = mapping.lowered.tables.iter_enumerated().map(|(index, LoweredTable { name, shape })| {
        let kind = match shape.kind {
            TableKind::Direct => "direct",
            TableKind::Hashed => "exact",
            TableKind::Ternary => "ternary",
            TableKind::Bucketed { .. } => "bucketed",
            TableKind::Stateful(Modify::Count) => "counter",
            TableKind::Stateful(Modify::Meter) => "meter",
            TableKind::Stateful(_) => "register",
            TableKind::Selector { .. } => "selector",
        };
        let Footprint { pages: sram_pages, blocks: tcam_blocks } = mapping.memory(index);
        let (key_bits, data_bits, entries) = (shape.key_bits, shape.data_bits(), shape.entries);
        record::Table {
            name: name.clone(),
            program: owners[index],
            kind: kind.into(),
            key_bits,
            data_bits,
            entries,
            tcam_blocks,
            sram_pages,
        }
    });
    tables.collect()
}

fn units(mapping: &Mapping, chip: &Chip, fits: bool) -> Vec<record::Unit> {
    let delays = if let Plan::Stages { delays, .. } = &mapping.plan { Some(delays) } else { None };
    let waits = if let Plan::Stages { waits, .. } = &mapping.plan { &waits[..] } else { &[] };
    let placed = mapping.pieces.iter().flatten().map(|piece| piece.unit + 1).max().unwrap_or(0);
    let count = placed.max(chip.units());
    let unit = |index| record::Unit {
        index,
        waits_on: waits.get(index as usize).copied(),
        delay_cycles: delays.and_then(|d| d.get(index as usize).copied()),
        ..Default::default()
    };
    let mut units: Vec<record::Unit> = (0..count).map(unit).collect();
    for (table, pieces) in mapping.pieces.iter().enumerate() {
        let mut listed = HashSet::new();
        for piece in pieces {
            let unit = &mut units[piece.unit as usize];
            unit.sram_pages += piece.pages.len() as u64;
            unit.tcam_blocks += piece.blocks.len() as u64;
            if listed.insert(piece.unit) {
                unit.tables.push(mapping.lowered.tables[table].name.clone());
            }
            unit.pieces.push(record::Piece {
                table,
                pass: if delays.is_some() && fits { piece.time / count + 1 } else { 1 },
                slots: piece.slots.end - piece.slots.start,
                first_page: piece.pages.start,
                sram_pages: piece.pages.len() as u32,
                first_block: piece.blocks.start,
                tcam_blocks: piece.blocks.len() as u32,
            });
        }
    }
    if delays.is_some() && placed > 0 {
        for (op, moment) in mapping.lowered.ops.iter().zip(&mapping.moments) {
            let stage = if fits { moment.time % count } else { moment.time };
            if op.table().is_none()
                && let Some(unit) = units.get_mut(stage as usize)
            {
                unit.operations += 1;
            }
        }
    }
    units
}
