//! Event-driven timing in pipeline scope.
//!
//! Packets contend only for their pipe's queue and entry. The events are arrivals and recirculated
//! packets' returns; both come in time order, so each has a first-in-first-out queue, and idle cycles
//! cost nothing. Two returns never meet, because they would have shared an earlier entry.

use std::collections::VecDeque;

use super::entry::{Entry, Start};
use super::turns::{Ready, Turns};
use crate::sim::machine::Machine;
use crate::sim::packet::{Batch, Packet};
use crate::sim::rig::Rig;
use crate::sim::time::Cycle;

#[derive(Clone, Copy)]
struct Return {
    cycle: Cycle,
    /// The returns that its packet has left after this one, or `UNKNOWN`.
    left: u8,
}

/// The packet has yet to run the program, which may or may not send it round again.
const UNKNOWN: u8 = u8::MAX;

#[derive(Clone)]
struct Pipe {
    entry: Entry,
    /// The first cycle that no new packet has taken or passed over.
    next_free: Cycle,
    /// The entry cycles of the packets that may still be in the queue.
    queued: VecDeque<Cycle>,
    returns: VecDeque<Return>,
}

pub struct Timing<'a> {
    rig: &'a Rig,
    pipes: Vec<Pipe>,
    turns: Turns,
    /// When the last frame came to its pipe's queue.
    latest: Cycle,
    queue_depth: usize,
    pass_cycles: u64,
    loop_cycles: u64,
}

impl<'a> Timing<'a> {
    pub fn new(machine: &Machine, rig: &'a Rig) -> Self {
        let entry = Entry::new(machine);
        let pipe = Pipe { entry, next_free: Cycle(0), queued: VecDeque::new(), returns: VecDeque::new() };
        Self {
            rig,
            pipes: vec![pipe; machine.chip.pipes as usize],
            turns: Turns::new(rig.links.len()),
            latest: Cycle(0),
            queue_depth: machine.chip.queue_depth as usize,
            pass_cycles: machine.pass_cycles(),
            loop_cycles: machine.loop_cycles(),
        }
    }

    /// No packet that is still to come enters before this cycle.
    pub fn settled(&self) -> Cycle {
        let fed = self.rig.links.iter().map(|link| self.pipes[usize::from(link.pipe)].next_free);
        fed.min().unwrap_or_default().max(self.latest)
    }

    /// Gives each packet of `batch` its cycles, or drops it at a full queue.
    pub fn admit(&mut self, batch: &mut Batch) {
        let source_waits = self.rig.source_waits();
        for (index, (packet, frame)) in batch.packets.iter_mut().zip(&batch.frames.list).enumerate() {
            self.take(packet, frame.wire_bytes, source_waits);
            if let Some(came) = batch.framed.came.get_mut(index) {
                *came = self.latest;
            }
        }
    }

    /// [`Timing::admit`] for a program that decides how often a packet comes back. `settle` runs the
    /// packets before a position, which is put off until the first of them could be back.
    pub fn admit_looping(&mut self, batch: &mut Batch, mut settle: impl FnMut(&mut Batch, usize)) {
        let source_waits = self.rig.source_waits();
        let mut learn = |timing: &mut Self, batch: &mut Batch, end: usize| {
            let start = batch.framed.settled;
            settle(batch, end);
            timing.learn_returns(&mut batch.packets[start..end]);
        };
        for index in 0..batch.packets.len() {
            batch.packets[index].passes = 1;
            while self
                .take(&mut batch.packets[index], batch.frames.list[index].wire_bytes, source_waits)
                .is_none()
            {
                learn(self, batch, index);
            }
            let packet = &batch.packets[index];
            batch.framed.came[index] = self.latest;
            if packet.passes > 0 {
                let back = Return { cycle: packet.enter + self.loop_cycles, left: UNKNOWN };
                self.pipes[usize::from(packet.pipe)].returns.push_back(back);
            }
        }
        learn(self, batch, batch.packets.len());
    }

    /// Settles the returns of `packets`, which are all that were unknown.
    fn learn_returns(&mut self, packets: &mut [Packet]) {
        for packet in packets.iter_mut().filter(|packet| packet.passes > 1) {
            packet.depart = packet.depart + u64::from(packet.passes - 1) * self.loop_cycles;
            let returns = &mut self.pipes[usize::from(packet.pipe)].returns;
            if let Ok(own) =
                returns.binary_search_by_key(&(packet.enter + self.loop_cycles), |back| back.cycle)
            {
                returns[own].left = packet.passes - 2;
            }
        }
        for pipe in &mut self.pipes {
            pipe.returns.retain(|back| back.left != UNKNOWN);
        }
    }

    /// `None` if the packet's entry depends on a return that is unknown. It can then be taken again.
    #[inline(always)]
    fn take(&mut self, packet: &mut Packet, frame_bytes: u32, source_waits: bool) -> Option<()> {
        if source_waits { self.fetch(packet, frame_bytes) } else { self.accept(packet) }
    }

    /// Takes a packet that arrives whether or not there is room.
    #[inline(always)]
    fn accept(&mut self, packet: &mut Packet) -> Option<()> {
        self.latest = packet.arrive;
        let queued = &mut self.pipes[usize::from(packet.pipe)].queued;
        while queued.front().is_some_and(|&enter| enter < packet.arrive) {
            queued.pop_front();
        }
        if queued.len() < self.queue_depth {
            return self.enter(packet);
        }
        packet.turn_away();
        Some(())
    }

    /// Takes a packet over the first link that can bring it. A link stops while its pipe's queue is
    /// full, and cannot make up for that time.
    #[inline(always)]
    fn fetch(&mut self, packet: &mut Packet, frame_bytes: u32) -> Option<()> {
        let Ready { cycle, link_free, link: number } = *self.turns.first();
        let link = &self.rig.links[number];
        (packet.pipe, packet.arrive, self.latest) = (link.pipe, cycle, cycle);
        self.enter(packet)?;
        // The wait is the source's own, and no part of the latency.
        packet.arrive = packet.enter;

        let queued = &mut self.pipes[usize::from(link.pipe)].queued;
        let oldest = if queued.len() == self.queue_depth { queued.pop_front() } else { None };
        let room = oldest.map_or(Cycle(0), |enter| enter + 1);
        let link_free = link_free.max(cycle.start()) + link.speed.slot(frame_bytes);
        self.turns.put_off_first(link_free.cycle().max(room), link_free);
        Some(())
    }

    #[inline(always)]
    fn enter(&mut self, packet: &mut Packet) -> Option<()> {
        let pipe = &mut self.pipes[usize::from(packet.pipe)];
        let Start { cycle, processor } = pipe.first_start(packet.arrive, self.loop_cycles)?;
        (packet.enter, packet.processor) = (cycle, processor);
        pipe.next_free = cycle + 1;
        pipe.queued.push_back(cycle);
        if packet.passes > 0 {
            packet.depart = cycle + u64::from(packet.passes - 1) * self.loop_cycles + self.pass_cycles;
        }
        if packet.passes > 1 {
            pipe.returns.push_back(Return { cycle: cycle + self.loop_cycles, left: packet.passes - 2 });
        }
        Some(())
    }
}

impl Pipe {
    /// The first start from `arrive` on that no recirculated packet takes, unless that is unknown.
    #[inline(always)]
    fn first_start(&mut self, arrive: Cycle, loop_cycles: u64) -> Option<Start> {
        let mut start = self.entry.first_from(arrive.max(self.next_free));
        while let Some(&back) = self.returns.front().filter(|next| next.cycle <= start.cycle) {
            if back.left == UNKNOWN {
                self.next_free = start.cycle;
                return None;
            }
            self.returns.pop_front();
            if back.left > 0 {
                self.returns.push_back(Return { cycle: back.cycle + loop_cycles, left: back.left - 1 });
            }
            if back.cycle == start.cycle {
                start = self.entry.first_from(start.cycle + 1);
            }
        }
        Some(start)
    }
}
