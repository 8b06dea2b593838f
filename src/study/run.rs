//! One run of a design: load its memories, offer it traffic and updates, and report.

use std::borrow::Cow;
use std::path::PathBuf;
use std::thread;
use std::time::Instant;

use super::design::Design;
use super::port_options::PortOptions;
use super::record::Report;
use super::watcher::Watcher;
use super::{measured, parallel, port_use, record};
use crate::base::cpu::Vectors;
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::compile::Outcome;
use crate::fib::{Family, Fib, Prefix, RouteMap, Update, Updates};
use crate::memory;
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
    /// The design must have been built with headroom.
    pub updates: Option<&'a Updates>,
    pub update_interval: u64,
    pub threads: usize,
    pub vectors: Vectors,
    /// The packets whose ways the sinks get.
    pub watch: Option<Watch>,
    pub watcher: Watcher<'a>,
}

impl RunOptions<'_> {
    pub const DEFAULT_UPDATE_INTERVAL: u64 = 2000;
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

/// What a run leaves.
pub struct Ran {
    pub report: Report,
    pub registers: Vec<StateDump>,
}

/// What a stateful table holds in the end.
pub struct StateDump {
    /// One for each of its fields that is worth showing, from the first.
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
        let (started, pipeline) = (Instant::now(), &self.built.pipeline);
        let families = &self.families;
        let machine = Machine::new(&self.chip, pipeline, mapping);
        let egress = options.ports.egress(&machine, &mut report.warnings)?;
        let offering = options.ports.offering(options.load, report.seed);
        let all_updates = options.updates.map_or(&[][..], |updates| &updates.list);
        let loaded = |update: &Update| families.contains(&update.prefix.family());
        let updates: Cow<[Update]> = match all_updates.iter().all(loaded) {
            true => all_updates.into(),
            false => all_updates.iter().copied().filter(loaded).collect(),
        };
        let mut source =
            open(options, fib, families, &self.aims, &updates, self.chip.clock_ghz, report.seed)?;

        (options.watcher.progress)("loading the memories", 0.0);
        let (memories, verifier) = thread::scope(|scope| {
            let verifier = options.verify.then(|| scope.spawn(|| Verifier::new(pipeline, fib, &updates)));
            (
                memory::load(pipeline, mapping, &self.chip),
                verifier.map(|verifier| verifier.join()).transpose(),
            )
        });
        let (mut memories, verifier) =
            (memories?, verifier.map_err(|_| Error::internal("the verifier failed"))?);
        let controller = options.updates.map(|_| {
            let updater =
                self.built.updater.take().ok_or_else(|| Error::internal("the design cannot take updates"))?;
            let routes = RouteMap::new(families.iter().flat_map(|&family| fib.routes(family)).copied());
            Ok::<_, Error>(Controller::new(
                &machine,
                &memories,
                routes,
                updater,
                &updates,
                options.update_interval,
            ))
        });
        let mut controller = controller.transpose()?;
        report.host.build_seconds += started.elapsed().as_secs_f64();

        let started = Instant::now();
        let RunOptions { engine, threads, vectors, watcher: Watcher { stop, progress }, .. } = *options;
        let setup = Setup {
            engine,
            offering,
            egress,
            threads,
            vectors,
            watch: options.watch.clone(),
            stop,
            progress,
        };
        let outcome =
            simulate(&machine, &mut memories, &mut *source, controller.as_mut(), verifier, &setup, sinks)?;
        report.host.simulate_seconds = started.elapsed().as_secs_f64();

        let mut run = measured::run(&machine, &outcome, options.verify, &report.mapping.limited_by);
        run.trace = source.describe();
        // A pipe that is idle at Ctrl-C ends as if it were whole.
        run.partial |= options.watcher.stopped() && matches!(options.traffic, Traffic::File(_));
        if let (Some(controller), Some(read)) = (&controller, options.updates) {
            let skipped = (all_updates.len() - updates.len()) as u64;
            run.updates = Some(measured::updates(&machine, &controller.stats, &read.source, skipped));
            report.warnings.extend(read.warnings.iter().cloned());
        }
        report.warnings.extend(source.warnings());
        if self.lacks_entries {
            report.warnings.push(format!(
                "{} was given no entries, so its empty tables run only their default actions; fill them with \
                 --entries or --fib",
                report.program
            ));
        }
        if run.switch.is_none() {
            report.warnings.extend(port_use::warnings(
                &machine,
                &outcome,
                run.entry_cycles as f64 / self.chip.clock_ghz,
            ));
        }
        if let Some(packet) = outcome.unchecked_from {
            report.warnings.push(format!(
                "answers were checked only before packet {packet}, which was dropped between passes with some of \
                 its registers changed; lower the load to check them all"
            ));
        }
        if matches!(options.traffic, Traffic::File(_)) && pipeline.router.is_some() {
            report.notes.extend(advice(&run));
            report.warnings.extend(martian_warning(outcome.tally.martians));
        }
        for (why, &packets) in &outcome.tally.abandoned {
            report.warnings.push(format!("gave up {}, as {}", counted(packets, "packet"), why.reason()));
        }
        report.run = Some(run);
        let tables = pipeline.tables.iter().zip(outcome.effects.state);
        Ok(Ran {
            report,
            registers: tables.filter_map(|(table, copies)| StateDump::of(table, copies)).collect(),
        })
    }
}

fn open(
    options: &RunOptions,
    fib: &Fib,
    families: &[Family],
    aims: &[Prefix],
    updates: &[Update],
    clock_ghz: f64,
    seed: u64,
) -> Result<Box<dyn Source>> {
    match &options.traffic {
        Traffic::File(path) => open_trace(path, fib.vrfs.as_ref()),
        Traffic::Synthetic(spec) => {
            let loaded = fib
                .all()
                .iter()
                .map(|route| route.prefix)
                .filter(|prefix| families.contains(&prefix.family()));
            let mut prefixes: Vec<Prefix> = loaded.collect();
            // A program with its own entries may serve a family of which the table has nothing.
            if prefixes.is_empty() {
                prefixes.extend(aims);
            }
            if prefixes.is_empty() {
                prefixes.extend(families.iter().map(|&family| Prefix::new(family, 0, 0)));
            }
            generate(prefixes.into(), spec)
        }
        Traffic::One(probe) => Ok(probe.source()),
        Traffic::Frame(bytes) => Ok(one_frame(bytes)),
        &Traffic::AtUpdates(packets) => {
            let prefixes = updates.iter().map(|update| update.prefix).collect();
            Ok(Box::new(Aimed::new(prefixes, options.update_interval as f64 / clock_ghz, packets, seed)))
        }
    }
}

fn martian_warning(packets: u64) -> Option<String> {
    (packets > 0).then(|| {
        format!(
            "forwarded {} to loopback, link-local, broadcast, multicast or reserved addresses, which a real \
             router would not; `blackhole` routes drop them",
            counted(packets, "packet")
        )
    })
}

/// Why most of a capture's packets may have gone nowhere.
fn advice(run: &record::Run) -> Option<String> {
    let dropped = |reason| run.drops().find(|drop| drop.0 == reason).map_or(0, |drop| drop.1);
    let (lost, foreign) = (dropped("no_route"), dropped("unsupported_family"));
    if foreign > run.forwarded + lost {
        Some("most IP packets are of a family that was not loaded; see --family, and --program auto".into())
    } else {
        (lost > run.forwarded).then(|| {
            "most packets found no route: the capture's addresses may be private or anonymized, or from another \
             network than the table; give its own table with --fib, or add a default route"
                .into()
        })
    }
}
