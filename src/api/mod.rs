//! The library's public face. It is small because it is a promise.

mod packet;
mod run;
mod updates;

use std::borrow::Cow;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::folder::Folder;
use crate::base::{Error, Result};
use crate::chip::Chip;
use crate::fib::{self, Family, Fib, Hops, ReadOptions, read_tables, synthetic};
use crate::p4::P4Program;
use crate::p4::export::{Target, is_its_file};
use crate::programs::{Params, Recipe, Scheme};
use crate::report::{json, text};
use crate::sim::Sink;
use crate::sim::trace::Tracer;
use crate::study::{self, Job, ProgramChoice, RunOptions, Traffic};
use packet::EachPacket;
pub use packet::Packet;
pub use run::Run;
pub use updates::Updates;

impl Fib {
    /// Reads routing tables, in any format that `--fib` accepts, into one.
    pub fn read<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>) -> Result<Self> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        read_tables(&paths, &ReadOptions::default())
    }

    /// A table of this many `routes` with the CRAM paper's prefix lengths.
    pub fn synthetic(family: Family, routes: usize) -> Result<Self> {
        synthetic(&[(family, routes)], Hops::DEFAULT_COUNT, Job::DEFAULT_SEED)
    }
}

/// A lookup program, before it has a table or a chip.
#[derive(Clone)]
pub struct Program(ProgramChoice);

impl Program {
    /// What `--program` accepts: a built-in scheme, a pair such as `"resail+bsic"`, `"auto"`, a
    /// RON file, or a P4 program. Each of `params` is like `"k=24"`.
    pub fn load(name: &str, params: &[&str]) -> Result<Self> {
        Ok(Self(ProgramChoice::parse_all(&[name], &[], &Params::parse(params)?)?.swap_remove(0)))
    }

    /// A v1model P4 program, as JSON or as source, with the files that `--entries` takes. Each of
    /// `fib_tables` is like `--fib-table`, and names a table that takes the routes.
    pub fn p4(path: impl AsRef<Path>, entries: &[&Path], fib_tables: &[&str]) -> Result<Self> {
        let mut program = P4Program::read(path.as_ref())?;
        for path in entries {
            program.add_entries(path)?;
        }
        if !fib_tables.is_empty() {
            program.take_routes(&fib_tables.iter().map(|&table| table.to_owned()).collect::<Vec<_>>())?;
        }
        Ok(Self(ProgramChoice::P4(Box::new(program))))
    }

    /// A scheme of your own.
    pub fn from_scheme(scheme: impl Scheme + 'static) -> Self {
        Self(ProgramChoice::Schemes(Recipe::own(Arc::new(scheme))))
    }

    fn place(&self, chip: &Chip, fib: &Fib, headroom: Option<f64>) -> Result<study::Design> {
        let families = self.0.families(None, Some(fib))?;
        let job = Job {
            chip,
            choice: &self.0,
            with: &[],
            fib,
            families: &families,
            headroom,
            seed: Job::DEFAULT_SEED,
        };
        let mut design = job.design()?;
        design.report.notes.extend(job.left_out());
        Ok(design)
    }
}

/// A program built from a table and compiled for a chip.
pub struct Design<'a> {
    design: study::Design,
    program: Program,
    fib: Cow<'a, Fib>,
    updates: Option<fib::Updates>,
}

impl<'a> Design<'a> {
    /// Builds `program` for each family of `fib` that it supports, and places it on `chip`. A
    /// program that does not fit is no error: the report says what ran out.
    pub fn compile(chip: &Chip, program: &Program, fib: &'a Fib) -> Result<Self> {
        let design = program.place(chip, fib, None)?;
        Ok(Self { design, program: program.clone(), fib: Cow::Borrowed(fib), updates: None })
    }

    /// The same with a tenth of each table to spare. Each simulation starts from `fib`, and applies
    /// `updates` while its packets flow. A program that cannot take updates is an error.
    pub fn compile_with_updates(
        chip: &Chip,
        program: &Program,
        fib: &Fib,
        updates: &Updates,
    ) -> Result<Self> {
        let mut fib = fib.clone();
        let updates = Some(updates.numbered_for(&mut fib));
        let design = program.place(chip, &fib, Some(Job::DEFAULT_HEADROOM))?;
        Ok(Self { design, program: program.clone(), fib: Cow::Owned(fib), updates })
    }

    /// The report of `rmtsim map`.
    pub fn report(&self) -> Report {
        Report(self.design.report.clone())
    }

    /// Writes the P4 and the entries for its chip into `folder`, as `rmtsim export` does. A design that
    /// does not fit, or a chip that is no Tofino, is an error.
    pub fn export_for_tofino(&mut self, folder: impl AsRef<Path>) -> Result<()> {
        self.export(Target::tofino(&self.design.chip)?, folder.as_ref())
    }

    /// The same for bmv2.
    pub fn export_for_bmv2(&mut self, folder: impl AsRef<Path>) -> Result<()> {
        self.export(Target::Bmv2, folder.as_ref())
    }

    fn export(&mut self, target: Target, folder: &Path) -> Result<()> {
        let verdict = text::verdict(&self.design.report);
        let written = self.design.export(target, None, &verdict, Folder::create(folder, is_its_file)?)?;
        written.map(drop).ok_or_else(|| Error::input(verdict))
    }

    /// Runs packets through the placed memories, if the program fits.
    pub fn simulate(&mut self, run: &Run) -> Result<Report> {
        self.run(run, None)
    }

    /// The same, and gives `each` every packet's result, in trace order and on the calling thread.
    pub fn simulate_each(&mut self, run: &Run, each: impl FnMut(Packet)) -> Result<Report> {
        self.run(run, Some(&mut EachPacket(each)))
    }

    fn run(&mut self, run: &Run, sink: Option<&mut dyn Sink>) -> Result<Report> {
        run.check()?;
        // An earlier run's updates have changed what the scheme knows of its tables.
        if self.updates.is_some() && self.design.built.updater.is_none() {
            self.design = self.program.place(&self.design.chip, &self.fib, Some(Job::DEFAULT_HEADROOM))?;
        }
        let mut tracer = run.0.watch.clone().map(Tracer::new);
        let mut sinks: Vec<_> = tracer.iter_mut().map(|tracer| tracer as &mut dyn Sink).collect();
        sinks.extend(sink.map(|sink| sink as &mut dyn Sink));
        let options = RunOptions { updates: self.updates.as_ref(), ..run.0.clone() };
        let mut report = self.design.run(&self.fib, &options, &mut sinks)?.report;
        if let Some(tracer) = &mut tracer {
            tracer.finish();
        }
        if let Traffic::Synthetic(spec) = &options.traffic {
            report.seed = spec.seed;
        }
        Ok(Report(report))
    }
}

/// What was found. It displays as the command's text, and [`Report::to_json`] has every figure.
#[derive(Debug, Clone)]
pub struct Report(study::Report);

impl Report {
    /// Whether the program fits the chip.
    pub fn fits(&self) -> bool {
        self.0.mapping.fits
    }

    /// The logical stages over all passes, on RMT.
    pub fn stages(&self) -> Option<u64> {
        self.0.mapping.stages
    }

    /// The simulated packets a cycle through each pipe, if packets ran.
    pub fn packets_per_cycle(&self) -> Option<f64> {
        Some(self.0.run.as_ref()?.packets_per_cycle)
    }

    /// The packets with a wrong answer, if packets ran and were checked.
    pub fn mismatches(&self) -> Option<u64> {
        self.0.run.as_ref()?.mismatches
    }

    /// The report as `--json` writes it.
    pub fn to_json(&self) -> String {
        json::text(&self.0).unwrap_or_default()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::report(&self.0))
    }
}
