//! `rmtsim export`.

use std::path::PathBuf;

use super::Status;
use super::args::{Changes, Room};
use super::inputs::{Files, Subject};
use super::ports::PortMapFlag;
use super::terminal::Terminal;
use crate::base::Result;
use crate::base::folder::Folder;
use crate::base::text::{counted, grouped, printable};
use crate::p4::export::{Target, is_its_file};
use crate::report::text;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Switch {
    /// The chip itself, with TNA or T2NA, and entries for BfRt
    Tofino,
    /// The software switch, with v1model, and commands for simple_switch_CLI
    Bmv2,
}

#[derive(clap::Args)]
#[command(mut_arg("headroom", |arg| arg.help("Spare room in each table for routes to come, as 10% or 0.1 [default: none]")))]
pub struct Args {
    /// The folder to write. One that holds only an earlier export is replaced
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The switch to write for
    #[arg(long = "target", default_value = "tofino")]
    switch: Switch,
    #[command(flatten)]
    map: PortMapFlag,
    #[command(flatten)]
    room: Room,
    #[command(flatten)]
    subject: Subject,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let folder = Folder::create(&args.output, is_its_file)?;
    let port_map = args.map.read()?;
    let changes = Changes { room: args.room, ..Changes::default() };
    let inputs = args.subject.read_one(&changes, &Files::default(), terminal)?;
    let target = match args.switch {
        Switch::Tofino => Target::tofino(&inputs.chips[0])?,
        Switch::Bmv2 => Target::Bmv2,
    };
    let mut design = inputs.design(terminal)?;
    let verdict = text::verdict(&design.report);
    terminal.begin("writing");
    let written = design.export(target, port_map.as_ref(), &verdict, folder)?;
    terminal.warn(&design.report.warnings);
    let notes: String =
        design.report.notes.iter().map(|note| format!("note: {}\n", printable(note))).collect();
    let Some(written) = written else {
        terminal.aside(&format!("error: {}; nothing was written\n{notes}", printable(&verdict)));
        return Ok(Status::DoesNotFit);
    };
    terminal.print(&format!(
        "{}\n{notes}wrote {} for {}: {} and {} {}; its README.md has the commands\n",
        printable(&verdict),
        printable(&args.output.to_string_lossy()),
        target.name(),
        counted(written.tables, "table"),
        grouped(written.entries),
        if written.entries == 1 { "entry" } else { "entries" }
    ))?;
    Ok(Status::Done)
}
