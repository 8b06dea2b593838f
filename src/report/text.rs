//! The report of one design as text: the answer first, and all of it on one screen.

use super::stage_map::stage_map;
use super::style::{memory, note_lines, rounded, table};
use super::{rate, router};
use crate::base::text::{counted, grouped, printable};
use crate::study::Report;
use crate::study::record::{Routes, Run, Updates};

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
    let (mapping, run) = (&report.mapping, report.run.as_ref());
    let mut lines: Vec<(&str, String)> = Vec::new();
    lines.extend(run.map(|run| ("Rate", simulated_rate(run))));
    lines.extend(rate::lines(report));
    lines.extend(run.into_iter().flat_map(run_lines));
    lines.push(("Memory", memory_use(report)));
    lines.extend(router::program_lines(report));
    if let (Some(schedule), Some(period)) = (&mapping.schedule, mapping.period) {
        let (bound, length, least) = (schedule.period_bound, schedule.length, schedule.length_bound);
        let text = format!("period {period} (lower bound {bound}), length {length} (lower bound {least})");
        lines.push(("Schedule", text));
    }
    if !report.steps.is_empty() {
        lines.push(("CRAM", cram_facts(report)));
    }
    if report.fib.routes > 0 {
        lines.push(("Routes", route_counts(&report.fib)));
        lines.extend(report.fib.sources.iter().map(|source| ("", source.clone())));
    }
    lines.extend(router::ecmp_line(report).map(|line| ("ECMP", line)));
    lines.extend(run.map(|run| ("Traffic", run.trace.clone())));

    let partial = if run.is_some_and(|run| run.partial) { " (PARTIAL: the run was interrupted)" } else { "" };
    let rows: Vec<Vec<String>> =
        lines.into_iter().map(|(label, text)| vec![label.to_owned(), text]).collect();
    format!(
        "{}{partial}\n{}\n{}{}",
        printable(&verdict(report)),
        table(&rows, &[0, 1]),
        stage_map(report),
        note_lines(&report.notes)
    )
}

fn memory_use(report: &Report) -> String {
    let (mapping, pipe) = (&report.mapping, &report.pipe);
    let mut text = format!(
        "{} of {} SRAM pages, {} of {} TCAM blocks",
        grouped(mapping.sram_pages),
        grouped(pipe.sram_pages()),
        grouped(mapping.tcam_blocks),
        grouped(pipe.tcam_blocks())
    );
    if !mapping.fits
        && let Some(stages) = mapping.stages
    {
        text += &format!("; it would take {}", counted(stages, "stage"));
    }
    text
}

fn cram_facts(report: &Report) -> String {
    let cram = &report.cram;
    let mut facts = vec![
        counted(cram.steps.into(), "step"),
        memory(cram.tcam_bits) + " TCAM",
        memory(cram.sram_bits) + " SRAM",
    ];
    if cram.register_bits > 0 {
        facts.push(memory(cram.register_bits) + " of registers");
    }
    facts.extend(report.param_texts());
    facts.join(", ")
}

/// The routes of each family that has any.
pub fn routes_by_family(fib: &Routes) -> Vec<String> {
    let families = [(fib.ipv4, "IPv4 route"), (fib.ipv6, "IPv6 route")].into_iter();
    families.filter(|&(routes, _)| routes > 0).map(|(routes, noun)| counted(routes, noun)).collect()
}

fn route_counts(fib: &Routes) -> String {
    let mut counts = routes_by_family(fib);
    counts.extend(fib.vrfs.map(|vrfs| counted(vrfs, "VRF")));
    counts.push(counted(fib.next_hops, "next hop"));
    counts.join(", ")
}

fn simulated_rate(run: &Run) -> String {
    let (mpps, gbps) = (rounded(run.mpps), rounded(run.gbps));
    format!("{:.3} packets a cycle a pipe, {mpps} Mpps, {gbps} Gb/s (simulated)", run.packets_per_cycle)
}

fn latency(run: &Run) -> String {
    let (cycles, ns) = (run.latency_cycles, run.latency_ns);
    match run.forwarded {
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
    }
}

fn run_lines(run: &Run) -> Vec<(&'static str, String)> {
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
    let mut lines = vec![("Latency", latency(run)), ("Packets", packets.join(", ")), ("Check", check)];
    lines.extend(run.mismatch_examples.iter().map(|example| ("", example.clone())));
    let queue = run.queue_depth;
    if queue.max > 0 {
        lines.push(("Queues", format!("{:.1} packets on average, {} at most", queue.mean, queue.max)));
    }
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
