//! Pipeline scope, for runs in which the order of packets matters.
//!
//! A write is seen by exactly the packets that enter after some cycle, so with updates the packets
//! run in the order of their entry, with the writes between them. Those between two writes share the cores.

use super::crew::Crew;
use super::timing::Timing;
use crate::memory::Memory;
use crate::sim::control::Controller;
use crate::sim::engine::Sequential;
use crate::sim::held::{Held, Ticket};
use crate::sim::journey::Watch;
use crate::sim::machine::{Effects, Machine};
use crate::sim::packet::Batch;
use crate::sim::passes;
use crate::sim::time::Cycle;

/// The batches that are gathered for each core before any of them runs.
const BATCHES_A_CORE: usize = 8;

/// A packet that has its cycles, and has yet to run the program.
#[derive(Clone, Copy)]
struct Pending {
    enter: Cycle,
    ticket: Ticket,
    watched: bool,
}

pub struct PipelineScope<'a> {
    machine: &'a Machine<'a>,
    timing: Timing<'a>,
    crew: Crew<'a>,
    watch: Option<Watch>,
    held: Held,
    pending: Vec<Pending>,
    /// The batches that came since packets last ran.
    gathered: usize,
}

impl<'a> PipelineScope<'a> {
    pub fn new(machine: &'a Machine, timing: Timing<'a>, crew: Crew<'a>, watch: Option<Watch>) -> Self {
        Self { machine, timing, crew, watch, held: Held::default(), pending: Vec::new(), gathered: 0 }
    }

    fn hold(&mut self, mut batch: Batch) {
        self.timing.admit(&mut batch);
        self.held.push(batch);
        while let Some(ticket) = self.held.coming() {
            self.held.came();
            let (number, packet) = (self.held.number(ticket), *self.held.packet(ticket));
            if packet.passes == 0 {
                self.held.done(ticket);
                continue;
            }
            let watched = self.watch.as_mut().is_some_and(|watch| watch.take(number, packet.enter.0));
            self.pending.push(Pending { enter: packet.enter, ticket, watched });
        }
    }

    /// Runs the first `count` pending packets.
    fn run(&mut self, count: usize, memories: &mut [Memory], mut controller: Option<&mut Controller>) {
        let mut rest = &self.pending[..count];
        while let Some(&first) = rest.first() {
            let next_write = match &mut controller {
                Some(controller) => controller.catch_up(first.enter, memories),
                None => Cycle::NEVER,
            };
            let mut together = 1;
            if first.watched {
                let batch = self.held.batch(first.ticket);
                let (machine, index) = (self.machine, first.ticket.index());
                let walk = passes::follow(batch, index, machine, memories, &mut self.crew.first.effects);
                passes::conclude(walk, batch, index, machine);
            } else {
                together +=
                    rest[1..].iter().take_while(|next| next.enter < next_write && !next.watched).count();
                let tickets: Vec<Ticket> = rest[..together].iter().map(|next| next.ticket).collect();
                self.crew.run(memories, &mut self.held, &tickets);
            }
            for ran in &rest[..together] {
                self.held.done(ran.ticket);
            }
            rest = &rest[together..];
        }
        self.pending.drain(..count);
    }
}

impl Sequential for PipelineScope<'_> {
    fn advance(
        &mut self,
        batch: Option<Batch>,
        memories: &mut [Memory],
        controller: Option<&mut Controller>,
    ) -> Vec<Batch> {
        let (mut settled, is_last) = (Cycle::NEVER, batch.is_none());
        if let Some(batch) = batch {
            self.hold(batch);
            settled = self.timing.settled();
            self.gathered += 1;
            if self.crew.size() > 1 && self.gathered < BATCHES_A_CORE * self.crew.size() {
                return Vec::new();
            }
        }
        let mut count = self.pending.len();
        if controller.is_some() {
            self.pending.sort_by_key(|packet| packet.enter);
            count = self.pending.partition_point(|packet| packet.enter < settled);
        }
        self.run(count, memories, controller);
        self.gathered = 0;
        if is_last {
            self.crew.disband();
        }
        self.held.release()
    }

    fn effects(&self) -> &Effects {
        &self.crew.first.effects
    }
}
