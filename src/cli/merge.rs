//! `rmtsim merge`, and the outputs that it shares with `rmtsim sweep`.

use std::path::{Path, PathBuf};

use super::Status;
use super::outputs::{Reports, create, protect};
use super::terminal::Terminal;
use crate::base::Result;
use crate::base::output::Output;
use crate::report;
use crate::study::sweep::Sweep;
use crate::study::sweep::merge::merge;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmtsim merge shard-*.json --csv all.csv --html all.html")]
pub struct Args {
    /// What `rmtsim sweep --shard I/N --json` wrote, for each I
    #[arg(required = true, value_name = "SHARD.json")]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    outputs: SweepOutputs,
}

#[derive(clap::Args)]
pub struct SweepOutputs {
    #[command(flatten)]
    pub reports: Reports,
    /// Write one CSV row for each point
    #[arg(long, value_name = "F")]
    csv: Option<PathBuf>,
}

impl SweepOutputs {
    pub fn paths(&self) -> Vec<&Path> {
        self.reports.paths(&[&self.csv])
    }

    /// Fails now if a file cannot be written, and leaves nothing open for a kill to strand.
    pub fn check(&self) -> Result<()> {
        // Opening a pipe and closing it again would end its reader.
        for path in self.paths() {
            if !path.exists() || path.is_file() || path.is_dir() {
                Output::create(path)?;
            }
        }
        Ok(())
    }

    pub fn write(&self, sweep: &Sweep, terminal: &Terminal) -> Result<Status> {
        let (opened, csv) = (self.reports.open(&self.paths())?, create(&self.csv)?);
        terminal.warn(sweep.runs.iter().flat_map(|row| &row.report.warnings));
        if let Some(file) = csv {
            file.finish(report::sweep::csv(sweep).as_bytes())?;
        }
        opened.write(terminal, &report::sweep::text(sweep), sweep, || report::sweep::page(sweep))?;
        Ok(Status::of_rows(sweep.runs.iter().map(|row| &row.report)))
    }
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    protect(&args.shards, &args.outputs.paths())?;
    let sweep = merge(&args.shards)?;
    terminal.catch_interrupt();
    args.outputs.write(&sweep, terminal)
}
