//! Reports as pages: one file each, with inline SVG, no script and nothing to fetch.

mod chart;
mod markup;
mod page;

pub use chart::{Chart, Series};
pub use page::{Page, Reproduce};

use crate::report::text::verdict;
use crate::study::Report;

pub fn design(report: &Report, _timeline: Option<()>) -> String {
    Page::new(&report.label(), &verdict(report)).finish(&Reproduce::of([report]))
}

pub fn comparison(reports: &[Report]) -> String {
    let mut page = Page::new("Comparison", "Each program on each chip.");
    reports.iter().for_each(|report| _ = page.text(&verdict(report)));
    page.finish(&Reproduce::of(reports))
}
