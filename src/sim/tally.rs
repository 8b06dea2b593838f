//! The counters of a run, taken from what became of each packet.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use super::histogram::Histogram;
use super::machine::Machine;
use super::packet::{Batch, Mismatch, Packet, Verdict};
use super::port_tally::PortTally;
use super::ports::bytes_on_wire;
use super::rig::Rig;
use super::time::Cycle;
use crate::base::cpu::prefetch;
use crate::chip::Core;
use crate::compile::Plan;
use crate::fib::{Family, NextHop};
use crate::pipeline::Abandoned;

/// How many mismatches are kept as examples.
const EXAMPLES: usize = 5;
/// A program may compute next hops that have no name. Those below this number are counted too.
const UNNAMED_HOPS: usize = 1 << 16;

/// The most of some packets that were ever in one place together.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Crowd {
    /// When those that may still be there leave, in order.
    leaving: VecDeque<Cycle>,
    most: usize,
}

impl Crowd {
    #[inline]
    fn join(&mut self, from: Cycle, until: Cycle) {
        while self.leaving.front().is_some_and(|&leaves| leaves <= from) {
            self.leaving.pop_front();
        }
        self.leaving.push_back(until);
        self.most = self.most.max(self.leaving.len());
    }
}

/// A packet that recirculates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Returning {
    enter: Cycle,
    returns: u64,
}

/// The use of one pipe's entry.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Entry {
    /// The cycle after the last new packet's.
    end: Cycle,
    /// The packets that may not have made all their returns by then.
    returning: VecDeque<Returning>,
}

impl Entry {
    #[inline]
    fn add(&mut self, enter: Cycle, returns: u64, loop_cycles: u64) {
        self.end = enter + 1;
        if returns > 0 {
            while self.returning.front().is_some_and(|old| old.enter + old.returns * loop_cycles < self.end) {
                self.returning.pop_front();
            }
            self.returning.push_back(Returning { enter, returns });
        }
    }

    fn cycles(&self, loop_cycles: u64) -> u64 {
        let to_come = |old: &Returning| old.returns.saturating_sub((self.end - old.enter - 1) / loop_cycles);
        self.end.0 + self.returning.iter().map(to_come).sum::<u64>()
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tally {
    pub offered: u64,
    /// The bytes for which the offered frames would keep ports busy, and when the last one came.
    pub offered_wire_bytes: u64,
    pub last_arrival: Cycle,
    /// For each verdict, its packets.
    pub verdicts: [u64; Verdict::DROPS.len() + 1],
    /// For each processor (RMT has one) and class, the packets that ran it.
    pub ran: Vec<[u64; 2]>,
    /// For each number of passes and family, those of them that were dropped after so many.
    cut_short: Vec<[u64; 2]>,
    pub recirculations: u64,
    /// The forwarded packets that no router would forward.
    pub martians: u64,
    /// The frame bytes of the packets that entered a pipe, and the bytes that they took on the wire.
    pub bytes: u64,
    pub wire_bytes: u64,
    /// For each next hop, the bytes that its packets would take on the wire.
    pub hop_wire_bytes: Vec<u64>,
    /// For each ECMP group and member, the packets that were forwarded by it.
    pub paths: FxHashMap<(NextHop, NextHop), u64>,
    /// The cycles until the last packet is gone, and until the last pass of any has begun.
    pub cycles: u64,
    pub working_cycles: u64,
    /// From arrival to departure, of the forwarded packets.
    pub latency: Histogram,
    /// The cycles that packets spent in the pipes' queues, summed.
    pub queued_cycles: u128,
    /// Of a pipeline with its own parser: the frames for each of its ports, and the packets given up.
    pub departures: Vec<u64>,
    pub abandoned: BTreeMap<Abandoned, u64>,
    pub mismatches: u64,
    pub examples: Vec<Mismatch>,
    /// `None` in pipeline scope.
    pub ports: Option<PortTally>,
    /// For each pipe.
    queues: Vec<Crowd>,
    entries: Vec<Entry>,
    /// For each processor and pipe.
    processors: Vec<Crowd>,
}

impl Tally {
    pub fn new(machine: &Machine, rig: &Rig) -> Self {
        let processors = if let Core::Drmt(drmt) = machine.chip.core { drmt.processors as usize } else { 1 };
        let pipes = machine.chip.pipes as usize;
        Self {
            ran: vec![[0; 2]; processors],
            hop_wire_bytes: vec![0; UNNAMED_HOPS.max(machine.pipeline.hops.names().len() + 1)],
            ports: rig.is_switch().then(|| PortTally::new(&rig.ports)),
            queues: vec![Crowd::default(); pipes],
            entries: vec![Entry::default(); pipes],
            processors: vec![Crowd::default(); processors * pipes],
            ..Self::default()
        }
    }

    pub fn add(&mut self, batch: &Batch, machine: &Machine) {
        self.add_sums(batch, machine);
        self.add_occupancy(batch, machine);
        self.add_forwarded(batch, machine);
        if let Some(ports) = &mut self.ports {
            ports.add(batch);
            self.cycles = self.cycles.max(ports.last_out.cycle().0 + 1);
        }
        self.offered += batch.packets.len() as u64;
        self.mismatches += batch.mismatches.len() as u64;
        self.examples.extend(batch.mismatches.iter().take(EXAMPLES - self.examples.len()));
    }

    /// What is summed in the processor's registers.
    fn add_sums(&mut self, batch: &Batch, machine: &Machine) {
        let (pass_cycles, parser_cycles) = (machine.pass_cycles(), u64::from(machine.chip.parser_cycles));
        let Self {
            mut offered_wire_bytes,
            mut last_arrival,
            mut bytes,
            mut wire_bytes,
            mut cycles,
            mut working_cycles,
            ..
        } = *self;
        for (packet, frame) in batch.packets.iter().zip(&batch.frames.list) {
            offered_wire_bytes += bytes_on_wire(frame.wire_bytes);
            last_arrival = last_arrival.max(packet.arrive);
            if packet.verdict != Verdict::QueueFull {
                bytes += u64::from(frame.wire_bytes);
                wire_bytes += bytes_on_wire(frame.wire_bytes);
                cycles = cycles.max(packet.depart.max(packet.enter + parser_cycles).0 + 1);
                let last_entry = packet.depart.0.saturating_sub(pass_cycles).max(packet.enter.0);
                working_cycles = working_cycles.max(last_entry + 1);
            }
        }
        (self.offered_wire_bytes, self.last_arrival) = (offered_wire_bytes, last_arrival);
        (self.bytes, self.wire_bytes) = (bytes, wire_bytes);
        (self.cycles, self.working_cycles) = (cycles, working_cycles);
    }

    /// What the packets took of the queues, the entries and the processors.
    fn add_occupancy(&mut self, batch: &Batch, machine: &Machine) {
        let loop_cycles = machine.loop_cycles();
        let span =
            if let Plan::Schedule { span, .. } = machine.mapping.plan { Some(u64::from(span)) } else { None };
        for (index, packet) in batch.packets.iter().enumerate() {
            self.verdicts[packet.verdict as usize] += 1;
            if packet.verdict == Verdict::QueueFull {
                continue;
            }
            let (pipe, returns) = (usize::from(packet.pipe), u64::from(packet.passes.saturating_sub(1)));
            self.recirculations += returns;
            self.entries[pipe].add(packet.enter, returns, loop_cycles);
            if packet.enter > packet.arrive {
                self.queued_cycles += u128::from(packet.enter - packet.arrive);
                self.queues[pipe].join(packet.arrive, packet.enter);
            }
            if batch.framed.is_in_use() {
                self.add_fate(batch, index, span);
            } else {
                self.add_work(packet, span);
            }
            prefetch(&self.hop_wire_bytes, packet.hop.0 as usize);
        }
    }

    fn add_forwarded(&mut self, batch: &Batch, machine: &Machine) {
        let all = batch.packets.iter().zip(&batch.frames.list).enumerate();
        for (index, (packet, frame)) in all.filter(|(_, (packet, _))| packet.verdict == Verdict::Forward) {
            self.martians += u64::from(packet.martian);
            self.latency.add(batch.left(index) - packet.arrive);
            if let Some(bytes) = self.hop_wire_bytes.get_mut(packet.hop.0 as usize) {
                *bytes += bytes_on_wire(frame.wire_bytes);
            }
            let group = machine.group.and_then(|position| batch.recorded(index).get(position));
            if let Some(&group) = group.filter(|&&group| group != packet.hop.number()) {
                *self.paths.entry((NextHop(group as u32), packet.hop)).or_default() += 1;
            }
        }
    }

    fn add_fate(&mut self, batch: &Batch, index: usize, span: Option<u64>) {
        let (packet, fates) = (&batch.packets[index], &batch.framed.fates);
        let ([ingress, egress], has_egress) = (fates.list[index].trips, batch.framed.egress_cycles > 0);
        let ran = &mut self.ran[usize::from(packet.processor)];
        (ran[0], ran[1]) = (ran[0] + u64::from(ingress), ran[1] + if has_egress { egress.into() } else { 0 });
        self.hold_processor(packet, span);
        if let Some(why) = fates.list[index].abandoned {
            *self.abandoned.entry(why).or_default() += 1;
        }
        for departure in fates.departures[fates.leaving(index)].iter().filter(|_| !packet.cut_short) {
            self.departures.resize(self.departures.len().max(usize::from(departure.port) + 1), 0);
            self.departures[usize::from(departure.port)] += 1;
            self.cycles = self.cycles.max(packet.depart.0 + batch.framed.egress_cycles + 1);
        }
    }

    #[inline]
    fn hold_processor(&mut self, packet: &Packet, span: Option<u64>) {
        if let Some(span) = span {
            let crowd = usize::from(packet.processor) * self.queues.len() + usize::from(packet.pipe);
            self.processors[crowd].join(packet.enter, packet.enter + span);
        }
    }

    /// `span` is the time that a packet spends on a dRMT processor.
    #[inline]
    fn add_work(&mut self, packet: &Packet, span: Option<u64>) {
        let Some(family) = packet.family.filter(|_| packet.passes > 0) else { return };
        let (processor, made) = (usize::from(packet.processor), usize::from(packet.passes));
        self.ran[processor][family as usize] += 1;
        self.hold_processor(packet, span);
        if packet.cut_short {
            self.cut_short.resize(self.cut_short.len().max(made + 1), [0; 2]);
            self.cut_short[made][family as usize] += 1;
        }
    }

    pub fn count(&self, verdict: Verdict) -> u64 {
        self.verdicts[verdict as usize]
    }

    /// The packets of `family` that began `pass`, counted from 0, if the family has that pass.
    pub fn began_pass(&self, family: Family, pass: usize) -> u64 {
        let of_family = |counts: &[u64; 2]| counts[family as usize];
        self.ran.iter().map(of_family).sum::<u64>()
            - self.cut_short.iter().take(pass + 1).map(of_family).sum::<u64>()
    }

    /// The cycles over which rates are taken in pipeline scope: those until the last new packet enters, and
    /// one for each return that is still to come. So the time for the pipeline to empty does not dilute them.
    pub fn entry_cycles(&self, machine: &Machine) -> u64 {
        self.entries.iter().map(|entry| entry.cycles(machine.loop_cycles())).max().unwrap_or(0)
    }

    /// The most packets that waited in one queue.
    pub fn deepest_queue(&self) -> u64 {
        self.queues.iter().map(|queue| queue.most as u64).max().unwrap_or(0)
    }

    /// The most packets that `processor` held at once, in any pipe.
    pub fn most_in_flight(&self, processor: usize) -> u64 {
        let pipes = self.processors.chunks(self.queues.len()).nth(processor).unwrap_or_default();
        pipes.iter().map(|crowd| crowd.most as u64).max().unwrap_or(0)
    }
}
