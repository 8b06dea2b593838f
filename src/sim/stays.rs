//! The places that one packet went through, and when it was in each.

use super::journey::Visit;
use super::machine::Machine;
use super::packet::{Batch, Verdict};
use super::ports::{PortId, Ports};
use super::time::Time;
use crate::chip::Core;
use crate::compile::Plan;
use crate::pipeline::Framing;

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
    let (chip, packet) = (machine.chip, &batch.packets[index]);
    let mut way = Way { stays: Vec::new(), pass: 1, cycle: packet.arrive.0 };
    if packet.verdict == Verdict::QueueFull {
        way.stay("queue", None, 0, Vec::new());
        return way.stays;
    } else if packet.enter > packet.arrive {
        way.stay("queue", None, packet.enter - packet.arrive, Vec::new());
    }
    let in_egress = |visit: &&Visit| {
        machine.framing.is_some() && machine.mapping.lowered.ops[visit.task.op].runs_for(Framing::EGRESS)
    };
    let (of_egress, of_ingress): (Vec<&Visit>, Vec<&Visit>) = visits.iter().partition(in_egress);
    for (pass, enter) in (1..).zip(batch.entries(index, machine.loop_cycles())) {
        if pass > 1 && !batch.crossings.is_empty() {
            way.stay("recirculation", None, enter.0 - way.cycle, Vec::new());
        }
        (way.pass, way.cycle) = (pass, enter.0);
        way.stay("parser", None, chip.parser_cycles.into(), Vec::new());
        match &machine.mapping.plan {
            // The parser refused it.
            _ if packet.passes == 0 => break,
            Plan::Stages { delays, .. } => way.through_stages(delays, &of_ingress),
            &Plan::Schedule { span, .. } => {
                let visits = if pass == 1 { &of_ingress[..] } else { &[] };
                way.stay("processor", Some(packet.processor.into()), span.into(), visits.to_vec());
                way.add_clusters(machine, visits);
            }
        }
        way.stay("deparser", None, chip.deparser_cycles.into(), Vec::new());
    }
    if !of_egress.is_empty() {
        way.pass = packet.passes.max(1).into();
        way.stay("egress pipeline", None, batch.framed.egress_cycles, of_egress);
    }
    way.stays
}

/// A packet's stays so far, and where they leave it.
struct Way<'a> {
    stays: Vec<Stay<'a>>,
    /// From 1.
    pass: u64,
    cycle: u64,
}

impl<'a> Way<'a> {
    /// Spends the next `cycles` in one place.
    fn stay(&mut self, unit: &'static str, index: Option<u32>, cycles: u64, visits: Vec<&'a Visit>) {
        let start = self.cycle;
        self.cycle += cycles;
        self.stays.push(Stay { unit, index, pass: self.pass, start, end: self.cycle, visits });
    }

    fn through_stages(&mut self, delays: &[u32], visits: &[&'a Visit]) {
        let earlier_stages = (self.pass as u32 - 1) * delays.len() as u32;
        for (stage, &delay) in (0..).zip(delays) {
            let here = visits.iter().copied().filter(|visit| visit.task.time == earlier_stages + stage);
            self.stay("stage", Some(stage), delay.into(), here.collect());
        }
    }

    /// Adds a stay in a cluster for each lookup among a processor's `visits`. These take no further time.
    fn add_clusters(&mut self, machine: &Machine, visits: &[&'a Visit]) {
        let Core::Drmt(drmt) = machine.chip.core else { return };
        for &visit in visits.iter().filter(|visit| visit.probe.is_some()) {
            let table = machine.mapping.lowered.ops[visit.task.op].table();
            self.stays.push(Stay {
                unit: "cluster",
                index: table.map(|table| machine.mapping.pieces[table][visit.task.piece].unit),
                pass: self.pass,
                start: visit.cycle,
                end: visit.cycle + u64::from(drmt.match_cycles),
                visits: vec![visit],
            });
        }
    }
}

/// Adds the ports and the buffer to the `stays` of packet `index`, in switch scope. A frame's head is
/// in the pipe while its tail is still on the ingress port.
pub fn add_ports(stays: &mut Vec<Stay>, batch: &Batch, index: usize, ports: &Ports) {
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
