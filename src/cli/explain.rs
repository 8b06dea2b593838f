//! `rmtsim explain`.

use std::io::Write;
use std::net::IpAddr;
use std::path::PathBuf;

use serde_json::json;

use super::Status;
use super::args::{Changes, Tables, Target};
use super::inputs::{Files, Inputs};
use super::outputs::Reports;
use super::terminal::Terminal;
use crate::base::{Error, Result};
use crate::fib::Family;
use crate::programs::{Params, Recipe};
use crate::report::explain::Explanation;
use crate::report::text;
use crate::sim::Watch;
use crate::study::{Choice, Families, RunOptions, Traffic};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmtsim explain 198.51.100.7 --fib rib.bz2 --program mashup")]
pub struct Args {
    /// The packet's destination, IPv4 or IPv6
    address: IpAddr,
    /// Write the report, with the packet's way, as JSON; `-` is standard output
    #[arg(long, value_name = "F")]
    json: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    tables: Tables,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let (target, mut tables) = (args.target.single(&args.tables)?, args.tables.clone());
    if tables.fib.is_empty() && tables.family.is_none() {
        tables.family = own_family(args.address, &target)?;
    }
    let reports = Reports { json: args.json.clone(), html: None };
    let files = Files { trace: None, outputs: reports.paths(&[]) };
    let inputs = Inputs::read(&target, &tables, &Changes::default(), &files, false, terminal)?;
    let mut design = inputs.design(terminal)?;
    let opened = reports.open(&files.outputs)?;

    // As a trace of one address, the packet takes the same way as in `run`.
    let trace =
        tempfile::NamedTempFile::new().and_then(|mut file| writeln!(file, "{}", args.address).map(|()| file));
    let trace = trace.map_err(|error| Error::at("a temporary file for the address", error))?;
    let options = RunOptions {
        traffic: Traffic::File(trace.path().to_owned()),
        watch: Some(Watch { packets: 0..1, cycles: 0..u64::MAX, most: 1 }),
        ..RunOptions::default()
    };
    let mut explanation = Explanation::new(args.address, &inputs.fib, design.built.pipeline.router.is_some());
    let ran = design.run(&inputs.fib, &options, &mut [&mut explanation])?.report;

    let mut value = json!(design.report);
    let text = match &ran.run {
        Some(run) => {
            value["explain"] = json!(explanation);
            value["explain"]["mismatches"] = json!(run.mismatches);
            terminal.warn(&run.mismatch_examples);
            explanation.text(&text::verdict(&ran))
        }
        None => text::report(&ran),
    };
    terminal.warn(&ran.warnings);
    opened.write(terminal, &text, &value, String::new)?;
    Ok(Status::of(&ran))
}

/// The family of `address`, if the program is built in and supports it. A file loads all of its own.
fn own_family(address: IpAddr, target: &Target) -> Result<Option<Families>> {
    let (name, params) = (&target.program[0], Params::parse(&target.param)?);
    let family = Family::split(address).0;
    let built_in = name == "auto" || Recipe::named(name, params.clone()).is_ok();
    let supported = built_in && Choice::parse(name, &params)?.supported().contains(&family);
    Ok(supported.then_some(if family == Family::Ipv4 { Families::Ipv4 } else { Families::Ipv6 }))
}
