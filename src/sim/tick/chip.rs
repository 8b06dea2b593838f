//! The whole chip, stepped: its queues, its pipes and, in switch scope, its traffic manager.

use std::collections::VecDeque;

use super::manager::Manager;
use super::pipe::{Bench, Flight, Pipe};
use crate::memory::Memory;
use crate::sim::activity::Activity;
use crate::sim::control::Controller;
use crate::sim::drain::Drain;
use crate::sim::engine::Sequential;
use crate::sim::forwarder::{Forwarder, hop_of};
use crate::sim::held::{Held, Ticket};
use crate::sim::journey::Watch;
use crate::sim::machine::{Effects, Machine, Task};
use crate::sim::packet::{Batch, Lap, Verdict};
use crate::sim::passes;
use crate::sim::rig::Rig;
use crate::sim::source::{Next, Source};
use crate::sim::switch::{Egress, Outlet};
use crate::sim::time::{Cycle, Time};
use crate::sim::walk::Walk;

pub struct Tick<'a> {
    machine: &'a Machine<'a>,
    rig: &'a Rig,
    /// For each logical stage, or cycle of the schedule.
    tasks: Vec<Vec<Task>>,
    watch: Option<Watch>,
    source: Source<'a>,
    held: Held,
    /// For each pipe, the packets that wait at its entry.
    queues: Vec<VecDeque<Ticket>>,
    /// And those that are back there, while no processor can start.
    returned: Vec<VecDeque<Flight>>,
    pipes: Vec<Pipe>,
    /// Present if the pipeline has its own parser. It runs each packet before that is timed.
    forwarder: Option<Forwarder<'a>>,
    /// `None` in pipeline scope.
    manager: Option<Manager>,
    drain: Drain,
    /// The packets that have arrived and are not done.
    inside: usize,
    now: Cycle,
    effects: Effects,
    activity: Activity,
}

impl<'a> Tick<'a> {
    pub fn new(
        machine: &'a Machine,
        memories: &[Memory],
        rig: &'a Rig,
        watch: Option<Watch>,
        forwarder: Option<Forwarder<'a>>,
    ) -> Self {
        let mut tasks = vec![Vec::new(); machine.tasks.last().map_or(0, |task| task.time as usize + 1)];
        for &task in &machine.tasks {
            tasks[task.time as usize].push(task);
        }
        Self {
            machine,
            rig,
            tasks,
            watch,
            source: Source::new(rig, machine.chip.pipes),
            held: Held::default(),
            queues: vec![VecDeque::new(); machine.chip.pipes as usize],
            returned: (0..machine.chip.pipes).map(|_| VecDeque::new()).collect(),
            forwarder,
            pipes: (0..machine.chip.pipes).map(|_| Pipe::new(machine)).collect(),
            manager: rig.is_switch().then(|| Manager::new(&rig.ports, machine.chip)),
            drain: Drain::default(),
            inside: 0,
            now: Cycle(0),
            effects: Effects::new(machine, memories),
            activity: Activity::none(machine),
        }
    }

    /// Queues this cycle's arrivals. False if more of them may be in the next batch.
    fn take_arrivals(&mut self) -> bool {
        let depth = self.machine.chip.queue_depth as usize;
        loop {
            let paused = |pipe: usize| {
                let most_looping = depth + self.pipes[pipe].way_back_cycles();
                self.queues[pipe].len() >= depth
                    || self.manager.as_ref().is_some_and(|manager| manager.looping[pipe] >= most_looping)
            };
            let ticket = match self.source.next(self.now, &mut self.held, paused) {
                Next::Arrives(ticket) => ticket,
                Next::Later => return true,
                Next::Unread => return false,
            };
            let queue = &mut self.queues[usize::from(self.held.packet(ticket).pipe)];
            if queue.len() < depth {
                queue.push_back(ticket);
                self.inside += 1;
            } else {
                self.held.packet(ticket).turn_away();
                self.held.done(ticket);
            }
        }
    }

    fn write_tables(&mut self, controller: &mut Controller, memories: &mut [Memory]) {
        if self.manager.is_none() {
            return controller.write_before(self.now, memories);
        }
        while self.drain.next_write(controller, self.now).is_some() {
            controller.make_write(memories);
        }
    }

    /// The packet that enters `pipe` in this cycle. One that returns goes before a new one.
    fn entering(&mut self, pipe: usize, memories: &[Memory]) -> Option<Box<Flight>> {
        let (returned, processor) = (self.pipes[pipe].take_returned(), self.pipes[pipe].next_processor());
        self.returned[pipe].extend(returned.map(|flight| *flight));
        let processor = processor?;
        let flight = match self.returned[pipe].pop_front().map(Box::new) {
            Some(flight) => {
                if let Some(manager) = &mut self.manager {
                    manager.looping[pipe] -= 1;
                    self.held
                        .batch(flight.ticket)
                        .laps
                        .push(Lap { index: flight.ticket.index(), enter: self.now });
                }
                flight
            }
            None => {
                let ticket = self.queues[pipe].pop_front()?;
                if let Some(forwarder) = &mut self.forwarder {
                    forwarder.settle_held(memories, &mut self.held);
                }
                self.launch(ticket, processor)
            }
        };
        if self.manager.is_some() && flight.needs > 0 {
            self.drain.entered(flight.ticket, flight.passes.into(), flight.needs.into(), self.now);
        }
        Some(flight)
    }

    /// Starts a new packet on its first pass.
    fn launch(&mut self, ticket: Ticket, processor: u16) -> Box<Flight> {
        let (number, frame_bytes) = (self.held.number(ticket), self.held.frame_bytes(ticket));
        let (batch, index) = (self.held.batch(ticket), ticket.index());
        let packet = &mut batch.packets[index];
        (packet.enter, packet.processor) = (self.now, processor);
        if self.rig.source_waits() && !self.rig.is_switch() {
            // The wait is the source's own, and no part of the latency.
            packet.arrive = self.now;
        }
        let (needs, family) = (packet.passes, packet.family);
        let walk = (needs > 0 && self.forwarder.is_none()).then(|| {
            let watched = self.watch.as_mut().is_some_and(|watch| watch.take(number, self.now.0));
            Walk::new(self.machine, batch, index, watched)
        });
        let tail = self.manager.as_ref().map_or(Time::ZERO, |manager| {
            let crossing = &batch.crossings[index];
            manager.outlets.tail(Outlet::Port(crossing.ingress), crossing.first_bit, frame_bytes)
        });
        Box::new(Flight { ticket, walk, family, passes: 0, needs, processor, tail, copy: None })
    }

    /// Sends on a packet that leaves a deparser. In pipeline scope, one that recirculates is returned.
    fn deparsed(&mut self, mut flight: Box<Flight>) -> Option<Box<Flight>> {
        let (ticket, index) = (flight.ticket, flight.ticket.index());
        let (number, frame_bytes) = (self.held.number(ticket), self.held.frame_bytes(ticket));
        let batch = self.held.batch(ticket);
        batch.packets[index].depart = self.now;
        let recirculates = flight.passes < flight.needs;
        if let Some(walk) = flight.walk.take_if(|_| !recirculates) {
            passes::conclude(walk, batch, index, self.machine);
        }
        let packet = batch.packets[index];
        match (&mut self.manager, &self.rig.egress) {
            (None, _) if recirculates => return Some(flight),
            (Some(manager), _) if recirculates => {
                manager.receive(flight, Outlet::Recirculation(packet.pipe), frame_bytes, self.now);
            }
            (Some(_), Some(egress)) if self.forwarder.is_some() => {
                self.send_copies(&flight, egress);
                self.finish(*flight);
            }
            (Some(manager), Some(egress)) if packet.verdict == Verdict::Forward => {
                let crossing = &mut batch.crossings[index];
                let port = egress.port(packet.hop, crossing.ingress, number);
                crossing.egress = Some(port);
                manager.receive(flight, Outlet::Port(port), frame_bytes, self.now);
            }
            _ => self.finish(*flight),
        }
        None
    }

    /// Hands the traffic manager each frame that a P4 program made of `flight`, as a flight of its own.
    fn send_copies(&mut self, flight: &Flight, egress: &Egress) {
        let Some(manager) = &mut self.manager else { return };
        let (ticket, index, number) = (flight.ticket, flight.ticket.index(), self.held.number(flight.ticket));
        for copy in self.held.batch(ticket).framed.fates.leaving(index) {
            let batch = self.held.batch(ticket);
            let departure = &batch.framed.fates.departures[copy];
            let port = egress.port(hop_of(departure.port), batch.crossings[index].ingress, number);
            batch.framed.sendings[copy].port = port;
            let own = Box::new(Flight { walk: None, copy: Some(copy), ..*flight });
            manager.receive(own, Outlet::Port(port), departure.wire_bytes, self.now);
            self.held.split(ticket);
            self.inside += 1;
        }
    }

    fn finish(&mut self, flight: Flight) {
        if let Some(walk) = flight.walk {
            passes::conclude(walk, self.held.batch(flight.ticket), flight.ticket.index(), self.machine);
        }
        self.drain.gone(flight.ticket);
        self.held.done(flight.ticket);
        self.inside -= 1;
    }

    /// One cycle of every pipe, and then of the traffic manager.
    fn tick(&mut self, memories: &[Memory]) {
        for pipe in 0..self.pipes.len() {
            let entering = self.entering(pipe, memories);
            let Self { machine, tasks, effects, activity, now, pipes, .. } = self;
            let mut bench = Bench { machine, tasks, memories, effects, activity, now: *now };
            let leaving = pipes[pipe].tick(&mut bench, entering);
            if let Some(flight) = leaving.refused {
                self.finish(*flight);
            }
            if let Some(flight) = leaving.deparsed.and_then(|flight| self.deparsed(flight)) {
                self.pipes[pipe].send_back(flight);
            }
        }
        if let Some(manager) = &mut self.manager {
            let released = manager.tick(self.now, &mut self.held);
            for flight in released.returning {
                self.pipes[usize::from(self.held.packet(flight.ticket).pipe)].send_back(Box::new(flight));
            }
            for flight in released.gone {
                self.finish(flight);
            }
        }
        self.now = self.now + 1;
    }
}

impl Sequential for Tick<'_> {
    fn advance(
        &mut self,
        batch: Option<Batch>,
        memories: &mut [Memory],
        mut controller: Option<&mut Controller>,
    ) -> Vec<Batch> {
        let more_to_read = batch.is_some();
        if let Some(batch) = batch {
            self.held.push(batch);
        }
        while self.take_arrivals() || !more_to_read {
            if self.inside > 0 {
                if let Some(controller) = &mut controller {
                    self.write_tables(controller, memories);
                }
                self.tick(memories);
                continue;
            }
            // The chip is empty, so it skips to the next arrival.
            let due = self.source.next_cycle(&mut self.held, |_| false);
            if due == Cycle::NEVER {
                break;
            }
            for pipe in &mut self.pipes {
                pipe.idle(due - self.now);
            }
            self.now = due;
        }
        self.held.release()
    }

    fn effects(&self) -> &Effects {
        self.forwarder.as_ref().map_or(&self.effects, Forwarder::effects)
    }

    fn activity(&self) -> Option<Activity> {
        self.forwarder.is_none().then(|| self.activity.clone())
    }
}
