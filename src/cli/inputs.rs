//! Reads what the shared flags name: chips, programs, the table and its updates.

use std::path::{Path, PathBuf};

use super::args::{Changes, Simulation, Tables, Target};
use super::remake;
use super::terminal::Terminal;
use crate::base::output::{check_paths, temporary};
use crate::base::{Error, Result};
use crate::chip::{self, Chip};
use crate::fib::{Family, Fib, ReadOptions, Updates, Vrfs, paper_size, read_tables, read_updates, synthetic};
use crate::programs::{Front, Params, ProgramFile};
use crate::sim::Load;
use crate::study::{Choice, Design, Job, Report, RunOptions, Traffic};

/// The files of one command, besides its chips, programs and tables.
#[derive(Default)]
pub struct Files<'a> {
    pub trace: Option<&'a Path>,
    pub outputs: Vec<&'a Path>,
}

pub struct Inputs {
    pub chip_sources: Vec<chip::Source>,
    pub chips: Vec<Chip>,
    /// Each program, with the families that it runs on.
    pub programs: Vec<(Choice, Vec<Family>)>,
    pub with: Vec<Front>,
    pub fib: Fib,
    /// The table is the user's, and not the built-in one.
    pub own_table: bool,
    pub updates: Option<Updates>,
    pub headroom: Option<f64>,
    pub seed: u64,
    /// The files that were read.
    pub paths: Vec<PathBuf>,
}

impl Target {
    /// The same flags with these chips and programs where none was given.
    pub fn or(&self, chips: &[&str], programs: &[&str]) -> Self {
        let or = |given: &Vec<String>, default: &[&str]| match given.is_empty() {
            true => default.iter().map(|&name| name.to_owned()).collect(),
            false => given.clone(),
        };
        Self { chip: or(&self.chip, chips), program: or(&self.program, programs), ..self.clone() }
    }

    /// Gives the P4 programs among `choices` their entries, and tells them where routes go.
    fn fill_p4(&self, choices: &mut [Choice], has_routes: bool) -> Result<()> {
        let mut any = false;
        for choice in choices {
            let Choice::P4(program) = choice else { continue };
            any = true;
            self.entries.iter().try_for_each(|path| program.add_entries(path))?;
            if has_routes || !self.fib_table.is_empty() {
                program.take_routes(&self.fib_table)?;
            }
        }
        let is_wanted = !self.entries.is_empty() || !self.fib_table.is_empty();
        if is_wanted && !any {
            return Err(Error::input(
                "--entries and --fib-table are for a P4 program; name one with --program",
            ));
        }
        Ok(())
    }

    /// The same flags with exactly one chip and one program.
    pub fn single(&self, tables: &Tables) -> Result<Self> {
        if self.chip.len() > 1 || self.program.len() > 1 {
            return Err(Error::input(
                "this command takes one --chip and one --program; `rmtsim compare` takes several",
            ));
        }
        Ok(self.or(&["tofino2"], &[tables.usual_program()]))
    }
}

impl Tables {
    /// The scheme to run where none is named.
    pub fn usual_program(&self) -> &'static str {
        if self.vrfs { "strata" } else { "resail" }
    }

    pub fn options(&self) -> ReadOptions {
        let Self { next_hops, peer, allow_truncated, vrfs, ecmp, .. } = *self;
        ReadOptions { next_hops, peer, allow_truncated, vrfs, ecmp }
    }

    /// The user's table, if there is one.
    pub fn read(&self) -> Result<Option<Fib>> {
        let _span = tracing::info_span!("read").entered();
        let fib = (!self.fib.is_empty()).then(|| read_tables(&self.fib, &self.options())).transpose()?;
        fib.iter().for_each(|fib| tracing::info!(routes = fib.all().len(), "read the table"));
        Ok(fib)
    }

    /// The built-in table of `families`.
    pub fn built_in(&self, families: &[Family]) -> Result<Fib> {
        if families.is_empty() {
            return Ok(Fib::default());
        }
        let sizes = Family::BOTH.into_iter().filter(|family| families.contains(family));
        let mut fib = synthetic(
            &sizes.map(|family| (family, paper_size(family))).collect::<Vec<_>>(),
            self.next_hops,
            self.seed,
        )?;
        // Updates may still bring VRFs and groups.
        (fib.vrfs, fib.ecmp) = (self.vrfs.then(Vrfs::only_default), self.ecmp);
        if self.vrfs || self.ecmp {
            let advice = "`rmtsim gen fib --vrfs --ecmp` makes a table with both";
            fib.warnings.push(format!("the built-in table has one VRF and no ECMP groups; {advice}"));
        }
        Ok(fib)
    }
}

impl Inputs {
    /// Reads everything, after refusing an output that would overwrite an input. With `optional`,
    /// a program that cannot run on the table's families is left out, as long as one can.
    pub fn read(
        target: &Target,
        tables: &Tables,
        changes: &Changes,
        files: &Files,
        optional: bool,
        terminal: &Terminal,
    ) -> Result<Self> {
        let named = target.chip.iter().chain(&target.program).map(PathBuf::from);
        let named = named.filter(|path| path.exists() || path.as_os_str() == "-");
        let mut read: Vec<PathBuf> = named
            .chain(target.with.clone())
            .chain(target.entries.clone())
            .chain(tables.fib.clone())
            .collect();
        read.extend(files.trace.into_iter().chain(changes.updates.as_deref()).map(Path::to_owned));
        let check = |read: &[PathBuf]| {
            check_paths(&read.iter().map(PathBuf::as_path).collect::<Vec<_>>(), &files.outputs)
        };
        check(&read)?;
        let chip_sources = chip::Source::open_all(&target.chip)?;
        let chips = chip::load_all(&chip_sources, &target.set)?;
        let params = Params::parse(&target.param)?;
        let with = target.with.iter().map(|path| ProgramFile::read(path, &params).map(Front::new));
        let with = with.collect::<Result<Vec<_>>>()?;
        let mut choices = Choice::parse_all(&target.program, &with, &params)?;
        target.fill_p4(&mut choices, !tables.fib.is_empty())?;
        choices.retain(|choice| !optional || !tables.vrfs || choice.takes_vrfs());
        read.extend(with.iter().flat_map(|front| front.file.inputs()));
        read.extend(choices.iter().flat_map(Choice::inputs));
        check(&read)?;

        terminal.begin("reading the table");
        let own = tables.read()?;
        let families =
            choices.into_iter().map(|choice| Ok((choice.families(tables.family, own.as_ref())?, choice)));
        let mut programs: Vec<Result<_>> =
            families.map(|found| found.map(|(families, choice)| (choice, families))).collect();
        if optional && programs.iter().any(Result::is_ok) {
            programs.retain(Result::is_ok);
        }
        let programs = programs.into_iter().collect::<Result<Vec<_>>>()?;
        // A P4 program that takes no routes gets traffic for its own entries.
        let routed =
            programs.iter().filter(|(choice, _)| choice.uses_routes() || !matches!(choice, Choice::P4(_)));
        let (own_table, needed) =
            (own.is_some(), routed.flat_map(|program| program.1.clone()).collect::<Vec<_>>());
        let mut fib = own.map_or_else(|| tables.built_in(&needed), Ok)?;
        let updates = changes
            .updates
            .as_ref()
            .map(|path| read_updates(path, &mut fib, &tables.options()))
            .transpose()?;
        let chips = chips.into_iter().map(|chip| chip.with_max_passes(target.max_passes)).collect();
        Ok(Self {
            chip_sources,
            chips,
            programs,
            with,
            fib,
            own_table,
            updates,
            headroom: changes.headroom(),
            seed: tables.seed,
            paths: read,
        })
    }

    /// Every pair of a chip and a program, chip by chip.
    pub fn jobs(&self) -> Vec<Job<'_>> {
        let (fib, headroom, seed) = (&self.fib, self.headroom, self.seed);
        let job = |chip| {
            self.programs.iter().map(move |(choice, families)| Job {
                chip,
                choice,
                with: &self.with,
                fib,
                families,
                headroom,
                seed,
            })
        };
        self.chips.iter().flat_map(job).collect()
    }

    /// Adds the command, and a note on the user's routes that `job` leaves out.
    pub fn annotate(&self, job: &Job, report: &mut Report) {
        report.host.made_by = remake::made_by();
        report.notes.extend(
            job.choice.left_out(job.families, &self.fib).filter(|_| self.own_table && report.fib.routes > 0),
        );
    }

    /// The design of the first chip and program.
    pub fn design(&self, terminal: &Terminal) -> Result<Design> {
        terminal.begin("compiling");
        let job = self.jobs()[0];
        let mut design = job.design()?;
        self.annotate(&job, &mut design.report);
        Ok(design)
    }

    pub fn run_options<'a>(
        &'a self,
        simulation: &Simulation,
        changes: &Changes,
        terminal: &'a Terminal,
    ) -> Result<RunOptions<'a>> {
        let spec = simulation.generated.spec(self.seed);
        let (traffic, load) = match (&simulation.trace, changes.aim_at_updates, simulation.load()) {
            (None, true, Load::Waiting | Load::Replay) => (Traffic::AtUpdates(spec.packets), Load::Replay),
            (_, true, _) => {
                return Err(Error::input(
                    "--aim-at-updates makes and times its own packets; drop --trace, --load and --line-rate",
                ));
            }
            (Some(path), _, load) => (Traffic::File(path.clone()), load),
            (None, _, load) => (Traffic::Synthetic(spec), load),
        };
        Ok(RunOptions {
            traffic,
            load,
            ports: simulation.ports.options(load)?,
            engine: simulation.engine,
            verify: !simulation.no_verify,
            updates: self.updates.as_ref(),
            update_interval: changes.update_interval,
            threads: simulation.threads(),
            watcher: terminal.watcher(),
            ..RunOptions::default()
        })
    }
}

/// A copy of a trace that can be read only once, such as a pipe, for a command that runs it many times.
pub fn spool(traffic: &mut Traffic) -> Result<Option<tempfile::NamedTempFile>> {
    let Traffic::File(path) = traffic else { return Ok(None) };
    let from_stdin = path.as_os_str() == "-";
    if !from_stdin && (path.is_file() || path.is_dir() || !path.exists()) {
        return Ok(None);
    }
    let copy = temporary(|| tempfile::NamedTempFile::with_prefix("piped-trace-")).and_then(|mut copy| {
        let copied = match from_stdin {
            true => std::io::copy(&mut std::io::stdin(), &mut copy),
            false => std::io::copy(&mut std::fs::File::open(&path)?, &mut copy),
        };
        copied.map(|_| copy)
    });
    let copy = copy.map_err(|error| Error::at("a temporary copy of the trace", error))?;
    *path = copy.path().to_owned();
    Ok(Some(copy))
}
