//! The throughput benchmark as text, JSON, CSV and a page.

use serde::Serialize;
use serde_json::{Map, Value};

use super::html::{Chart, GREY, Page, Point, Reproduce, Series};
use super::likeness::{self, family};
use super::rate::percent;
use super::style::{note_lines, rounded, row, table};
use crate::base::text::{counted, csv_cell, grouped, printable};
use crate::study::Report;
use crate::study::record::{Routes, SCHEMA};
use crate::study::throughput::{Benchmark, Loaded, Rate};

const METHOD: &str = "The highest rate with no loss, by RFC 2544's search, with traffic spread evenly over the ports (simulated)";

/// The columns of the table that hold no numbers.
const TEXT_COLUMNS: [usize; 4] = [0, 1, 2, 8];
/// Beside a larger frame than this, the sizes at which the lines differ would be too close to read.
const MOST_USUAL_BYTES: u32 = 2000;

#[derive(Serialize)]
pub struct Json<'a> {
    schema: u32,
    runs: Vec<&'a Rate>,
    latency: Vec<&'a Loaded>,
    designs: Vec<Design<'a>>,
    notes: Vec<String>,
}

/// What the rows of one chip and program were measured on.
#[derive(Serialize)]
struct Design<'a> {
    chip: &'a str,
    chip_changes: &'a Map<String, Value>,
    chip_fields: &'a Map<String, Value>,
    program: String,
    params: &'a Map<String, Value>,
    fib: &'a Routes,
}

pub fn json(benchmarks: &[Benchmark]) -> Json<'_> {
    Json {
        schema: SCHEMA,
        runs: benchmarks.iter().flat_map(|benchmark| &benchmark.rates).collect(),
        latency: benchmarks.iter().flat_map(|benchmark| &benchmark.latencies).collect(),
        designs: benchmarks.iter().map(|benchmark| design(&benchmark.report)).collect(),
        notes: notes(benchmarks),
    }
}

fn design(report: &Report) -> Design<'_> {
    let Report { chip, chip_changes, chip_fields, params, fib, .. } = report;
    Design { chip, chip_changes, chip_fields, program: report.label(), params, fib }
}

fn notes(benchmarks: &[Benchmark]) -> Vec<String> {
    likeness::notes(&Vec::from_iter(benchmarks.iter().map(|benchmark| &benchmark.report)))
}

/// Each rate, with the report of its design.
fn rates(benchmarks: &[Benchmark]) -> impl Iterator<Item = (&Report, &Rate)> {
    benchmarks.iter().flat_map(|benchmark| benchmark.rates.iter().map(|rate| (&benchmark.report, rate)))
}

pub fn csv(benchmarks: &[Benchmark]) -> String {
    let mut csv =
        "chip,program,frame_bytes,frame_size,line_rate_share,mpps,gbps,latency_ns,fits,limited_by,family\n"
            .to_owned();
    for (report, rate) in rates(benchmarks) {
        let (chip, family) = (report.chip_label(), family(report));
        let Rate { frame_bytes, frame_size, line_rate_share, mpps, gbps, latency_ns, fits, .. } = rate;
        let [chip, program, limit] = [&chip, &rate.program, &rate.limited_by].map(|text| csv_cell(text));
        csv += &format!(
            "{chip},{program},{frame_bytes},{frame_size},{line_rate_share},{mpps},{gbps},{latency_ns},{fits},{limit},{family}\n"
        );
    }
    csv
}

fn rows(benchmarks: &[Benchmark]) -> Vec<Vec<String>> {
    let mut rows =
        vec![row(["chip", "program", "family", "frame", "line rate", "Mpps", "Gb/s", "ns", "limited by"])];
    for (report, rate) in rates(benchmarks).filter(|(_, rate)| rate.fits) {
        let [mpps, gbps, ns] = [rate.mpps, rate.gbps, rate.latency_ns].map(rounded);
        let limit = rate.limited_by.split(':').next().unwrap_or_default();
        rows.push(row([
            &report.chip_label(),
            &rate.program,
            family(report),
            &rate.frame_size,
            &percent(rate.line_rate_share),
            &mpps,
            &gbps,
            &ns,
            limit,
        ]));
    }
    rows
}

/// What one design reaches, in a sentence.
fn summary(benchmark: &Benchmark) -> String {
    let (name, mapping) = (benchmark.report.name(), &benchmark.report.mapping);
    let Some((line, frame_bytes)) = mapping.line_rate.zip(mapping.line_rate_frame_bytes) else {
        return format!("{name} does not fit: {}.", mapping.limited_by);
    };
    let gbps = rounded(line.gbps);
    let mut text = match line.recirculation_share.filter(|&share| share < 1.0) {
        Some(share) => format!(
            "{name} takes {} passes, and its recirculation ports carry {} of {gbps} Gb/s.",
            mapping.passes,
            percent(share)
        ),
        None => {
            format!("{name} reaches its line rate of {gbps} Gb/s with frames of {frame_bytes} bytes or more.")
        }
    };
    if let Some(wrong @ 1..) = benchmark.report.run.as_ref().and_then(|run| run.mismatches) {
        text += &format!(" It gave {}.", counted(wrong, "WRONG answer"));
    }
    text
}

/// With `partial`, the work was interrupted.
pub fn text(benchmarks: &[Benchmark], partial: bool) -> String {
    let mut text = format!(
        "{METHOD}{}\n{}\n",
        if partial { " (PARTIAL: interrupted)" } else { "" },
        table(&rows(benchmarks), &TEXT_COLUMNS)
    );
    for benchmark in benchmarks {
        text += &format!("{}\n", printable(&summary(benchmark)));
    }
    text + &note_lines(&notes(benchmarks))
}

/// A line for each design, of one `figure` against the frame size.
fn by_size(benchmarks: &[Benchmark], y_label: &str, figure: fn(&Rate) -> f64) -> Chart {
    let sized = |rate: &&Rate| rate.fits && rate.frame_size != "imix";
    let usual = |rate: &&Rate| rate.frame_bytes <= MOST_USUAL_BYTES;
    let has_usual =
        benchmarks.iter().flat_map(|benchmark| &benchmark.rates).filter(sized).any(|rate| usual(&rate));
    let mut series = Vec::new();
    for (index, benchmark) in benchmarks.iter().enumerate() {
        let rates = benchmark.rates.iter().filter(sized).filter(|rate| usual(rate) || !has_usual);
        let mut points: Vec<_> = rates
            .map(|rate| Point {
                x: rate.frame_bytes.into(),
                y: figure(rate),
                remark: format!("limited by {}", rate.limited_by),
            })
            .collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        if !points.is_empty() {
            series.push(Series {
                name: benchmark.report.name(),
                points,
                colour: Some(index),
                ..Series::default()
            });
        }
    }
    Chart { x_label: "frame, bytes".into(), y_label: y_label.into(), series }
}

/// A line for each design, of its latency against the load.
fn by_load(benchmarks: &[Benchmark]) -> Chart {
    let point = |at: &Loaded| Point {
        x: at.line_rate_share * 100.0,
        y: at.mean_ns,
        remark: format!("p99 {:.0} ns, {} dropped", at.p99_ns, grouped(at.dropped)),
    };
    let line = |(index, benchmark): (usize, &Benchmark)| Series {
        name: benchmark.report.name(),
        points: benchmark.latencies.iter().map(point).collect(),
        colour: Some(index),
        ..Series::default()
    };
    Chart {
        x_label: "load, % of line rate".into(),
        y_label: "Mean latency from first bit in to first bit out, ns".into(),
        series: benchmarks.iter().enumerate().map(line).filter(|line| !line.points.is_empty()).collect(),
    }
}

pub fn page(benchmarks: &[Benchmark], partial: bool) -> String {
    let mut page =
        Page::new("Throughput", &format!("{METHOD}.{}", if partial { " PARTIAL: interrupted." } else { "" }));
    for benchmark in benchmarks {
        page.text(&summary(benchmark));
    }
    let mut shares = by_size(benchmarks, "Share of line rate, %", |rate| rate.line_rate_share * 100.0);
    if let Some(first) = shares.series.first() {
        let points = first.points.iter().map(|point| Point::at(point.x, 100.0)).collect();
        shares.series.insert(
            0,
            Series {
                name: "line rate".into(),
                points,
                dashed: true,
                colour: Some(GREY),
                ..Series::default()
            },
        );
        page.section("Against line rate")
            .text("Designs with the same rate lie on one line. The table has every frame size.");
        page.chart(&shares).chart(&by_size(benchmarks, "Mpps", |rate| rate.mpps));
    }
    if let Some(first) = benchmarks.iter().flat_map(|benchmark| &benchmark.latencies).next() {
        page.section("Latency against load").text(&format!(
            "Frames of size {} arrive as Poisson streams, and leave by ports drawn at random. Each line ends at 95% of its design's throughput.",
            first.frame_size
        ));
        page.chart(&by_load(benchmarks));
    }
    page.section("Every frame size").table(&rows(benchmarks), &TEXT_COLUMNS);
    page.notes(&notes(benchmarks));
    page.finish(&Reproduce::of(benchmarks.iter().map(|benchmark| &benchmark.report)))
}
