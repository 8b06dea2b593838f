//! Whether designs that stand side by side can be compared, and the notes for where they cannot.

use std::collections::BTreeSet;

use crate::base::text::grouped;
use crate::study::Report;

const LATENCY: &str = "latencies rest on assumed delays, and on RMT they include the stages that a program \
    leaves unused; a small difference between chips ranks nothing";

/// The families of a design's routes. Only designs with the same did the same work.
pub fn family(report: &Report) -> &'static str {
    match (report.fib.ipv4, report.fib.ipv6) {
        (0, 0) => "none",
        (_, 0) => "IPv4",
        (0, _) => "IPv6",
        _ => "IPv4+IPv6",
    }
}

/// Each of the families that `reports` have, in order of appearance.
pub fn families<'a>(reports: impl IntoIterator<Item = &'a Report>) -> Vec<&'static str> {
    distinct(reports.into_iter().map(family))
}

/// The SRAM pages and TCAM blocks of one pipe.
pub fn memory(report: &Report) -> [u64; 2] {
    [report.pipe.sram_pages(), report.pipe.tcam_blocks()]
}

/// What a reader must know before comparing `reports`.
pub fn notes(reports: &[&Report]) -> Vec<String> {
    let timed = reports.iter().filter(|report| report.run.as_ref().is_some_and(|run| run.forwarded > 0));
    let latency = (distinct(timed.map(|report| &report.chip)).len() > 1).then(|| LATENCY.to_owned());
    [family_note(reports), memory_note(reports), latency].into_iter().flatten().collect()
}

/// The same, and then each of their own notes once.
pub fn all_notes(reports: &[&Report]) -> Vec<String> {
    let own: BTreeSet<String> = reports.iter().flat_map(|report| report.notes.clone()).collect();
    notes(reports).into_iter().chain(own).collect()
}

fn family_note(reports: &[&Report]) -> Option<String> {
    let programs_of = |own: &'static str| {
        let alike = reports.iter().filter(|report| family(report) == own);
        format!("{own} for {}", distinct(alike.map(|report| report.label())).join(", "))
    };
    let parts: Vec<String> = families(reports.iter().copied()).into_iter().map(programs_of).collect();
    (parts.len() > 1).then(|| {
        format!(
            "these designs hold different routes ({}), so compare only those of one family; --family gives \
             all the same",
            parts.join("; ")
        )
    })
}

fn memory_note(reports: &[&Report]) -> Option<String> {
    let sizes_of = |chip: &String| -> BTreeSet<[u64; 2]> {
        reports.iter().filter(|report| report.chip == *chip).map(|report| memory(report)).collect()
    };
    let chips = distinct(reports.iter().map(|report| &report.chip));
    if distinct(chips.iter().map(|chip| sizes_of(chip))).len() < 2 {
        return None;
    }
    let describe = |chip: &&String| {
        let sizes = sizes_of(chip);
        let [pages, blocks] = [0, 1].map(|kind| {
            let amounts = || sizes.iter().map(|size| size[kind]);
            distinct([amounts().min(), amounts().max()].into_iter().flatten().map(grouped)).join(" to ")
        });
        format!("{chip} has {pages} SRAM pages and {blocks} TCAM blocks a pipe")
    };
    let has_both_kinds = distinct(reports.iter().map(|report| report.pipe.is_drmt())).len() > 1;
    let advice =
        if has_both_kinds { "; dRMT's memory goes by `clusters`, as RMT's does by `stages`" } else { "" };
    let parts: Vec<String> = chips.iter().map(describe).collect();
    Some(format!("the chips have unequal memory ({}){advice}", parts.join("; ")))
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut found = Vec::new();
    for item in items {
        if !found.contains(&item) {
            found.push(item);
        }
    }
    found
}
