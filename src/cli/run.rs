//! `rmtsim run`, the default command.

use std::path::PathBuf;

use super::Status;
use super::args::{Changes, Simulation, Tables, Target};
use super::inputs::{Files, Inputs};
use super::outputs::{Reports, create};
use super::terminal::Terminal;
use crate::base::Result;
use crate::report::{Capture, PacketLog, html, registers_csv, text};
use crate::sim::Sink;

#[derive(clap::Args)]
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
    /// Write one CSV row for each packet
    #[arg(long, value_name = "F")]
    packet_log: Option<PathBuf>,
    /// Write the forwarded frames as a pcap file
    #[arg(long, value_name = "F")]
    out_pcap: Option<PathBuf>,
    /// Write the counters of the program's register tables as CSV
    #[arg(long, value_name = "F")]
    dump_registers: Option<PathBuf>,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let outputs = args.reports.paths(&[&args.packet_log, &args.out_pcap, &args.dump_registers]);
    let files = Files { trace: args.simulation.trace.as_deref(), outputs };
    let inputs = Inputs::read(&args.target.single()?, &args.tables, &args.changes, &files, false, terminal)?;
    let options = inputs.run_options(&args.simulation, &args.changes, terminal)?;
    let mut design = inputs.design(terminal)?;

    terminal.catch_interrupt();
    let reports = args.reports.open(&files.outputs)?;
    // A program that does not fit runs no packets, so it writes only its report.
    let if_it_fits = |path| if design.report.mapping.fits { create(path) } else { Ok(None) };
    let mut log = if_it_fits(&args.packet_log)?.map(PacketLog::new).transpose()?;
    let mut capture = if_it_fits(&args.out_pcap)?.map(Capture::new).transpose()?;
    let registers = if_it_fits(&args.dump_registers)?;
    let mut sinks: Vec<&mut dyn Sink> = Vec::new();
    sinks.extend(log.as_mut().map(|sink| sink as &mut dyn Sink));
    sinks.extend(capture.as_mut().map(|sink| sink as &mut dyn Sink));
    let ran = design.run(&inputs.fib, &options, &mut sinks)?;

    log.map(|log| log.output)
        .into_iter()
        .chain(capture.map(Capture::into_output))
        .try_for_each(|file| file.commit())?;
    registers
        .map_or(Ok(()), |file| file.finish(registers_csv(&ran.registers, design.chip.pipes).as_bytes()))?;
    terminal.warn(&ran.report.warnings);
    reports.write(terminal, &text::report(&ran.report), &ran.report, || html::design(&ran.report, None))?;
    Ok(Status::of(&ran.report))
}
