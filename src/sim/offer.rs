//! The offered load: by which link each frame comes, and when. Both engines take it as input.
//!
//! Each link keeps its own clock, and the next frame of the trace goes to the link whose turn comes
//! first. So frames arrive in trace order, and links share the bytes evenly whatever the sizes are.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;

use super::packet::Batch;
use super::ports::bytes_on_wire;
use super::rig::{Arrivals, IngressLink, Load, Rig};
use super::time::{Cycle, Time};
use crate::base::bits::mix;
use crate::chip::Chip;

/// A capture's clock that goes back by more than this has been reset, and is not just jittering.
const RESET_NS: u64 = 1_000_000_000;
/// A capture whose clock leaps from 0 to more than this, ten years, began with frames that have no time.
const UNTIMED_NS: u64 = 10 * 365 * 86_400 * 1_000_000_000;

/// A link's place in the order of turns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    at: Time,
    link: usize,
}

/// The mean time from one frame of a link to its next.
#[derive(Clone, Copy)]
enum Gap {
    PerFrame(Time),
    PerByte(Time),
}

impl Gap {
    #[inline]
    fn after(self, frame_bytes: u32) -> Time {
        match self {
            Self::PerFrame(time) => time,
            Self::PerByte(time) => time.times(bytes_on_wire(frame_bytes)),
        }
    }
}

struct Sender {
    link: IngressLink,
    gap: Gap,
    /// When its next frame is due. The link may still be busy then.
    due: Time,
    /// The pause that its burst has earned so far.
    owed: Time,
}

/// The time since a capture's first frame.
#[derive(Default)]
struct CaptureClock {
    latest_ns: Option<u64>,
    elapsed_ns: u64,
}

impl CaptureClock {
    /// A time of 0 is a real one only at the start; later it marks a frame that has none.
    fn advance(&mut self, time_ns: u64) -> u64 {
        let latest = match self.latest_ns {
            None => time_ns,
            Some(0) if time_ns > UNTIMED_NS => time_ns,
            Some(latest) => latest,
        };
        if time_ns >= latest || (time_ns != 0 && latest - time_ns > RESET_NS) {
            self.elapsed_ns = self.elapsed_ns.saturating_add(time_ns.saturating_sub(latest));
            self.latest_ns = Some(time_ns);
        }
        self.elapsed_ns
    }
}

pub struct Offer<'a> {
    rig: &'a Rig,
    clock_ghz: f64,
    senders: Vec<Sender>,
    /// Empty until the first frame, whose size spaces the links' first turns.
    turns: BinaryHeap<Reverse<Turn>>,
    capture: CaptureClock,
    random: Rng,
}

impl<'a> Offer<'a> {
    pub fn new(rig: &'a Rig, chip: &Chip) -> Self {
        let mut pipe_gbps = vec![0.0; chip.pipes as usize];
        for link in &rig.links {
            pipe_gbps[usize::from(link.pipe)] += link.speed.gbps;
        }
        let sender = |&link: &IngressLink| {
            let gap = match rig.offering.load {
                Load::PerCycle(rate) => {
                    Gap::PerFrame(Time::of_cycles(pipe_gbps[usize::from(link.pipe)] / link.speed.gbps / rate))
                }
                Load::LineRate(share) => {
                    Gap::PerByte(Time::of_cycles(8.0 * chip.clock_ghz / (link.speed.gbps * share)))
                }
                Load::Waiting | Load::Replay => Gap::PerFrame(Time::ZERO),
            };
            Sender { link, gap, due: Time::ZERO, owed: Time::ZERO }
        };
        Self {
            rig,
            clock_ghz: chip.clock_ghz,
            senders: rig.links.iter().map(sender).collect(),
            turns: BinaryHeap::new(),
            capture: CaptureClock::default(),
            // The traffic's own streams have small numbers.
            random: Rng::with_seed(mix(mix(rig.offering.seed) ^ u64::MAX)),
        }
    }

    /// Gives each packet its link and the time of its first bit, unless the source waits for the chip.
    pub fn time(&mut self, batch: &mut Batch) {
        batch.crossings.clear();
        if self.rig.is_switch() {
            batch.crossings.resize(batch.packets.len(), Default::default());
        }
        if self.rig.source_waits() {
            return;
        }
        for index in 0..batch.packets.len() {
            let frame = &batch.frames.list[index];
            if self.turns.is_empty() {
                self.start(frame.wire_bytes);
            }
            let turn = match self.rig.offering.load {
                Load::Replay => self.replay(batch.first + index as u64, frame.time_ns, frame.wire_bytes),
                _ => self.next_turn(frame.wire_bytes),
            };
            batch.arrive(index, &self.rig.links[turn.link], turn.at);
        }
    }

    /// Gives each link its first turn.
    fn start(&mut self, frame_bytes: u32) {
        let links = self.senders.len() as f64;
        for (link, sender) in self.senders.iter_mut().enumerate() {
            let share_of_gap = match self.rig.offering.arrivals {
                // Ports that ran in step would bring their frames in clumps.
                Arrivals::Even if self.rig.is_switch() => link as f64 / links,
                Arrivals::Even => 0.0,
                Arrivals::Poisson => exponential(&mut self.random),
                Arrivals::Bursts => exponential(&mut self.random) * f64::from(self.rig.offering.burst_frames),
            };
            sender.due = sender.gap.after(frame_bytes).scaled(share_of_gap);
            self.turns.push(Reverse(Turn { at: sender.due, link }));
        }
    }

    fn replay(&mut self, number: u64, time_ns: u64, frame_bytes: u32) -> Turn {
        // The nudge keeps a whole number of cycles from rounding down.
        let cycles = self.capture.advance(time_ns) as f64 * self.clock_ghz + 1e-6;
        let due = Cycle(cycles as u64).start() + Time::ONE_CYCLE.scaled(cycles.fract());
        if !self.rig.is_switch() {
            return Turn { at: due, link: (number % self.senders.len() as u64) as usize };
        }
        let Some(mut first) = self.turns.peek_mut() else { unreachable!("a rig has a link") };
        let turn = Turn { at: first.0.at.max(due), ..first.0 };
        first.0.at = turn.at + self.senders[turn.link].link.speed.slot(frame_bytes);
        turn
    }

    #[inline]
    fn next_turn(&mut self, frame_bytes: u32) -> Turn {
        let Some(mut first) = self.turns.peek_mut() else { unreachable!("a rig has a link") };
        let (turn, offering) = (first.0, &self.rig.offering);
        let sender = &mut self.senders[turn.link];
        let (gap, slot) = (sender.gap.after(frame_bytes), sender.link.speed.slot(frame_bytes));
        match offering.arrivals {
            Arrivals::Even => sender.due += gap,
            Arrivals::Poisson => sender.due += gap.scaled(exponential(&mut self.random)),
            Arrivals::Bursts => {
                sender.due += gap.min(slot);
                sender.owed += gap - slot;
                if self.random.u32(..offering.burst_frames) == 0 {
                    sender.due += std::mem::take(&mut sender.owed).scaled(exponential(&mut self.random));
                }
            }
        }
        // In pipeline scope, a load in packets a cycle takes no account of their size.
        let heeds_speed = self.rig.is_switch() || matches!(sender.gap, Gap::PerByte(_));
        first.0.at = if heeds_speed { sender.due.max(turn.at + slot) } else { sender.due };
        turn
    }
}

/// A draw with a mean of 1.
fn exponential(random: &mut Rng) -> f64 {
    -(1.0 - random.f64()).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capture_may_start_at_0_or_with_no_time_and_its_clock_may_go_back() {
        let elapsed = |times: &[u64]| {
            let mut clock = CaptureClock::default();
            times.iter().map(|&time| clock.advance(time)).collect::<Vec<_>>()
        };
        let (second, today) = (1_000_000_000, 5 * UNTIMED_NS);
        assert_eq!(elapsed(&[0, second, 2 * second]), [0, second, 2 * second]);
        assert_eq!(elapsed(&[0, 0, today, 0, today + 7]), [0, 0, 0, 0, 7]);
        assert_eq!(elapsed(&[today, today - 5, today + 1, 9, 12]), [0, 0, 1, 1, 4]);
    }
}
