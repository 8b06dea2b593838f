//! The report of one design as text: the answer first, and all of it on one screen.

use super::style::{memory, row, table};
use super::{rate, router};
use crate::base::text::{counted, grouped, printable};
use crate::study::Report;
use crate::study::record::{Run, Unit, Updates};

/// The most rows of the stage map; a longer pipe shows several stages in a row.
const MAP_ROWS: usize = 20;
/// The characters of a row's list of tables.
const NAMES_WIDTH: usize = 34;

/// Whether it fits, and in what.
pub fn verdict(report: &Report) -> String {
    let (mapping, program, chip) = (&report.mapping, report.label(), report.chip_label());
    let (stages, units) = (mapping.stages.unwrap_or(0), report.pipe.units);
    match (mapping.period, report.pipe.processors) {
        _ if !mapping.fits => format!("{program} does not fit {chip}: {}", mapping.limited_by),
        (Some(period), Some(processors)) => {
            format!(
                "{program} fits {chip}, with a period of {} on {}",
                counted(period.into(), "cycle"),
                counted(processors.into(), "processor")
            )
        }
        _ if mapping.passes == 1 => {
            format!("{program} fits {chip}, in {stages} of {units} stages and one pass")
        }
        _ => format!("{program} fits {chip}, in {stages} stages and {} passes", mapping.passes),
    }
}

pub fn report(report: &Report) -> String {
    let (mapping, pipe) = (&report.mapping, &report.pipe);
    let mut lines: Vec<(&str, String)> = report.run.as_ref().map_or_else(Vec::new, run_lines);
    let after_rate = lines.len().min(1);
    lines.splice(after_rate..after_rate, rate::lines(report));
    let of = |used: u64, each: u32| {
        format!("{} of {}", grouped(used), grouped(u64::from(each) * u64::from(pipe.units)))
    };
    let (pages, blocks) =
        (of(mapping.sram_pages, pipe.unit_sram_pages), of(mapping.tcam_blocks, pipe.unit_tcam_blocks));
    let needed = mapping
        .stages
        .filter(|_| !mapping.fits)
        .map_or(String::new(), |s| format!("; it would take {}", counted(s, "stage")));
    lines.push(("Memory", format!("{pages} SRAM pages, {blocks} TCAM blocks{needed}")));
    lines.extend(router::program_lines(report));
    if let (Some(schedule), Some(period)) = (&mapping.schedule, mapping.period) {
        let (bound, length, least) = (schedule.period_bound, schedule.length, schedule.length_bound);
        lines.push((
            "Schedule",
            format!("period {period} (lower bound {bound}), length {length} (lower bound {least})"),
        ));
    }
    let cram = &report.cram;
    let mut facts = vec![
        counted(cram.steps.into(), "step"),
        memory(cram.tcam_bits) + " TCAM",
        memory(cram.sram_bits) + " SRAM",
    ];
    facts.extend((cram.register_bits > 0).then(|| memory(cram.register_bits) + " of registers"));
    facts.extend(report.param_texts());
    lines.extend((!report.steps.is_empty()).then(|| ("CRAM", facts.join(", "))));
    let fib = &report.fib;
    if fib.routes > 0 {
        let families =
            [(fib.ipv4, "IPv4 route"), (fib.ipv6, "IPv6 route")].into_iter().filter(|family| family.0 > 0);
        let vrfs = fib.vrfs.map(|vrfs| (vrfs, "VRF"));
        let counts: Vec<String> = families
            .chain(vrfs)
            .chain([(fib.next_hops, "next hop")])
            .map(|(n, noun)| counted(n, noun))
            .collect();
        lines.push(("Routes", counts.join(", ")));
        lines.extend(fib.sources.iter().map(|source| ("", source.clone())));
    }
    lines.extend(router::ecmp_line(report).map(|line| ("ECMP", line)));
    lines.extend(report.run.iter().map(|run| ("Traffic", run.trace.clone())));

    let partial = if report.run.as_ref().is_some_and(|run| run.partial) {
        " (PARTIAL: the run was interrupted)"
    } else {
        ""
    };
    let lines: Vec<Vec<String>> =
        lines.into_iter().map(|(label, text)| vec![label.to_owned(), text]).collect();
    let notes: String = report.notes.iter().map(|note| format!("Note: {}.\n", printable(note))).collect();
    format!(
        "{}{partial}\n{}\n{}{notes}",
        printable(&verdict(report)),
        table(&lines, &[0, 1]),
        stage_map(report)
    )
}

fn run_lines(run: &Run) -> Vec<(&'static str, String)> {
    let rate = format!(
        "{:.3} packets a cycle a pipe, {} Mpps, {} Gb/s",
        run.packets_per_cycle,
        grouped(run.mpps.round() as u64),
        grouped(run.gbps.round() as u64)
    );
    let (cycles, ns) = (run.latency_cycles, run.latency_ns);
    let latency = match run.forwarded {
        0 => "none, as no packet was forwarded".to_owned(),
        _ if let Some(switch) = &run.switch => {
            let ns = switch.latency_ns;
            format!(
                "port to port: least {:.0} ns, median {:.0}, mean {:.0}, p99 {:.0}, most {:.0}",
                ns.min, ns.p50, ns.mean, ns.p99, ns.max
            )
        }
        _ if cycles.min == cycles.max => format!("{} cycles ({:.0} ns)", cycles.p50, ns.p50),
        _ => format!(
            "median {} cycles ({:.0} ns), p99 {} ({:.0} ns), most {}",
            cycles.p50, ns.p50, cycles.p99, ns.p99, cycles.max
        ),
    };
    let mut packets = vec![format!("{} offered, {} forwarded", grouped(run.offered), grouped(run.forwarded))];
    packets.extend(run.drops().map(|(reason, count)| format!("{} {reason}", grouped(count))));
    packets.extend((run.recirculations > 0).then(|| counted(run.recirculations, "recirculation")));
    if let Some(ports) = &run.p4_ports {
        let frames = counted(ports.iter().map(|port| port.frames).sum(), "frame");
        packets.push(format!("{frames} out for {}", counted(ports.len() as u64, "port")));
    }
    let check = match (run.mismatches, &run.checked_against) {
        (Some(count), Some(judge)) => format!(
            "{} {} against {judge}",
            grouped(count),
            if count == 1 { "mismatch" } else { "mismatches" }
        ),
        _ => "skipped".to_owned(),
    };
    let mut lines = vec![
        ("Rate", rate + " (simulated)"),
        ("Latency", latency),
        ("Packets", packets.join(", ")),
        ("Check", check),
    ];
    lines.extend(run.mismatch_examples.iter().map(|example| ("", example.clone())));
    let queue = run.queue_depth;
    lines.extend(
        (queue.max > 0)
            .then(|| ("Queues", format!("{:.1} packets on average, {} at most", queue.mean, queue.max))),
    );
    lines.extend(run.updates.iter().flat_map(update_lines));
    lines
}

fn update_lines(updates: &Updates) -> [(&'static str, String); 3] {
    let mut counts = format!(
        "{} applied ({} changed nothing), {} rejected",
        grouped(updates.applied),
        grouped(updates.unchanged),
        grouped(updates.rejected)
    );
    for (table, count) in &updates.rejected_by_table {
        counts += &format!(", {count} with `{table}` full");
    }
    if updates.skipped > 0 {
        counts += &format!(", {} skipped as of another family", grouped(updates.skipped));
    }
    let (writes, cycles) = (updates.writes_per_update, updates.cycles_to_effect);
    let (all, moves, rate) =
        (grouped(updates.memory_writes), grouped(updates.moves), grouped(updates.max_per_second as u64));
    [
        ("Updates", counts),
        (
            "",
            format!(
                "writes: median {}, p99 {}, most {}; {all} in all, {moves} of them moves",
                writes.p50, writes.p99, writes.max
            ),
        ),
        (
            "",
            format!(
                "cycles to take effect: median {}, p99 {}, most {}; up to {rate} changes a second",
                cycles.p50, cycles.p99, cycles.max
            ),
        ),
    ]
}

fn bar(used: u64, capacity: u64, width: u64) -> String {
    let filled = (used * width).div_ceil(capacity.max(1)).min(width) as usize;
    format!("{}{} {used:>2}", "█".repeat(filled), "·".repeat(width as usize - filled))
}

/// The pages, blocks, ALU operations and lookups a packet of each stage or cluster, up to the last one in use.
fn stage_map(report: &Report) -> String {
    let units = &report.mapping.units;
    let used = units
        .iter()
        .rposition(|unit| !unit.pieces.is_empty() || unit.operations > 0)
        .map_or(0, |last| last + 1);
    if used == 0 {
        return String::new();
    }
    let unit = if report.pipe.processors.is_some() { "cluster" } else { "stage" };
    let mut rows = vec![row([
        unit,
        "SRAM pages",
        "TCAM blocks",
        if report.pipe.processors.is_some() { "" } else { "ALUs" },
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
            sum(|unit| unit.sram_pages, report.pipe.unit_sram_pages, 16),
            sum(|unit| unit.tcam_blocks, report.pipe.unit_tcam_blocks, 8),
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
