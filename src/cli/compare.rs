//! `rmtsim compare`.

use std::path::PathBuf;

use super::Status;
use super::args::{Changes, Simulation, Tables, Target};
use super::inputs::{Files, Inputs, spool};
use super::outputs::{Reports, create};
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
    mut_arg("program", |arg| arg.num_args(1..))
)]
pub struct Args {
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    tables: Tables,
    #[command(flatten)]
    simulation: Simulation,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reports: Reports,
    /// Write one CSV row for each chip and program
    #[arg(long, value_name = "F")]
    csv: Option<PathBuf>,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let files = Files { trace: args.simulation.trace.as_deref(), outputs: args.reports.paths(&[&args.csv]) };
    args.simulation.ports.check_paths(&files.outputs)?;
    let target = args.target.or(&["tofino2", "drmt"], &["resail", "bsic", "mashup"]);
    let inputs =
        Inputs::read(&target, &args.tables, &args.changes, &files, args.target.program.is_empty(), terminal)?;
    let mut options = inputs.run_options(&args.simulation, &args.changes, terminal)?;
    let _copy = spool(&mut options.traffic)?;
    terminal.catch_interrupt();
    terminal.begin("comparing");
    let (opened, jobs) = (args.reports.open(&files.outputs)?, inputs.jobs());
    let csv = create(&args.csv)?;
    let mut reports = compare(&jobs, &options)?;
    jobs.iter().zip(&mut reports).for_each(|(job, report)| inputs.annotate(job, report));
    terminal.warn(reports.iter().flat_map(|report| &report.warnings));
    if let Some(file) = csv {
        file.finish(designs::csv(&reports).as_bytes())?;
    }
    opened.write(terminal, &comparison(&reports), &Runs::new(&reports), || html::comparison(&reports))?;
    Ok(Status::of_rows(&reports))
}
