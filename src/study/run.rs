//! One run of a design: load its memories, offer it traffic and updates, and report.

use std::borrow::Cow;
use std::path::PathBuf;
use std::thread;
use std::time::Instant;

use super::design::Design;
use super::port_options::PortOptions;
use super::record::Report;
use super::watcher::Watcher;
use super::{measured, parallel, run_remarks};
use crate::base::cpu::Vectors;
use crate::base::{Error, Result};
use crate::compile::Outcome;
use crate::fib::{Fib, Prefix, RouteMap, Update, Updates};
use crate::memory::{self, Memory};
use crate::pipeline::{Modify, Rows, Table, TableKind};
use crate::sim::{Controller, Engine, Load, Machine, Setup, Sink, Verifier, Watch, simulate};
use crate::traffic::{Aimed, Probe, Source, Synthetic, generate, one_frame, open_trace};

/// Where packets come from.
#[derive(Debug, Clone)]
pub enum Traffic {
    /// A capture or a list of addresses.
    File(PathBuf),
    /// Drawn from the routes that are loaded.
    Synthetic(Synthetic),
    /// One packet.
    One(Probe),
    /// One Ethernet frame.
    Frame(Vec<u8>),
    /// This many packets, aimed at the updates' prefixes as they change.
    AtUpdates(u64),
}

#[derive(Clone)]
pub struct RunOptions<'a> {
    pub traffic: Traffic,
    pub load: Load,
    pub ports: PortOptions,
    pub engine: Engine,
    pub verify: bool,
    /// For these, the design must have been built with headroom.
    pub updates: Option<&'a Updates>,
    pub update_interval: u64,
    pub threads: usize,
    pub vectors: Vectors,
    /// The packets whose ways through the chip are recorded for the sinks.
    pub watch: Option<Watch>,
    pub watcher: Watcher<'a>,
}

impl<'a> RunOptions<'a> {
    pub const DEFAULT_UPDATE_INTERVAL: u64 = 2000;

    /// What the simulator needs of these options. Warnings about the port map go to `report`.
    fn setup(&self, machine: &Machine, report: &mut Report) -> Result<Setup<'a>> {
        Ok(Setup {
            engine: self.engine,
            offering: self.ports.offering(self.load, report.seed),
            egress: self.ports.egress(machine, &mut report.warnings)?,
            threads: self.threads,
            vectors: self.vectors,
            watch: self.watch.clone(),
            stop: self.watcher.stop,
            progress: self.watcher.progress,
        })
    }
}

impl Default for RunOptions<'_> {
    fn default() -> Self {
        Self {
            traffic: Traffic::Synthetic(Synthetic::default()),
            load: Load::default(),
            ports: PortOptions::default(),
            engine: Engine::default(),
            verify: true,
            updates: None,
            update_interval: Self::DEFAULT_UPDATE_INTERVAL,
            threads: parallel::cores(),
            vectors: Vectors::widest(),
            watch: None,
            watcher: Watcher::default(),
        }
    }
}

/// The result of a run: its report, and what its stateful tables hold at its end.
pub struct Ran {
    pub report: Report,
    pub registers: Vec<StateDump>,
}

/// What a stateful table holds in the end.
pub struct StateDump {
    /// The names of the table's first fields. Any further ones are bookkeeping, and are not shown.
    pub names: Vec<String>,
    /// Each pipe's entries, followed by its default.
    pub copies: Vec<Rows>,
}

impl StateDump {
    fn of(table: &Table, copies: Vec<Rows>) -> Option<Self> {
        let names = match table.kind {
            TableKind::Stateful(Modify::Meter) => return None,
            TableKind::Stateful(Modify::Count) => {
                table.fields.iter().map(|field| format!("{}.{}", table.name, field.name)).collect()
            }
            TableKind::Stateful(_) => vec![table.name.clone()],
            _ => return None,
        };
        Some(Self { names, copies })
    }
}

impl Design {
    /// Runs traffic through the design, which was built from `fib`. One that does not fit gives
    /// its report with no run. A design can take updates in one run only.
    pub fn run(&mut self, fib: &Fib, options: &RunOptions, sinks: &mut [&mut dyn Sink]) -> Result<Ran> {
        let mut report = self.report.clone();
        let Outcome::Fits(mapping) = &self.outcome else { return Ok(Ran { report, registers: Vec::new() }) };

        let started = Instant::now();
        let machine = Machine::new(&self.chip, &self.built.pipeline, mapping);
        let setup = options.setup(&machine, &mut report)?;
        let updates = self.own_updates(options);
        let mut source = self.open_traffic(fib, options, &updates)?;
        let (mut memories, verifier) = load_memories(&machine, fib, options, &updates)?;
        let mut controller = None;
        if options.updates.is_some() {
            let updater =
                self.built.updater.take().ok_or_else(|| Error::internal("the design cannot take updates"))?;
            let routes = RouteMap::new(self.families.iter().flat_map(|&family| fib.routes(family)).copied());
            controller = Some(Controller::new(
                &machine,
                &memories,
                routes,
                updater,
                &updates,
                options.update_interval,
            ));
        }
        report.host.build_seconds += started.elapsed().as_secs_f64();

        let started = Instant::now();
        let outcome =
            simulate(&machine, &mut memories, &mut *source, controller.as_mut(), verifier, &setup, sinks)?;
        report.host.simulate_seconds = started.elapsed().as_secs_f64();

        let mut run = measured::run(&machine, &outcome, options.verify, &report.mapping.limited_by);
        let is_from_file = matches!(options.traffic, Traffic::File(_));
        run.trace = source.describe();
        // A pipe that is idle at Ctrl-C ends as if it were whole.
        run.partial |= options.watcher.stopped() && is_from_file;
        if let (Some(controller), Some(read)) = (&controller, options.updates) {
            let skipped = (read.list.len() - updates.len()) as u64;
            run.updates = Some(measured::updates(&machine, &controller.stats, &read.source, skipped));
            report.warnings.extend(read.warnings.iter().cloned());
        }
        report.warnings.extend(source.warnings());
        if self.lacks_entries {
            report.warnings.push(run_remarks::no_entries(&report.program));
        }
        run_remarks::add(&mut report, &run, &machine, &outcome, is_from_file);
        report.run = Some(run);

        let tables = machine.pipeline.tables.iter().zip(outcome.effects.state);
        let registers = tables.filter_map(|(table, copies)| StateDump::of(table, copies)).collect();
        Ok(Ran { report, registers })
    }

    /// The updates that are of the design's families.
    fn own_updates<'a>(&self, options: &RunOptions<'a>) -> Cow<'a, [Update]> {
        let all = options.updates.map_or(&[][..], |updates| &updates.list);
        let is_own = |update: &Update| self.families.contains(&update.prefix.family());
        if all.iter().all(is_own) { all.into() } else { all.iter().copied().filter(is_own).collect() }
    }

    fn open_traffic(&self, fib: &Fib, options: &RunOptions, updates: &[Update]) -> Result<Box<dyn Source>> {
        match &options.traffic {
            Traffic::File(path) => open_trace(path, fib.vrfs.as_ref()),
            Traffic::Synthetic(spec) => generate(self.synthetic_targets(fib).into(), spec),
            Traffic::One(probe) => Ok(probe.source()),
            Traffic::Frame(bytes) => Ok(one_frame(bytes)),
            &Traffic::AtUpdates(packets) => {
                let prefixes = updates.iter().map(|update| update.prefix).collect();
                let interval_ns = options.update_interval as f64 / self.chip.clock_ghz;
                Ok(Box::new(Aimed::new(prefixes, interval_ns, packets, self.report.seed)))
            }
        }
    }

    /// The prefixes that synthetic traffic goes to.
    fn synthetic_targets(&self, fib: &Fib) -> Vec<Prefix> {
        let all = fib.all().iter().map(|route| route.prefix);
        let mut prefixes: Vec<Prefix> =
            all.filter(|prefix| self.families.contains(&prefix.family())).collect();
        // A program with its own entries may serve a family of which the table has nothing.
        if prefixes.is_empty() {
            prefixes.extend(&self.aims);
        }
        if prefixes.is_empty() {
            prefixes.extend(self.families.iter().map(|&family| Prefix::new(family, 0, 0)));
        }
        prefixes
    }
}

/// Fills the chip's memories, while another thread builds the check, if there is to be one.
fn load_memories<'a>(
    machine: &Machine<'a>,
    fib: &Fib,
    options: &RunOptions,
    updates: &[Update],
) -> Result<(Vec<Memory>, Option<Verifier<'a>>)> {
    (options.watcher.progress)("loading the memories", 0.0);
    let Machine { chip, pipeline, mapping, .. } = *machine;
    thread::scope(|scope| {
        let building = options.verify.then(|| scope.spawn(|| Verifier::new(pipeline, fib, updates)));
        let memories = memory::load(pipeline, mapping, chip);
        let verifier = building.map(|thread| thread.join()).transpose();
        Ok((memories?, verifier.map_err(|_| Error::internal("the verifier failed"))?))
    })
}
