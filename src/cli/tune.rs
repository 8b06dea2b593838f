//! `rmtsim tune`.

use std::fmt::Display;

use clap::ValueEnum;

use super::Status;
use super::args::Changes;
use super::inputs::{Files, Subject};
use super::outputs::Reports;
use super::target::sets;
use super::terminal::Terminal;
use crate::base::{Error, Result};
use crate::fib::Hops;
use crate::programs::{Params, Recipe};
use crate::report::{designs, html, text};
use crate::study::tune::front;
use crate::study::{Families, Job, Objective, ProgramChoice, Search};

#[derive(clap::Args)]
#[command(after_help = "With --program, it tunes only that scheme; a --param keeps its value.\n\n\
                        Example:\n  rmtsim tune --fib rib.bz2 --set stages=8")]
pub struct Args {
    /// What to make smallest, among the designs that fit
    #[arg(long, default_value = "stages")]
    objective: Objective,
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reports: Reports,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let files = Files::writing(args.reports.paths(&[]));
    let subject = Subject { target: args.subject.target.or(&[], &["auto"]), ..args.subject.clone() };
    let inputs = subject.read_one(&args.changes, &files, terminal)?;
    let job = inputs.jobs()[0];
    let only = match job.choice {
        ProgramChoice::Schemes(recipe) => Some(recipe.name().to_owned()),
        ProgramChoice::Auto(_) => None,
        ProgramChoice::File(_) | ProgramChoice::P4(_) => {
            return Err(Error::input(
                "only a built-in scheme can be tuned; `rmtsim sweep` varies the parameters of a file",
            ));
        }
    };
    let search = Search {
        objective: args.objective,
        only,
        params: Params::parse(&subject.target.param)?,
        thorough: true,
    };
    let opened = args.reports.open(&files.outputs)?;
    let found = front(&job, &search, terminal.watcher())?;
    let winner = ProgramChoice::Schemes(Recipe::named(&found[0].program, found[0].params.clone())?);
    let mut report = Job { choice: &winner, ..job }.design()?.report;
    report.mark_as_searched();
    inputs.annotate(&job, &mut report);

    let designs = designs::front(&found, &report.pipe, &flags(args, &job).0);
    terminal.warn(&report.warnings);
    opened.write(terminal, &format!("{}\n{designs}", text::report(&report)), &report, || {
        html::search(&report, &found)
    })?;
    Ok(Status::of(&report))
}

/// The words of a command line.
#[derive(Default)]
struct Flags(Vec<String>);

impl Flags {
    /// Adds `flag` once for each of `values`.
    fn add(&mut self, flag: &str, values: impl IntoIterator<Item = impl Display>) {
        for value in values {
            let value = value.to_string();
            // As a word of its own, such a value would be taken for a flag.
            if value.starts_with('-') && value != "-" {
                self.0.push(format!("{flag}={value}"));
            } else {
                self.0.extend([flag.to_owned(), value]);
            }
        }
    }

    fn switch(&mut self, flag: &str, is_on: bool) {
        if is_on {
            self.0.push(flag.to_owned());
        }
    }
}

/// The flags with which another command gets the same chip and routes.
fn flags(args: &Args, job: &Job) -> Flags {
    let Subject { target, tables } = &args.subject;
    let of_fronts: Vec<String> = job.with.iter().flat_map(|front| front.file.param_names()).collect();
    let is_of_a_front = |setting: &&String| of_fronts.iter().any(|name| sets(setting, name));
    // Without the flag, a scheme's own default could differ from the search's.
    let family = Families::value_variants().iter().find(|families| families.list() == job.families);
    let family = family.and_then(ValueEnum::to_possible_value);

    let mut flags = Flags::default();
    flags.add("--chip", &target.chip);
    flags.add("--set", &target.set);
    flags.add("--max-passes", target.max_passes);
    flags.add("--with", target.with.iter().map(|path| path.display()));
    flags.add("--param", target.param.iter().filter(is_of_a_front));
    flags.add("--fib", tables.fib.iter().map(|path| path.display()));
    flags.add("--family", family.as_ref().map(|value| value.get_name()));
    flags.add("--next-hops", (tables.next_hops != Hops::DEFAULT_COUNT).then_some(tables.next_hops));
    flags.add("--peer", tables.peer);
    flags.add("--seed", (tables.seed != Job::DEFAULT_SEED).then_some(tables.seed));
    flags.add("--updates", args.changes.updates.as_ref().map(|path| path.display()));
    flags.add("--headroom", args.changes.room.headroom.map(|share| format!("{}%", share * 100.0)));
    flags.switch("--allow-truncated", tables.allow_truncated);
    flags.switch("--vrfs", tables.vrfs);
    flags.switch("--ecmp", tables.ecmp);
    flags
}
