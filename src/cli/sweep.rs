//! `rmtsim sweep`.

use std::path::Path;

use super::Status;
use super::args::{Changes, Simulation, Tables, Target};
use super::inputs::{Files, Inputs, spool};
use super::merge::SweepOutputs;
use super::remake;
use super::terminal::Terminal;
use crate::base::output::is_stdout;
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::sim::Load;
use crate::study::sweep::{Axis, Identity, Journal, Plan, Shard, Sweep, merge};

#[derive(clap::Args)]
#[command(
    after_help = "It only maps, unless a traffic flag is given or the load or frame size varies. A sweep has at most 10000 points.\n\
                  One that was interrupted resumes when the same command is run again.\n\n\
                  Example:\n  rmtsim sweep --chip ideal-rmt --program bsic --vary k=12..44:4 --html k.html",
    mut_arg("chip", |arg| arg.num_args(1..)),
    mut_arg("program", |arg| arg.num_args(1..))
)]
pub struct Args {
    /// A parameter, a chip field, routes, load, line-rate or frame-size, with a list (a,b,c) or a range (first..last:step)
    #[arg(long, value_name = "NAME=VALUES", required = true)]
    vary: Vec<String>,
    /// Do only every Nth point, starting with the Ith; `rmtsim merge` joins the shards
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,
    /// Keep the points in the --json file, if it is from this same sweep and shard
    #[arg(long, requires = "json")]
    reuse: bool,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    tables: Tables,
    #[command(flatten)]
    simulation: Simulation,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    outputs: SweepOutputs,
}

impl Args {
    /// Refuses an axis that another flag fixes.
    fn check(&self, axis: &Axis) -> Result<()> {
        let names = |texts: &[String]| {
            let mut names = texts.iter().filter_map(|text| text.split('=').next()).map(str::trim);
            names.any(|name| name == axis.name)
        };
        let flag = match axis.name.replace("e_", "e-").as_str() {
            "load" | "line-rate" if self.simulation.load() != Load::Waiting => {
                "--load, --line-rate or --replay"
            }
            "load" | "line-rate" | "frame-size" if self.changes.aim_at_updates => "--aim-at-updates",
            "load"
                if self
                    .vary
                    .iter()
                    .any(|other| other.trim_start().replace('_', "-").starts_with("line-rate")) =>
            {
                "--vary line-rate"
            }
            "frame-size" if self.simulation.trace.is_some() => "--trace",
            "frame-size" if self.simulation.generated.frame_size.is_some() => "--frame-size",
            "routes" if self.changes.updates.is_some() => "--updates",
            "max_passes" if self.target.max_passes.is_some() => "--max-passes",
            _ if names(&self.target.param) => "a --param of that name",
            _ if names(&self.target.set) => "a --set of that name",
            _ => return Ok(()),
        };
        Err(Error::at(format!("--vary {}", axis.name), format!("it cannot go with {flag}; drop one of them")))
    }

    fn asks_for_traffic(&self) -> bool {
        let (simulation, made) = (&self.simulation, &self.simulation.generated);
        simulation.trace.is_some()
            || simulation.ports.any()
            || simulation.load() != Load::Waiting
            || self.changes.updates.is_some()
            || made.packets.is_some()
            || made.pattern.is_some()
            || made.frame_size.is_some()
            || made.zipf_exponent.or(made.miss_share).is_some()
    }
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let axes = args.vary.iter().map(|text| Axis::parse(text)).collect::<Result<Vec<_>>>()?;
    axes.iter().try_for_each(|axis| args.check(axis))?;
    let files = Files { trace: args.simulation.trace.as_deref(), outputs: args.outputs.paths() };
    args.simulation.ports.check_paths(&files.outputs)?;
    let target = args.target.or(&["tofino2"], &[args.tables.usual_program()]);
    let inputs = Inputs::read(&target, &args.tables, &args.changes, &files, false, terminal)?;
    let passes = target.max_passes.map(|passes| format!("max_passes={passes}"));
    let plan = Plan {
        axes: &axes,
        chips: &inputs.chip_sources,
        settings: &target.set.iter().cloned().chain(passes).collect::<Vec<_>>(),
        programs: &inputs.programs,
        with: &inputs.with,
        fib: &inputs.fib,
        own_table: inputs.own_table,
        next_hops: args.tables.next_hops,
        headroom: inputs.headroom,
        seed: inputs.seed,
        loads: Load::PER_CYCLE,
        made_by: remake::made_by(),
    };
    let points = plan.points()?;
    let simulate = args.asks_for_traffic()
        || points.iter().any(|point| point.load.is_some() || point.frame_size.is_some());
    let mut options = inputs.run_options(&args.simulation, &args.changes, terminal)?;
    let _copy = spool(&mut options.traffic)?;
    let identity = Identity::new(&plan, &points, simulate.then_some(&options), args.shard)?;
    terminal.catch_interrupt();
    args.outputs.check()?;

    let file = files.outputs.iter().find(|path| !is_stdout(path) && !path.starts_with("/dev"));
    let (journal, mut finished, mut remarks) =
        match Journal::open(file.and_then(|path| path.parent()).unwrap_or(Path::new("")), &identity) {
            Ok((journal, rows)) => (Some(journal), rows, String::new()),
            Err(error) => (None, Vec::new(), format!("warning: no progress was saved on the way: {error}\n")),
        };
    let earlier =
        args.outputs.reports.json.as_deref().filter(|path| args.reuse && path.is_file() && !is_stdout(path));
    let earlier = earlier.and_then(|path| merge::read(path).ok()).filter(|earlier| earlier.sweep == identity);
    finished.extend(earlier.into_iter().flat_map(|earlier| earlier.runs));
    let mut sweep = Sweep::resumed(identity, finished);
    if !sweep.runs.is_empty() {
        remarks += &format!("resumed with {} done already\n", counted(sweep.runs.len() as u64, "point"));
    }
    terminal.begin("sweeping");
    sweep.work(&plan, &points, &options, simulate, journal.as_ref())?;
    terminal.aside(&remarks);
    if let left @ 1.. = sweep.pending().len() {
        let advice = if journal.is_some() { "; run the same command again to go on" } else { "" };
        terminal.aside(&format!("interrupted with {} to do{advice}\n", counted(left as u64, "point")));
        return Ok(Status::Interrupted);
    }
    let status = args.outputs.write(&sweep, terminal)?;
    journal.into_iter().for_each(Journal::remove);
    Ok(status)
}
