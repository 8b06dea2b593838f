//! The figures by which designs are set side by side.

use crate::base::text::{csv_cell, grouped};
use crate::study::Report;
use crate::study::record::{Pipe, Run};

/// A figure of each design.
pub struct Column {
    pub csv: &'static str,
    pub heading: &'static str,
    /// The title of its chart, if it gets one.
    pub chart: &'static str,
    pub decimals: usize,
    pub of: fn(&Report) -> Option<f64>,
}

#[rustfmt::skip]
pub const COLUMNS: [Column; 12] = [
    Column { csv: "routes_loaded", heading: "loaded", chart: "", decimals: 0, of: |r| Some(r.fib.routes as f64) },
    Column { csv: "steps", heading: "steps", chart: "", decimals: 0, of: |r| Some(r.cram.steps.into()) },
    Column { csv: "stages", heading: "stages", chart: "stages", decimals: 0, of: |r| Some(r.mapping.stages? as f64) },
    Column { csv: "period", heading: "period", chart: "period, in cycles", decimals: 0, of: |r| Some(r.mapping.period?.into()) },
    Column { csv: "passes", heading: "passes", chart: "", decimals: 0, of: |r| Some(r.mapping.passes as f64) },
    Column { csv: "sram_pages", heading: "pages", chart: "SRAM pages", decimals: 0, of: |r| Some(r.mapping.sram_pages as f64) },
    Column { csv: "tcam_blocks", heading: "blocks", chart: "TCAM blocks", decimals: 0, of: |r| Some(r.mapping.tcam_blocks as f64) },
    Column { csv: "packets_per_cycle", heading: "pkt/cycle", chart: "packets a cycle a pipe (simulated)", decimals: 3, of: |r| Some(r.run.as_ref()?.packets_per_cycle) },
    Column { csv: "latency_ns_p50", heading: "ns p50", chart: "median latency, in ns (simulated)", decimals: 0, of: |r| Some(r.run.as_ref()?.latency_ns.p50) },
    Column { csv: "latency_ns_p99", heading: "ns p99", chart: "", decimals: 0, of: |r| Some(r.run.as_ref()?.latency_ns.p99) },
    Column { csv: "dropped", heading: "dropped", chart: "packets dropped (simulated)", decimals: 0, of: |r| Some(r.run.as_ref()?.drops().map(|(_, packets)| u128::from(packets)).sum::<u128>() as f64) },
    Column { csv: "mismatches", heading: "wrong", chart: "", decimals: 0, of: |r| Some(r.run.as_ref()?.mismatches? as f64) },
];

/// Figures on line rate. They come last in a sweep's CSV, after the columns that scripts count on.
#[rustfmt::skip]
pub const RATE_COLUMNS: [Column; 2] = [
    Column { csv: "line_rate_share", heading: "of line rate", chart: "share of line rate (simulated)", decimals: 3, of: |r| Some(r.run.as_ref()?.line_rate_share) },
    Column { csv: "line_rate_frame_bytes", heading: "from bytes", chart: "", decimals: 0, of: |r| Some(r.mapping.line_rate_frame_bytes? as f64) },
];

impl Column {
    /// Its CSV cell, which is empty if `report` has no such figure.
    pub fn cell(&self, report: &Report) -> String {
        (self.of)(report).map_or(String::new(), |x| x.to_string())
    }
}

pub fn csv_line(cells: Vec<String>) -> String {
    cells.iter().map(|cell| csv_cell(cell)).collect::<Vec<_>>().join(",") + "\n"
}

/// The share of packets that were dropped. It reads 0% only for none, and 100% only for all.
pub fn dropped_percent(run: &Run) -> String {
    match run.dropped_share() * 100.0 {
        0.0 => "0%".into(),
        100.0 => "100%".into(),
        ..0.1 => "<0.1%".into(),
        99.9.. => ">99.9%".into(),
        share => format!("{share:.1}%"),
    }
}

/// The runs of several designs that dropped packets.
pub struct Losses {
    pub runs: u64,
    /// The largest share that one of them dropped.
    pub worst_percent: String,
}

impl Losses {
    pub fn of<'a>(reports: impl IntoIterator<Item = &'a Report>) -> Option<Self> {
        let runs = reports.into_iter().filter_map(|report| report.run.as_ref());
        let lossy: Vec<&Run> = runs.filter(|run| run.dropped_share() > 0.0).collect();
        let worst = lossy.iter().max_by(|a, b| a.dropped_share().total_cmp(&b.dropped_share()))?;
        Some(Self { runs: lossy.len() as u64, worst_percent: dropped_percent(worst) })
    }
}

/// What a design's two counts of time are called: the one that sets its rate, and the one that sets its latency.
pub fn time_headings(pipe: &Pipe) -> [&'static str; 2] {
    if pipe.is_drmt() { ["period", "length"] } else { ["passes", "stages"] }
}

/// How many packets were dropped and why, if any were.
pub fn drops(run: &Run) -> Option<String> {
    let reasons: Vec<String> =
        run.drops().map(|(reason, count)| format!("{} {reason}", grouped(count))).collect();
    (!reasons.is_empty()).then(|| format!("{} of its packets ({})", dropped_percent(run), reasons.join(", ")))
}
