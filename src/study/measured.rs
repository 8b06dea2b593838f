//! The part of a report that a run gives.

use std::collections::BTreeMap;

use super::ecmp;
use super::limit::Limit;
use super::port_record::Switch;
use super::port_use::{self, FULL, ratio};
use super::record::{self, Depth, Spread};
use crate::chip::Core;
use crate::fib::NextHop;
use crate::pipeline::Pipeline;
use crate::sim::{
    Arrivals, GAP_BYTES, Histogram, Load, Machine, Mismatch, Offering, Outcome, UpdateStats, Verdict, Wrong,
};

/// The most bins of the latency histogram.
const BINS: u64 = 48;

fn spread(histogram: &Histogram) -> Spread<u64> {
    Spread {
        min: histogram.percentile(0),
        p50: histogram.percentile(50),
        p99: histogram.percentile(99),
        max: histogram.max,
    }
}

/// What a run's rates count: in pipeline scope what entered the pipes, and in switch scope what left the ports.
struct Carried {
    packets: u64,
    bytes: u64,
    wire_bytes: u64,
    cycles: f64,
    /// The cycles over which the pipes worked.
    working_cycles: u64,
}

impl Carried {
    fn of(machine: &Machine, outcome: &Outcome) -> Self {
        let tally = &outcome.tally;
        match &tally.ports {
            Some(ports) => Self {
                packets: tally.count(Verdict::Forward),
                bytes: ports.ports.iter().map(|port| port.sent_bytes).sum(),
                wire_bytes: ports.ports.iter().map(|port| port.wire_bytes).sum(),
                cycles: ports.span().cycles(),
                working_cycles: tally.working_cycles,
            },
            None => Self {
                packets: tally.offered - tally.count(Verdict::QueueFull),
                bytes: tally.bytes,
                wire_bytes: tally.wire_bytes,
                cycles: tally.entry_cycles(machine) as f64,
                working_cycles: tally.entry_cycles(machine),
            },
        }
    }
}

fn load(offering: &Offering) -> String {
    let mut text = match offering.load {
        Load::Waiting => "as fast as the chip takes them".into(),
        Load::PerCycle(rate) => format!("{rate} packets a cycle to each pipe"),
        Load::LineRate(share) => format!("{share} of line rate"),
        Load::Replay => "at their capture times".into(),
    };
    match offering.arrivals {
        Arrivals::Even => {}
        Arrivals::Poisson => text += ", with Poisson arrivals",
        Arrivals::Bursts => text += &format!(", in bursts of {} frames on average", offering.burst_frames),
    }
    if let Some(port) = offering.ingress_port {
        text += &format!(", by port {port}");
    }
    text
}

/// What bounded the rate of a run that took `ns`, unless that was the mapping.
fn limit(machine: &Machine, outcome: &Outcome, switch: Option<&Switch>, ns: f64) -> Option<Limit> {
    let (tally, source_waits) = (&outcome.tally, outcome.rig.source_waits());
    if tally.offered == 0 {
        return Some(Limit::EmptyTrace);
    }
    let receiving_ns =
        tally.ports.as_ref().map_or(ns, |ports| ports.last_in.cycles() / machine.chip.clock_ghz);
    let behind = source_waits || receiving_ns < FULL * ns;
    if let Some(limit) = switch.and_then(|switch| port_use::limit(switch, behind)) {
        return Some(limit);
    }
    let ports_full = tally.wire_bytes as f64 * 8.0 > FULL * receiving_ns * outcome.rig.ingress_gbps();
    if ports_full && (source_waits || switch.is_some()) {
        Some(Limit::FullPorts)
    } else if source_waits || tally.count(Verdict::QueueFull) > 0 {
        None
    } else {
        Some(Limit::OfferedLoad)
    }
}

/// `mapping_limit` says what bounds the rate when the chip is never idle.
pub fn run(machine: &Machine, outcome: &Outcome, verified: bool, mapping_limit: &str) -> record::Run {
    let (chip, tally) = (machine.chip, &outcome.tally);
    let carried = Carried::of(machine, outcome);
    let (pipes, ns) = (f64::from(chip.pipes), carried.cycles / chip.clock_ghz);
    let pipe_cycles = carried.working_cycles as f64 * pipes;
    let switch = tally.ports.as_ref().map(|ports| port_use::switch(machine, outcome, ports, ns));
    let latency = spread(&tally.latency);
    let [min, p50, p99, max] =
        [latency.min, latency.p50, latency.p99, latency.max].map(|c| c as f64 / chip.clock_ghz);
    let bin = (latency.max - latency.min) / BINS + 1;
    let mut bins: BTreeMap<u64, u64> = BTreeMap::new();
    for (cycles, packets) in tally.latency.counts() {
        *bins.entry(cycles - (cycles - latency.min) % bin).or_default() += packets;
    }
    let pipeline = machine.pipeline;
    let reasons = Verdict::DROPS.into_iter().filter(|verdict| match verdict {
        Verdict::BufferFull => switch.is_some(),
        Verdict::Denied => !pipeline.sections.is_empty(),
        Verdict::Dropped => machine.framing.is_some(),
        _ => true,
    });
    let paths = tally.paths.iter().map(|(&path, &packets)| (path, packets));
    record::Run {
        trace: String::new(),
        load: load(&outcome.rig.offering),
        partial: outcome.partial,
        offered: tally.offered,
        forwarded: tally.count(Verdict::Forward),
        dropped: reasons.map(|verdict| (verdict.name().to_owned(), tally.count(verdict).into())).collect(),
        recirculations: tally.recirculations,
        cycles: tally.cycles,
        entry_cycles: carried.cycles.ceil() as u64,
        packets_per_cycle: ratio(carried.packets as f64, carried.cycles * pipes),
        mpps: ratio(carried.packets as f64 * 1e3, ns),
        gbps: ratio(carried.bytes as f64 * 8.0, ns),
        line_rate_share: line_rate_share(outcome, &carried, ns),
        frame_bytes: (ratio(tally.offered_wire_bytes as f64, tally.offered as f64) - f64::from(GAP_BYTES))
            .max(0.0),
        limited_by: limit(machine, outcome, switch.as_ref(), ns)
            .map_or_else(|| mapping_limit.to_owned(), |limit| limit.to_string()),
        latency_cycles: latency,
        latency_ns: Spread { min, p50, p99, max },
        latency_histogram: bins.into_iter().collect(),
        latency_bin_cycles: bin,
        queue_depth: Depth {
            mean: ratio(tally.queued_cycles as f64, pipe_cycles),
            max: tally.deepest_queue(),
        },
        mismatches: verified.then_some(tally.mismatches),
        checked_against: verified.then(|| judge(pipeline).to_owned()),
        mismatch_examples: tally.examples.iter().map(|mismatch| example(pipeline, mismatch)).collect(),
        units: units(machine, outcome, pipe_cycles),
        processors: processors(machine, outcome, pipe_cycles),
        updates: None,
        switch,
        ecmp: machine.group.map(|_| ecmp::balance(&pipeline.hops, paths)),
        p4_ports: machine.framing.map(|_| {
            let ports =
                (0..).zip(&tally.departures).map(|(port, &frames)| record::PortFrames { port, frames });
            ports.filter(|port| port.frames > 0).collect()
        }),
    }
}

/// What the answers are checked against.
fn judge(pipeline: &Pipeline) -> &'static str {
    match pipeline.router {
        Some(_) if !pipeline.sections.is_empty() => {
            "the plain interpreter and an independent longest-prefix match"
        }
        Some(_) => "an independent longest-prefix match",
        None => "the plain interpreter",
    }
}

fn example(pipeline: &Pipeline, mismatch: &Mismatch) -> String {
    let hop = |hop: NextHop| if hop == NextHop::NONE { "no route".into() } else { pipeline.hops.text(hop) };
    let wrong = match mismatch.wrong {
        Wrong::Hop { got, expected } => format!("{}, not {}", hop(got), hop(expected)),
        Wrong::Register { reg, got, expected } => {
            format!("{} = {got:#x}, not {expected:#x}", pipeline.registers[reg.0].name)
        }
    };
    let destination = mismatch.destination.map_or(String::new(), |address| format!(" to {address}"));
    format!("packet {}{destination} got {wrong}", mismatch.packet)
}

fn line_rate_share(outcome: &Outcome, carried: &Carried, ns: f64) -> f64 {
    let share = ratio(carried.wire_bytes as f64 * 8.0, ns * outcome.rig.ports.gbps());
    match outcome.rig.offering.load {
        // In pipeline scope, rates are taken until the last frame's first bit, which would pass line rate.
        Load::Waiting | Load::LineRate(_) => share.min(1.0),
        Load::PerCycle(_) | Load::Replay => share,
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
                    * u64::from(drmt.units_of(mapping.lowered.tables[table].shape.key_bits));
                unit.utilization += ratio(served as f64, pipe_cycles * f64::from(drmt.cluster_match_units));
            }
        }
    }
    for (unit, &busy) in units.iter_mut().zip(&outcome.activity.busy_cycles) {
        (unit.busy_cycles, unit.utilization) = (Some(busy), ratio(busy as f64, pipe_cycles));
    }
    units
}

fn processors(machine: &Machine, outcome: &Outcome, pipe_cycles: f64) -> Vec<record::ProcessorUse> {
    let Core::Drmt(drmt) = machine.chip.core else { return Vec::new() };
    let all_cycles = outcome.tally.cycles as f64 * f64::from(machine.chip.pipes);
    let processors = (0..).zip(&outcome.activity.processors).map(|(index, work)| record::ProcessorUse {
        index,
        packets: work.packets,
        match_utilization: ratio(work.match_units as f64, pipe_cycles * f64::from(drmt.match_units)),
        action_utilization: ratio(work.action_fields as f64, pipe_cycles * f64::from(drmt.action_fields)),
        in_flight: Depth { mean: ratio(work.packet_cycles as f64, all_cycles), max: work.most_in_flight },
    });
    processors.collect()
}

pub fn updates(machine: &Machine, stats: &UpdateStats, source: &str, skipped: u64) -> record::Updates {
    let name = |table: usize| machine.mapping.lowered.tables[table].name.clone();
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
