//! `rmtsim merge`, and the outputs that it shares with `rmtsim sweep`.

use std::path::{Path, PathBuf};

use super::Status;
use super::outputs::{Reports, create};
use super::terminal::Terminal;
use crate::base::Result;
use crate::base::output::check_paths;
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
        let files = self.paths().into_iter().filter(|path| !path.exists() || path.is_file() || path.is_dir());
        files.into_iter().try_for_each(|path| create(&Some(path.to_owned())).map(drop))
    }

    pub fn write(&self, sweep: &Sweep, terminal: &Terminal) -> Result<Status> {
        let (opened, csv) = (self.reports.open(&self.paths())?, create(&self.csv)?);
        terminal.warn(sweep.runs.iter().flat_map(|row| &row.report.warnings));
        csv.map_or(Ok(()), |file| file.finish(report::sweep::csv(sweep).as_bytes()))?;
        opened.write(terminal, &report::sweep::text(sweep), sweep, || report::sweep::page(sweep))?;
        let statuses = sweep.runs.iter().map(|row| Status::of_rows(std::slice::from_ref(&row.report)));
        Ok(statuses.max().unwrap_or(Status::Done))
    }
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    check_paths(&args.shards.iter().map(PathBuf::as_path).collect::<Vec<_>>(), &args.outputs.paths())?;
    let sweep = merge(&args.shards)?;
    terminal.catch_interrupt();
    args.outputs.write(&sweep, terminal)
}
