//! Many designs, one for each combination of some values.
//!
//! A point's report depends on nothing but the point, so points can be done in any order, on any
//! machine and in several sittings, and the result is the same.

mod axis;
mod fingerprint;
mod journal;
pub mod merge;
mod plan;

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::progress::Pieces;
use super::record::SCHEMA;
use super::{Report, RunOptions, Traffic, parallel};
use crate::base::Result;
use axis::MAX_POINTS;
pub use axis::{Axis, Quantity};
pub use journal::Journal;
pub use plan::{Point, SweepPlan};

/// A sweep or one shard of it, as `--json` writes it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sweep {
    pub schema: u32,
    pub sweep: Identity,
    pub runs: Vec<Row>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub fingerprint: String,
    /// The names that vary.
    pub axes: Vec<String>,
    /// How many points the whole sweep has, over all shards.
    pub points: usize,
    pub shard: Shard,
}

/// Every `count`th point, starting with the `index`th. Both count from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Row {
    /// The number of its point, counted from 0.
    pub point: usize,
    pub vary: Map<String, Value>,
    #[serde(flatten)]
    pub report: Report,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let shard = text
            .split_once('/')
            .and_then(|(i, n)| Some(Self { index: i.parse().ok()?, count: n.parse().ok()? }));
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.index) && shard.count <= MAX_POINTS)
            .ok_or_else(|| format!("write it as i/n, with i from 1 to n and n at most {MAX_POINTS}"))
    }
}

impl Identity {
    /// `run` is `None` for a sweep that only maps.
    pub fn new(plan: &SweepPlan, points: &[Point], run: Option<&RunOptions>, shard: Shard) -> Result<Self> {
        let axes = plan.axes.iter().map(|axis| axis.name.clone()).collect();
        Ok(Self {
            fingerprint: fingerprint::fingerprint(plan, points, run)?,
            axes,
            points: points.len(),
            shard,
        })
    }

    /// The points of its shard.
    pub fn share(&self) -> impl Iterator<Item = usize> + use<> {
        (self.shard.index - 1..self.points).step_by(self.shard.count)
    }
}

impl Sweep {
    /// A sweep of which the `finished` rows are done already.
    pub fn resumed(sweep: Identity, finished: Vec<Row>) -> Self {
        let mut finished: BTreeMap<usize, Row> = finished.into_iter().map(|row| (row.point, row)).collect();
        Self {
            schema: SCHEMA,
            runs: sweep.share().filter_map(|point| finished.remove(&point)).collect(),
            sweep,
        }
    }

    /// The points that are still to do.
    pub fn pending(&self) -> Vec<usize> {
        self.sweep
            .share()
            .filter(|point| self.runs.binary_search_by_key(point, |row| row.point).is_err())
            .collect()
    }

    /// Does the pending points, unless it is stopped. With `simulate`, each that fits gets traffic.
    pub fn work(
        &mut self,
        plan: &SweepPlan,
        points: &[Point],
        options: &RunOptions,
        simulate: bool,
        journal: Option<&Journal>,
    ) -> Result<()> {
        let (pending, watcher) = (self.pending(), options.watcher);
        let failed = AtomicBool::new(false);
        let pieces =
            Pieces::new(watcher, "sweeping", self.runs.len() + pending.len()).starting_at(self.runs.len());
        let threads = parallel::threads_each(options.threads, pending.len());
        let each = RunOptions { threads, watcher: watcher.quiet(), ..options.clone() };
        let row = |point: usize| {
            let report = report(plan, &points[point], simulate.then_some(&each))?;
            if report.run.as_ref().is_some_and(|run| run.partial) {
                return Ok(None);
            }
            let row = Row { point, vary: points[point].vary.clone(), report };
            if let Some(journal) = journal {
                journal.add(&row)?;
            }
            pieces.advance();
            Ok(Some(row))
        };
        let rows = parallel::try_map(&pending, options.threads, |&point| -> Result<Option<Row>> {
            if watcher.stopped() || failed.load(Ordering::Relaxed) {
                return Ok(None);
            }
            row(point).inspect_err(|_| failed.store(true, Ordering::Relaxed))
        })?;
        self.runs.extend(rows.into_iter().flatten());
        self.runs.sort_by_key(|row| row.point);
        Ok(())
    }
}

fn report(plan: &SweepPlan, point: &Point, run: Option<&RunOptions>) -> Result<Report> {
    let scaled = point.routes.map(|routes| plan.scaler(&point.families).table(routes)).transpose()?;
    let fib = scaled.as_ref().unwrap_or(plan.fib);
    let mut design = plan.job(point, fib).design()?;
    design.report.host.made_by = plan.made_by.clone();
    if plan.own_table {
        plan.job(point, plan.fib).note_left_out(&mut design.report);
    }
    let Some(run) = run else { return Ok(design.report) };
    let mut options = RunOptions { load: point.load.unwrap_or(run.load), ..run.clone() };
    if let (Traffic::Synthetic(spec), Some(size)) = (&mut options.traffic, point.frame_size) {
        spec.size = size;
    }
    Ok(design.run(fib, &options, &mut [])?.report)
}
