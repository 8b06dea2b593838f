//! `rmtsim paper`.

use super::Status;
use super::args::threads;
use super::outputs::{Reports, protect};
use super::remake::stamped;
use super::tables::Tables;
use super::terminal::Terminal;
use crate::base::Result;
use crate::fib::Family;
use crate::report;
use crate::study::paper::{Metric, Table, paper};
use crate::study::parallel;

/// More designs at once take more memory than a small machine has.
const MOST_USUAL_JOBS: usize = 3;

#[derive(clap::Args)]
#[command(
    after_help = "For a family that your tables lack, it uses the built-in table.\n\n\
                  Example:\n  rmtsim paper --fib rib.bz2 --html paper.html",
    mut_arg("family", |arg| arg.help("The families to take from your tables [default: all that they hold]"))
)]
pub struct Args {
    /// How many designs to build at once; each takes up to 600 MB [default: one for each core, up to 3]
    #[arg(long, value_name = "N", value_parser = threads())]
    jobs: Option<u16>,
    #[command(flatten)]
    tables: Tables,
    #[command(flatten)]
    reports: Reports,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let (flags, outputs) = (&args.tables, args.reports.paths(&[]));
    protect(&flags.fib, &outputs)?;
    terminal.begin("reading the table");
    let own = flags.read()?.unwrap_or_default();
    let is_own = |family| {
        !own.routes(family).is_empty() && flags.family.is_none_or(|asked| asked.list().contains(&family))
    };
    // Each family's built-in table is made alone, as it is for `rmtsim map`.
    let [ipv4, ipv6] =
        Family::BOTH.map(|family| (!is_own(family)).then(|| flags.built_in(&[family])).transpose());
    let built_in = [ipv4?, ipv6?];
    let tables = Family::BOTH.map(|family| Table {
        family,
        fib: built_in[family as usize].as_ref().unwrap_or(&own),
        own: is_own(family),
        next_hops: flags.next_hops,
    });
    terminal.catch_interrupt();
    let opened = args.reports.open(&outputs)?;
    let threads = args.jobs.map_or_else(|| parallel::cores().min(MOST_USUAL_JOBS), usize::from);
    let Some(paper) = paper(&tables, flags.seed, threads, terminal.watcher())? else {
        terminal.aside("interrupted before the comparison was whole\n");
        return Ok(Status::Interrupted);
    };
    terminal.warn(&own.warnings);
    opened.write(terminal, &report::paper::text(&paper), &stamped(&paper), || report::paper::page(&paper))?;
    let mut figures = paper.sections.iter().flat_map(|section| &section.rows).flat_map(|row| &row.figures);
    let wrong = figures.any(|figure| figure.metric == Metric::Mismatches && figure.ours > Some(0.0));
    Ok(if wrong { Status::Mismatch } else { Status::Done })
}
