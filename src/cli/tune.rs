//! `rmtsim tune`.

use clap::ValueEnum;

use super::Status;
use super::args::{Changes, Tables, Target};
use super::inputs::{Files, Inputs};
use super::outputs::Reports;
use super::terminal::Terminal;
use crate::base::{Error, Result};
use crate::programs::{Params, Recipe};
use crate::report::{designs, html, text};
use crate::study::tune::front;
use crate::study::{Choice, Job};
use crate::study::{Objective, Search};

#[derive(clap::Args)]
#[command(after_help = "With --program, it tunes only that scheme; a --param keeps its value.\n\n\
                        Example:\n  rmtsim tune --fib rib.bz2 --set stages=8")]
pub struct Args {
    /// What to make smallest, among the designs that fit
    #[arg(long, default_value = "stages")]
    objective: Objective,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    tables: Tables,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reports: Reports,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let files = Files { trace: None, outputs: args.reports.paths(&[]) };
    let target = args.target.or(&[], &["auto"]).single(&args.tables)?;
    let inputs = Inputs::read(&target, &args.tables, &args.changes, &files, false, terminal)?;
    let job = inputs.jobs()[0];
    let only = match job.choice {
        Choice::Schemes(recipe) => Some(recipe.name().to_owned()),
        Choice::Auto(_) => None,
        Choice::File(_) | Choice::P4(_) => {
            return Err(Error::input(
                "only a built-in scheme can be tuned; `rmtsim sweep` varies the parameters of a file",
            ));
        }
    };
    let search =
        Search { objective: args.objective, only, params: Params::parse(&target.param)?, thorough: true };
    let found = front(&job, &search, terminal.watcher())?;
    let winner = Choice::Schemes(Recipe::named(&found[0].program, found[0].params.clone())?);
    let mut report = Job { choice: &winner, ..job }.design()?.report;
    (report.auto, report.notes) = (true, Vec::new());
    inputs.annotate(&job, &mut report);

    let designs = designs::front(&found, report.pipe.processors.is_some(), &flags(args, &job));
    terminal.warn(&report.warnings);
    args.reports.open(&files.outputs)?.write(
        terminal,
        &format!("{}\n{designs}", text::report(&report)),
        &report,
        || html::search(&report, &found),
    )?;
    Ok(Status::of(&report))
}

/// The flags with which another command gets the same chip and routes.
fn flags(args: &Args, job: &Job) -> Vec<String> {
    let (target, tables) = (&args.target, &args.tables);
    let mut flags = Vec::new();
    let mut add = |flag: &str, values: Vec<String>| {
        for value in values {
            // As a word of its own, such a value would be taken for a flag.
            if value.starts_with('-') && value != "-" {
                flags.push(format!("{flag}={value}"));
            } else {
                flags.extend([flag.to_owned(), value]);
            }
        }
    };
    let text = |value: Option<&dyn ToString>| value.map(ToString::to_string).into_iter().collect();
    add("--chip", target.chip.clone());
    add("--set", target.set.clone());
    add("--max-passes", text(target.max_passes.as_ref().map(|n| n as _)));
    add("--with", target.with.iter().map(|path| path.display().to_string()).collect());
    let of_fronts: Vec<String> = job.with.iter().flat_map(|front| front.file.param_names()).collect();
    let is_theirs =
        |text: &&String| of_fronts.iter().any(|name| text.split('=').next().map(str::trim) == Some(name));
    add("--param", target.param.iter().filter(is_theirs).cloned().collect());
    add("--fib", tables.fib.iter().map(|path| path.display().to_string()).collect());
    // Without the flag, a scheme's own default could differ from the search's.
    let family =
        crate::study::Families::value_variants().iter().find(|families| families.list() == job.families);
    add(
        "--family",
        family
            .and_then(ValueEnum::to_possible_value)
            .iter()
            .map(|value| value.get_name().to_owned())
            .collect(),
    );
    add(
        "--next-hops",
        text((tables.next_hops != crate::fib::Hops::DEFAULT_COUNT).then_some(&tables.next_hops)),
    );
    add("--peer", text(tables.peer.as_ref().map(|peer| peer as _)));
    add("--seed", text((tables.seed != 1).then_some(&tables.seed)));
    add("--updates", args.changes.updates.iter().map(|path| path.display().to_string()).collect());
    add("--headroom", args.changes.headroom.iter().map(|share| format!("{}%", share * 100.0)).collect());
    flags.extend(tables.allow_truncated.then(|| "--allow-truncated".to_owned()));
    flags.extend(tables.vrfs.then(|| "--vrfs".to_owned()));
    flags.extend(tables.ecmp.then(|| "--ecmp".to_owned()));
    flags
}
