//! Pages of several designs: a comparison, and the result of a search.

use std::collections::BTreeSet;

use super::design::{answer, details, opening, remarks};
use super::markup::number;
use super::{Chart, Page, Reproduce, Series, bars, floor};
use crate::base::text::{counted, grouped};
use crate::report::style::row;
use crate::study::Report;
use crate::study::tune::Found;

type Figure = fn(&Report) -> Option<f64>;

const FIGURES: [(&str, Figure); 8] = [
    ("Mpps", |report| Some(report.run.as_ref()?.mpps)),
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

fn name(report: &Report) -> String {
    format!("{} on {}", report.label(), report.chip)
}

pub fn comparison(reports: &[Report]) -> String {
    let fit = reports.iter().filter(|report| report.mapping.fits).count();
    let mut lead = format!(
        "Of {}, {fit} {}.",
        counted(reports.len() as u64, "design"),
        if fit == 1 { "fits" } else { "fit" }
    );
    let runs = reports
        .iter()
        .filter_map(|report| Some((report, report.run.as_ref().filter(|run| run.forwarded > 0)?)));
    // Rates that round alike count as equal, and then latency decides.
    let best = runs.min_by_key(|(_, run)| {
        (std::cmp::Reverse((run.mpps / 10.0).round() as u64), run.latency_ns.p50 as u64)
    });
    if let Some((report, _)) = best {
        lead += &format!(" The fastest, by rate and then latency: {}", answer(report));
    }
    let mut page = Page::new("Chips and programs compared", &lead);

    let mut rows = vec![
        row(["chip", "program", "fits", "routes"]).into_iter().chain(FIGURES.map(|f| f.0.into())).collect(),
    ];
    for report in reports {
        let fits = if report.mapping.fits { "yes" } else { "no" };
        let figures = FIGURES.map(|figure| figure.1(report).map_or("-".into(), number));
        rows.push(
            [row([&report.chip, &report.label(), fits, &grouped(report.fib.routes)]), figures.to_vec()]
                .concat(),
        );
    }
    page.table(&rows, &[0, 1, 2]);
    for (label, text) in reports.iter().flat_map(remarks).collect::<BTreeSet<_>>() {
        page.text(&format!("{label}: {text}."));
    }

    page.section("Side by side").markup("<div class='panels'>");
    for (caption, figure) in FIGURES {
        let bar = |(index, report): (usize, &Report)| {
            let short = if report.mapping.fits { "" } else { " (does not fit)" };
            Some((name(report) + short, index, figure(report)?))
        };
        let bars: Vec<_> = reports.iter().enumerate().filter_map(bar).collect();
        if !bars.is_empty() {
            page.markup(&bars::rows(caption, &bars));
        }
    }
    page.markup("</div>\n");
    let series: Vec<Series> = reports.iter().enumerate().filter_map(latencies).collect();
    if !series.is_empty() {
        page.chart(&Chart {
            x_label: "latency, ns".into(),
            y_label: "Packets forwarded within a latency, %".into(),
            series,
        });
    }
    for (index, report) in reports.iter().enumerate() {
        page.section(&name(report)).text(&answer(report)).markup(&floor::figure(report, index));
    }
    page.finish(&Reproduce::of(reports))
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
