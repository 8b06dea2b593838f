//! The page of a comparison.

use std::collections::BTreeSet;

use super::bars::{self, Bar};
use super::design::{answer, remarks};
use super::markup::number;
use super::{Chart, Page, Point, Reproduce, Series, floor};
use crate::base::text::{counted, grouped};
use crate::report::figures::Losses;
use crate::report::likeness::{self, family};
use crate::report::style::row;
use crate::study::Report;

type Figure = fn(&Report) -> Option<f64>;

const FIGURES: [(&str, Figure); 9] = [
    ("Mpps", |report| Some(report.run.as_ref()?.mpps)),
    ("dropped, %", |report| Some(report.run.as_ref()?.dropped_share() * 100.0)),
    ("line rate, %", |report| Some(report.run.as_ref()?.line_rate_share * 100.0)),
    ("least frame at line rate, bytes", |report| {
        report.mapping.line_rate_frame_bytes.map(|bytes| bytes as f64)
    }),
    ("median latency, ns", |report| {
        Some(report.run.as_ref().filter(|run| run.forwarded > 0)?.latency_ns.p50)
    }),
    ("SRAM pages", |report| Some(report.mapping.sram_pages as f64)),
    ("TCAM blocks", |report| Some(report.mapping.tcam_blocks as f64)),
    ("stages", |report| report.mapping.stages.map(|stages| stages as f64)),
    ("period, cycles", |report| report.mapping.period.map(f64::from)),
];

/// Rates within this share of each other are a tie.
const TIE: f64 = 0.01;

pub fn comparison(reports: &[Report]) -> String {
    let families = likeness::families(reports);
    let mut page = Page::new("Chips and programs compared", &lead(reports));
    page.table(&rows(reports), &[0, 1, 2, 3]);
    page.notes(&likeness::notes(&Vec::from_iter(reports)));
    for (label, text) in reports.iter().flat_map(remarks).collect::<BTreeSet<_>>() {
        page.text(&format!("{label}: {text}."));
    }

    for &own in &families {
        page.section(&if families.len() > 1 {
            format!("Side by side: {own}")
        } else {
            "Side by side".into()
        });
        let alike: Vec<_> = reports.iter().enumerate().filter(|(_, report)| family(report) == own).collect();
        side_by_side(&mut page, &alike);
    }
    for (index, report) in reports.iter().enumerate() {
        page.section(&report.name()).text(&answer(report)).markup(&floor::figure(report, index));
    }
    page.finish(&Reproduce::of(reports))
}

/// How many fit, which are the fastest, and whether any drop packets.
fn lead(reports: &[Report]) -> String {
    let fit = reports.iter().filter(|report| report.mapping.fits).count();
    let verb = if fit == 1 { "fits" } else { "fit" };
    let mut lead = format!("Of {}, {fit} {verb}.", counted(reports.len() as u64, "design"));
    let families = likeness::families(reports);
    for &own in &families {
        let alike: Vec<&Report> = reports.iter().filter(|report| family(report) == own).collect();
        let opening = if families.len() > 1 { format!("With {own} routes, the") } else { "The".into() };
        lead.extend(fastest(&alike).map(|text| format!(" {opening} {text}.")));
    }
    if let Some(Losses { runs, worst_percent }) = Losses::of(reports) {
        lead += &format!(" Packets are dropped by {}, up to {worst_percent}.", counted(runs, "design"));
    }
    lead
}

fn rows(reports: &[Report]) -> Vec<Vec<String>> {
    let mut header = row(["chip", "program", "family", "fits", "routes"]);
    header.extend(FIGURES.map(|(caption, _)| caption.to_owned()));
    let mut rows = vec![header];
    for report in reports {
        let fits = if report.mapping.fits { "yes" } else { "no" };
        let mut cells =
            row([&report.chip_label(), &report.label(), family(report), fits, &grouped(report.fib.routes)]);
        cells.extend(FIGURES.map(|(_, figure)| figure(report).map_or("-".into(), number)));
        rows.push(cells);
    }
    rows
}

/// Which of `reports` have the highest rate. Latency breaks no tie, since it rests on assumed delays.
fn fastest(reports: &[&Report]) -> Option<String> {
    let rate = |report: &Report| report.run.as_ref().filter(|run| run.forwarded > 0).map(|run| run.mpps);
    let best = reports.iter().filter_map(|report| rate(report)).reduce(f64::max)?;
    let tied = reports.iter().filter(|report| rate(report).is_some_and(|rate| rate >= best * (1.0 - TIE)));
    let names: Vec<String> = tied.map(|report| report.name()).collect();
    let verb = if names.len() > 1 { "is shared by" } else { "is that of" };
    Some(format!("highest simulated rate, {} Mpps, {verb} {}", number(best), names.join(", ")))
}

/// Bars on shared scales and the latencies, for `reports` that each come with their colour.
fn side_by_side(page: &mut Page, reports: &[(usize, &Report)]) {
    page.markup("<div class='panels'>");
    for (caption, figure) in FIGURES {
        let bar = |&(colour, report): &(usize, &Report)| {
            let short = if report.mapping.fits { "" } else { " (does not fit)" };
            Some(Bar { name: report.name() + short, colour, value: figure(report)? })
        };
        let bars: Vec<_> = reports.iter().filter_map(bar).collect();
        if bars.iter().any(|bar| bar.value > 0.0) {
            page.markup(&bars::rows(caption, &bars));
        }
    }
    page.markup("</div>\n");
    let series: Vec<Series> = reports.iter().copied().filter_map(latencies).collect();
    if !series.is_empty() {
        let y_label = "Packets forwarded within a latency, %".into();
        page.chart(&Chart { x_label: "latency, ns".into(), y_label, series });
    }
}

/// The cumulative distribution of a run's latency.
fn latencies((index, report): (usize, &Report)) -> Option<Series> {
    let run = report.run.as_ref().filter(|run| run.forwarded > 0)?;
    let ns = |cycles: u64| cycles.min(run.latency_cycles.max) as f64 / report.pipe.clock_ghz;
    let (mut points, mut seen) = (vec![Point::at(run.latency_ns.min, 0.0)], 0);
    for &(first, packets) in &run.latency_histogram {
        seen += packets;
        points.push(Point::at(
            ns(first + run.latency_bin_cycles - 1),
            seen as f64 * 100.0 / run.forwarded as f64,
        ));
    }
    Some(Series { name: report.name(), points, colour: Some(index), ..Series::default() })
}
