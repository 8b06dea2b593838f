//! The page of a search.

use super::design::{details, opening};
use super::{Chart, Point, Reproduce, Series};
use crate::base::text::grouped;
use crate::report::figures::time_headings;
use crate::report::style::row;
use crate::study::Report;
use crate::study::tune::Found;

/// The page of a search's `winner`, with the designs of the `front`.
pub fn search(winner: &Report, front: &[Found]) -> String {
    let time = time_headings(&winner.pipe);
    let mut rows = vec![row(["program", "parameters", time[0], time[1], "pages", "blocks"])];
    let mut series: Vec<Series> = Vec::new();
    for Found { program, params, cost } in front {
        let params =
            params.0.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ");
        let figures = [cost.passes, cost.stages, cost.sram_pages, cost.tcam_blocks].map(grouped);
        rows.push([row([program, &params]), figures.to_vec()].concat());
        let remark = format!("{} {}; {params}", time[1], cost.stages);
        let point = Point { x: cost.sram_pages as f64, y: cost.tcam_blocks as f64, remark };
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
