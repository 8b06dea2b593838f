//! `rmtsim capacity`.

use super::Status;
use super::args::Changes;
use super::inputs::{Files, Subject};
use super::outputs::Reports;
use super::target::sets;
use super::terminal::Terminal;
use crate::base::Result;
use crate::report;
use crate::study::capacity::{Scaler, capacity};

#[derive(clap::Args)]
#[command(
    after_help = "It scales the table as `rmtsim gen fib` does, and finds the limit to within 1%.\n\n\
                  Example:\n  rmtsim capacity --program bsic --fib rib.bz2 --family ipv6 --max-passes 2",
    mut_arg("max_passes", |arg| arg.help("Limit recirculation [default: 1]"))
)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reports: Reports,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let files = Files::writing(args.reports.paths(&[]));
    let mut subject = args.subject.clone();
    if !subject.target.set.iter().any(|setting| sets(setting, "max_passes")) {
        subject.target.max_passes.get_or_insert(1);
    }
    let inputs = subject.read_one(&args.changes, &files, terminal)?;
    let job = inputs.jobs()[0];
    let own = inputs.own_table.then_some(&inputs.fib);
    let scaler =
        Scaler { own, families: job.families, next_hops: subject.tables.next_hops, seed: inputs.seed };
    terminal.catch_interrupt();
    let opened = args.reports.open(&files.outputs)?;
    let Some(mut found) = capacity(&job, &scaler, terminal.watcher())? else {
        terminal.aside("interrupted before the capacity was found\n");
        return Ok(Status::Interrupted);
    };
    inputs.annotate(&job, &mut found.report);
    terminal.warn(&found.report.warnings);
    opened.write(terminal, &report::capacity::text(&found), &found, || report::capacity::page(&found))?;
    Ok(Status::of(&found.report))
}
