//! Event-driven timing in pipeline scope.
//!
//! Packets contend only for their pipe's queue and entry. The events are arrivals and recirculated
//! packets' returns; both come in time order, so each has a first-in-first-out queue, and idle cycles
//! cost nothing. Two returns never meet, because they would have shared an earlier entry.

use std::collections::VecDeque;

use super::entry::{Entry, Start};
use crate::sim::machine::Machine;
use crate::sim::packet::{Batch, Packet};
use crate::sim::rig::Rig;
use crate::sim::time::{Cycle, Time};

#[derive(Clone, Copy)]
struct Return {
    cycle: Cycle,
    /// The returns that its packet has left after this one.
    left: u8,
}

#[derive(Clone)]
struct Pipe {
    entry: Entry,
    /// The first cycle that no new packet has taken or passed over.
    next_free: Cycle,
    /// The entry cycles of the packets that may still be in the queue.
    queued: VecDeque<Cycle>,
    returns: VecDeque<Return>,
}

/// When a link of a source that waits can start its next frame. The least goes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Ready {
    /// The first cycle in which the link is free and its pipe's queue has room.
    cycle: Cycle,
    link_free: Time,
}

pub struct Timing<'a> {
    rig: &'a Rig,
    pipes: Vec<Pipe>,
    /// For each link.
    ready: Vec<Ready>,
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
            ready: vec![Ready::default(); rig.links.len()],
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
        for (packet, frame) in batch.packets.iter_mut().zip(&batch.frames.list) {
            if source_waits {
                self.fetch(packet, frame.wire_bytes);
            } else {
                self.accept(packet);
            }
        }
    }

    /// Takes a packet that arrives whether or not there is room.
    #[inline]
    fn accept(&mut self, packet: &mut Packet) {
        self.latest = packet.arrive;
        let queued = &mut self.pipes[usize::from(packet.pipe)].queued;
        while queued.front().is_some_and(|&enter| enter < packet.arrive) {
            queued.pop_front();
        }
        if queued.len() < self.queue_depth {
            self.enter(packet);
        } else {
            packet.turn_away();
        }
    }

    /// Takes a packet over the first link that can bring it. A link stops while its pipe's queue is
    /// full, and cannot make up for that time.
    #[inline]
    fn fetch(&mut self, packet: &mut Packet, frame_bytes: u32) {
        let index = (0..self.ready.len()).min_by_key(|&index| self.ready[index]).unwrap_or(0);
        let (link, Ready { cycle, link_free }) = (&self.rig.links[index], self.ready[index]);
        (packet.pipe, packet.arrive, self.latest) = (link.pipe, cycle, cycle);
        self.enter(packet);
        // The wait is the source's own, and no part of the latency.
        packet.arrive = packet.enter;

        let queued = &mut self.pipes[usize::from(link.pipe)].queued;
        let oldest = if queued.len() == self.queue_depth { queued.pop_front() } else { None };
        let room = oldest.map_or(Cycle(0), |enter| enter + 1);
        let link_free = link_free.max(cycle.start()) + link.speed.slot(frame_bytes);
        self.ready[index] = Ready { cycle: link_free.cycle().max(room), link_free };
    }

    #[inline]
    fn enter(&mut self, packet: &mut Packet) {
        let pipe = &mut self.pipes[usize::from(packet.pipe)];
        let free = pipe.free_from(packet.arrive.max(pipe.next_free), self.loop_cycles);
        let Start { cycle, processor } = pipe.entry.first_from(free);
        (packet.enter, packet.processor) = (cycle, processor);
        pipe.next_free = cycle + 1;
        pipe.queued.push_back(cycle);
        if packet.passes > 0 {
            packet.depart = cycle + u64::from(packet.passes - 1) * self.loop_cycles + self.pass_cycles;
        }
        if packet.passes > 1 {
            pipe.returns.push_back(Return { cycle: cycle + self.loop_cycles, left: packet.passes - 2 });
        }
    }
}

impl Pipe {
    /// The first cycle from `cycle` on that no recirculated packet takes.
    #[inline]
    fn free_from(&mut self, mut cycle: Cycle, loop_cycles: u64) -> Cycle {
        while let Some(back) = self.returns.pop_front_if(|next| next.cycle <= cycle) {
            if back.left > 0 {
                self.returns.push_back(Return { cycle: back.cycle + loop_cycles, left: back.left - 1 });
            }
            cycle = cycle + u64::from(back.cycle == cycle);
        }
        cycle
    }
}
