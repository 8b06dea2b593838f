//! `rmtsim run`, the default command.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::Status;
use super::args::{Changes, Simulation};
use super::inputs::{Files, Subject};
use super::outputs::{Reports, create};
use super::terminal::Terminal;
use crate::base::{Error, Result};
use crate::pipeline::Pipeline;
use crate::report::timeline::Recorder;
use crate::report::{Capture, PacketLog, html, registers_csv, text};
use crate::sim::{Sink, Watch};
use crate::study::RunScope;

/// The packets of a timeline with no window, and the most of any timeline.
const USUAL_PACKETS: u64 = 100;
const MOST_PACKETS: u64 = 10_000;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    simulation: Simulation,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reports: Reports,
    /// Write one CSV row for each packet
    #[arg(long, value_name = "F")]
    packet_log: Option<PathBuf>,
    /// Write the forwarded frames as a pcap file; with {port} in its name, one for each port
    #[arg(long, value_name = "F")]
    out_pcap: Option<PathBuf>,
    /// Write the counters of the program's register tables, or a P4 program's registers and counters, as CSV
    #[arg(long, value_name = "F")]
    dump_registers: Option<PathBuf>,
    /// Write the packets' ways through the chip as Chrome trace-event JSON, which Perfetto opens
    #[arg(long, value_name = "F")]
    timeline: Option<PathBuf>,
    /// The timeline's packets, from A to just before B; it holds at most 10000 [default: 0..100]
    #[arg(long, value_name = "A..B", value_parser = window, requires = "timeline")]
    timeline_packets: Option<Range<u64>>,
    /// The timeline holds the packets that enter their pipe in these cycles
    #[arg(long, value_name = "A..B", value_parser = window, requires = "timeline")]
    timeline_cycles: Option<Range<u64>>,
}

/// `A..B`, where either end may be left out, or `N` for the first N.
fn window(text: &str) -> std::result::Result<Range<u64>, String> {
    let (start, end) = text.split_once("..").unwrap_or(("", text));
    let number = |text: &str, absent| if text.is_empty() { Some(absent) } else { text.parse().ok() };
    let range = number(start, 0).zip(number(end, u64::MAX)).map(|(start, end)| start..end);
    range
        .filter(|range| !range.is_empty())
        .ok_or_else(|| "it must be like 500..600, and end after it starts".into())
}

impl Args {
    /// The packets whose ways the timeline or the page shows.
    fn watch(&self) -> Option<Watch> {
        let usual = match (&self.timeline, &self.timeline_cycles) {
            (Some(_), Some(_)) => u64::MAX,
            (Some(_), None) => USUAL_PACKETS,
            (None, _) => self.reports.html.as_ref().map(|_| html::PACKETS_SHOWN as u64)?,
        };
        Some(Watch {
            packets: self.timeline_packets.clone().unwrap_or(0..usual),
            cycles: self.timeline_cycles.clone().unwrap_or(0..u64::MAX),
            most: MOST_PACKETS,
        })
    }
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let outputs =
        args.reports.paths(&[&args.packet_log, &args.out_pcap, &args.dump_registers, &args.timeline]);
    let files = Files { inputs: args.simulation.paths(), outputs };
    let inputs = args.subject.read_one(&args.changes, &files, terminal)?;
    let mut options = inputs.run_options(&args.simulation, &args.changes, terminal)?;
    options.watch = args.watch();
    let mut design = inputs.design(terminal)?;

    terminal.catch_interrupt();
    let reports = args.reports.open(&files.outputs)?;
    // A program that does not fit runs no packets, so it writes only its report.
    let if_it_fits = |path| -> Result<_> {
        let file = if design.report.mapping.fits { create(path)? } else { None };
        Ok(file.map(|file| file.alone(files.outputs.len() == 1)))
    };
    let mut log =
        if_it_fits(&args.packet_log)?.map(|file| PacketLog::new(file, options.ports.scope)).transpose()?;
    let pipeline = &design.built.pipeline;
    let mut capture = match args.out_pcap.as_deref() {
        Some(path) if Capture::is_by_port(path) => {
            let others = inputs.paths.iter().map(PathBuf::as_path).chain(files.outputs.iter().copied());
            Some(capture_by_port(path, others, pipeline, options.ports.scope)?)
        }
        _ => if_it_fits(&args.out_pcap)?.map(|file| Capture::new(file, pipeline)).transpose()?,
    };
    // A P4 program's state is not kept apart by pipe.
    let pipes = if pipeline.framing.is_some() { 0 } else { design.chip.pipes };
    let registers = if_it_fits(&args.dump_registers)?;
    let timeline_file = if_it_fits(&args.timeline)?;
    let mut recorder = options.watch.clone().map(Recorder::new);
    let mut sinks: Vec<&mut dyn Sink> = Vec::new();
    sinks.extend(log.as_mut().map(|sink| sink as &mut dyn Sink));
    sinks.extend(capture.as_mut().map(|sink| sink as &mut dyn Sink));
    sinks.extend(recorder.as_mut().map(|sink| sink as &mut dyn Sink));
    let mut ran = design.run(&inputs.fib, &options, &mut sinks)?;

    if let Some(log) = log {
        log.output.commit()?;
    }
    for file in capture.into_iter().flat_map(Capture::into_outputs) {
        file.commit()?;
    }
    if let Some(file) = registers {
        file.finish(registers_csv(&ran.registers, pipes).as_bytes())?;
    }
    let timeline = recorder.map(Recorder::finish);
    if let (Some(mut file), Some(timeline)) = (timeline_file, &timeline) {
        timeline.write_chrome(design.chip.clock_ghz, &mut file).map_err(|error| file.error(error))?;
        file.commit()?;
        ran.report.warnings.extend(timeline.warning());
    }
    terminal.warn(&ran.report.warnings);
    reports.write(terminal, &text::report(&ran.report), &ran.report, || {
        html::design(&ran.report, timeline.as_ref())
    })?;
    Ok(Status::of(&ran.report))
}

/// A capture with a file for each port, of which none may replace one of the `others`.
fn capture_by_port<'a>(
    path: &Path,
    others: impl Iterator<Item = &'a Path>,
    pipeline: &Pipeline,
    scope: RunScope,
) -> Result<Capture> {
    if pipeline.framing.is_none() && scope != RunScope::Switch {
        return Err(Error::at("--out-pcap", "a file for each port needs a P4 program, or --scope switch"));
    }
    let others = others.filter(|other| other.as_os_str() != "-").map(Path::to_owned);
    Ok(Capture::by_port(path, others.collect(), pipeline))
}
