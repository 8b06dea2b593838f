//! Event-driven timing.
//!
//! Every unit has a fixed delay, so packets contend only for their pipe's queue and entry. The
//! events are arrivals and recirculated packets' returns; both come in time order, so each has a
//! first-in-first-out queue, and idle cycles cost nothing. Two returns never meet, because they
//! would have shared an earlier entry.

use std::collections::VecDeque;

use super::super::{Batch, Load, Machine, Verdict};
use crate::chip::Core;
use crate::compile::Plan;
use crate::fib::Family;

#[derive(Clone, Default)]
struct Pipe {
    /// The first cycle that no new packet has taken or passed over.
    next_free: u64,
    /// The entry cycles of the packets that may still be in the queue.
    queued: VecDeque<u64>,
    /// When recirculated packets come back, each with the returns that it has left after that.
    returns: VecDeque<(u64, u8)>,
    /// On dRMT: a cycle at which a period starts, and how many periods came before it.
    period_start: u64,
    periods: u64,
}

pub struct Timing {
    pipes: Vec<Pipe>,
    source_waits: bool,
    queue_depth: usize,
    pass_cycles: u64,
    loop_cycles: u64,
    passes: [u8; 2],
    /// On dRMT, the period and the processors.
    schedule: Option<(u64, u64)>,
}

impl Timing {
    pub fn new(machine: &Machine, load: Load) -> Self {
        Self {
            pipes: vec![Pipe::default(); machine.chip.pipes as usize],
            source_waits: load == Load::Waiting,
            queue_depth: machine.chip.queue_depth as usize,
            pass_cycles: machine.pass_cycles(),
            loop_cycles: machine.loop_cycles(),
            passes: Family::BOTH.map(|family| machine.mapping.passes(family) as u8),
            schedule: match (&machine.mapping.plan, machine.chip.core) {
                (&Plan::Schedule { period, .. }, Core::Drmt(drmt)) => {
                    Some((period.into(), drmt.processors.into()))
                }
                _ => None,
            },
        }
    }

    /// No packet that is still to come enters before this cycle.
    pub fn settled(&self) -> u64 {
        self.pipes.iter().map(|pipe| pipe.next_free).min().unwrap_or(0)
    }

    /// Gives each packet of `batch` its cycles and passes, or drops it at a full queue.
    pub fn admit(&mut self, batch: &mut Batch) {
        for packet in &mut batch.packets {
            let pipe = &mut self.pipes[usize::from(packet.pipe)];
            while pipe.queued.front().is_some_and(|&enter| enter < packet.arrive) {
                pipe.queued.pop_front();
            }
            if pipe.queued.len() >= self.queue_depth {
                packet.verdict = Verdict::QueueFull;
                continue;
            }
            let earliest = packet.arrive.max(pipe.next_free);
            (packet.enter, packet.processor) = match self.schedule {
                Some((period, processors)) => pipe.processor_from(earliest, period, processors),
                None => (pipe.entry_from(earliest, self.loop_cycles), 0),
            };
            pipe.next_free = packet.enter + 1;
            if self.source_waits {
                packet.arrive = packet.enter;
            } else {
                pipe.queued.push_back(packet.enter);
            }
            if let (Verdict::Forward, Some(family)) = (packet.verdict, packet.family) {
                packet.passes = self.passes[family as usize];
                packet.depart =
                    packet.enter + u64::from(packet.passes - 1) * self.loop_cycles + self.pass_cycles;
                if packet.passes > 1 {
                    pipe.returns.push_back((packet.enter + self.loop_cycles, packet.passes - 2));
                }
            }
        }
    }
}

impl Pipe {
    /// The first cycle from `cycle` on that no recirculated packet takes.
    #[inline]
    fn entry_from(&mut self, mut cycle: u64, loop_cycles: u64) -> u64 {
        while let Some(&(back, left)) = self.returns.front().filter(|next| next.0 <= cycle) {
            self.returns.pop_front();
            if left > 0 {
                self.returns.push_back((back + loop_cycles, left - 1));
            }
            cycle += u64::from(back == cycle);
        }
        cycle
    }

    /// The first cycle from `cycle` on at which a processor's schedule starts, and that processor.
    /// Processor `p` starts at `p` modulo the period, and those that start together take turns.
    #[inline]
    fn processor_from(&mut self, cycle: u64, period: u64, processors: u64) -> (u64, u16) {
        let mut phase = cycle - self.period_start;
        if phase >= period.min(processors) {
            let passed = phase / period + u64::from(phase % period >= processors);
            self.periods += passed;
            self.period_start += passed * period;
            phase = cycle.saturating_sub(self.period_start);
        }
        let sharing = (processors - phase).div_ceil(period);
        (self.period_start + phase, (phase + self.periods % sharing * period) as u16)
    }
}
