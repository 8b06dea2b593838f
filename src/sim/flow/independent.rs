//! A run in which no packet's answer depends on another's.
//!
//! Each core takes its turn to read a batch, and then runs it while it is still in that core's cache. The
//! caller's thread runs batches too when it has none to collect.

use std::collections::BTreeMap;
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::collector::Collector;
use super::{DEPTH, MOST_WORKERS, Run, join};
use crate::base::{Error, Result};
use crate::memory::Memory;
use crate::sim::datapath::Datapath;
use crate::sim::event::{Known, Recount, Switch};
use crate::sim::forwarder::Forwarder;
use crate::sim::machine::Effects;
use crate::sim::packet::Batch;

/// What one core runs its batches with.
enum Worker<'a> {
    Standard(Box<Datapath<'a>>),
    OwnParser(Box<Forwarder<'a>>),
}

impl Worker<'_> {
    fn effects(&self) -> &Effects {
        match self {
            Self::Standard(datapath) => &datapath.effects,
            Self::OwnParser(forwarder) => forwarder.effects(),
        }
    }
}

impl Run<'_> {
    pub fn on_all_cores(&self, memories: &[Memory], collector: &mut Collector) -> Result<Effects> {
        let Self { machine, rig, setup, .. } = *self;
        let workers = setup.threads.clamp(1, MOST_WORKERS);
        let mut switch = rig.egress.as_ref().map(|egress| Switch::new(machine, rig, egress));
        let mut recount = Recount::new(machine, memories, setup.vectors, setup.watch.clone());
        let mut finish = |batch: Option<Batch>| -> Result<()> {
            let done = match &mut switch {
                Some(switch) => switch.advance(batch, &mut Known),
                None => Vec::from_iter(batch),
            };
            for mut batch in done {
                recount.mend(&mut batch);
                collector.take(&mut batch)?;
                self.spares.put(batch);
            }
            Ok(())
        };

        let (mut worker, mut effects) = (self.worker(memories), Effects::new(machine, memories));
        let mut add = |own: &Effects| {
            effects.add(own);
            effects.add_counters(own, memories);
        };
        thread::scope(|scope| {
            // A batch is read for each that is collected, which bounds how far one core gets ahead.
            let ((output, answered), (permit, permits)) =
                (bounded(DEPTH * workers), bounded(DEPTH * workers));
            while permit.try_send(()).is_ok() {}
            let helpers: Vec<_> = std::iter::repeat_n((permits.clone(), output), workers - 1)
                .map(|(permits, output)| scope.spawn(move || self.help(memories, &permits, &output)))
                .collect();
            let mut own = || {
                permits.try_recv().ok()?;
                let batch = self.answer(memories, &mut worker);
                if batch.is_none() {
                    // The others need it, to learn that the trace has ended.
                    let _ = permit.try_send(());
                }
                batch
            };
            let mut batches = std::iter::from_fn(|| {
                answered.try_recv().ok().or_else(&mut own).or_else(|| answered.recv().ok())
            });
            let (mut early, mut next) = (BTreeMap::new(), 0);
            let collected = batches.try_for_each(|batch: Batch| {
                if batch.packets.is_empty() {
                    return Err(Error::internal("a thread of the simulator failed"));
                }
                early.insert(batch.first, batch);
                while let Some(batch) = early.remove(&next) {
                    next += batch.packets.len() as u64;
                    finish(Some(batch))?;
                    let _ = permit.try_send(());
                }
                Ok(())
            });
            // After a sink's error, this makes the other threads end too.
            drop((answered, permit));
            for helper in helpers {
                add(&join(helper)?);
            }
            collected
        })?;
        add(worker.effects());
        finish(None)?;
        recount.correct(&mut effects);
        Ok(effects)
    }

    /// Reads the next batch, runs it and checks it.
    fn answer(&self, memories: &[Memory], worker: &mut Worker) -> Option<Batch> {
        let mut batch = (self.read)()?;
        let packets = batch.packets.len();
        match worker {
            Worker::Standard(datapath) => datapath.run(memories, &mut batch, 0..packets),
            Worker::OwnParser(forwarder) => forwarder.settle(memories, &mut batch, packets),
        }
        (self.check)(&mut batch);
        Some(batch)
    }

    /// Another core's share of the batches.
    fn help(&self, memories: &[Memory], permits: &Receiver<()>, output: &Sender<Batch>) -> Effects {
        let _alarm = Alarm(output.clone());
        let mut worker = self.worker(memories);
        for batch in permits.iter().map_while(|()| self.answer(memories, &mut worker)) {
            if output.send(batch).is_err() {
                break;
            }
        }
        worker.effects().clone()
    }

    fn worker(&self, memories: &[Memory]) -> Worker<'_> {
        match self.forwarder(memories) {
            Some(forwarder) => Worker::OwnParser(Box::new(forwarder)),
            None => Worker::Standard(Box::new(Datapath::new(self.machine, memories, self.setup.vectors))),
        }
    }
}

/// Sends an empty batch if its thread panics, so that no one waits for the batch that it had.
struct Alarm(Sender<Batch>);

impl Drop for Alarm {
    fn drop(&mut self) {
        if thread::panicking() {
            let _ = self.0.send(Batch::default());
        }
    }
}
