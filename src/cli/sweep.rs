//! `rmtsim sweep`.

use std::path::Path;

use super::Status;
use super::args::{Changes, Simulation};
use super::inputs::{Files, Subject};
use super::merge::write_sweep;
use super::outputs::RowReports;
use super::remake;
use super::spool::spool;
use super::target::sets;
use super::terminal::Terminal;
use crate::base::output::is_stdout;
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::sim::Load;
use crate::study::sweep::{Axis, Identity, Journal, Quantity, Row, Shard, Sweep, SweepPlan, merge};

#[derive(clap::Args)]
#[command(
    after_help = "It only maps, unless a traffic flag is given or the load or frame size varies. A sweep has at most 10000 points.\n\
                  One that was interrupted resumes when the same command is run again.\n\n\
                  Example:\n  rmtsim sweep --chip ideal-rmt --program bsic --vary k=12..44:4 --html k.html",
    mut_arg("chip", |arg| arg.num_args(1..)),
    mut_arg("program", |arg| arg.num_args(1..)),
    mut_arg("csv", |arg| arg.help("Write one CSV row for each point"))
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
    subject: Subject,
    #[command(flatten)]
    simulation: Simulation,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    outputs: RowReports,
}

impl Args {
    /// The flag that fixes what `axis` would vary, if one does. `axes` are all of the sweep's.
    fn rival_of(&self, axis: &Axis, axes: &[Axis]) -> Option<&'static str> {
        use Quantity::{FrameSize, LineRate, Routes};
        let (simulation, target) = (&self.simulation, &self.subject.target);
        let is_among = |settings: &[String]| settings.iter().any(|setting| sets(setting, &axis.name));
        let varies_line_rate = axes.iter().any(|other| other.quantity() == Some(LineRate));
        Some(match axis.quantity() {
            Some(Quantity::Load | LineRate) if simulation.load() != Load::Waiting => {
                "--load, --line-rate or --replay"
            }
            Some(Quantity::Load | LineRate | FrameSize) if self.changes.aim_at_updates => "--aim-at-updates",
            Some(Quantity::Load) if varies_line_rate => "--vary line-rate",
            Some(FrameSize) if simulation.trace.is_some() => "--trace",
            Some(FrameSize) if simulation.generated.frame_size.is_some() => "--frame-size",
            Some(Routes) if self.changes.updates.is_some() => "--updates",
            _ if axis.name == "max_passes" && target.max_passes.is_some() => "--max-passes",
            _ if is_among(&target.param) => "a --param of that name",
            _ if is_among(&target.set) => "a --set of that name",
            _ => return None,
        })
    }

    fn axes(&self) -> Result<Vec<Axis>> {
        let axes = self.vary.iter().map(|text| Axis::parse(text)).collect::<Result<Vec<_>>>()?;
        for axis in &axes {
            if let Some(flag) = self.rival_of(axis, &axes) {
                let cause = format!("it cannot go with {flag}; drop one of them");
                return Err(Error::at(format!("--vary {}", axis.name), cause));
            }
        }
        Ok(axes)
    }

    /// The folder of the first output that is a file, or else the present one.
    fn journal_folder(&self) -> &Path {
        let file =
            self.outputs.paths().into_iter().find(|path| !is_stdout(path) && !path.starts_with("/dev"));
        file.and_then(Path::parent).unwrap_or(Path::new(""))
    }

    /// The rows that `--reuse` keeps.
    fn reused_rows(&self, identity: &Identity) -> Vec<Row> {
        let json = self.outputs.reports.json.as_deref();
        let path = json.filter(|path| self.reuse && path.is_file() && !is_stdout(path));
        match path.map(merge::read) {
            Some(Ok(earlier)) if earlier.sweep == *identity => earlier.runs,
            _ => Vec::new(),
        }
    }
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let axes = args.axes()?;
    let files = Files { inputs: args.simulation.paths(), outputs: args.outputs.paths() };
    let inputs = args.subject.read_each(&args.changes, &files, terminal)?;
    let Subject { target, tables } = &args.subject;
    let passes = target.max_passes.map(|passes| format!("max_passes={passes}"));
    let plan = SweepPlan {
        axes: &axes,
        chips: &inputs.chip_sources,
        settings: &target.set.iter().cloned().chain(passes).collect::<Vec<_>>(),
        programs: &inputs.programs,
        with: &inputs.with,
        fib: &inputs.fib,
        own_table: inputs.own_table,
        next_hops: tables.next_hops,
        headroom: inputs.headroom,
        seed: inputs.seed,
        made_by: remake::made_by(),
    };
    let points = plan.points()?;
    let simulate = args.simulation.asks_for_traffic()
        || args.changes.updates.is_some()
        || points.iter().any(|point| point.load.is_some() || point.frame_size.is_some());
    let mut options = inputs.run_options(&args.simulation, &args.changes, terminal)?;
    let _copy = spool(&mut options.traffic)?;
    let identity = Identity::new(&plan, &points, simulate.then_some(&options), args.shard)?;
    terminal.catch_interrupt();
    args.outputs.check()?;

    let (journal, mut finished, mut remarks) = match Journal::open(args.journal_folder(), &identity) {
        Ok((journal, rows)) => (Some(journal), rows, String::new()),
        Err(error) => (None, Vec::new(), format!("warning: no progress was saved on the way: {error}\n")),
    };
    finished.extend(args.reused_rows(&identity));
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
    let status = write_sweep(&sweep, &args.outputs, terminal)?;
    if let Some(journal) = journal {
        journal.remove();
    }
    Ok(status)
}
