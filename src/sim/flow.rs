//! Joins reading, simulating and reporting with threads and bounded channels.
//!
//! Where no packet's answer depends on another's, each core takes its turn to read a batch, and then
//! runs it while it is still in that core's cache. Otherwise one thread reads and one engine takes
//! every batch. The caller's thread collects the batches in trace order, so no result depends on
//! the threads, and in the first case it runs batches too when it has none to collect.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::thread::{self, ScopedJoinHandle};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::activity::Activity;
use super::control::Controller;
use super::datapath::Datapath;
use super::engine::{Engine, Sequential, Setup, Sink};
use super::event::{Crew, Forwarding, Known, Ordered, PipelineScope, Recount, Switch, Timing};
use super::forwarder::{self, Forwarder};
use super::machine::{Effects, Machine};
use super::packet::Batch;
use super::reader::Reader;
use super::rig::Rig;
use super::spares::Spares;
use super::tally::Tally;
use super::tick::Tick;
use super::verify::Verifier;
use crate::base::{Error, Result};
use crate::memory::Memory;
use crate::pipeline::Interpreter;
use crate::traffic::Source;

/// The batches that may wait in one channel, or belong to one core.
const DEPTH: usize = 8;
/// Reading is done in turns, so more cores than this would only wait.
const MOST_WORKERS: usize = 8;

pub struct Outcome {
    pub rig: Rig,
    pub tally: Tally,
    pub effects: Effects,
    pub activity: Activity,
    /// It was stopped before the end.
    pub partial: bool,
    /// The packets before this one were checked, and the others could not be.
    pub unchecked_from: Option<u64>,
}

/// Checks and counts the batches that are done, and hands them to the sinks.
struct Collector<'a, 'program, 'sink> {
    machine: &'a Machine<'a>,
    verifier: Option<Verifier<'program>>,
    unchecked_from: Option<u64>,
    tally: Tally,
    sinks: &'a mut [&'sink mut dyn Sink],
}

impl Collector<'_, '_, '_> {
    fn take(&mut self, batch: &mut Batch) -> Result<()> {
        if self.machine.framing.is_some() {
            forwarder::conclude(batch, self.machine);
        }
        if let Some(verifier) = &mut self.verifier {
            verifier.check(batch);
            // A packet that was dropped between passes changed some registers and not others, and
            // the interpreter can only run a whole program.
            let half_run = || batch.packets.iter().position(|packet| packet.cut_short);
            if let Some(index) = self.machine.is_stateful().then(half_run).flatten() {
                let number = batch.first + index as u64;
                batch.mismatches.retain(|wrong| wrong.packet < number);
                (self.verifier, self.unchecked_from) = (None, Some(number));
            }
        }
        self.tally.add(batch, self.machine);
        self.sinks.iter_mut().try_for_each(|sink| sink.take(batch, self.machine))
    }
}

/// What the threads of one run share.
struct Run<'a> {
    machine: &'a Machine<'a>,
    rig: &'a Rig,
    setup: &'a Setup<'a>,
    spares: &'a Spares,
    read: &'a (dyn Fn() -> Option<Batch> + Sync),
    /// The check that needs no order, and so can be made on any thread.
    check: &'a (dyn Fn(&mut Batch) + Sync),
    /// These two are for a pipeline that has its own parser.
    judge: Option<&'a Interpreter<'a>>,
    wants_bytes: bool,
}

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

/// Runs the frames of `source` through `machine`.
pub fn simulate(
    machine: &Machine,
    memories: &mut [Memory],
    source: &mut dyn Source,
    mut controller: Option<&mut Controller>,
    mut verifier: Option<Verifier>,
    setup: &Setup,
    sinks: &mut [&mut dyn Sink],
) -> Result<Outcome> {
    let _span = tracing::info_span!("simulate").entered();
    let rig = Rig::new(machine, setup.offering, setup.egress.clone())?;
    let judge = verifier.take_if(|_| machine.framing.is_some()).map(Verifier::into_interpreter);
    let (verifier, unordered) = match verifier {
        Some(verifier) if controller.is_none() && !verifier.is_stateful() => (None, Some(verifier)),
        other => (other, None),
    };
    // Such a pipeline's packets must be timed, and perhaps turned away, before they run.
    let timed_first =
        machine.framing.is_none() || !(machine.loops() || rig.is_switch() || setup.watch.is_some());
    let independent =
        setup.engine == Engine::Event && controller.is_none() && !machine.is_stateful() && timed_first;
    let reader = Mutex::new(Reader::new(machine, &rig, setup, source, independent));
    let spares = Spares::default();
    let read = || reader.lock().ok()?.next(spares.take());
    let check = |batch: &mut Batch| {
        if let Some(verifier) = &unordered {
            verifier.check_alone(batch);
        }
    };
    let (judge, wants_bytes) = (judge.as_ref(), sinks.iter().any(|sink| sink.wants_bytes()));
    let run =
        Run { machine, rig: &rig, setup, spares: &spares, read: &read, check: &check, judge, wants_bytes };
    let mut collector =
        Collector { machine, verifier, unchecked_from: None, tally: Tally::new(machine, &rig), sinks };
    let (effects, counted) = match independent {
        true => (run.on_all_cores(memories, &mut collector)?, None),
        false => run.in_order(memories, controller.as_deref_mut(), &mut collector)?,
    };
    let end = reader.into_inner().ok().and_then(Reader::end);
    let mut partial = end.unwrap_or_else(|| Err(Error::internal("the trace was not read to its end")))?;

    // The updates that the packets did not outlast.
    if let Some(controller) = controller {
        while !partial && controller.step(memories) {
            (setup.progress)("applying updates", controller.progress());
            partial = setup.stop.load(Ordering::Relaxed);
        }
        controller.close();
    }
    let Collector { tally, unchecked_from, .. } = collector;
    tracing::info!(packets = tally.offered, cycles = tally.cycles, "done");
    let activity = counted.unwrap_or_else(|| Activity::derive(machine, &tally));
    Ok(Outcome { rig, tally, effects, activity, partial, unchecked_from })
}

impl Run<'_> {
    fn on_all_cores(&self, memories: &[Memory], collector: &mut Collector) -> Result<Effects> {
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

    fn forwarder(&self, memories: &[Memory]) -> Option<Forwarder<'_>> {
        let forwarder = Forwarder::new(self.machine, memories, self.rig, self.setup, self.judge)?;
        Some(forwarder.keeping_bytes(self.wants_bytes))
    }

    fn in_order(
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
                let cores = if machine.is_stateful() { 1 } else { setup.threads.min(MOST_WORKERS) };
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

/// Sends an empty batch if its thread panics, so that no one waits for the batch that it had.
struct Alarm(Sender<Batch>);

impl Drop for Alarm {
    fn drop(&mut self) {
        if thread::panicking() {
            let _ = self.0.send(Batch::default());
        }
    }
}

fn join<T>(thread: ScopedJoinHandle<T>) -> Result<T> {
    thread.join().map_err(|_| Error::internal("a thread of the simulator failed"))
}
