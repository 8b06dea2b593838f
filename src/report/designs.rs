//! Several designs side by side, as text and CSV: a comparison, and the result of a search.

use std::collections::BTreeSet;

use super::figures::{COLUMNS, RATE_COLUMNS, csv_line, dropped_percent, drops};
use super::likeness;
use super::rate::percent;
use super::style::{row, shell_word, table};
use crate::base::text::{grouped, printable};
use crate::study::Report;
use crate::study::tune::Found;

/// One row for each report, and under them what limits each.
pub fn comparison(reports: &[Report]) -> String {
    let dash = |value: Option<String>| value.unwrap_or_else(|| "-".into());
    let header = [
        "chip",
        "program",
        "family",
        "routes",
        "fits",
        "blocks",
        "pages",
        "stages",
        "period",
        "passes",
        "pkt/cycle",
        "Mpps",
        "line rate",
        "from bytes",
        "ns",
        "dropped",
        "wrong",
    ];
    let mut rows = vec![row(header)];
    let mut updates = vec![row([
        "chip",
        "program",
        "applied",
        "rejected",
        "writes p50",
        "p99",
        "most",
        "cycles p50",
        "p99",
        "changes/s",
    ])];
    let mut limits = String::new();
    for report in reports {
        let (mapping, run) = (&report.mapping, report.run.as_ref());
        let names = [report.chip_label(), report.label()];
        let figures = [
            likeness::family(report).to_owned(),
            grouped(report.fib.routes),
            if mapping.fits { "yes" } else { "no" }.to_owned(),
            grouped(mapping.tcam_blocks),
            grouped(mapping.sram_pages),
            dash(mapping.stages.map(grouped)),
            dash(mapping.period.map(|period| period.to_string())),
            grouped(mapping.passes),
            dash(run.map(|run| format!("{:.3}", run.packets_per_cycle))),
            dash(run.map(|run| grouped(run.mpps.round() as u64))),
            dash(run.map(|run| percent(run.line_rate_share))),
            dash(mapping.line_rate_frame_bytes.map(grouped)),
            dash(run.map(|run| format!("{:.0}", run.latency_ns.p50))),
            dash(run.map(dropped_percent)),
            dash(run.and_then(|run| run.mismatches).map(grouped)),
        ];
        rows.push([&names[..], &figures].concat());
        if let Some(own) = run.and_then(|run| run.updates.as_ref()) {
            let (writes, cycles) = (own.writes_per_update, own.cycles_to_effect);
            let figures = [
                own.applied,
                own.rejected,
                writes.p50,
                writes.p99,
                writes.max,
                cycles.p50,
                cycles.p99,
                own.max_per_second as u64,
            ];
            updates.push([&names[..], &figures.map(grouped)].concat());
        }
        let limit = run.map_or(&mapping.limited_by, |run| &run.limited_by);
        let verb = if mapping.fits { "is limited by" } else { "does not fit:" };
        let partial = if run.is_some_and(|run| run.partial) { " (PARTIAL: interrupted)" } else { "" };
        let drops = run.and_then(drops).map_or(String::new(), |drops| format!("; it drops {drops}"));
        limits += &format!(
            "{}\n",
            printable(&format!("{} on {} {verb} {limit}{drops}{partial}", names[1], names[0]))
        );
    }
    let updates = if updates.len() > 1 { table(&updates, &[0, 1]) + "\n" } else { String::new() };
    let own: BTreeSet<String> = reports.iter().flat_map(|report| report.notes.clone()).collect();
    let notes = likeness::notes(&Vec::from_iter(reports)).into_iter().chain(own);
    let notes: String = notes.map(|note| format!("Note: {}.\n", printable(&note))).collect();
    format!("{}\n{updates}{limits}{notes}", table(&rows, &[0, 1, 2]))
}

/// One row for each report, with a sweep's columns and those that say whether rows are alike.
pub fn csv(reports: &[Report]) -> String {
    let columns = || COLUMNS.iter().chain(&RATE_COLUMNS);
    let mut heading = row(["chip", "program", "family", "chip_sram_pages", "chip_tcam_blocks", "fits"]);
    heading.extend(columns().map(|column| column.csv.to_owned()));
    heading.extend(row(["mpps", "offered", "forwarded", "dropped_share", "partial", "limited_by"]));
    let mut csv = csv_line(heading);
    for report in reports {
        let mut cells = row([&report.chip_label(), &report.label(), likeness::family(report)]);
        cells.extend(likeness::memory(report).map(|amount| amount.to_string()));
        cells.push(report.mapping.fits.to_string());
        cells.extend(columns().map(|column| column.cell(report)));
        cells.extend(match &report.run {
            Some(run) => [
                run.mpps.to_string(),
                run.offered.to_string(),
                run.forwarded.to_string(),
                run.dropped_share().to_string(),
                run.partial.to_string(),
                run.limited_by.clone(),
            ],
            None => ["", "", "", "", "", &report.mapping.limited_by].map(String::from),
        });
        csv += &csv_line(cells);
    }
    csv
}

/// The designs that no other beats, each with the command that runs it. `flags` are the ones that
/// name the chip and the table.
pub fn front(designs: &[Found], on_drmt: bool, flags: &[String]) -> String {
    let time = if on_drmt { ["period", "length"] } else { ["passes", "stages"] };
    let mut rows = vec![row([time[0], time[1], "pages", "blocks", "command"])];
    for Found { program, params, cost } in designs {
        let params =
            params.0.iter().flat_map(|(name, value)| ["--param".to_owned(), format!("{name}={value}")]);
        let words = flags.iter().cloned().chain(["--program".to_owned(), program.clone()]).chain(params);
        let command =
            words.fold("rmtsim".to_owned(), |command, word| format!("{command} {}", shell_word(&word)));
        rows.push(
            [cost.passes, cost.stages, cost.sram_pages, cost.tcam_blocks]
                .map(grouped)
                .into_iter()
                .chain([command])
                .collect(),
        );
    }
    let fit = designs.first().is_some_and(|best| best.cost.fits);
    let title = if fit {
        "Designs that no other beats on every count, the best first:"
    } else {
        "No design fits. The nearest:"
    };
    format!("{title}\n{}", table(&rows, &[4]))
}
