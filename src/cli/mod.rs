//! The command line. Each subcommand has a file that parses its flags, calls the library and prints.

mod args;
mod capacity;
mod compare;
mod explain;
mod export;
mod generate;
mod inputs;
mod list;
mod manual;
mod map;
mod merge;
mod outputs;
mod paper;
mod ports;
mod remake;
mod run;
mod schedule;
mod spool;
mod sweep;
mod tables;
mod target;
mod terminal;
mod test;
mod throughput;
mod tune;
mod usage;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::base::text::printable;
use crate::base::{Error, Result, budget, signals};
use crate::study::Report;
use terminal::Terminal;

const EXAMPLES: &str = "\
Examples:
  rmtsim                                    RESAIL on Tofino-2, with a synthetic table and traffic
  rmtsim --fib rib.bz2 --trace edge.pcap    your own table and capture
  rmtsim map --fib rib.bz2 --program auto   the best design for a table, and where it goes
  rmtsim --set stages=14 --html out.html    on a smaller chip, with a report page
  rmtsim compare                            RMT against dRMT

Exit status: 0 done, 1 a wrong answer or an internal fault, 2 bad usage or input,
3 the program does not fit, 130 interrupted.";

/// Simulates IP lookup programs on RMT and dRMT switch chips, cycle by cycle
#[derive(Parser)]
#[command(name = "rmtsim", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: run::Args,
    /// Log what is being done to standard error
    #[arg(short, long, global = true, action = clap::ArgAction::Count, help_heading = None)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate packets through a program on a chip (the default)
    Run(run::Args),
    /// Compile only: does it fit, and where
    Map(map::Args),
    /// Write the design as P4 for Tofino or bmv2, with its entries
    Export(export::Args),
    /// Run every pair of chips and programs on the same table and traffic
    Compare(compare::Args),
    /// Find the highest rate with no loss, from port to port, at each frame size
    Throughput(throughput::Args),
    /// Find the largest table that fits
    Capacity(capacity::Args),
    /// Map or run every combination of some values
    Sweep(sweep::Args),
    /// Join the shards of a sweep
    Merge(merge::Args),
    /// Set the tables and figures of the CRAM paper beside ours
    Paper(paper::Args),
    /// Find the best program and parameters for a table
    Tune(tune::Args),
    /// Schedule a dependency graph on dRMT or RMT
    Schedule(schedule::Args),
    /// Show one packet's way through the chip
    Explain(explain::Args),
    /// Run a P4 program against a test in p4c's STF format
    Test(test::Args),
    /// Make a synthetic routing table or capture
    #[command(subcommand)]
    Gen(generate::Command),
    /// List the built-in chips, programs and parameters, or print a chip's file
    List(list::Args),
    /// Print a script that completes rmtsim's flags in a shell
    Completions(manual::Completions),
    /// Print the man page
    Man,
}

/// How a command that did its work ends. Of several, the last one here counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done,
    DoesNotFit,
    Interrupted,
    Mismatch,
}

impl Status {
    fn of(report: &Report) -> Self {
        match &report.run {
            Some(run) if run.mismatches > Some(0) => Status::Mismatch,
            Some(run) if run.partial => Status::Interrupted,
            _ if !report.mapping.fits => Status::DoesNotFit,
            _ => Status::Done,
        }
    }

    /// For a table of runs, in which one that does not fit is a row like any other.
    fn of_rows<'a>(reports: impl IntoIterator<Item = &'a Report>) -> Self {
        reports
            .into_iter()
            .map(Status::of)
            .filter(|&status| status != Status::DoesNotFit)
            .max()
            .unwrap_or(Status::Done)
    }
}

fn dispatch(command: Command, terminal: &Terminal) -> Result<Status> {
    match command {
        Command::Run(args) => run::run(&args, terminal),
        Command::Map(args) => map::run(&args, terminal),
        Command::Export(args) => export::run(&args, terminal),
        Command::Compare(args) => compare::run(&args, terminal),
        Command::Throughput(args) => throughput::run(&args, terminal),
        Command::Capacity(args) => capacity::run(&args, terminal),
        Command::Sweep(args) => sweep::run(&args, terminal),
        Command::Merge(args) => merge::run(&args, terminal),
        Command::Paper(args) => paper::run(&args, terminal),
        Command::Tune(args) => tune::run(&args, terminal),
        Command::Schedule(args) => schedule::run(&args, terminal),
        Command::Explain(args) => explain::run(&args, terminal),
        Command::Test(args) => test::run(&args, terminal),
        Command::Gen(command) => generate::run(&command, terminal),
        Command::List(args) => list::run(&args, terminal),
        Command::Completions(args) => manual::completions(&args, terminal),
        Command::Man => manual::man(terminal),
    }
}

/// This process's arguments. A flag before a subcommand would belong to `run`, so `-v` changes places with it.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let word = |index: usize| arguments.get(index).and_then(|word| word.to_str()).unwrap_or_default();
    if ["-v", "-vv", "--verbose"].contains(&word(1)) && Command::has_subcommand(word(2)) {
        arguments.swap(1, 2);
    }
    arguments
}

/// Runs the `rmtsim` command with this process's arguments.
pub fn main() -> ExitCode {
    let arguments = arguments();
    let cli = Cli::try_parse_from(&arguments)
        .unwrap_or_else(|error| usage::clarified(error, &Cli::command(), &arguments).exit());
    budget::start();
    signals::handle();
    let terminal = Terminal::new(cli.verbose);
    let command = cli.command.unwrap_or(Command::Run(cli.run));
    let caught = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| dispatch(command, &terminal)));
    ExitCode::from(match caught.unwrap_or_else(|_| Err(Error::internal("the message above says where"))) {
        Ok(Status::Done) | Err(Error::Closed) => 0,
        Ok(Status::Mismatch) => 1,
        Ok(Status::DoesNotFit) => 3,
        Ok(Status::Interrupted) => 130,
        Err(error) => {
            let lines: Vec<_> = error.to_string().lines().map(|line| printable(line).into_owned()).collect();
            terminal.aside(&format!("error: {}\n", lines.join("\n")));
            match error {
                Error::Input(_) if terminal.watcher().stopped() => 130,
                Error::Input(_) => 2,
                _ => 1,
            }
        }
    })
}
