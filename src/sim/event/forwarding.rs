//! The event-driven engine for a pipeline that has its own parser, where the order of packets matters.

use super::switch::{Answers, Switch};
use super::timing::Timing;
use crate::memory::Memory;
use crate::sim::control::Controller;
use crate::sim::engine::Sequential;
use crate::sim::forwarder::Forwarder;
use crate::sim::held::{Held, Ticket};
use crate::sim::machine::{Effects, Machine};
use crate::sim::packet::Batch;
use crate::sim::rig::Rig;

enum Timer<'a> {
    Pipeline(Timing<'a>),
    Switch(Box<Switch<'a>>),
}

pub struct Forwarding<'a> {
    timer: Timer<'a>,
    forwarder: Forwarder<'a>,
    loops: bool,
}

impl<'a> Forwarding<'a> {
    pub fn new(machine: &Machine, rig: &'a Rig, forwarder: Forwarder<'a>) -> Self {
        let timer = match &rig.egress {
            Some(egress) => Timer::Switch(Box::new(Switch::new(machine, rig, egress))),
            None => Timer::Pipeline(Timing::new(machine, rig)),
        };
        Self { timer, forwarder, loops: machine.loops() }
    }
}

/// Runs all the packets that have come, when the first of them needs its answer.
struct Settling<'a, 'b> {
    forwarder: &'a mut Forwarder<'b>,
    memories: &'a [Memory],
    loops: bool,
}

impl Settling<'_, '_> {
    fn settle(&mut self, ticket: Ticket, held: &mut Held) {
        if held.batch(ticket).framed.settled <= ticket.index() {
            self.forwarder.settle_held(self.memories, held);
        }
    }
}

impl Answers for Settling<'_, '_> {
    fn plan(&mut self, ticket: Ticket, held: &mut Held) {
        if self.loops {
            self.settle(ticket, held);
        }
    }

    fn end_pass(&mut self, ticket: Ticket, _pass: u8, held: &mut Held) {
        self.settle(ticket, held);
    }
}

impl Sequential for Forwarding<'_> {
    fn advance(
        &mut self,
        batch: Option<Batch>,
        memories: &mut [Memory],
        _: Option<&mut Controller>,
    ) -> Vec<Batch> {
        let Self { timer, forwarder, loops } = self;
        match (timer, batch) {
            (Timer::Switch(switch), batch) => {
                switch.advance(batch, &mut Settling { forwarder, memories, loops: *loops })
            }
            (Timer::Pipeline(_), None) => Vec::new(),
            (Timer::Pipeline(timing), Some(mut batch)) => {
                let mut settle = |batch: &mut Batch, end| forwarder.settle(memories, batch, end);
                if *loops {
                    timing.admit_looping(&mut batch, settle);
                } else {
                    timing.admit(&mut batch);
                    let end = batch.packets.len();
                    settle(&mut batch, end);
                }
                vec![batch]
            }
        }
    }

    fn effects(&self) -> &Effects {
        self.forwarder.effects()
    }
}
