//! What each stage or cluster holds and does, as a table of text.

use super::style::{row, table};
use crate::study::Report;
use crate::study::record::Unit;

/// The most rows of the stage map; a longer pipe shows several stages in a row.
const MAP_ROWS: usize = 20;
/// The characters of a row's list of tables.
const NAMES_WIDTH: usize = 34;

/// The characters of the bars.
const SRAM_BAR: u64 = 16;
const TCAM_BAR: u64 = 8;

fn bar(used: u64, capacity: u64, width: u64) -> String {
    let filled = (used * width).div_ceil(capacity.max(1)).min(width) as usize;
    format!("{}{} {used:>2}", "█".repeat(filled), "·".repeat(width as usize - filled))
}

/// The pages, blocks, ALU operations and lookups a packet of each stage or cluster, up to the last one in use.
pub fn stage_map(report: &Report) -> String {
    let units = &report.mapping.units;
    let used = units
        .iter()
        .rposition(|unit| !unit.pieces.is_empty() || unit.operations > 0)
        .map_or(0, |last| last + 1);
    if used == 0 {
        return String::new();
    }
    let mut rows = vec![row([
        report.pipe.unit_noun(),
        "SRAM pages",
        "TCAM blocks",
        if report.pipe.is_drmt() { "" } else { "ALUs" },
        if report.run.is_some() { "lookups" } else { "" },
        "tables",
    ])];
    for group in units[..used].chunks(used.div_ceil(MAP_ROWS)) {
        let (first, count) = (group[0].index as usize, group.len());
        let sum = |of: fn(&Unit) -> u64, each: u32, width| {
            bar(group.iter().map(of).sum(), u64::from(each) * count as u64, width)
        };
        let operations: u32 = group.iter().map(|unit| unit.operations).sum();
        let lookups = report.run.as_ref().map(|run| {
            let lookups: u64 = run.units[first..first + count].iter().map(|unit| unit.lookups).sum();
            let turned_away: u64 =
                run.drops().filter(|(reason, _)| *reason == "queue_full").map(|(_, count)| count).sum();
            format!("{:.2}", lookups as f64 / (run.offered - turned_away).max(1) as f64)
        });
        rows.push(vec![
            if count == 1 { first.to_string() } else { format!("{first}-{}", first + count - 1) },
            sum(|unit| unit.sram_pages, report.pipe.unit_sram_pages, SRAM_BAR),
            sum(|unit| unit.tcam_blocks, report.pipe.unit_tcam_blocks, TCAM_BAR),
            if operations > 0 { operations.to_string() } else { String::new() },
            lookups.unwrap_or_default(),
            names(group),
        ]);
    }
    table(&rows, &[1, 2, 5])
}

/// As many of the tables of `units` as fit a row.
fn names(units: &[Unit]) -> String {
    let mut names: Vec<&str> = units.iter().flat_map(|unit| &unit.tables).map(String::as_str).collect();
    names.dedup();
    let text = |shown: usize| match names.len() - shown {
        0 => names.join(" "),
        more => format!("{} +{more}", names[..shown].join(" ")),
    };
    match names.len() {
        0 if units.iter().any(|unit| unit.operations > 0) => "(actions only)".to_owned(),
        0 => String::new(),
        count => text((1..=count).rfind(|&shown| text(shown).len() <= NAMES_WIDTH).unwrap_or(1)),
    }
}
