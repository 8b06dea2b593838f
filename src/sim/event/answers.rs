//! The two ways in which packets get their answers in switch scope.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::switch::{Answers, Switch};
use crate::memory::Memory;
use crate::sim::control::Controller;
use crate::sim::datapath::Datapath;
use crate::sim::drain::Drain;
use crate::sim::engine::Sequential;
use crate::sim::held::{Held, Ticket};
use crate::sim::journey::Watch;
use crate::sim::machine::{Effects, Machine};
use crate::sim::packet::Batch;
use crate::sim::passes;
use crate::sim::time::Cycle;
use crate::sim::walk::Walk;

/// The packets have their answers already, which is possible where no table changes.
pub struct Known;

impl Answers for Known {}

/// A pass that a packet has begun, and that has not been run.
#[derive(Clone, Copy)]
struct Pending {
    entered: Cycle,
    ticket: Ticket,
    /// It runs by itself, as it is watched or has several passes.
    alone: bool,
}

/// Runs each pass as late as it can, so that many run together: before a write that it must not see,
/// or when its packet gets to the buffer.
struct Lazy<'a> {
    machine: &'a Machine<'a>,
    pass_cycles: u64,
    datapath: Datapath<'a>,
    watch: Option<Watch>,
    /// For each pass, in the order of entry.
    pending: Vec<VecDeque<Pending>>,
    walks: FxHashMap<Ticket, Walk>,
    drain: Drain,
}

impl Lazy<'_> {
    /// Runs `pass` for the packets that began it before `end`.
    fn run_before(&mut self, pass: usize, end: Cycle, held: &mut Held, memories: &[Memory]) {
        let Some(pending) = self.pending.get_mut(pass) else { return };
        while let Some(&first) = pending.front().filter(|first| first.entered < end) {
            let (batch, index) = (held.batch(first.ticket), first.ticket.index());
            if !first.alone {
                let joins = |next: &mut Pending| {
                    next.entered < end && !next.alone && next.ticket.shares_batch(first.ticket)
                };
                let together = std::iter::from_fn(|| pending.pop_front_if(joins));
                self.datapath.run(memories, batch, together.map(|next| next.ticket.index()));
                continue;
            }
            pending.pop_front();
            let Some(mut walk) = self.walks.remove(&first.ticket) else { continue };
            passes::run(&mut walk, pass, first.entered, self.machine, memories, &mut self.datapath.effects);
            if pass + 1 == usize::from(batch.packets[index].passes) {
                passes::conclude(walk, batch, index, self.machine);
            } else {
                self.walks.insert(first.ticket, walk);
            }
        }
    }
}

/// [`Lazy`] with the tables that it reads, for the length of one batch.
struct Running<'a, 'machine, 'updates> {
    lazy: &'a mut Lazy<'machine>,
    memories: &'a mut [Memory],
    controller: Option<&'a mut Controller<'updates>>,
}

impl Answers for Running<'_, '_, '_> {
    fn reach(&mut self, now: Cycle, held: &mut Held) {
        let Some(controller) = &mut self.controller else { return };
        while let Some(write) = self.lazy.drain.next_write(controller, now) {
            self.lazy.run_before(write.pass, write.seen_from, held, self.memories);
            controller.make_write(self.memories);
        }
    }

    fn begin_pass(&mut self, ticket: Ticket, pass: u8, now: Cycle, held: &mut Held) {
        let lazy = &mut *self.lazy;
        let (pass, passes) = (usize::from(pass), usize::from(held.packet(ticket).passes));
        let watched =
            pass == 0 && lazy.watch.as_mut().is_some_and(|watch| watch.take(held.number(ticket), now.0));
        let alone = watched || passes > 1;
        if alone && pass == 0 {
            lazy.walks.insert(ticket, Walk::new(lazy.machine, held.batch(ticket), ticket.index(), watched));
        }
        if lazy.pending.len() <= pass {
            lazy.pending.resize(pass + 1, VecDeque::new());
        }
        lazy.pending[pass].push_back(Pending { entered: now, ticket, alone });
        if self.controller.is_some() {
            lazy.drain.entered(ticket, pass, passes, now);
        }
    }

    fn end_pass(&mut self, ticket: Ticket, pass: u8, held: &mut Held) {
        let (pass, pass_cycles) = (usize::from(pass), self.lazy.pass_cycles);
        let entered = Cycle(held.packet(ticket).depart.0 - pass_cycles);
        if self.lazy.pending[pass].front().is_none_or(|first| first.entered > entered) {
            return;
        }
        // Whatever is out of the pipe by the next write can run now too.
        let next_write = self.controller.as_mut().and_then(|controller| controller.next_write());
        let end = next_write.map_or(Cycle::NEVER, |(cycle, _)| Cycle(cycle.0.saturating_sub(pass_cycles)));
        self.lazy.run_before(pass, end.max(entered + 1), held, self.memories);
    }

    fn leave(&mut self, ticket: Ticket, held: &mut Held) {
        if self.controller.is_some() {
            self.lazy.drain.gone(ticket);
        }
        if let Some(walk) = self.lazy.walks.remove(&ticket) {
            passes::conclude(walk, held.batch(ticket), ticket.index(), self.lazy.machine);
        }
    }
}

/// Switch scope, for runs with updates or registers, in which the order of packets matters.
pub struct Ordered<'a> {
    switch: Switch<'a>,
    lazy: Lazy<'a>,
}

impl<'a> Ordered<'a> {
    pub fn new(
        machine: &'a Machine,
        switch: Switch<'a>,
        datapath: Datapath<'a>,
        watch: Option<Watch>,
    ) -> Self {
        let lazy = Lazy {
            machine,
            pass_cycles: machine.pass_cycles(),
            datapath,
            watch,
            pending: Vec::new(),
            walks: FxHashMap::default(),
            drain: Drain::default(),
        };
        Self { switch, lazy }
    }
}

impl Sequential for Ordered<'_> {
    fn advance(
        &mut self,
        batch: Option<Batch>,
        memories: &mut [Memory],
        controller: Option<&mut Controller>,
    ) -> Vec<Batch> {
        self.switch.advance(batch, &mut Running { lazy: &mut self.lazy, memories, controller })
    }

    fn effects(&self) -> &Effects {
        &self.lazy.datapath.effects
    }
}
