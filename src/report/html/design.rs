//! The page of one design, and of its run if it has one.

use super::markup::{escape, number, put};
use super::{PACKETS_SHOWN, Page, Reproduce, floor, gantt, ports, steps, traffic};
use crate::base::text::{counted, grouped};
use crate::report::figures::drops;
use crate::report::rate::percent;
use crate::report::router;
use crate::report::style::{memory, row};
use crate::report::text::verdict;
use crate::report::timeline::{Timeline, Way};
use crate::study::Report;

/// The headline figures: where each is in the JSON report, and its name. Absent ones are left out.
const FIGURES: [(&str, &str); 18] = [
    ("/run/packets_per_cycle", "packets a cycle a pipe"),
    ("/run/mpps", "Mpps"),
    ("/run/gbps", "Gb/s"),
    ("/mapping/line_rate_frame_bytes", "bytes, the least frame at line rate"),
    ("/run/latency_cycles/p50", "median latency, cycles"),
    ("/run/latency_ns/p50", "median latency, ns"),
    ("/run/latency_cycles/p99", "p99 latency, cycles"),
    ("/run/offered", "packets offered"),
    ("/run/forwarded", "packets forwarded"),
    ("/run/mismatches", "wrong answers"),
    ("/run/updates/applied", "updates applied"),
    ("/run/updates/rejected", "updates rejected"),
    ("/fib/routes", "routes"),
    ("/mapping/stages", "stages"),
    ("/mapping/period", "period, cycles"),
    ("/mapping/passes", "passes"),
    ("/mapping/sram_pages", "SRAM pages"),
    ("/mapping/tcam_blocks", "TCAM blocks"),
];

pub fn design(report: &Report, timeline: Option<&Timeline>) -> String {
    let mut page = opening(report);
    details(&mut page, report, timeline);
    page.finish(&Reproduce::of([report]))
}

/// Whether it fits, at what rate and latency, and what limits it.
pub(super) fn answer(report: &Report) -> String {
    let mut answer = verdict(report) + ".";
    if let Some(run) = &report.run {
        put!(
            answer,
            " In simulation it carries {} Mpps, {} of line rate",
            number(run.mpps),
            percent(run.line_rate_share)
        );
        if run.forwarded > 0 {
            put!(answer, ", with a median latency of {:.0} ns", run.latency_ns.p50);
        }
        put!(answer, ", limited by {}.", run.limited_by);
        if let Some(drops) = drops(run) {
            put!(answer, " It drops {drops}.");
        }
        if let Some(wrong @ 1..) = run.mismatches {
            put!(answer, " It gave {}.", counted(wrong, "WRONG answer"));
        }
        if run.partial {
            answer += " PARTIAL: the run was interrupted.";
        }
    } else if report.mapping.fits {
        put!(answer, " Its rate is limited by {}.", report.mapping.limited_by);
    } else {
        answer += " The figures are what it would need.";
    }
    answer
}

pub(super) fn opening(report: &Report) -> Page {
    let mut page = Page::new(&report.name(), &answer(report));
    let (json, mut figures) = (serde_json::json!(report), String::new());
    let no_latency = report.run.as_ref().is_some_and(|run| run.forwarded == 0);
    for (pointer, name) in
        FIGURES.into_iter().filter(|(pointer, _)| !(no_latency && pointer.contains("latency")))
    {
        if let Some(value) = json.pointer(pointer).and_then(serde_json::Value::as_f64) {
            put!(
                figures,
                "<div><dt>{}</dt><dd data-json='{pointer}'>{}</dd></div>",
                escape(name),
                number(value)
            );
        }
    }
    page.markup(&format!("<dl class='figures'>{figures}</dl>\n"));
    let wrong = report.run.iter().flat_map(|run| &run.mismatch_examples);
    for (label, text) in wrong.map(|text| ("Wrong", text)).chain(remarks(report)) {
        page.text(&format!("{label}: {text}."));
    }
    page
}

pub(super) fn remarks(report: &Report) -> impl Iterator<Item = (&'static str, &String)> {
    report.warnings.iter().map(|text| ("Warning", text)).chain(report.notes.iter().map(|text| ("Note", text)))
}

pub(super) fn details(page: &mut Page, report: &Report, timeline: Option<&Timeline>) {
    let (mapping, cram) = (&report.mapping, &report.cram);
    page.section("Floor plan").markup(&floor::figure(report, 0));
    if !mapping.programs.is_empty() {
        page.section("Programs").table(&router::program_rows(report), &[0, 3]);
    }
    if let Some(line) = router::ecmp_line(report) {
        page.section("ECMP").text(&format!("{line}."));
        if let rows @ [_, _, ..] = &router::balance_rows(report)[..] {
            page.table(rows, &[0, 1]);
        }
    }
    if let (Some(schedule), Some(period)) = (&mapping.schedule, mapping.period) {
        page.section("Schedule").text(&format!(
            "A processor takes a packet every {} (lower bound {}). The schedule's length is {} (lower bound {}).",
            counted(period.into(), "cycle"),
            schedule.period_bound,
            schedule.length,
            schedule.length_bound
        ));
        page.markup(&gantt::schedule(schedule));
    }
    if !report.steps.is_empty() {
        let mut facts = vec![memory(cram.tcam_bits) + " of TCAM", memory(cram.sram_bits) + " of SRAM"];
        facts.extend(report.param_texts());
        page.section("Steps").text(&format!(
            "Each step waits for those joined to it from above. The critical path, in thick lines, has {}. \
             In the CRAM model: {}.",
            counted(cram.steps.into(), "step"),
            facts.join(", ")
        ));
        page.markup(&steps::figure(&report.steps));
    }
    ports::section(page, report);
    if let Some(run) = report.run.as_ref().filter(|run| run.offered > 0) {
        traffic::sections(page, run, &report.pipe);
    }
    if let Some(timeline) = timeline.filter(|timeline| !timeline.packets.is_empty()) {
        packets(page, &timeline.packets[..timeline.packets.len().min(PACKETS_SHOWN)]);
    }
    let mut rows = vec![row(["table", "kind", "key bits", "data bits", "entries", "pages", "blocks"])];
    for table in &mapping.tables {
        let figures = [
            table.key_bits.into(),
            table.data_bits.into(),
            table.entries,
            table.sram_pages,
            table.tcam_blocks,
        ];
        rows.push([row([&table.name, &table.kind]), figures.map(grouped).to_vec()].concat());
    }
    page.section("Tables").table(&rows, &[0, 1]);
}

fn packets(page: &mut Page, ways: &[Way]) {
    let mut rows = vec![row(["packet", "pipe", "destination", "verdict", "next hop", "arrives", "ends"])];
    for way in ways {
        let [packet, pipe, start, end] = [way.packet, way.pipe, way.start(), way.end()].map(grouped);
        rows.push(row([&packet, &pipe, &way.dst, &way.verdict, &way.next_hop, &start, &end]));
    }
    page.section("The first packets").markup(&gantt::ways(ways)).table(&rows, &[2, 3, 4]);
}
