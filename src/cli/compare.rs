//! `rmtsim compare`.

use super::Status;
use super::args::{Changes, Simulation};
use super::inputs::{Files, Subject};
use super::outputs::RowReports;
use super::spool::spool;
use super::terminal::Terminal;
use crate::base::Result;
use crate::report::designs::{self, comparison};
use crate::report::html;
use crate::report::json::Runs;
use crate::study::compare::compare;

#[derive(clap::Args)]
#[command(
    after_help = "With no --chip, it compares tofino2 with drmt; with no --program, resail, bsic and mashup.\n\n\
                  Example:\n  rmtsim compare --chip tofino2 tofino1 --program resail auto --fib rib.bz2",
    mut_arg("chip", |arg| arg.num_args(1..)),
    mut_arg("program", |arg| arg.num_args(1..)),
    mut_arg("csv", |arg| arg.help("Write one CSV row for each chip and program"))
)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    simulation: Simulation,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    outputs: RowReports,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let files = Files { inputs: args.simulation.paths(), outputs: args.outputs.paths() };
    let inputs = args.subject.read_rivals(&args.changes, &files, terminal)?;
    let mut options = inputs.run_options(&args.simulation, &args.changes, terminal)?;
    let _copy = spool(&mut options.traffic)?;
    terminal.catch_interrupt();
    terminal.begin("comparing");
    let (mut opened, jobs) = (args.outputs.open()?, inputs.jobs());
    let mut reports = compare(&jobs, &options)?;
    for (job, report) in jobs.iter().zip(&mut reports) {
        inputs.annotate(job, report);
    }
    terminal.warn(reports.iter().flat_map(|report| &report.warnings));
    opened.write_csv(|| designs::csv(&reports))?;
    opened.write(terminal, &comparison(&reports), &Runs::new(&reports), || html::comparison(&reports))?;
    Ok(Status::of_rows(&reports))
}
