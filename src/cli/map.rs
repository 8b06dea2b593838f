//! `rmtsim map`.

use std::path::PathBuf;

use super::Status;
use super::args::Changes;
use super::inputs::{Files, Subject};
use super::outputs::{Reports, create};
use super::terminal::Terminal;
use crate::base::{Error, Result};
use crate::programs::emit;
use crate::report::{html, text};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    reports: Reports,
    /// Write the program, with its entries, as a file that --program reads
    #[arg(long, value_name = "F")]
    emit_program: Option<PathBuf>,
    /// Draw the floor plan alone, as an SVG file
    #[arg(long, value_name = "F")]
    svg: Option<PathBuf>,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let files = Files::writing(args.reports.paths(&[&args.emit_program, &args.svg]));
    let inputs = args.subject.read_one(&args.changes, &files, terminal)?;
    let design = inputs.design(terminal)?;
    if args.emit_program.is_some() && design.built.pipeline.framing.is_some() {
        return Err(Error::at("--emit-program", "a program file cannot hold a P4 program"));
    }
    terminal.catch_interrupt();
    let reports = args.reports.open(&files.outputs)?;
    let svg = create(&args.svg)?;
    if let Some(mut file) = create(&args.emit_program)? {
        emit(&design.built, &inputs.fib, &mut file)?;
        file.commit()?;
    }
    if let Some(file) = svg {
        file.finish(html::floor::svg(&design.report).as_bytes())?;
    }
    terminal.warn(&design.report.warnings);
    reports.write(terminal, &text::report(&design.report), &design.report, || {
        html::design(&design.report, None)
    })?;
    Ok(Status::of(&design.report))
}
