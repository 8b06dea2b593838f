//! A sweep as text, as CSV and as a page.

use serde_json::Value;

use super::html::{Chart, Page, Reproduce, Series};
use super::style::table;
use crate::base::text::{counted, csv_cell, grouped, printable};
use crate::study::Report;
use crate::study::sweep::{Row, Shard, Sweep};

/// More lines than this cannot be told apart in one chart.
const MOST_SERIES: usize = 8;

/// A figure of each point.
struct Column {
    csv: &'static str,
    heading: &'static str,
    /// The title of its chart, if it gets one.
    chart: &'static str,
    decimals: usize,
    of: fn(&Report) -> Option<f64>,
}

#[rustfmt::skip]
const COLUMNS: [Column; 12] = [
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
    Column { csv: "dropped", heading: "dropped", chart: "", decimals: 0, of: |r| Some(r.run.as_ref()?.drops().map(|drop| drop.1 as f64).sum::<f64>() + 0.0) },
    Column { csv: "mismatches", heading: "wrong", chart: "", decimals: 0, of: |r| Some(r.run.as_ref()?.mismatches? as f64) },
];

/// Figures on line rate. They come last in the CSV, after the columns that scripts count on.
#[rustfmt::skip]
const RATE_COLUMNS: [Column; 2] = [
    Column { csv: "line_rate_share", heading: "of line rate", chart: "share of line rate (simulated)", decimals: 3, of: |r| Some(r.run.as_ref()?.line_rate_share) },
    Column { csv: "line_rate_frame_bytes", heading: "from bytes", chart: "", decimals: 0, of: |r| Some(r.mapping.line_rate_frame_bytes? as f64) },
];

/// Whether the sweep is about ports, by its scope or by what it varies.
fn concerns_ports(sweep: &Sweep) -> bool {
    let port_axis = |axis: &String| ["line-rate", "frame-size"].contains(&axis.replace('_', "-").as_str());
    sweep.sweep.axes.iter().any(port_axis)
        || sweep.runs.iter().any(|row| row.report.run.as_ref().is_some_and(|run| run.switch.is_some()))
}

fn value(row: &Row, axis: &str) -> Option<String> {
    row.vary.get(axis).map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
}

/// The row's program, chip and values, but for the axis `except`.
fn name(row: &Row, except: &str) -> String {
    let program = if row.report.auto { "auto" } else { &row.report.program };
    let axes = row.vary.keys().filter(|axis| *axis != except);
    let values = axes.filter_map(|axis| Some(format!(", {axis}={}", value(row, axis)?)));
    format!("{program} on {}{}", row.report.chip, values.collect::<String>())
}

fn verdict(sweep: &Sweep) -> String {
    let fitting = || sweep.runs.iter().filter(|row| row.report.mapping.fits);
    let mut text = format!("{} of {} fit", fitting().count(), counted(sweep.runs.len() as u64, "point"));
    if let Shard { index, count: count @ 2.. } = sweep.sweep.shard {
        text += &format!(" in shard {index}/{count}");
    }
    let stages = || fitting().filter_map(|row| Some((row.report.mapping.stages?, row)));
    let fewest = stages().min_by_key(|point| point.0).filter(|best| stages().any(|other| other.0 > best.0));
    text + &fewest
        .map_or(String::new(), |(n, row)| format!("; the fewest stages are {n}, for {}", name(row, "")))
}

/// The heading and the rows, without the columns that no point has.
fn rows(sweep: &Sweep) -> Vec<Vec<String>> {
    let columns = || {
        COLUMNS
            .iter()
            .chain(&RATE_COLUMNS)
            .filter(|column| sweep.runs.iter().any(|row| (column.of)(&row.report).is_some()))
    };
    let axes = || sweep.sweep.axes.iter().map(String::as_str);
    let heading =
        ["chip", "program"].into_iter().chain(axes()).chain(["fits"]).chain(columns().map(|c| c.heading));
    let cells = |row: &Row| {
        let report = &row.report;
        let fits = match &report.mapping.shortage {
            Some(shortage) => format!("no: {}", shortage.resource),
            None => "yes".to_owned(),
        };
        let figures = columns().map(|column| {
            let text = |x: f64| {
                if column.decimals == 0 {
                    grouped(x.round() as u64)
                } else {
                    format!("{x:.*}", column.decimals)
                }
            };
            (column.of)(report).map(text)
        });
        let cells = [report.chip.clone(), report.label()]
            .map(Some)
            .into_iter()
            .chain(axes().map(|axis| value(row, axis)));
        cells.chain([Some(fits)]).chain(figures).map(|cell| cell.unwrap_or_else(|| "-".into())).collect()
    };
    [heading.map(str::to_owned).collect()].into_iter().chain(sweep.runs.iter().map(cells)).collect()
}

fn notes(sweep: &Sweep) -> Vec<String> {
    let notes =
        sweep.runs.iter().flat_map(|row| &row.report.notes).map(|note| format!("Note: {}.", printable(note)));
    notes.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

pub fn text(sweep: &Sweep) -> String {
    let notes: String = notes(sweep).into_iter().map(|note| note + "\n").collect();
    format!("{}\n{}{notes}", printable(&verdict(sweep)), table(&rows(sweep), &[0, 1]))
}

/// Every column, used or not, so that all shards have the same heading.
pub fn csv(sweep: &Sweep) -> String {
    let axes = &sweep.sweep.axes;
    let rates = if concerns_ports(sweep) { &RATE_COLUMNS[..] } else { &[] };
    // A chip's `stages` can vary, and is not the stages that a program takes.
    let axis = |axis: &String| {
        if COLUMNS.iter().any(|c| c.csv == axis) { format!("chip_{axis}") } else { axis.clone() }
    };
    let heading = ["point", "chip", "program"].map(String::from).into_iter().chain(axes.iter().map(axis));
    let heading = heading.chain(
        ["fits"]
            .into_iter()
            .chain(COLUMNS.map(|c| c.csv))
            .chain(["limited_by"])
            .chain(rates.iter().map(|c| c.csv))
            .map(String::from),
    );
    let cells = |row: &Row| {
        let report = &row.report;
        let mut cells = vec![row.point.to_string(), report.chip.clone(), report.label()];
        cells.extend(axes.iter().map(|axis| value(row, axis).unwrap_or_default()));
        cells.push(report.mapping.fits.to_string());
        cells.extend(COLUMNS.map(|column| (column.of)(report).map_or(String::new(), |x| x.to_string())));
        cells.push(report.run.as_ref().map_or(&report.mapping.limited_by, |run| &run.limited_by).clone());
        cells.extend(rates.iter().map(|column| (column.of)(report).map_or(String::new(), |x| x.to_string())));
        cells
    };
    let line =
        |cells: Vec<String>| cells.iter().map(|cell| csv_cell(cell)).collect::<Vec<_>>().join(",") + "\n";
    [heading.collect()].into_iter().chain(sweep.runs.iter().map(cells)).map(line).collect()
}

/// One line for each combination of the other values, along `axis`; or with none, along the points.
fn series(sweep: &Sweep, axis: Option<&str>, column: &Column) -> Vec<Series> {
    let mut series: Vec<Series> = Vec::new();
    for row in &sweep.runs {
        let x = axis.map_or(Some(row.point as f64), |axis| row.vary.get(axis).and_then(Value::as_f64));
        let Some((x, y)) = x.zip((column.of)(&row.report)) else { continue };
        let name = name(row, axis.unwrap_or_default());
        let at = series.iter().position(|line| line.name == name).unwrap_or(series.len());
        if at == series.len() {
            series.push(Series { name, ..Series::default() });
        }
        series[at].points.push((x, y, if row.report.mapping.fits { "" } else { "does not fit" }.to_owned()));
    }
    series.iter_mut().for_each(|line| line.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    series
}

pub fn page(sweep: &Sweep) -> String {
    let mut page = Page::new("Sweep", &verdict(sweep));
    let numeric =
        |axis: &&String| sweep.runs.iter().any(|row| row.vary.get(*axis).is_some_and(Value::is_number));
    let axis = sweep.sweep.axes.iter().find(numeric).map(String::as_str);
    page.text("A point that does not fit is drawn at what it would need.");
    for column in COLUMNS.iter().chain(&RATE_COLUMNS).filter(|column| !column.chart.is_empty()) {
        let mut series = series(sweep, axis, column);
        let mut y_label = column.chart.to_owned();
        if series.len() > MOST_SERIES {
            y_label += &format!(" (the first {MOST_SERIES} of {} lines; the table has all)", series.len());
            series.truncate(MOST_SERIES);
        }
        if !series.is_empty() {
            page.chart(&Chart { x_label: axis.unwrap_or("point").to_owned(), y_label, series });
        }
    }
    page.section("Every point").table(&rows(sweep), &[0, 1]);
    notes(sweep).iter().for_each(|note| _ = page.text(note));
    page.finish(&Reproduce::of(sweep.runs.iter().map(|row| &row.report)))
}
