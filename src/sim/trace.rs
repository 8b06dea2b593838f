//! The watched packets as `tracing` spans and events, at level TRACE under [`TARGET`].
//!
//! They are emitted once a packet is done, so their time is in their fields, as cycles, and the
//! engines hold no call to `tracing`. `docs/seeing.md` lists the fields.

use std::collections::VecDeque;

use tracing::{trace, trace_span};

use super::engine::Sink;
use super::journey::{Visit, Watch};
use super::machine::Machine;
use super::packet::{Batch, Crossing, Verdict};
use super::parser::destination;
use super::ports::{PortId, Ports};
use super::time::Time;
use crate::base::Result;
use crate::chip::Core;
use crate::compile::Plan;
use crate::pipeline::Framing;

pub const TARGET: &str = "rmtsim::timeline";

/// The kinds of place, in the order in which a packet meets them.
pub const UNITS: [&str; 12] = [
    "ingress port",
    "queue",
    "parser",
    "stage",
    "processor",
    "cluster",
    "deparser",
    "recirculation",
    "traffic manager",
    "egress queue",
    "egress pipeline",
    "egress port",
];

/// A packet's time in one place: from cycle `start` to just before `end`.
#[derive(Debug, Clone)]
pub struct Stay<'a> {
    /// One of [`UNITS`].
    pub unit: &'static str,
    /// Which stage, processor, cluster or port.
    pub index: Option<u32>,
    /// From 1.
    pub pass: u64,
    pub start: u64,
    pub end: u64,
    pub visits: Vec<&'a Visit>,
}

/// The places that packet `index` went through, in order, from its pipe's queue to its deparser. Its
/// stays in clusters lie within its processor's.
pub fn stays<'a>(machine: &Machine, batch: &Batch, index: usize, visits: &'a [Visit]) -> Vec<Stay<'a>> {
    let (chip, packet, mut stays) = (machine.chip, &batch.packets[index], Vec::new());
    let mut stay = |unit, index, pass: u64, start: u64, cycles: u64, visits| {
        stays.push(Stay { unit, index, pass: pass + 1, start, end: start + cycles, visits });
        start + cycles
    };
    if packet.verdict == Verdict::QueueFull {
        stay("queue", None, 0, packet.arrive.0, 0, Vec::new());
        return stays;
    } else if packet.enter > packet.arrive {
        stay("queue", None, 0, packet.arrive.0, packet.enter - packet.arrive, Vec::new());
    }
    let in_egress = |visit: &&Visit| {
        machine.framing.is_some() && machine.mapping.lowered.ops[visit.task.op].runs_for(Framing::EGRESS)
    };
    let (of_egress, visits): (Vec<&Visit>, Vec<&Visit>) = visits.iter().partition(in_egress);
    let mut cycle = 0;
    for (pass, enter) in (0..).zip(batch.entries(index, machine.loop_cycles())) {
        if pass > 0 && !batch.crossings.is_empty() {
            stay("recirculation", None, pass - 1, cycle, enter.0 - cycle, Vec::new());
        }
        cycle = stay("parser", None, pass, enter.0, chip.parser_cycles.into(), Vec::new());
        match &machine.mapping.plan {
            _ if packet.passes == 0 => break,
            Plan::Stages { delays, .. } => {
                for (stage, &delay) in (0..).zip(delays) {
                    let time = pass as u32 * delays.len() as u32 + stage;
                    let here = visits.iter().copied().filter(|visit| visit.task.time == time).collect();
                    cycle = stay("stage", Some(stage), pass, cycle, delay.into(), here);
                }
            }
            &Plan::Schedule { span, .. } => {
                let processor = Some(packet.processor.into());
                let visits = if pass == 0 { &visits[..] } else { &[] };
                cycle = stay("processor", processor, pass, cycle, span.into(), visits.to_vec());
                let cycles = if let Core::Drmt(drmt) = chip.core { drmt.match_cycles.into() } else { 0 };
                for &visit in visits.iter().filter(|visit| visit.probe.is_some()) {
                    let table = machine.mapping.lowered.ops[visit.task.op].table();
                    let cluster = table.map(|table| machine.mapping.pieces[table][visit.task.piece].unit);
                    stay("cluster", cluster, pass, visit.cycle, cycles, vec![visit]);
                }
            }
        }
        cycle = stay("deparser", None, pass, cycle, chip.deparser_cycles.into(), Vec::new());
    }
    if !of_egress.is_empty() {
        stay(
            "egress pipeline",
            None,
            packet.passes.saturating_sub(1).into(),
            cycle,
            batch.framed.egress_cycles,
            of_egress,
        );
    }
    stays
}

/// Adds the ports and the buffer to the `stays` of packet `index`, in switch scope. A frame's head is
/// in the pipe while its tail is still on the ingress port.
fn add_ports(stays: &mut Vec<Stay>, batch: &Batch, index: usize, ports: &Ports) {
    let Some(crossing) = batch.crossings.get(index) else { return };
    let (packet, bytes) = (&batch.packets[index], batch.frames.list[index].wire_bytes);
    let stay = |unit, port: Option<PortId>, pass: u8, start: Time, end: Time| Stay {
        unit,
        index: port.map(|port| port.0.into()),
        pass: pass.into(),
        start: start.cycle().0,
        end: end.cycle().0,
        visits: Vec::new(),
    };
    let on_port = |unit, port: PortId, pass, first_bit: Time| {
        stay(unit, Some(port), pass, first_bit, first_bit + ports.all[port.index()].speed.slot(bytes))
    };
    stays.insert(0, on_port("ingress port", crossing.ingress, 1, crossing.first_bit));
    if packet.cut_short || crossing.egress.is_some() {
        stays.push(stay("traffic manager", None, packet.passes, packet.depart.start(), crossing.stored));
    }
    if let Some(port) = crossing.egress {
        let forwarded = packet.verdict == Verdict::Forward;
        let end = if forwarded { crossing.sent } else { crossing.stored };
        stays.push(stay("egress queue", Some(port), packet.passes, crossing.stored, end));
        stays.extend(forwarded.then(|| on_port("egress port", port, packet.passes, crossing.sent)));
    }
}

/// What the lookup of `visit`, one of a packet's `visits`, found. A table may lie in several pieces.
pub fn finding(visit: &Visit, visits: &[Visit]) -> &'static str {
    let hit = |visit: &Visit| visit.probe.is_some_and(|probe| probe.slot.is_some());
    match visits.iter().any(|other| other.task.op == visit.task.op && hit(other)) {
        _ if hit(visit) => "hit",
        true => "in another piece",
        false => "miss",
    }
}

/// One pipe's queue, with all its packets, watched or not.
#[derive(Clone, Default)]
struct Queue {
    /// When each of them leaves it.
    leaving: VecDeque<u64>,
    /// The depth is emitted before this cycle, by which the watched packets so far have left.
    shown_until: u64,
}

impl Queue {
    fn show(&self, pipe: usize, cycle: u64) {
        if cycle < self.shown_until {
            trace!(name: "queue", target: TARGET, parent: None, pipe, cycle, depth = self.leaving.len());
        }
    }

    fn drain(&mut self, pipe: usize, through: u64) {
        while let Some(cycle) = self.leaving.front().copied().filter(|&cycle| cycle <= through) {
            self.leaving.pop_front();
            self.show(pipe, cycle);
        }
    }
}

/// Emits the packets of a window, which the run must be watching too.
pub struct Tracer {
    watch: Watch,
    queues: Vec<Queue>,
    /// Known from the first batch on.
    ports: Option<Ports>,
    /// The packets in the window that were past its limit.
    pub left_out: u64,
}

impl Tracer {
    pub fn new(watch: Watch) -> Self {
        Self { watch, queues: Vec::new(), ports: None, left_out: 0 }
    }

    /// Emits how the queues empty after the last arrival.
    pub fn finish(&mut self) {
        self.queues.iter_mut().enumerate().for_each(|(pipe, queue)| queue.drain(pipe, u64::MAX));
    }
}

impl Sink for Tracer {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        self.queues.resize(machine.chip.pipes as usize, Queue::default());
        let ports = self.ports.get_or_insert_with(|| Ports::new(machine.chip));
        let mut journeys = batch.journeys.iter().peekable();
        for (index, packet) in batch.packets.iter().enumerate() {
            let (number, pipe) = (batch.first + index as u64, usize::from(packet.pipe));
            let arrive = packet.arrive.0;
            let enter = if packet.verdict == Verdict::QueueFull { arrive } else { packet.enter.0 };
            let journey = journeys.next_if(|journey| journey.index == index);
            let wanted = self.watch.packets.contains(&number) && self.watch.cycles.contains(&enter);
            let shown = (journey.is_some() || packet.passes == 0 || machine.framing.is_some())
                && self.watch.take(number, enter);
            self.left_out += u64::from(wanted && !shown);

            let queue = &mut self.queues[pipe];
            if shown {
                emit(batch, index, journey.map_or(&[], |journey| &journey.visits), machine, ports);
                // What happened before the first watched packet came is outside the window.
                if queue.shown_until == 0 {
                    queue.drain(pipe, arrive);
                }
                queue.shown_until = queue.shown_until.max(enter + 1);
            }
            queue.drain(pipe, arrive);
            queue.leaving.extend((enter > arrive).then_some(enter));
            if shown || enter > arrive {
                queue.show(pipe, arrive);
            }
        }
        Ok(())
    }
}

fn emit(batch: &Batch, index: usize, visits: &[Visit], machine: &Machine, ports: &Ports) {
    let (packet, lowered) = (&batch.packets[index], &machine.mapping.lowered);
    let dst = destination(batch, index).map(|(family, address)| family.address(address).to_string());
    let hop = (packet.verdict == Verdict::Forward).then(|| machine.pipeline.hops.text(packet.hop));
    let _span = trace_span!(
        target: TARGET,
        "packet",
        packet = batch.first + index as u64,
        pipe = packet.pipe,
        dst = dst.as_deref(),
        verdict = packet.verdict.name(),
        next_hop = hop.as_deref(),
    )
    .entered();
    let mut stays = stays(machine, batch, index, visits);
    add_ports(&mut stays, batch, index, ports);
    if let Some(&Crossing { egress: Some(port), stored, fill, .. }) = batch.crossings.get(index) {
        trace!(name: "egress queue", target: TARGET, port = port.0, cycle = stored.cycle().0, cells = fill.queue_cells);
    }
    for Stay { unit, index, pass, start, end, visits: here } in stays {
        trace!(name: "visit", target: TARGET, unit, index, pass, start, end);
        for visit in here {
            if let (Some(table), Some(probe)) = (lowered.ops[visit.task.op].table(), visit.probe) {
                let (table, key) = (lowered.tables[table].name.as_str(), format!("{:#x}", probe.key));
                let result = finding(visit, visits);
                trace!(name: "lookup", target: TARGET, cycle = visit.cycle, table, key = key.as_str(), result);
            }
        }
    }
}
