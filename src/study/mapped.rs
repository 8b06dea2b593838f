//! The part of a report that compiling gives.

use std::collections::HashSet;

use super::record::{self, Report, SCHEMA};
use super::{Choice, Job, advice};
use crate::base::text::counted;
use crate::chip::{Chip, Core};
use crate::compile::{Action, Footprint, Mapping, Outcome, Plan};
use crate::cram::{Kind, Program};
use crate::fib::Family;
use crate::programs::Built;

pub fn report(job: &Job, built: &Built, outcome: &Outcome) -> Report {
    let (chip, program) = (job.chip, &built.program);
    let value = |text: &String| text.parse::<u64>().map_or_else(|_| text.as_str().into(), Into::into);
    let mapping = mapping(outcome, program, chip);
    let auto = matches!(job.choice, Choice::Auto(_));
    let notes = match program.draft.router {
        true => advice::notes(&mapping, &job.fib.hops, chip, auto),
        false => Vec::new(),
    };
    Report {
        schema: SCHEMA,
        chip: chip.name.clone(),
        chip_changes: chip.origin.changes.clone(),
        chip_fields: chip.origin.fields.clone(),
        program: built.name.clone(),
        params: built.params.iter().map(|(name, text)| (name.clone(), value(text))).collect(),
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
        fib: routes(job, program),
        cram: program.metrics(),
        steps: steps(program),
        mapping,
        run: None,
        notes,
        warnings: [&job.fib.warnings[..], &chip.warnings].concat(),
        host: record::Host::default(),
    }
}

fn routes(job: &Job, program: &Program) -> record::Routes {
    if matches!(job.choice, Choice::File(file) if !file.uses_routes() && !program.draft.router) {
        return record::Routes::default();
    }
    let of = |family| if job.families.contains(&family) { job.fib.routes(family) } else { &[] };
    let mut used = bitvec::bitvec![0; job.fib.hops.names().len() + 1];
    Family::BOTH.into_iter().flat_map(of).for_each(|route| used.set(route.hop.0 as usize, true));
    let [ipv4, ipv6] = Family::BOTH.map(|family| of(family).len() as u64);
    record::Routes {
        routes: ipv4 + ipv6,
        ipv4,
        ipv6,
        next_hops: used.count_ones() as u64,
        sources: job.fib.sources.clone(),
    }
}

fn steps(program: &Program) -> Vec<record::Step> {
    let steps = program.draft.steps.iter().zip(&program.bodies).zip(program.depths());
    let step = |((step, body), depth): ((&crate::cram::Step, &crate::cram::Body), u32)| record::Step {
        name: step.name.clone(),
        after: body.after.clone(),
        tables: step.lookups.clone(),
        depth,
    };
    steps.map(step).collect()
}

fn mapping(outcome: &Outcome, program: &Program, chip: &Chip) -> record::Mapping {
    let mapping = outcome.mapping();
    let shortage = if let Outcome::Short(_, shortage) = outcome { Some(shortage.clone()) } else { None };
    let Footprint { pages: sram_pages, blocks: tcam_blocks } = mapping.total_memory();
    let passes = program.draft.families.iter().map(|&family| mapping.passes(family)).max().unwrap_or(1);
    let mut record = record::Mapping {
        fits: shortage.is_none(),
        limited_by: "the clock: a pipe takes one packet a cycle".into(),
        tcam_blocks,
        sram_pages,
        phv_bits: mapping.phv_bits(),
        passes,
        ports_served: u64::from(chip.pipes * chip.ports) / passes,
        tables: tables(mapping),
        units: units(mapping, chip, shortage.is_none()),
        ..record::Mapping::default()
    };
    match (&mapping.plan, chip.core) {
        (&Plan::Schedule { period, period_bound, length, length_bound, .. }, Core::Drmt(drmt)) => {
            let operations = mapping.lowered.ops.iter().zip(&mapping.moments).map(|(op, moment)| {
                let (name, kind, cycles) = match op.action {
                    Action::Lookup { table, .. } => {
                        (&mapping.lowered.tables[table].0, "match", drmt.match_cycles)
                    }
                    Action::Alu { result, .. } => {
                        (&mapping.lowered.values[result.0].0, "action", drmt.action_cycles)
                    }
                };
                record::Operation { name: name.clone(), kind: kind.into(), start: moment.time, cycles }
            });
            record.period = Some(period);
            record.schedule = Some(record::Schedule {
                period_bound,
                length,
                length_bound,
                operations: operations.collect(),
            });
            if period > drmt.processors {
                let processors = counted(drmt.processors.into(), "processor");
                record.limited_by = format!("processors: a period of {period} cycles on {processors}");
                record.ports_served = record.ports_served * u64::from(drmt.processors) / u64::from(period);
            }
        }
        (plan, _) => {
            record.stages = if let Plan::Stages { stages, .. } = plan { Some(*stages) } else { None };
            if let (Some(stages), 2..) = (record.stages, passes) {
                record.limited_by = format!(
                    "recirculation: {stages} stages on a pipe of {} take {passes} passes",
                    chip.units()
                );
            }
        }
    }
    if let Some(shortage) = &shortage {
        (record.limited_by, record.ports_served) = (shortage.to_string(), 0);
    }
    record::Mapping { shortage, ..record }
}

fn tables(mapping: &Mapping) -> Vec<record::Table> {
    let tables = mapping.lowered.tables.iter().enumerate().map(|(index, (name, shape))| {
        let kind = match shape.kind {
            Kind::Direct => "direct",
            Kind::Hashed => "exact",
            Kind::Ternary => "ternary",
            Kind::Bucketed { .. } => "bucketed",
            Kind::Stateful(_) => "register",
        };
        let Footprint { pages: sram_pages, blocks: tcam_blocks } = mapping.memory(index);
        let (key_bits, data_bits, entries) = (shape.key_bits, shape.data_bits(), shape.entries);
        record::Table {
            name: name.clone(),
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
            unit.tables.extend(listed.insert(piece.unit).then(|| mapping.lowered.tables[table].0.clone()));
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
    let operations = mapping.lowered.ops.iter().zip(&mapping.moments).filter(|op| op.0.table().is_none());
    for (_, moment) in operations.filter(|_| delays.is_some() && placed > 0) {
        let stage = if fits { moment.time % count } else { moment.time };
        units.get_mut(stage as usize).into_iter().for_each(|unit| unit.operations += 1);
    }
    units
}
