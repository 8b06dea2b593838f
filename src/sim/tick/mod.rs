//! The reference engine, which moves each packet through each unit one cycle at a time.
//!
//! It shares no timing code with the event-driven engine, and does not use the batched datapath. In
//! each cycle, packets arrive, then every unit steps, and then that cycle's table writes are made.
//! Only cycles in which the whole chip is empty are skipped.

mod pipe;

use std::collections::VecDeque;

use super::flow::Sequential;
use super::journey::{Journey, Watch};
use super::walk::Walk;
use super::{Batch, Controller, Effects, Load, Machine, Task, Verdict};
use crate::memory::Memory;
use pipe::{Bench, Flight, Pipe};

/// The packets outside one pipe.
#[derive(Default, Clone)]
struct Port {
    /// Not yet offered: the cycle at which each is due, and its number.
    coming: VecDeque<(u64, u64)>,
    queue: VecDeque<u64>,
}

/// The batches that have packets in the chip or still to come, each with how many.
#[derive(Default)]
struct Held(VecDeque<(Batch, usize)>);

impl Held {
    /// The batch of packet `number`, and the packet's position in it.
    fn find(&mut self, number: u64) -> (&mut (Batch, usize), usize) {
        let position = self.0.partition_point(|held| held.0.first <= number) - 1;
        let index = (number - self.0[position].0.first) as usize;
        (&mut self.0[position], index)
    }
}

pub struct Tick<'a> {
    machine: &'a Machine<'a>,
    tasks: Vec<Vec<Task>>,
    source_waits: bool,
    watch: Option<Watch>,
    pipes: Vec<(Port, Pipe)>,
    held: Held,
    /// The packets in queues and pipes.
    inside: usize,
    cycle: u64,
    effects: Effects,
}

impl<'a> Tick<'a> {
    pub fn new(machine: &'a Machine, memories: &[Memory], load: Load, watch: Option<Watch>) -> Self {
        let mut tasks = vec![Vec::new(); machine.tasks.last().map_or(0, |task| task.time as usize + 1)];
        machine.tasks.iter().for_each(|&task| tasks[task.time as usize].push(task));
        let pipes = (0..machine.chip.pipes).map(|_| (Port::default(), Pipe::new(machine))).collect();
        let (effects, source_waits) = (Effects::new(machine, memories), load == Load::Waiting);
        Self {
            machine,
            tasks,
            source_waits,
            watch,
            pipes,
            held: Held::default(),
            inside: 0,
            cycle: 0,
            effects,
        }
    }

    /// Whether every packet that could arrive in this cycle has been read from the trace.
    fn knows_arrivals(&self) -> bool {
        self.pipes
            .iter()
            .all(|(port, _)| port.coming.back().is_some_and(|last| self.source_waits || last.0 > self.cycle))
    }

    fn tick(&mut self, memories: &[Memory]) {
        let Self { machine, tasks, source_waits, watch, pipes, held, inside, cycle, effects } = self;
        let mut bench = Bench { machine, tasks, memories, effects, cycle: *cycle };
        for (port, pipe) in pipes {
            let is_due = |port: &Port| port.coming.front().filter(|next| next.0 <= *cycle).map(|next| next.1);
            while let Some(number) = is_due(port).filter(|_| !*source_waits) {
                port.coming.pop_front();
                if port.queue.len() < machine.chip.queue_depth as usize {
                    port.queue.push_back(number);
                    *inside += 1;
                } else {
                    let ((batch, left), index) = held.find(number);
                    batch.packets[index].verdict = Verdict::QueueFull;
                    *left -= 1;
                }
            }
            let source = || {
                let number = if *source_waits { is_due(port)? } else { port.queue.pop_front()? };
                let ((batch, _), index) = held.find(number);
                if *source_waits {
                    port.coming.pop_front();
                    batch.packets[index].arrive = *cycle;
                    *inside += 1;
                }
                batch.packets[index].enter = *cycle;
                let family =
                    batch.packets[index].family.filter(|_| batch.packets[index].verdict == Verdict::Forward);
                let mut watched = || watch.as_mut().is_some_and(|watch| watch.take(number, *cycle));
                let walk = family.map(|_| Walk::new(machine, batch, index, watched()));
                let needs = family.map_or(0, |family| machine.mapping.passes(family) as u8);
                Some(Box::new(Flight { number, walk, passes: 0, needs, processor: 0 }))
            };
            let mut leaving = Vec::new();
            pipe.tick(&mut bench, source, |flight| leaving.push(flight));
            for flight in leaving {
                let ((batch, left), index) = held.find(flight.number);
                let packet = &mut batch.packets[index];
                (packet.passes, packet.processor) = (flight.passes, flight.processor);
                if let Some(walk) = flight.walk {
                    packet.depart = *cycle;
                    packet.answer(walk.answer(machine), &machine.program.draft.hops);
                    batch.journeys.extend(walk.visits.map(|visits| Journey { index, visits }));
                }
                *left -= 1;
                *inside -= 1;
            }
        }
        *cycle += 1;
    }
}

impl Sequential for Tick<'_> {
    fn advance(
        &mut self,
        batch: Option<Batch>,
        memories: &mut [Memory],
        mut controller: Option<&mut Controller>,
    ) -> Vec<Batch> {
        let last = batch.is_none();
        if let Some(batch) = batch {
            for (packet, number) in batch.packets.iter().zip(batch.first..) {
                self.pipes[usize::from(packet.pipe)].0.coming.push_back((packet.arrive, number));
            }
            let count = batch.packets.len();
            self.held.0.push_back((batch, count));
        }
        while last || self.knows_arrivals() {
            let next_due =
                self.pipes.iter().filter_map(|pipe| pipe.0.coming.front()).map(|next| next.0).min();
            match next_due {
                None if self.inside == 0 => break,
                Some(due) if self.inside == 0 && due > self.cycle => {
                    self.pipes.iter_mut().for_each(|pipe| pipe.1.idle(due - self.cycle));
                    self.cycle = due;
                }
                _ => {
                    controller
                        .iter_mut()
                        .for_each(|controller| controller.write_before(self.cycle, memories));
                    self.tick(memories);
                }
            }
        }
        let done = self.held.0.iter().take_while(|held| held.1 == 0).count();
        self.held.0.drain(..done).map(|held| held.0).collect()
    }

    fn effects(&self) -> &Effects {
        &self.effects
    }
}
