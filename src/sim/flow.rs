//! Joins reading, simulating and reporting with threads and bounded channels.
//!
//! One thread reads and parses. Where packets cannot affect each other, it also times them, and the
//! batches are dealt in turn to one datapath on each core. Otherwise one engine takes them all. The
//! caller's thread collects the batches in trace order, so no result depends on the threads.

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

/// The batches that may wait in one channel.
const DEPTH: usize = 4;
/// One reader cannot feed more datapaths than this.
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
    let (to_workers, from_reader): (Vec<_>, Vec<_>) = (0..workers).map(|_| bounded::<Batch>(DEPTH)).unzip();
    let (to_caller, from_workers): (Vec<_>, Vec<_>) = (0..workers).map(|_| bounded::<Batch>(DEPTH)).unzip();
    let (recycle, recycled) = bounded(4 * DEPTH * workers);
    let mut lanes = from_reader.into_iter().zip(to_caller);
    let mut outcome =
        Outcome { tally: Tally::new(machine), effects: Effects::new(machine, memories), partial: false };

    thread::scope(|scope| {
        let timing = independent.then(|| Timing::new(machine, setup.load));
        let reader = scope.spawn(move || read(machine, source, timing, setup, &to_workers, &recycled));
        let mut engines = Vec::new();
        if independent {
            let memories = &*memories;
            engines.extend(lanes.map(|(input, output)| {
                scope.spawn(move || {
                    let mut datapath = Datapath::new(machine, memories, setup.vectors);
                    let _ = input.iter().try_for_each(|mut batch| {
                        let packets = 0..batch.packets.len();
                        datapath.run(memories, &mut batch, packets);
                        check(&mut batch);
                        output.send(batch).map_err(drop)
                    });
                    datapath.effects
                })
            }));
        } else if let Some((input, output)) = lanes.next() {
            let (memories, controller) = (&mut *memories, controller.as_deref_mut());
            engines.push(scope.spawn(move || drive(machine, memories, controller, setup, &input, &output)));
        }
        let collected =
            from_workers.iter().cycle().map_while(|worker| worker.recv().ok()).try_for_each(|mut batch| {
                if !independent {
                    check(&mut batch);
                }
                verifier.iter_mut().for_each(|verifier| verifier.check(&mut batch));
                outcome.tally.add(&batch, machine);
                sinks.iter_mut().try_for_each(|sink| sink.take(&batch, machine))?;
                let _ = recycle.try_send(batch);
                Ok::<(), Error>(())
            });
        // After a sink's error, this makes the other threads end too.
        drop(from_workers);
        for engine in engines {
            let mut effects = join(engine)?;
            outcome.effects.add(&effects);
            std::mem::swap(&mut outcome.effects.state, &mut effects.state);
        }
        outcome.partial = join(reader)??;
        collected
    })?;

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

fn join<T>(thread: ScopedJoinHandle<T>) -> Result<T> {
    thread.join().map_err(|_| Error::internal("a thread of the simulator failed"))
}

/// Deals parsed batches to `workers` in turn. Returns whether it was stopped before the end.
fn read(
    machine: &Machine,
    source: &mut dyn Source,
    mut timing: Option<Timing>,
    setup: &Setup,
    workers: &[Sender<Batch>],
    recycled: &Receiver<Batch>,
) -> Result<bool> {
    let (mut offer, mut first) = (Offer::new(setup.load, machine.chip), 0);
    for worker in workers.iter().cycle() {
        let Batch { frames, packets, .. } = recycled.try_recv().unwrap_or_default();
        let mut batch = Batch { first, frames, packets, ..Batch::default() };
        source.fill(&mut batch.frames)?;
        if batch.frames.list.is_empty() {
            return Ok(false);
        } else if setup.stop.load(Ordering::Relaxed) {
            break;
        }
        first += batch.frames.list.len() as u64;
        parser::parse(&mut batch, &machine.program.draft.families, machine.chip.pipes);
        offer.time(&mut batch);
        timing.iter_mut().for_each(|timing| timing.admit(&mut batch));
        source.progress().into_iter().for_each(|share| (setup.progress)("simulating", share));
        if worker.send(batch).is_err() {
            break;
        }
    }
    Ok(true)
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
