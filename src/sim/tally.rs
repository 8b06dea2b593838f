//! The counters of a run, taken from what became of each packet.

use std::collections::{BTreeMap, VecDeque};

use super::{Batch, Machine, Mismatch, Verdict};
use crate::chip::Core;
use crate::compile::Plan;

/// How many mismatches are kept as examples.
const EXAMPLES: usize = 5;
/// A histogram rounds values down to this many leading bits, which bounds its size.
const PRECISION_BITS: u32 = 16;

/// How often each value occurred.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Histogram {
    pub counts: BTreeMap<u64, u64>,
    pub total: u64,
    pub sum: u128,
    pub max: u64,
}

impl Histogram {
    pub fn add(&mut self, value: u64, count: u64) {
        if count > 0 {
            let dropped = (64 - value.leading_zeros()).saturating_sub(PRECISION_BITS);
            *self.counts.entry(value >> dropped << dropped).or_default() += count;
            self.total += count;
            self.sum += u128::from(value) * u128::from(count);
            self.max = self.max.max(value);
        }
    }

    /// The least value that `percent` of all do not exceed, or 0 if there are none.
    pub fn percentile(&self, percent: u64) -> u64 {
        let (wanted, mut seen) = ((self.total * percent).div_ceil(100), 0);
        let reached = self.counts.iter().find(|(_, count)| {
            seen += **count;
            seen >= wanted
        });
        reached.map_or(0, |(&value, _)| value)
    }
}

/// The most of some packets that were ever in one place together.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Crowd {
    /// When those that may still be there leave, in order.
    leaving: VecDeque<u64>,
    most: usize,
}

impl Crowd {
    #[inline]
    fn join(&mut self, from: u64, until: u64) {
        while self.leaving.front().is_some_and(|&leaves| leaves <= from) {
            self.leaving.pop_front();
        }
        self.leaving.push_back(until);
        self.most = self.most.max(self.leaving.len());
    }
}

/// The use of one pipe's entry.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Entry {
    /// The cycle after the last new packet's.
    end: u64,
    /// The entry cycle and the returns of the packets that may not have made them all by then.
    returning: VecDeque<(u64, u64)>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Tally {
    pub offered: u64,
    /// For each verdict, its packets.
    pub verdicts: [u64; 7],
    /// For each processor (RMT has one) and family, the packets that ran the program.
    pub ran: Vec<[u64; 2]>,
    pub recirculations: u64,
    /// The frame bytes of the packets that entered a pipe.
    pub bytes: u64,
    /// The cycles until the last packet is gone.
    pub cycles: u64,
    /// From arrival to departure, of the forwarded packets.
    pub latency: Histogram,
    /// The cycles that packets spent in queues, summed.
    pub queued_cycles: u128,
    pub mismatches: u64,
    pub examples: Vec<Mismatch>,
    /// For each pipe.
    queues: Vec<Crowd>,
    entries: Vec<Entry>,
    /// For each processor and pipe.
    processors: Vec<Crowd>,
}

impl Tally {
    pub fn new(machine: &Machine) -> Self {
        let processors = if let Core::Drmt(drmt) = machine.chip.core { drmt.processors as usize } else { 1 };
        let pipes = machine.chip.pipes as usize;
        let crowds = |count| vec![Crowd::default(); count];
        Self {
            ran: vec![[0; 2]; processors],
            queues: crowds(pipes),
            entries: vec![Entry::default(); pipes],
            processors: crowds(processors * pipes),
            ..Self::default()
        }
    }

    pub fn add(&mut self, batch: &Batch, machine: &Machine) {
        let (loop_cycles, parser_cycles) = (machine.loop_cycles(), u64::from(machine.chip.parser_cycles));
        let span =
            if let Plan::Schedule { span, .. } = machine.mapping.plan { Some(u64::from(span)) } else { None };
        // Most packets have the latency of the one before.
        let (mut latency, mut repeats) = (0, 0);
        for (packet, frame) in batch.packets.iter().zip(&batch.frames.list) {
            self.verdicts[packet.verdict as usize] += 1;
            if packet.verdict == Verdict::QueueFull {
                continue;
            }
            let (pipe, returns) = (usize::from(packet.pipe), u64::from(packet.passes.saturating_sub(1)));
            self.bytes += u64::from(frame.wire_bytes);
            self.recirculations += returns;
            let entry = &mut self.entries[pipe];
            entry.end = packet.enter + 1;
            if returns > 0 {
                while entry.returning.front().is_some_and(|old| old.0 + old.1 * loop_cycles < entry.end) {
                    entry.returning.pop_front();
                }
                entry.returning.push_back((packet.enter, returns));
            }
            self.cycles = self.cycles.max(packet.depart.max(packet.enter + parser_cycles) + 1);
            if packet.enter > packet.arrive {
                self.queued_cycles += u128::from(packet.enter - packet.arrive);
                self.queues[pipe].join(packet.arrive, packet.enter);
            }
            if let Some(family) = packet.family.filter(|_| packet.passes > 0) {
                let processor = usize::from(packet.processor);
                self.ran[processor][family as usize] += 1;
                if let Some(span) = span {
                    self.processors[processor * self.queues.len() + pipe]
                        .join(packet.enter, packet.enter + span);
                }
            }
            if packet.verdict == Verdict::Forward {
                if packet.depart - packet.arrive != latency {
                    self.latency.add(latency, repeats);
                    (latency, repeats) = (packet.depart - packet.arrive, 0);
                }
                repeats += 1;
            }
        }
        self.latency.add(latency, repeats);
        self.offered += batch.packets.len() as u64;
        self.mismatches += batch.mismatches.len() as u64;
        self.examples.extend(batch.mismatches.iter().take(EXAMPLES - self.examples.len()));
    }

    /// The cycles over which rates are taken: those until the last new packet enters, and one for
    /// each return that is still to come. So the time for the pipeline to empty does not dilute them.
    pub fn entry_cycles(&self, machine: &Machine) -> u64 {
        let loop_cycles = machine.loop_cycles();
        let cycles = self.entries.iter().map(|Entry { end, returning }| {
            let to_come =
                |&(enter, returns): &(u64, u64)| returns.saturating_sub((end - 1 - enter) / loop_cycles);
            end + returning.iter().map(to_come).sum::<u64>()
        });
        cycles.max().unwrap_or(0)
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
