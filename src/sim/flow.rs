//! Joins reading, simulating and reporting with threads and bounded channels.
//!
//! Where packets cannot affect each other, each core takes its turn to read and time a batch, and
//! then runs it while it is still in that core's cache. Otherwise one thread reads and one engine
//! takes every batch. The caller's thread collects the batches in trace order, so no result depends
//! on the threads.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, ScopedJoinHandle};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::datapath::Datapath;
use super::event::{Event, Timing};
use super::offer::Offer;
use super::tick::Tick;
use super::{Batch, Controller, Effects, Load, Machine, Tally, Verifier, Watch, parser};
use crate::base::cpu::Vectors;
use crate::base::{Error, Result};
use crate::memory::Memory;
use crate::traffic::Source;

/// The batches that may wait in one channel, or belong to one core.
const DEPTH: usize = 4;
/// Reading is done in turns, so more cores than this would only wait.
const MOST_WORKERS: usize = 8;

/// Which engine times the packets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// Event-driven, with the batched datapath
    #[default]
    Event,
    /// The slow reference, which steps every unit in every cycle
    Tick,
}

/// Takes each batch once its packets are done, in trace order.
pub trait Sink {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()>;
}

/// An engine that takes every batch itself.
pub(super) trait Sequential: Send {
    /// Takes the next batch, or `None` after the last, and returns the batches that are done.
    fn advance(
        &mut self,
        batch: Option<Batch>,
        memories: &mut [Memory],
        controller: Option<&mut Controller>,
    ) -> Vec<Batch>;

    fn effects(&self) -> &Effects;
}

/// Is told what is being done, and what share of it is done.
pub type Progress<'a> = dyn Fn(&str, f64) + Sync + 'a;

/// How to run.
pub struct Setup<'a> {
    pub engine: Engine,
    pub load: Load,
    pub threads: usize,
    pub vectors: Vectors,
    pub watch: Option<Watch>,
    /// Once this is set, no more packets or updates are taken.
    pub stop: &'a AtomicBool,
    pub progress: &'a Progress<'a>,
}

pub struct Outcome {
    pub tally: Tally,
    pub effects: Effects,
    /// It was stopped before the end.
    pub partial: bool,
}

/// Runs the frames of `source` through `machine`.
pub fn simulate(
    machine: &Machine,
    memories: &mut [Memory],
    source: &mut dyn Source,
    mut controller: Option<&mut Controller>,
    verifier: Option<Verifier>,
    setup: &Setup,
    sinks: &mut [&mut dyn Sink],
) -> Result<Outcome> {
    let _span = tracing::info_span!("simulate").entered();
    // With no updates, each datapath's thread can check its own batches against the routes.
    let (mut verifier, routes) = match verifier {
        Some(Verifier::Routes(routes)) if controller.is_none() => (None, Some(routes)),
        other => (other, None),
    };
    let check = |batch: &mut Batch| routes.iter().for_each(|routes| routes.check_unchanging(batch));
    let independent = setup.engine == Engine::Event
        && controller.is_none()
        && setup.watch.is_none()
        && !machine.is_stateful();
    let workers = if independent { setup.threads.clamp(1, MOST_WORKERS) } else { 1 };
    let timing = independent.then(|| Timing::new(machine, setup.load));
    let offer = Offer::new(setup.load, machine.chip);
    let reader = Mutex::new(Reader { machine, setup, source, offer, timing, first: 0, end: None });
    let next = |spent: Batch| reader.lock().ok()?.next(spent);
    let mut outcome =
        Outcome { tally: Tally::new(machine), effects: Effects::new(machine, memories), partial: false };

    thread::scope(|scope| {
        let ((output, done), (recycle, spent)) =
            (bounded::<Batch>(DEPTH * workers), bounded(DEPTH * workers));
        let mut engines = Vec::new();
        if independent {
            // These are all the batches there will be, which bounds how far one core gets ahead.
            (0..DEPTH * workers).for_each(|_| _ = recycle.send(Batch::default()));
            let memories = &*memories;
            engines.extend(std::iter::repeat_n((spent, output), workers).map(|(spent, output)| {
                scope.spawn(move || {
                    let _alarm = Alarm(output.clone());
                    let mut datapath = Datapath::new(machine, memories, setup.vectors);
                    let _ = spent.iter().map_while(next).try_for_each(|mut batch| {
                        let packets = 0..batch.packets.len();
                        datapath.run(memories, &mut batch, packets);
                        check(&mut batch);
                        output.send(batch).map_err(drop)
                    });
                    datapath.effects
                })
            }));
        } else {
            let (to_engine, input) = bounded(DEPTH);
            let batches = std::iter::from_fn(move || next(spent.try_recv().unwrap_or_default()));
            scope.spawn(move || batches.into_iter().try_for_each(|batch| to_engine.send(batch).ok()));
            let (memories, controller) = (&mut *memories, controller.as_deref_mut());
            engines.push(scope.spawn(move || drive(machine, memories, controller, setup, &input, &output)));
        }
        let mut early = BTreeMap::new();
        let collected = done.iter().try_for_each(|batch| {
            if batch.packets.is_empty() {
                return Err(Error::internal("a thread of the simulator failed"));
            }
            early.insert(batch.first, batch);
            while let Some(mut batch) = early.remove(&outcome.tally.offered) {
                if !independent {
                    check(&mut batch);
                }
                verifier.iter_mut().for_each(|verifier| verifier.check(&mut batch));
                outcome.tally.add(&batch, machine);
                sinks.iter_mut().try_for_each(|sink| sink.take(&batch, machine))?;
                let _ = recycle.try_send(batch);
            }
            Ok::<(), Error>(())
        });
        // After a sink's error, this makes the other threads end too.
        drop((done, recycle));
        for engine in engines {
            let mut effects = join(engine)?;
            outcome.effects.add(&effects);
            std::mem::swap(&mut outcome.effects.state, &mut effects.state);
        }
        collected
    })?;
    let end = reader.into_inner().ok().and_then(|reader| reader.end);
    outcome.partial = end.unwrap_or_else(|| Err(Error::internal("the trace was not read to its end")))?;

    // The updates that the packets did not outlast.
    if let Some(controller) = controller {
        while !outcome.partial && controller.step(memories) {
            (setup.progress)("applying updates", controller.progress());
            outcome.partial = setup.stop.load(Ordering::Relaxed);
        }
    }
    tracing::info!(packets = outcome.tally.offered, cycles = outcome.tally.cycles, workers, "done");
    Ok(outcome)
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

/// Reads and parses batches, and with `timing` times them too.
struct Reader<'a> {
    machine: &'a Machine<'a>,
    setup: &'a Setup<'a>,
    source: &'a mut dyn Source,
    offer: Offer,
    timing: Option<Timing>,
    /// The number of the next packet.
    first: u64,
    /// Once there are no more batches: whether it was stopped early, or why it failed.
    end: Option<Result<bool>>,
}

impl Reader<'_> {
    /// The next batch, in the buffers of a `spent` one.
    fn next(&mut self, spent: Batch) -> Option<Batch> {
        let mut batch =
            Batch { first: self.first, frames: spent.frames, packets: spent.packets, ..Batch::default() };
        self.end = self.end.take().or_else(|| match self.source.fill(&mut batch.frames) {
            Err(error) => Some(Err(error)),
            Ok(()) if batch.frames.list.is_empty() => Some(Ok(false)),
            Ok(()) => self.setup.stop.load(Ordering::Relaxed).then_some(Ok(true)),
        });
        self.end.is_none().then_some(())?;
        self.first += batch.frames.list.len() as u64;
        parser::parse(&mut batch, &self.machine.program.draft.families);
        self.offer.time(&mut batch);
        self.timing.iter_mut().for_each(|timing| timing.admit(&mut batch));
        self.source.progress().into_iter().for_each(|share| (self.setup.progress)("simulating", share));
        Some(batch)
    }
}

/// Runs every batch through one engine.
fn drive(
    machine: &Machine,
    memories: &mut [Memory],
    mut controller: Option<&mut Controller>,
    setup: &Setup,
    input: &Receiver<Batch>,
    output: &Sender<Batch>,
) -> Effects {
    let mut engine: Box<dyn Sequential> = match setup.engine {
        Engine::Event => {
            let datapath = Datapath::new(machine, memories, setup.vectors);
            Box::new(Event::new(machine, Timing::new(machine, setup.load), datapath, setup.watch.clone()))
        }
        Engine::Tick => Box::new(Tick::new(machine, memories, setup.load, setup.watch.clone())),
    };
    let _ = input.iter().map(Some).chain([None]).try_for_each(|batch| {
        engine.advance(batch, memories, controller.as_deref_mut()).into_iter().try_for_each(|mut done| {
            if let Some(controller) = &mut controller {
                done.applied = controller
                    .applied_through(done.packets.iter().map(|packet| packet.depart).max().unwrap_or(0));
            }
            done.journeys.sort_by_key(|journey| journey.index);
            output.send(done).map_err(drop)
        })
    });
    engine.effects().clone()
}
