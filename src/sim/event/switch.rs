//! Event-driven timing in switch scope.
//!
//! It visits only the cycles in which a frame arrives, enters a pipe or is stored. What a packet
//! computes is left to [`Answers`].

use std::collections::VecDeque;

use super::entry::Entry;
use super::manager::{Admission, Manager};
use crate::sim::forwarder::hop_of;
use crate::sim::framed::Sending;
use crate::sim::held::{Held, Ticket};
use crate::sim::machine::Machine;
use crate::sim::packet::{Batch, Lap, Verdict};
use crate::sim::rig::Rig;
use crate::sim::source::{Next, Source};
use crate::sim::switch::{Egress, Outlet};
use crate::sim::time::{Cycle, Time};

/// Runs the program for the packets that [`Switch`] times. Passes count from 0.
pub trait Answers {
    /// The cycles before `now` are over.
    fn reach(&mut self, _now: Cycle, _held: &mut Held) {}

    /// The packet must know its passes when this returns.
    fn plan(&mut self, _ticket: Ticket, _held: &mut Held) {}

    fn begin_pass(&mut self, _ticket: Ticket, _pass: u8, _now: Cycle, _held: &mut Held) {}

    /// After its last pass, the packet must have its verdict when this returns.
    fn end_pass(&mut self, _ticket: Ticket, _pass: u8, _held: &mut Held) {}

    /// The packet makes no more passes.
    fn leave(&mut self, _ticket: Ticket, _held: &mut Held) {}
}

/// A packet that is about to begin a pass.
#[derive(Clone, Copy)]
struct Head {
    ticket: Ticket,
    pass: u8,
    /// From the start of the pass until its last bit enters the pipe.
    tail: Time,
}

/// A packet on its way to the buffer. Of two that get there together, the one whose pass began first goes first.
#[derive(Clone, Copy)]
struct Storing {
    at: Time,
    ticket: Ticket,
    pass: u8,
}

struct Pipe {
    entry: Entry,
    queue: VecDeque<Ticket>,
    /// The packets that the buffer has taken for recirculation, each with the cycle of its return.
    returns: VecDeque<(Cycle, Head)>,
    /// When the last packet that is to recirculate gets to the buffer. None overtakes another.
    last_stored: Time,
}

pub struct Switch<'a> {
    egress: &'a Egress,
    source: Source<'a>,
    held: Held,
    pipes: Vec<Pipe>,
    /// In order. A packet is overtaken only while its port brings the rest of it, so a new one belongs near the end.
    storing: VecDeque<Storing>,
    manager: Manager,
    now: Cycle,
    queue_depth: usize,
    pass_cycles: u64,
    manager_cycles: u64,
    recirculation_cycles: u64,
}

impl<'a> Switch<'a> {
    pub fn new(machine: &Machine, rig: &'a Rig, egress: &'a Egress) -> Self {
        let chip = machine.chip;
        let pipe = |_| Pipe {
            entry: Entry::new(machine),
            queue: VecDeque::new(),
            returns: VecDeque::new(),
            last_stored: Time::ZERO,
        };
        Self {
            egress,
            source: Source::new(rig, chip.pipes),
            held: Held::default(),
            pipes: (0..chip.pipes).map(pipe).collect(),
            storing: VecDeque::new(),
            manager: Manager::new(&rig.ports, chip),
            now: Cycle(0),
            queue_depth: chip.queue_depth as usize,
            pass_cycles: machine.pass_cycles(),
            manager_cycles: chip.manager.cycles.into(),
            recirculation_cycles: machine.loop_cycles() - machine.pass_cycles(),
        }
    }

    /// Takes the next batch, or `None` after the last, and returns the batches that are done.
    pub fn advance(&mut self, batch: Option<Batch>, answers: &mut impl Answers) -> Vec<Batch> {
        let more_to_read = batch.is_some();
        if let Some(batch) = batch {
            self.held.push(batch);
        }
        while self.now != Cycle::NEVER {
            answers.reach(self.now, &mut self.held);
            if !self.take_arrivals() && more_to_read {
                break;
            }
            for pipe in 0..self.pipes.len() {
                self.start_a_pass(pipe, answers);
            }
            while let Some(next) = self.storing.pop_front_if(|next| next.at.cycle() <= self.now) {
                self.store(next, answers);
            }
            self.now = self.next_event();
        }
        self.held.release()
    }

    /// Whether a source that waits must pause the ports of a pipe: its queue is full, or as many
    /// packets again wait to recirculate.
    #[inline]
    fn pauses(pipes: &[Pipe], queue_depth: usize, recirculation_cycles: u64) -> impl Fn(usize) -> bool {
        let most_returns = queue_depth + recirculation_cycles as usize;
        move |pipe| pipes[pipe].queue.len() >= queue_depth || pipes[pipe].returns.len() >= most_returns
    }

    /// Queues this cycle's arrivals. False if more of them may be in the next batch.
    #[inline]
    fn take_arrivals(&mut self) -> bool {
        loop {
            let paused = Self::pauses(&self.pipes, self.queue_depth, self.recirculation_cycles);
            let ticket = match self.source.next(self.now, &mut self.held, paused) {
                Next::Arrives(ticket) => ticket,
                Next::Later => return true,
                Next::Unread => return false,
            };
            let queue = &mut self.pipes[usize::from(self.held.packet(ticket).pipe)].queue;
            if queue.len() < self.queue_depth {
                queue.push_back(ticket);
            } else {
                self.held.batch(ticket).turn_away(ticket.index());
                self.held.done(ticket);
            }
        }
    }

    /// Starts a packet in `pipe`, if one can start now. One that returns goes before a new one.
    #[inline]
    fn start_a_pass(&mut self, pipe: usize, answers: &mut impl Answers) {
        let (now, pipe) = (self.now, &mut self.pipes[pipe]);
        let returning = pipe.returns.front().is_some_and(|&(back, _)| back <= now);
        if !returning && pipe.queue.is_empty() {
            return;
        }
        let start = pipe.entry.first_from(now);
        if start.cycle > now {
            return;
        }
        let head = if let Some((_, head)) = pipe.returns.pop_front_if(|_| returning) {
            self.held.batch(head.ticket).laps.push(Lap { index: head.ticket.index(), enter: now });
            head
        } else {
            let Some(ticket) = pipe.queue.pop_front() else { return };
            answers.plan(ticket, &mut self.held);
            let (batch, index) = (self.held.batch(ticket), ticket.index());
            (batch.packets[index].enter, batch.packets[index].processor) = (now, start.processor);
            if batch.packets[index].passes == 0 {
                return self.held.done(ticket);
            }
            let (crossing, frame_bytes) = (&batch.crossings[index], batch.frames.list[index].wire_bytes);
            let tail =
                self.manager.outlets.tail(Outlet::Port(crossing.ingress), crossing.first_bit, frame_bytes);
            Head { ticket, pass: 0, tail }
        };

        let packet = self.held.packet(head.ticket);
        packet.depart = now + self.pass_cycles;
        let mut at = (packet.depart + self.manager_cycles).start() + head.tail;
        if head.pass + 1 < packet.passes {
            at = at.max(pipe.last_stored);
            pipe.last_stored = at;
        }
        let storing = Storing { at, ticket: head.ticket, pass: head.pass };
        match self.storing.back() {
            Some(last) if last.at > at => {
                self.storing.insert(self.storing.partition_point(|earlier| earlier.at <= at), storing);
            }
            _ => self.storing.push_back(storing),
        }
        answers.begin_pass(head.ticket, head.pass, now, &mut self.held);
    }

    /// Sends a packet that has ended a pass to its queue.
    #[inline]
    fn store(&mut self, storing: Storing, answers: &mut impl Answers) {
        let (ticket, index, made) = (storing.ticket, storing.ticket.index(), storing.pass + 1);
        answers.end_pass(ticket, storing.pass, &mut self.held);
        let batch = self.held.batch(ticket);
        let (packet, frame_bytes) = (batch.packets[index], batch.frames.list[index].wire_bytes);
        if made < packet.passes {
            let outlet = Outlet::Recirculation(packet.pipe);
            let admission = self.manager.enqueue(outlet, storing.at, frame_bytes);
            batch.crossings[index].store(storing.at, admission.fill);
            if let Some(leaves) = admission.leaves {
                let head =
                    Head { ticket, pass: made, tail: self.manager.outlets.tail(outlet, leaves, frame_bytes) };
                let back = leaves.cycle() + self.recirculation_cycles;
                return self.pipes[usize::from(packet.pipe)].returns.push_back((back, head));
            }
            batch.cut_short(index, made);
        } else if batch.framed.is_in_use() {
            let crossing = &mut batch.crossings[index];
            for copy in batch.framed.fates.leaving(index) {
                let departure = &batch.framed.fates.departures[copy];
                let port =
                    self.egress.port(hop_of(departure.port), crossing.ingress, batch.first + index as u64);
                let Admission { leaves, fill } =
                    self.manager.enqueue(Outlet::Port(port), storing.at, departure.wire_bytes);
                crossing.store(storing.at, fill);
                batch.framed.sendings[copy] = Sending { port, queue_cells: fill.queue_cells, sent: leaves };
            }
        } else if packet.verdict == Verdict::Forward {
            let crossing = &mut batch.crossings[index];
            let port = self.egress.port(packet.hop, crossing.ingress, batch.first + index as u64);
            let admission = self.manager.enqueue(Outlet::Port(port), storing.at, frame_bytes);
            crossing.store(storing.at, admission.fill);
            crossing.egress = Some(port);
            match admission.leaves {
                Some(leaves) => crossing.sent = leaves,
                None => batch.packets[index].verdict = Verdict::BufferFull,
            }
        }
        answers.leave(ticket, &mut self.held);
        self.held.done(ticket);
    }

    /// The next cycle in which anything can happen.
    #[inline]
    fn next_event(&mut self) -> Cycle {
        let soonest = self.now + 1;
        let mut next = self.storing.front().map_or(Cycle::NEVER, |first| first.at.cycle());
        for pipe in &mut self.pipes {
            if next <= soonest {
                return soonest;
            }
            if !pipe.queue.is_empty() {
                next = next.min(pipe.entry.first_from(soonest).cycle);
            }
            if let Some(&(back, _)) = pipe.returns.front() {
                next = next.min(back);
            }
        }
        let paused = Self::pauses(&self.pipes, self.queue_depth, self.recirculation_cycles);
        next.min(self.source.next_cycle(&mut self.held, paused)).max(soonest)
    }
}
