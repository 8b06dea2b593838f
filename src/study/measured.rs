//! The part of a report that a run gives.

use std::collections::{BTreeMap, BTreeSet};

use super::record::{self, Depth, Spread};
use crate::chip::Core;
use crate::compile::Plan;
use crate::fib::{Family, NextHop};
use crate::sim::{Histogram, Load, Machine, Outcome, Tally, UpdateStats, Verdict};

/// The most bins of the latency histogram.
const BINS: u64 = 48;

/// `part / whole`, or 0 if there is no whole.
fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

fn spread(histogram: &Histogram) -> Spread<u64> {
    Spread {
        min: histogram.percentile(0),
        p50: histogram.percentile(50),
        p99: histogram.percentile(99),
        max: histogram.max,
    }
}

/// `mapping_limit` says what bounds the rate when the chip is never idle.
pub fn run(
    machine: &Machine,
    outcome: &Outcome,
    load: Load,
    verified: bool,
    mapping_limit: &str,
) -> record::Run {
    let (chip, tally) = (machine.chip, &outcome.tally);
    let count = |verdict: Verdict| tally.verdicts[verdict as usize];
    let entry_cycles = tally.entry_cycles(machine);
    let through = (tally.offered - count(Verdict::QueueFull)) as f64;
    let (pipe_cycles, ns) =
        (entry_cycles as f64 * f64::from(chip.pipes), entry_cycles as f64 / chip.clock_ghz);
    let latency = spread(&tally.latency);
    let [min, p50, p99, max] =
        [latency.min, latency.p50, latency.p99, latency.max].map(|c| c as f64 / chip.clock_ghz);
    let bin = (latency.max - latency.min) / BINS + 1;
    let mut bins: BTreeMap<u64, u64> = BTreeMap::new();
    for (cycles, packets) in &tally.latency.counts {
        *bins.entry(cycles - (cycles - latency.min) % bin).or_default() += packets;
    }
    let hop = |hop: NextHop| {
        if hop == NextHop::NONE { "no route".into() } else { machine.program.draft.hops.text(hop) }
    };
    let examples = tally.examples.iter().map(|wrong| {
        format!(
            "packet {} to {} got {}, not {}",
            wrong.packet,
            wrong.destination,
            hop(wrong.got),
            hop(wrong.expected)
        )
    });
    let judge = if machine.program.draft.router {
        "an independent longest-prefix match"
    } else {
        "the plain interpreter"
    };
    let ports_full = (tally.bytes as f64 + 20.0 * through) * 8.0
        > 0.95 * ns * f64::from(chip.pipes * chip.ports) * chip.port_gbps;
    let overloaded = count(Verdict::QueueFull) > 0;
    record::Run {
        trace: String::new(),
        load: match load {
            Load::Waiting => "as fast as the chip takes them".into(),
            Load::PerCycle(rate) => format!("{rate} packets a cycle to each pipe"),
            Load::LineRate(share) => format!("{share} of line rate"),
            Load::Replay => "at their capture times".into(),
        },
        partial: outcome.partial,
        offered: tally.offered,
        forwarded: count(Verdict::Forward),
        dropped: Verdict::DROPS
            .iter()
            .map(|&verdict| (verdict.name().to_owned(), count(verdict).into()))
            .collect(),
        recirculations: tally.recirculations,
        cycles: tally.cycles,
        entry_cycles,
        packets_per_cycle: ratio(through, pipe_cycles),
        mpps: ratio(through * 1e3, ns),
        gbps: ratio(tally.bytes as f64 * 8.0, ns),
        limited_by: match load {
            _ if tally.offered == 0 => "the trace, which is empty".into(),
            Load::Waiting if ports_full => "the ports, which are full with frames of this size".into(),
            _ if overloaded || load == Load::Waiting => mapping_limit.to_owned(),
            _ => "the offered load".into(),
        },
        latency_cycles: latency,
        latency_ns: Spread { min, p50, p99, max },
        latency_histogram: bins.into_iter().collect(),
        latency_bin_cycles: bin,
        queue_depth: Depth {
            mean: ratio(tally.queued_cycles as f64, pipe_cycles),
            max: tally.deepest_queue(),
        },
        mismatches: verified.then_some(tally.mismatches),
        checked_against: verified.then(|| judge.to_owned()),
        mismatch_examples: examples.collect(),
        units: units(machine, outcome, pipe_cycles),
        processors: processors(machine, tally, pipe_cycles),
        updates: None,
    }
}

fn units(machine: &Machine, outcome: &Outcome, pipe_cycles: f64) -> Vec<record::UnitUse> {
    let (mapping, effects, count) = (machine.mapping, &outcome.effects, machine.chip.units());
    let mut units: Vec<record::UnitUse> =
        (0..count).map(|index| record::UnitUse { index, ..Default::default() }).collect();
    for (table, pieces) in mapping.pieces.iter().enumerate() {
        for (piece, hits) in pieces.iter().zip(&effects.hits[table]) {
            let unit = &mut units[piece.unit as usize];
            unit.lookups += effects.lookups[table];
            unit.hits += hits;
            if let Core::Drmt(drmt) = machine.chip.core {
                let served = effects.lookups[table]
                    * u64::from(drmt.units_of(mapping.lowered.tables[table].1.key_bits));
                unit.utilization += ratio(served as f64, pipe_cycles * f64::from(drmt.cluster_match_units));
            }
        }
    }
    if let Core::Rmt(_) = machine.chip.core {
        let mut busy = vec![0; count as usize];
        for family in Family::BOTH {
            let tasks = machine.tasks.iter().filter(|task| mapping.lowered.ops[task.op].runs_for(family));
            for stage in tasks.map(|task| task.time).collect::<BTreeSet<_>>() {
                busy[(stage % count) as usize] += outcome.tally.ran[0][family as usize];
            }
        }
        for (unit, busy) in units.iter_mut().zip(busy) {
            (unit.busy_cycles, unit.utilization) = (Some(busy), ratio(busy as f64, pipe_cycles));
        }
    }
    units
}

fn processors(machine: &Machine, tally: &Tally, pipe_cycles: f64) -> Vec<record::ProcessorUse> {
    let (Core::Drmt(drmt), &Plan::Schedule { span, .. }) = (machine.chip.core, &machine.mapping.plan) else {
        return Vec::new();
    };
    let lowered = &machine.mapping.lowered;
    // The match units and the action fields of one packet of each family.
    let work = Family::BOTH.map(|family| {
        lowered.ops.iter().filter(|op| op.runs_for(family)).fold([0, 0], |[units, fields], op| {
            match op.table() {
                Some(table) => [units + u64::from(drmt.units_of(lowered.tables[table].1.key_bits)), fields],
                None => [units, fields + 1],
            }
        })
    });
    let all_cycles = tally.cycles as f64 * f64::from(machine.chip.pipes);
    let processors = tally.ran.iter().enumerate().map(|(index, ran)| {
        let used = |kind: usize, each: u32| {
            ratio((ran[0] * work[0][kind] + ran[1] * work[1][kind]) as f64, pipe_cycles * f64::from(each))
        };
        let packets = ran[0] + ran[1];
        record::ProcessorUse {
            index: index as u32,
            packets,
            match_utilization: used(0, drmt.match_units),
            action_utilization: used(1, drmt.action_fields),
            in_flight: Depth {
                mean: ratio(packets as f64 * f64::from(span), all_cycles),
                max: tally.most_in_flight(index),
            },
        }
    });
    processors.collect()
}

pub fn updates(machine: &Machine, stats: &UpdateStats, source: &str, skipped: u64) -> record::Updates {
    let name = |table: usize| machine.mapping.lowered.tables[table].0.clone();
    record::Updates {
        source: source.to_owned(),
        applied: stats.applied,
        unchanged: stats.unchanged,
        rejected: stats.rejected.values().sum(),
        rejected_by_table: stats
            .rejected
            .iter()
            .map(|(&table, &count)| (name(table), count.into()))
            .collect(),
        skipped,
        memory_writes: stats.writes.sum as u64,
        moves: stats.moves,
        writes_per_update: spread(&stats.writes),
        cycles_to_effect: spread(&stats.service),
        cycles_to_effect_with_backlog: spread(&stats.delay),
        max_per_second: ratio(
            stats.writes.total as f64 * machine.chip.clock_ghz * 1e9,
            stats.back_to_back as f64,
        ),
    }
}
