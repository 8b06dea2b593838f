//! Several designs side by side, as text and CSV: a comparison, and the result of a search.

use super::figures::{COLUMNS, RATE_COLUMNS, csv_line, dropped_percent, drops, time_headings};
use super::likeness;
use super::rate::percent;
use super::style::{command, note_lines, rounded, row, table};
use crate::base::text::{grouped, printable};
use crate::study::Report;
use crate::study::record::Pipe;
use crate::study::tune::Found;

/// One row for each report, and under them what limits each.
pub fn comparison(reports: &[Report]) -> String {
    let limits: String = limit_lines(reports).iter().map(|line| format!("{}\n", printable(line))).collect();
    let notes = note_lines(&likeness::all_notes(&Vec::from_iter(reports)));
    format!("{}\n{}{limits}{notes}", figures_table(reports), updates_table(reports))
}

fn figures_table(reports: &[Report]) -> String {
    let mut header =
        row(["chip", "program", "family", "routes", "fits", "blocks", "pages", "stages", "period"]);
    header.extend(row(["passes", "pkt/cycle", "Mpps", "line rate", "from bytes", "ns", "dropped", "wrong"]));
    let mut rows = vec![header];
    let dash = |value: Option<String>| value.unwrap_or_else(|| "-".into());
    for report in reports {
        let (mapping, run) = (&report.mapping, report.run.as_ref());
        rows.push(vec![
            report.chip_label(),
            report.label(),
            likeness::family(report).to_owned(),
            grouped(report.fib.routes),
            if mapping.fits { "yes" } else { "no" }.to_owned(),
            grouped(mapping.tcam_blocks),
            grouped(mapping.sram_pages),
            dash(mapping.stages.map(grouped)),
            dash(mapping.period.map(|period| period.to_string())),
            grouped(mapping.passes),
            dash(run.map(|run| format!("{:.3}", run.packets_per_cycle))),
            dash(run.map(|run| rounded(run.mpps))),
            dash(run.map(|run| percent(run.line_rate_share))),
            dash(mapping.line_rate_frame_bytes.map(grouped)),
            dash(run.map(|run| format!("{:.0}", run.latency_ns.p50))),
            dash(run.map(dropped_percent)),
            dash(run.and_then(|run| run.mismatches).map(grouped)),
        ]);
    }
    table(&rows, &[0, 1, 2])
}

/// A table of the runs that had updates, and an empty line; or nothing.
fn updates_table(reports: &[Report]) -> String {
    let mut header = row(["chip", "program", "applied", "rejected"]);
    header.extend(row(["writes p50", "p99", "most", "cycles p50", "p99", "changes/s"]));
    let mut rows = vec![header];
    for report in reports {
        let Some(updates) = report.run.as_ref().and_then(|run| run.updates.as_ref()) else { continue };
        let (writes, cycles) = (updates.writes_per_update, updates.cycles_to_effect);
        let mut cells = vec![report.chip_label(), report.label()];
        cells.extend([updates.applied, updates.rejected, writes.p50, writes.p99, writes.max].map(grouped));
        cells.extend([cycles.p50, cycles.p99, updates.max_per_second as u64].map(grouped));
        rows.push(cells);
    }
    if rows.len() > 1 { table(&rows, &[0, 1]) + "\n" } else { String::new() }
}

/// A line for each limit, with the designs that share it. The commonest comes last, and needs no names.
fn limit_lines(reports: &[Report]) -> Vec<String> {
    let mut groups: Vec<(String, Vec<String>)> = Vec::new();
    for report in reports {
        let limit = limit(report);
        match groups.iter_mut().find(|(shared, _)| *shared == limit) {
            Some((_, names)) => names.push(report.name()),
            None => groups.push((limit, vec![report.name()])),
        }
    }
    groups.sort_by_key(|(_, names)| names.len());
    let mut lines = Vec::new();
    for (position, (limit, names)) in groups.iter().enumerate() {
        let designs = match &names[..] {
            [only] => only.clone(),
            _ if groups.len() == 1 => "every design".to_owned(),
            _ if position + 1 == groups.len() => "every other design".to_owned(),
            _ => format!("each of {}", names.join(", ")),
        };
        lines.push(format!("{designs} {limit}"));
    }
    lines
}

/// What limits a design, and what it drops, in words that follow its name.
fn limit(report: &Report) -> String {
    let run = report.run.as_ref();
    let verb = if report.mapping.fits { "is limited by" } else { "does not fit:" };
    let drops = run.and_then(drops).map_or(String::new(), |drops| format!("; it drops {drops}"));
    let partial = if run.is_some_and(|run| run.partial) { " (PARTIAL: interrupted)" } else { "" };
    format!("{verb} {}{drops}{partial}", report.limited_by())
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
pub fn front(designs: &[Found], pipe: &Pipe, flags: &[String]) -> String {
    let time = time_headings(pipe);
    let mut rows = vec![row([time[0], time[1], "pages", "blocks", "command"])];
    for Found { program, params, cost } in designs {
        let params =
            params.0.iter().flat_map(|(name, value)| ["--param".to_owned(), format!("{name}={value}")]);
        let words = flags.iter().cloned().chain(["--program".to_owned(), program.clone()]).chain(params);
        let mut cells = [cost.passes, cost.stages, cost.sram_pages, cost.tcam_blocks].map(grouped).to_vec();
        cells.push(command(words));
        rows.push(cells);
    }
    let fit = designs.first().is_some_and(|best| best.cost.fits);
    let title = if fit {
        "Designs that no other beats on every count, the best first:"
    } else {
        "No design fits. The nearest:"
    };
    format!("{title}\n{}", table(&rows, &[4]))
}
