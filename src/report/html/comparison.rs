//! Pages of several designs: a comparison, and the result of a search.

use std::collections::BTreeSet;

use super::design::{answer, details, opening, remarks};
use super::markup::number;
use super::{Chart, Page, Reproduce, Series, bars, floor};
use crate::base::text::{counted, grouped};
use crate::report::figures::dropped_percent;
use crate::report::likeness::{self, family};
use crate::report::style::row;
use crate::study::Report;
use crate::study::tune::Found;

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

fn name(report: &Report) -> String {
    format!("{} on {}", report.label(), report.chip_label())
}

pub fn comparison(reports: &[Report]) -> String {
    let fit = reports.iter().filter(|report| report.mapping.fits).count();
    let mut lead = format!(
        "Of {}, {fit} {}.",
        counted(reports.len() as u64, "design"),
        if fit == 1 { "fits" } else { "fit" }
    );
    let families = likeness::families(reports);
    for &own in &families {
        let alike: Vec<&Report> = reports.iter().filter(|report| family(report) == own).collect();
        let opening = if families.len() > 1 { format!("With {own} routes, the") } else { "The".into() };
        lead.extend(fastest(&alike).map(|text| format!(" {opening} {text}.")));
    }
    let shares =
        reports.iter().filter_map(|report| report.run.as_ref()).filter(|run| run.dropped_share() > 0.0);
    if let Some(worst) = shares.clone().max_by(|a, b| a.dropped_share().total_cmp(&b.dropped_share())) {
        let designs = counted(shares.count() as u64, "design");
        lead += &format!(" Packets are dropped by {designs}, up to {}.", dropped_percent(worst));
    }
    let mut page = Page::new("Chips and programs compared", &lead);

    let mut rows = vec![
        row(["chip", "program", "family", "fits", "routes"])
            .into_iter()
            .chain(FIGURES.map(|f| f.0.into()))
            .collect(),
    ];
    for report in reports {
        let fits = if report.mapping.fits { "yes" } else { "no" };
        let figures = FIGURES.map(|figure| figure.1(report).map_or("-".into(), number));
        rows.push(
            [
                row([
                    &report.chip_label(),
                    &report.label(),
                    family(report),
                    fits,
                    &grouped(report.fib.routes),
                ]),
                figures.to_vec(),
            ]
            .concat(),
        );
    }
    page.table(&rows, &[0, 1, 2, 3]);
    for note in likeness::notes(&Vec::from_iter(reports)) {
        page.text(&format!("Note: {note}."));
    }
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
        page.section(&name(report)).text(&answer(report)).markup(&floor::figure(report, index));
    }
    page.finish(&Reproduce::of(reports))
}

/// Which of `reports` have the highest rate. Latency breaks no tie, since it rests on assumed delays.
fn fastest(reports: &[&Report]) -> Option<String> {
    let rate = |report: &Report| report.run.as_ref().filter(|run| run.forwarded > 0).map(|run| run.mpps);
    let best = reports.iter().filter_map(|report| rate(report)).reduce(f64::max)?;
    let tied = reports.iter().filter(|report| rate(report).is_some_and(|rate| rate >= best * (1.0 - TIE)));
    let names: Vec<String> = tied.map(|report| name(report)).collect();
    let verb = if names.len() > 1 { "is shared by" } else { "is that of" };
    Some(format!("highest simulated rate, {} Mpps, {verb} {}", number(best), names.join(", ")))
}

/// Bars on shared scales and the latencies, for `reports` that each come with their colour.
fn side_by_side(page: &mut Page, reports: &[(usize, &Report)]) {
    page.markup("<div class='panels'>");
    for (caption, figure) in FIGURES {
        let bar = |&(colour, report): &(usize, &Report)| {
            let short = if report.mapping.fits { "" } else { " (does not fit)" };
            Some((name(report) + short, colour, figure(report)?))
        };
        let bars: Vec<_> = reports.iter().filter_map(bar).collect();
        if bars.iter().any(|&(_, _, value)| value > 0.0) {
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
    let (mut points, mut seen) = (vec![(run.latency_ns.min, 0.0, String::new())], 0);
    for &(first, packets) in &run.latency_histogram {
        seen += packets;
        points.push((
            ns(first + run.latency_bin_cycles - 1),
            seen as f64 * 100.0 / run.forwarded as f64,
            String::new(),
        ));
    }
    Some(Series { name: name(report), points, colour: Some(index), ..Series::default() })
}

/// The page of a search's `winner`, with the designs of the `front`.
pub fn search(winner: &Report, front: &[Found]) -> String {
    let time = if winner.pipe.processors.is_some() { ["period", "length"] } else { ["passes", "stages"] };
    let mut rows = vec![row(["program", "parameters", time[0], time[1], "pages", "blocks"])];
    let mut series: Vec<Series> = Vec::new();
    for Found { program, params, cost } in front {
        let params =
            params.0.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ");
        let figures = [cost.passes, cost.stages, cost.sram_pages, cost.tcam_blocks].map(grouped);
        rows.push([row([program, &params]), figures.to_vec()].concat());
        let point = (
            cost.sram_pages as f64,
            cost.tcam_blocks as f64,
            format!("{} {}; {params}", time[1], cost.stages),
        );
        match series.iter_mut().find(|series| series.name == *program) {
            Some(series) => series.points.push(point),
            None => series.push(Series {
                name: program.clone(),
                points: vec![point],
                scatter: true,
                ..Series::default()
            }),
        }
    }
    let mut page = opening(winner);
    page.section("The search").text(match winner.mapping.fits {
        true => "The designs that no other beats on every count, the best first.",
        false => "No design fits. These are the nearest.",
    });
    page.chart(&Chart { x_label: "SRAM pages".into(), y_label: "TCAM blocks".into(), series })
        .table(&rows, &[0, 1]);
    details(&mut page, winner, None);
    page.finish(&Reproduce::of([winner]))
}
