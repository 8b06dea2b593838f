//! `rmtsim test`.

use std::path::PathBuf;

use super::Status;
use super::terminal::Terminal;
use crate::base::Result;
use crate::base::input::{Input, name_of};
use crate::p4::{P4Program, stf};
use crate::report::test;

#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 every expectation holds, 1 one does not, 2 bad input or something that is not supported."
)]
pub struct Args {
    /// A v1model program: the JSON of p4c-bm2-ss, or P4 source if that is on the PATH
    program: PathBuf,
    /// Entries, packets and expectations, in the format of p4c's Simple Test Framework
    test: PathBuf,
    /// Entries to load first: simple_switch_CLI commands, or a runtime JSON file; may be repeated
    #[arg(long, value_name = "F")]
    entries: Vec<PathBuf>,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let mut program = P4Program::read(&args.program)?;
    for entries in &args.entries {
        program.add_entries(entries)?;
    }
    let outcome = stf::run(program, Input::open(&args.test)?)?;
    terminal.warn(&outcome.warnings);
    terminal.print(&test::text(&outcome, &name_of(&args.test)))?;
    Ok(if outcome.failures.is_empty() { Status::Done } else { Status::Mismatch })
}
