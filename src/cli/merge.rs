//! `rmtsim merge`, and the outputs that it shares with `rmtsim sweep`.

use std::path::PathBuf;

use super::Status;
use super::outputs::{RowReports, protect};
use super::terminal::Terminal;
use crate::base::Result;
use crate::report;
use crate::study::sweep::Sweep;
use crate::study::sweep::merge::merge;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmtsim merge shard-*.json --csv all.csv --html all.html", mut_arg("csv", |arg| arg.help("Write one CSV row for each point")))]
pub struct Args {
    /// What `rmtsim sweep --shard I/N --json` wrote, for each I
    #[arg(required = true, value_name = "SHARD.json")]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    outputs: RowReports,
}

/// Writes a whole `sweep` in each form that `outputs` asks for.
pub fn write_sweep(sweep: &Sweep, outputs: &RowReports, terminal: &Terminal) -> Result<Status> {
    let mut opened = outputs.open()?;
    terminal.warn(sweep.runs.iter().flat_map(|row| &row.report.warnings));
    opened.write_csv(|| report::sweep::csv(sweep))?;
    opened.write(terminal, &report::sweep::text(sweep), sweep, || report::sweep::page(sweep))?;
    Ok(Status::of_rows(sweep.runs.iter().map(|row| &row.report)))
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    protect(&args.shards, &args.outputs.paths())?;
    let sweep = merge(&args.shards)?;
    terminal.catch_interrupt();
    write_sweep(&sweep, &args.outputs, terminal)
}
