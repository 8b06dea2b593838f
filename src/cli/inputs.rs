//! Reads what the shared flags name: chips, programs, the table and its updates.

use std::path::{Path, PathBuf};

use super::args::{Changes, Simulation};
use super::outputs::protect;
use super::remake;
use super::tables::Tables;
use super::target::Target;
use super::terminal::Terminal;
use crate::base::{Error, Result};
use crate::chip::{self, Chip};
use crate::fib::{Family, Fib, Updates, read_updates};
use crate::programs::{Front, Params};
use crate::sim::Load;
use crate::study::{ChosenProgram, Design, Job, ProgramChoice, Report, RunOptions, Traffic};

const USUAL_CHIP: &str = "tofino2";
/// What a comparison takes where none are named.
const RIVAL_CHIPS: [&str; 2] = ["tofino2", "drmt"];
const RIVAL_PROGRAMS: [&str; 3] = ["resail", "bsic", "mashup"];

/// What a command is about: chips, programs and a routing table.
#[derive(clap::Args, Clone)]
pub struct Subject {
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub tables: Tables,
}

/// The files of one command, besides those of its subject and its updates.
#[derive(Default)]
pub struct Files<'a> {
    pub inputs: Vec<&'a Path>,
    pub outputs: Vec<&'a Path>,
}

/// What becomes of a program that cannot run on the table.
#[derive(Clone, Copy, PartialEq)]
enum Unsuited {
    Refused,
    /// As long as another one can.
    LeftOut,
}

pub struct Inputs {
    pub chip_sources: Vec<chip::Source>,
    pub chips: Vec<Chip>,
    pub programs: Vec<ChosenProgram>,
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

impl<'a> Files<'a> {
    pub fn writing(outputs: Vec<&'a Path>) -> Self {
        Self { inputs: Vec::new(), outputs }
    }
}

impl Subject {
    /// Reads one chip and one program.
    pub fn read_one(&self, changes: &Changes, files: &Files, terminal: &Terminal) -> Result<Inputs> {
        if self.target.chip.len() > 1 || self.target.program.len() > 1 {
            return Err(Error::input(
                "this command takes one --chip and one --program; `rmtsim compare` takes several",
            ));
        }
        self.read_each(changes, files, terminal)
    }

    /// Reads each chip and program that is named, or else the usual one.
    pub fn read_each(&self, changes: &Changes, files: &Files, terminal: &Terminal) -> Result<Inputs> {
        let target = self.target.or(&[USUAL_CHIP], &[self.tables.usual_program()]);
        Inputs::read(&target, &self.tables, changes, files, Unsuited::Refused, terminal)
    }

    /// Reads the chips and programs of a comparison.
    pub fn read_rivals(&self, changes: &Changes, files: &Files, terminal: &Terminal) -> Result<Inputs> {
        let unsuited = if self.target.program.is_empty() { Unsuited::LeftOut } else { Unsuited::Refused };
        let target = self.target.or(&RIVAL_CHIPS, &RIVAL_PROGRAMS);
        Inputs::read(&target, &self.tables, changes, files, unsuited, terminal)
    }
}

impl Inputs {
    /// Reads everything, after refusing an output that would overwrite an input.
    fn read(
        target: &Target,
        tables: &Tables,
        changes: &Changes,
        files: &Files,
        unsuited: Unsuited,
        terminal: &Terminal,
    ) -> Result<Self> {
        let mut paths = target.paths();
        paths.extend(tables.fib.clone());
        paths.extend(files.inputs.iter().map(PathBuf::from));
        paths.extend(changes.updates.clone());
        protect(&paths, &files.outputs)?;

        let chip_sources = chip::Source::open_all(&target.chip)?;
        let chips = chip::load_all(&chip_sources, &target.set)?;
        let params = Params::parse(&target.param)?;
        let with = target.fronts(&params)?;
        let mut choices = ProgramChoice::parse_all(&target.program, &with, &params)?;
        target.fill_p4(&mut choices, !tables.fib.is_empty())?;
        if unsuited == Unsuited::LeftOut && tables.vrfs {
            choices.retain(ProgramChoice::takes_vrfs);
        }
        // Programs name further files, which are known only now.
        paths.extend(with.iter().flat_map(|front| front.file.inputs()));
        paths.extend(choices.iter().flat_map(ProgramChoice::inputs));
        protect(&paths, &files.outputs)?;

        terminal.begin("reading the table");
        let own = tables.read()?;
        let own_table = own.is_some();
        let programs = with_families(choices, tables, own.as_ref(), unsuited)?;
        let mut fib = own.map_or_else(|| tables.built_in(&needed_families(&programs)), Ok)?;
        let updates = match &changes.updates {
            Some(path) => Some(read_updates(path, &mut fib, &tables.options())?),
            None => None,
        };
        Ok(Self {
            chip_sources,
            chips: chips.into_iter().map(|chip| chip.with_max_passes(target.max_passes)).collect(),
            programs,
            with,
            fib,
            own_table,
            updates,
            headroom: changes.headroom(),
            seed: tables.seed,
            paths,
        })
    }

    /// Every pair of a chip and a program, chip by chip.
    pub fn jobs(&self) -> Vec<Job<'_>> {
        let (with, fib, headroom, seed) = (&self.with, &self.fib, self.headroom, self.seed);
        let mut jobs = Vec::new();
        for chip in &self.chips {
            for ChosenProgram { choice, families } in &self.programs {
                jobs.push(Job { chip, choice, with, fib, families, headroom, seed });
            }
        }
        jobs
    }

    /// Adds the command, and a note on the user's routes that `job` leaves out.
    pub fn annotate(&self, job: &Job, report: &mut Report) {
        report.host.made_by = remake::made_by();
        if self.own_table {
            job.note_left_out(report);
        }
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
            verify: !simulation.work.no_verify,
            updates: self.updates.as_ref(),
            update_interval: changes.update_interval,
            threads: simulation.work.threads(),
            watcher: terminal.watcher(),
            ..RunOptions::default()
        })
    }
}

fn with_families(
    choices: Vec<ProgramChoice>,
    tables: &Tables,
    own: Option<&Fib>,
    unsuited: Unsuited,
) -> Result<Vec<ChosenProgram>> {
    let settle =
        |choice: ProgramChoice| Ok(ChosenProgram { families: choice.families(tables.family, own)?, choice });
    let mut programs: Vec<Result<ChosenProgram>> = choices.into_iter().map(settle).collect();
    if unsuited == Unsuited::LeftOut && programs.iter().any(Result::is_ok) {
        programs.retain(Result::is_ok);
    }
    programs.into_iter().collect()
}

/// The families of which the built-in table is made. A P4 program that takes no routes needs none, as
/// it gets traffic for its own entries.
fn needed_families(programs: &[ChosenProgram]) -> Vec<Family> {
    let needs_routes =
        |choice: &ProgramChoice| choice.uses_routes() || !matches!(choice, ProgramChoice::P4(_));
    let routed = programs.iter().filter(|program| needs_routes(&program.choice));
    routed.flat_map(|program| program.families.clone()).collect()
}
