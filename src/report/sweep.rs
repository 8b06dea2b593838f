//! A sweep as text, as CSV and as a page.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use serde_json::Value;

use super::figures::{COLUMNS, Column, Losses, RATE_COLUMNS, csv_line};
use super::html::{Chart, Page, Point, Reproduce, Series};
use super::likeness::{self, family};
use super::style::{note_lines, row, table, to_decimals};
use crate::base::text::{counted, printable};
use crate::study::Report;
use crate::study::record::unquoted;
use crate::study::sweep::{Quantity, Row, Shard, Sweep};

/// More lines than this cannot be told apart in one chart.
const MOST_SERIES: usize = 8;

/// Whether the sweep is about ports, by its scope or by what it varies.
fn concerns_ports(sweep: &Sweep) -> bool {
    let port_axis =
        |axis: &String| matches!(Quantity::named(axis), Some(Quantity::LineRate | Quantity::FrameSize));
    sweep.sweep.axes.iter().any(port_axis)
        || sweep.runs.iter().any(|row| row.report.run.as_ref().is_some_and(|run| run.switch.is_some()))
}

fn value(row: &Row, axis: &str) -> Option<String> {
    row.vary.get(axis).map(unquoted)
}

/// The row's program, chip and values, but for the axis `except`.
fn name(row: &Row, except: &str) -> String {
    let program = if row.report.auto { "auto" } else { &row.report.program };
    let axes = row.vary.keys().filter(|axis| *axis != except);
    let values = axes.filter_map(|axis| Some(format!(", {axis}={}", value(row, axis)?)));
    format!("{program} on {}{}", chip(row), values.collect::<String>())
}

/// The row's chip, with the changes that no axis shows.
fn chip(row: &Row) -> String {
    row.report.chip_label_without(&Vec::from_iter(row.vary.keys().cloned()))
}

fn reports(sweep: &Sweep) -> Vec<&Report> {
    sweep.runs.iter().map(|row| &row.report).collect()
}

fn mixes_families(sweep: &Sweep) -> bool {
    likeness::families(reports(sweep)).len() > 1
}

/// The name of an axis's column. A chip's `stages` can vary, and is not the stages that a program takes.
fn axis_name(axis: &str) -> String {
    if COLUMNS.iter().any(|column| column.csv == axis) { format!("chip_{axis}") } else { axis.to_owned() }
}

fn verdict(sweep: &Sweep) -> String {
    let fitting = || sweep.runs.iter().filter(|row| row.report.mapping.fits);
    let mut text = format!("{} of {} fit", fitting().count(), counted(sweep.runs.len() as u64, "point"));
    if let Shard { index, count: count @ 2.. } = sweep.sweep.shard {
        text += &format!(" in shard {index}/{count}");
    }
    let families = likeness::families(reports(sweep));
    for &own in &families {
        let alike: Vec<&Row> = fitting().filter(|row| family(&row.report) == own).collect();
        let which = if families.len() > 1 { format!(" with {own} routes") } else { String::new() };
        text.extend(fewest_stages(&alike).map(|best| format!("; the fewest stages{which} are {best}")));
    }
    if let Some(Losses { runs, worst_percent }) = Losses::of(reports(sweep)) {
        text += &format!("; packets are dropped at {}, up to {worst_percent}", counted(runs, "point"));
    }
    text
}

/// The fewest stages and who takes them, unless all take the same. Of equals, the fewest passes win.
fn fewest_stages(rows: &[&Row]) -> Option<String> {
    let staged = || rows.iter().filter_map(|row| Some((row.report.mapping.stages?, row)));
    let (stages, best) = staged().min_by_key(|(stages, row)| {
        (*stages, row.report.mapping.passes, Reverse(row.report.mapping.ports_served))
    })?;
    let rate = match best.report.mapping.passes {
        1 => String::new(),
        passes => format!(" (in {passes} passes, at 1/{passes} of the full rate)"),
    };
    staged().any(|(other, _)| other > stages).then(|| format!("{stages}, for {}{rate}", name(best, "")))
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
    let is_mixed = mixes_families(sweep);
    let mut heading = row(["chip", "program"]);
    heading.extend(is_mixed.then(|| "family".to_owned()));
    heading.extend(axes().map(axis_name));
    heading.extend(["fits"].into_iter().chain(columns().map(|c| c.heading)).map(String::from));
    let cells = |row: &Row| {
        let report = &row.report;
        let fits = match &report.mapping.shortage {
            Some(shortage) => format!("no: {}", shortage.resource),
            None => "yes".to_owned(),
        };
        let mut cells = vec![chip(row), report.label()];
        cells.extend(is_mixed.then(|| family(report).to_owned()));
        cells.extend(axes().map(|axis| value(row, axis).unwrap_or_else(|| "-".into())));
        cells.push(fits);
        for column in columns() {
            cells.push((column.of)(report).map_or("-".into(), |figure| to_decimals(figure, column.decimals)));
        }
        cells
    };
    [heading].into_iter().chain(sweep.runs.iter().map(cells)).collect()
}

pub fn text(sweep: &Sweep) -> String {
    let notes = note_lines(&likeness::all_notes(&reports(sweep)));
    format!("{}\n{}{notes}", printable(&verdict(sweep)), table(&rows(sweep), &[0, 1]))
}

/// Every figure has its column, used or not.
pub fn csv(sweep: &Sweep) -> String {
    let axes = &sweep.sweep.axes;
    let rates = if concerns_ports(sweep) { &RATE_COLUMNS[..] } else { &[] };
    let is_mixed = mixes_families(sweep);
    let mut heading = row(["point", "chip", "program"]);
    heading.extend(axes.iter().map(|axis| axis_name(axis)));
    heading.push("fits".into());
    heading.extend(COLUMNS.map(|column| column.csv.to_owned()));
    heading.push("limited_by".into());
    heading.extend(rates.iter().map(|column| column.csv.to_owned()));
    heading.extend(is_mixed.then(|| "family".to_owned()));
    let cells = |row: &Row| {
        let report = &row.report;
        let mut cells = vec![row.point.to_string(), chip(row), report.label()];
        cells.extend(axes.iter().map(|axis| value(row, axis).unwrap_or_default()));
        cells.push(report.mapping.fits.to_string());
        cells.extend(COLUMNS.map(|column| column.cell(report)));
        cells.push(report.limited_by().to_owned());
        cells.extend(rates.iter().map(|column| column.cell(report)));
        cells.extend(is_mixed.then(|| family(report).to_owned()));
        cells
    };
    [heading].into_iter().chain(sweep.runs.iter().map(cells)).map(csv_line).collect()
}

/// One line for each combination of the other values, along `axis`; or with none, along the points.
fn series(sweep: &Sweep, axis: Option<&str>, column: &Column) -> Vec<Series> {
    // Every line gets its colour whether or not it has this figure, and so has the same in every chart.
    let (mut colours, mut series) = (HashMap::new(), BTreeMap::new());
    let is_mixed = mixes_families(sweep);
    for row in &sweep.runs {
        let mut name = name(row, axis.unwrap_or_default());
        name.extend(is_mixed.then(|| format!(", {}", family(&row.report))));
        let unused = colours.len();
        let colour = *colours.entry(name.clone()).or_insert(unused);
        let x = axis.map_or(Some(row.point as f64), |axis| row.vary.get(axis).and_then(Value::as_f64));
        let Some((x, y)) = x.zip((column.of)(&row.report)) else { continue };
        let line = series.entry(colour).or_insert(Series { name, colour: Some(colour), ..Series::default() });
        let remark = if row.report.mapping.fits { "" } else { "does not fit" }.to_owned();
        line.points.push(Point { x, y, remark });
    }
    for line in series.values_mut() {
        line.points.sort_by(|a, b| a.x.total_cmp(&b.x));
    }
    series.into_values().collect()
}

/// Whether no line of `chart` moves by more than a hundredth.
fn is_flat(chart: &Chart) -> bool {
    chart.series.iter().all(|line| {
        let heights = || line.points.iter().map(|point| point.y);
        heights().fold(f64::INFINITY, f64::min) >= 0.99 * heights().fold(0.0, f64::max)
    })
}

pub fn page(sweep: &Sweep) -> String {
    let mut page = Page::new("Sweep", &verdict(sweep));
    let numeric =
        |axis: &&String| sweep.runs.iter().any(|row| row.vary.get(*axis).is_some_and(Value::is_number));
    let axis = sweep.sweep.axes.iter().find(numeric).map(String::as_str);
    page.text("A point that does not fit is drawn at what it would need.");
    let mut charts = Vec::new();
    for column in COLUMNS.iter().chain(&RATE_COLUMNS).filter(|column| !column.chart.is_empty()) {
        let mut series = series(sweep, axis, column);
        let mut y_label = column.chart.to_owned();
        if series.len() > MOST_SERIES {
            y_label += &format!(" (the first {MOST_SERIES} of {} lines; the table has all)", series.len());
            series.truncate(MOST_SERIES);
        }
        if series.iter().flat_map(|line| &line.points).any(|point| point.y > 0.0) {
            charts.push(Chart { x_label: axis_name(axis.unwrap_or("point")), y_label, series });
        }
    }
    charts.sort_by_key(is_flat);
    for chart in &charts {
        page.chart(chart);
    }
    page.section("Every point").table(&rows(sweep), &[0, 1]);
    page.notes(&likeness::all_notes(&reports(sweep)));
    page.finish(&Reproduce::of(reports(sweep)))
}
