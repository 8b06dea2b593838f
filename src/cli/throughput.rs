//! `rmtsim throughput`.

use clap::value_parser;

use super::Status;
use super::args::{Changes, Work};
use super::inputs::{Files, Subject};
use super::outputs::RowReports;
use super::remake::stamped;
use super::terminal::Terminal;
use crate::base::Result;
use crate::report::throughput as report;
use crate::study::throughput::{FRAME_SIZES, Options, measure};
use crate::traffic::FrameSize;

#[derive(clap::Args)]
#[command(
    after_help = "With no --chip, it compares tofino2 with drmt; with no --program, resail, bsic and mashup.\n\n\
                  Example:\n  rmtsim throughput --program resail bsic --fib rib.bz2 --html throughput.html",
    mut_arg("chip", |arg| arg.num_args(1..)),
    mut_arg("program", |arg| arg.num_args(1..)),
    mut_arg("csv", |arg| arg.help("Write one CSV row for each chip, program and frame size"))
)]
pub struct Args {
    /// Bytes in a frame, or imix [default: 64 128 256 512 1024 1280 1518 9000 imix]
    #[arg(long, value_name = "BYTES", num_args = 1.., value_delimiter = ',')]
    frame_size: Vec<FrameSize>,
    /// The packets of each trial [default: 20000 for each pipe]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1000..=10_000_000))]
    packets: Option<u64>,
    #[command(flatten)]
    work: Work,
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    outputs: RowReports,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let files = Files::writing(args.outputs.paths());
    let inputs = args.subject.read_rivals(&Changes::default(), &files, terminal)?;
    let options = Options {
        sizes: if args.frame_size.is_empty() { &FRAME_SIZES } else { &args.frame_size },
        packets: args.packets,
        verify: !args.work.no_verify,
        threads: args.work.threads(),
        watcher: terminal.watcher(),
    };
    terminal.catch_interrupt();
    terminal.begin("searching");
    let mut opened = args.outputs.open()?;
    let benchmarks = measure(&inputs.jobs(), &options)?;

    let partial = options.watcher.stopped();
    terminal.warn(benchmarks.iter().flat_map(|benchmark| &benchmark.report.warnings));
    opened.write_csv(|| report::csv(&benchmarks))?;
    let (text, json) = (report::text(&benchmarks, partial), report::json(&benchmarks));
    opened.write(terminal, &text, &stamped(json), || report::page(&benchmarks, partial))?;
    let status = Status::of_rows(benchmarks.iter().map(|benchmark| &benchmark.report));
    Ok(if partial { status.max(Status::Interrupted) } else { status })
}
