//! A run in which the order of packets matters: one thread reads, and one engine takes every batch.

use std::collections::VecDeque;
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::collector::Collector;
use super::{DEPTH, MOST_WORKERS, Run, join};
use crate::base::Result;
use crate::memory::Memory;
use crate::sim::activity::Activity;
use crate::sim::control::Controller;
use crate::sim::datapath::Datapath;
use crate::sim::engine::{Engine, Sequential};
use crate::sim::event::{Crew, Forwarding, Ordered, PipelineScope, Switch, Timing};
use crate::sim::machine::Effects;
use crate::sim::packet::Batch;
use crate::sim::tick::Tick;

impl Run<'_> {
    pub fn in_order(
        &self,
        memories: &mut [Memory],
        controller: Option<&mut Controller>,
        collector: &mut Collector,
    ) -> Result<(Effects, Option<Activity>)> {
        thread::scope(|scope| {
            let ((to_engine, input), (output, done)) = (bounded(DEPTH), bounded(DEPTH));
            scope.spawn(move || {
                while let Some(batch) = (self.read)() {
                    if to_engine.send(batch).is_err() {
                        break;
                    }
                }
            });
            let engine = scope.spawn(move || self.drive(memories, controller, &input, &output));
            let collected = done.iter().try_for_each(|mut batch: Batch| {
                (self.check)(&mut batch);
                collector.take(&mut batch)?;
                self.spares.put(batch);
                Ok(())
            });
            // After a sink's error, this makes the other threads end too.
            drop(done);
            let counts = join(engine)?;
            collected.map(|()| counts)
        })
    }

    fn engine(&self, memories: &[Memory]) -> Box<dyn Sequential + '_> {
        let Self { machine, rig, setup, .. } = *self;
        let (watch, datapath) = (setup.watch.clone(), || Datapath::new(machine, memories, setup.vectors));
        match (setup.engine, self.forwarder(memories), &rig.egress) {
            (Engine::Tick, forwarder, _) => Box::new(Tick::new(machine, memories, rig, watch, forwarder)),
            (Engine::Event, Some(forwarder), _) => Box::new(Forwarding::new(machine, rig, forwarder)),
            (Engine::Event, None, None) => {
                // Reading, checking and the updates' driver keep one core busy.
                let free_cores = setup.threads.saturating_sub(1).min(MOST_WORKERS);
                let cores = if machine.is_stateful() { 1 } else { free_cores };
                let crew = Crew::new(datapath(), (1..cores).map(|_| datapath()).collect());
                Box::new(PipelineScope::new(machine, Timing::new(machine, rig), crew, watch))
            }
            (Engine::Event, None, Some(egress)) => {
                Box::new(Ordered::new(machine, Switch::new(machine, rig, egress), datapath(), watch))
            }
        }
    }

    /// Runs every batch through one engine.
    fn drive(
        &self,
        memories: &mut [Memory],
        mut controller: Option<&mut Controller>,
        input: &Receiver<Batch>,
        output: &Sender<Batch>,
    ) -> (Effects, Option<Activity>) {
        let mut engine = self.engine(memories);
        let mut done: VecDeque<Batch> = VecDeque::new();
        'run: for batch in input.iter().map(Some).chain([None]) {
            let is_last = batch.is_none();
            done.extend(engine.advance(batch, memories, controller.as_deref_mut()));
            while let Some(mut batch) = done.pop_front() {
                if let Some(controller) = &mut controller {
                    let end = batch.packets.iter().map(|packet| packet.depart).max().unwrap_or_default();
                    if is_last || !self.rig.is_switch() {
                        controller.plan_through(end);
                    }
                    // The check needs to know when each update that a packet may have met ends.
                    if controller.is_writing_by(end) {
                        done.push_front(batch);
                        break;
                    }
                    batch.applied = controller.take_applied();
                }
                batch.journeys.sort_by_key(|journey| journey.index);
                if output.send(batch).is_err() {
                    break 'run;
                }
            }
        }
        (engine.effects().clone(), engine.activity())
    }
}
