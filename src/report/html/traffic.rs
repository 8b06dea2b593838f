//! The part of a page that shows what a run's packets did: utilization, latency and drops.

use super::bars::{self, Bar, Columns};
use super::chart::Point;
use super::markup::RED;
use super::page::Page;
use crate::base::text::{counted, grouped};
use crate::study::record::{Pipe, ProcessorUse, Run, UnitUse};

pub fn sections(page: &mut Page, run: &Run, pipe: &Pipe) {
    utilization(page, run, pipe);
    if run.forwarded > 0 {
        latency(page, run);
    }
    drops(page, run);
}

fn utilization(page: &mut Page, run: &Run, pipe: &Pipe) {
    const MATCH_UNITS: &str = "Match units in use, %";
    let noun = pipe.unit_noun();
    let work = |unit: &UnitUse| format!("{}, {}", counted(unit.lookups, "lookup"), counted(unit.hits, "hit"));
    let lookups = |unit: &UnitUse| Point { x: unit.index.into(), y: unit.lookups as f64, remark: work(unit) };
    page.section("Utilization").markup(&Columns::new("Lookups", noun).html(run.units.iter().map(lookups)));

    let caption = if pipe.is_drmt() { MATCH_UNITS } else { "Cycles in which it worked on a packet, %" };
    let of_unit = |unit: &UnitUse| in_use(noun, unit.index, unit.utilization, work(unit));
    page.markup(&Columns::of_percentages(caption, noun).html(run.units.iter().map(of_unit)));
    if pipe.is_drmt() {
        let of_processor = |processor: &ProcessorUse| {
            in_use(
                "processor",
                processor.index,
                processor.match_utilization,
                counted(processor.packets, "packet"),
            )
        };
        let columns = Columns::of_percentages(MATCH_UNITS, "processor");
        page.markup(&columns.html(run.processors.iter().map(of_processor)));
    }
}

/// The column of a stage, a cluster or a processor, of which this `share` was used for its `work`.
fn in_use(noun: &str, index: u32, share: f64, work: String) -> Point {
    let percent = share * 100.0;
    Point { x: index.into(), y: percent, remark: format!("{noun} {index}: {percent:.1}%, {work}") }
}

fn latency(page: &mut Page, run: &Run) {
    let bin = run.latency_bin_cycles;
    let point = |&(first, packets): &(u64, u64)| {
        let cycles = if bin > 1 { format!("{first} to {}", first + bin - 1) } else { first.to_string() };
        let remark = format!("{cycles} cycles: {}", counted(packets, "packet"));
        Point { x: (first + (bin - 1) / 2) as f64, y: packets as f64, remark }
    };
    let columns = Columns::new("Forwarded packets", "cycles").of_width(bin as f64);
    page.section("Latency").markup(&columns.html(run.latency_histogram.iter().map(point)));
}

fn drops(page: &mut Page, run: &Run) {
    let is_a_figure = run.load.starts_with(char::is_numeric);
    page.section("Drops").text(&format!(
        "{} of {} dropped. They were offered {}{}.",
        grouped(run.offered - run.forwarded),
        counted(run.offered, "packet"),
        if is_a_figure { "at " } else { "" },
        run.load
    ));
    let bar =
        |(reason, count): (&str, u64)| Bar { name: reason.to_owned(), colour: RED, value: count as f64 };
    let bars: Vec<Bar> = run.drops().map(bar).collect();
    if !bars.is_empty() {
        page.markup(&bars::rows("Packets, by reason", &bars));
    }
}
