//! `rmtsim schedule`.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::Status;
use super::remake::stamped;
use super::terminal::Terminal;
use crate::base::input::name_of;
use crate::base::lines::read_small;
use crate::base::output::{check_paths, is_stdout, write_file};
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::chip::{Chip, Core};
use crate::compile::limits;
use crate::compile::schedule::{Effort, Graph, modulo, staged};
use crate::report::json;
use crate::study::Job;
use crate::study::record::SCHEMA;

const MAX_FILE_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Arch {
    Drmt,
    Rmt,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmtsim schedule graph.json --ipc 1 --json -")]
pub struct Args {
    /// A JSON file of match and action nodes, and the edges between them
    graph: PathBuf,
    /// Schedule on a dRMT processor, or in RMT stages of the same width
    #[arg(long, default_value = "drmt")]
    arch: Arch,
    /// The packets for which matches, or actions, can start in one cycle [default: the chip's]
    #[arg(long, value_name = "N")]
    ipc: Option<u32>,
    /// The dRMT chip whose widths and latencies apply
    #[arg(long, value_name = "C", default_value = "drmt")]
    chip: String,
    /// Override a field of the chip, such as match_units=16
    #[arg(long, value_name = "FIELD=VALUE")]
    set: Vec<String>,
    /// Seeds the search
    #[arg(long, value_name = "N", default_value_t = Job::DEFAULT_SEED)]
    seed: u64,
    /// Write each node's start as JSON; `-` is standard output
    #[arg(long, value_name = "F")]
    json: Option<PathBuf>,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    check_paths(&[&args.graph, Path::new(&args.chip)], args.json.as_deref().as_slice())?;
    let ipc = args.ipc.map(|ipc| format!("ipc={ipc}"));
    let settings: Vec<&str> = args.set.iter().chain(&ipc).map(String::as_str).collect();
    let Core::Drmt(drmt) = Chip::load(&args.chip, &settings)?.core else {
        return Err(Error::input(
            "--chip must be a dRMT chip, whose widths apply; --arch rmt schedules in stages",
        ));
    };
    let file = name_of(&args.graph);
    let graph = Graph::from_json(&read_small(&args.graph, MAX_FILE_BYTES)?, &file)?;
    let in_file = |error| if let Error::Input(cause) = error { Error::at(&file, cause) } else { error };
    let starts = |start: Vec<u32>| -> Map<String, Value> {
        graph.nodes().iter().zip(start).map(|(node, start)| (node.name.clone(), start.into())).collect()
    };
    let figure = |name: &str, found: u32, bound: u32| {
        format!("{name} {found} (lower bound {bound}{})", if found == bound { ", so optimal" } else { "" })
    };
    terminal.begin("scheduling");
    let (summary, value) = match args.arch {
        Arch::Drmt => {
            let found = modulo(&graph, &limits(&drmt), 1, Effort::Full, args.seed).map_err(in_file)?;
            let (period, length) = (
                figure("period", found.period, found.period_bound),
                figure("length", found.length, found.length_bound),
            );
            let value = json!({"schema": SCHEMA, "period": found.period, "length": found.length,
                "period_bound": found.period_bound, "length_bound": found.length_bound, "start": starts(found.start)});
            (format!("dRMT with ipc {}: {period}, {length}", drmt.ipc), value)
        }
        Arch::Rmt => {
            let found = staged(&graph, &limits(&drmt), Effort::Full, args.seed).map_err(in_file)?;
            let value = json!({"schema": SCHEMA, "stages": found.stages, "stages_bound": found.stages_bound, "start": starts(found.start)});
            (format!("RMT: {}", figure("stages", found.stages, found.stages_bound)), value)
        }
    };
    let text = format!("{} on {summary}\n", counted(graph.nodes().len() as u64, "node"));
    terminal.aside("");
    if let Some(path) = &args.json {
        write_file(path, json::text(&stamped(&value))?.as_bytes())?;
    }
    if !args.json.as_deref().is_some_and(is_stdout) {
        terminal.print(&text)?;
    }
    Ok(Status::Done)
}
