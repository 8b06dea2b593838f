//! Joins reading, simulating and reporting with threads and bounded channels.
//!
//! The caller's thread collects the batches in trace order, so no result depends on the threads.

mod collector;
mod in_order;
mod independent;

use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::thread::ScopedJoinHandle;

use super::activity::Activity;
use super::control::Controller;
use super::engine::{Engine, Setup, Sink};
use super::forwarder::Forwarder;
use super::machine::{Effects, Machine};
use super::packet::Batch;
use super::reader::Reader;
use super::rig::Rig;
use super::spares::Spares;
use super::tally::Tally;
use super::verify::Verifier;
use crate::base::{Error, Result};
use crate::memory::Memory;
use crate::pipeline::Interpreter;
use crate::traffic::Source;
use collector::Collector;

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

/// Runs the frames of `source` through `machine`.
pub fn simulate(
    machine: &Machine,
    memories: &mut [Memory],
    source: &mut dyn Source,
    controller: Option<&mut Controller>,
    verifier: Option<Verifier>,
    setup: &Setup,
    sinks: &mut [&mut dyn Sink],
) -> Result<Outcome> {
    let _span = tracing::info_span!("simulate").entered();
    let run = |controller: Option<&mut Controller>| {
        run(machine, memories, source, controller, verifier, setup, sinks)
    };
    match controller {
        Some(controller) => controller.with_driver(|controller| run(Some(controller))),
        None => run(None),
    }
}

fn run(
    machine: &Machine,
    memories: &mut [Memory],
    source: &mut dyn Source,
    mut controller: Option<&mut Controller>,
    mut verifier: Option<Verifier>,
    setup: &Setup,
    sinks: &mut [&mut dyn Sink],
) -> Result<Outcome> {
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
    fn forwarder(&self, memories: &[Memory]) -> Option<Forwarder<'_>> {
        let forwarder = Forwarder::new(self.machine, memories, self.rig, self.setup, self.judge)?;
        Some(forwarder.keeping_bytes(self.wants_bytes))
    }
}

fn join<T>(thread: ScopedJoinHandle<T>) -> Result<T> {
    thread.join().map_err(|_| Error::internal("a thread of the simulator failed"))
}
