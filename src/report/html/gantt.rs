//! Bars along an axis of cycles: a dRMT schedule, and the first packets' ways.

use super::markup::{Axis, clipped, colour, escape, legend, plot, put};
use crate::report::timeline::{Slice, Way};
use crate::study::record::Schedule;

/// The packets that a page shows.
pub const PACKETS_SHOWN: usize = 12;
const ROW: usize = 16;
const LABEL_CHARS: usize = 17;

struct Bar {
    start: u64,
    end: u64,
    /// A position in the chart's kinds.
    kind: usize,
    title: String,
}

/// `kinds` are names with their colours.
fn chart(caption: &str, x_label: &str, kinds: &[(&str, usize)], rows: &[(String, Vec<Bar>)]) -> String {
    let bars = || rows.iter().flat_map(|row| &row.1);
    let axis = Axis::over(bars().flat_map(|bar| [bar.start as f64, bar.end as f64]));
    let height = (rows.len() * ROW) as f64;
    let mut marks = axis.across(height);
    for (row, (name, bars)) in rows.iter().enumerate() {
        put!(
            marks,
            "<text x='-6' y='{}' text-anchor='end'>{}</text>",
            row * ROW + 11,
            clipped(name, LABEL_CHARS)
        );
        for bar in bars {
            let (left, right) = (axis.percent(bar.start as f64), axis.percent(bar.end as f64));
            put!(
                marks,
                "<rect class='bar' x='{left:.2}%' width='{:.2}%' y='{}' height='{}' fill='{}'><title>{}</title></rect>",
                (right - left).max(if bar.start == bar.end { 0.7 } else { 0.0 }),
                row * ROW + 1,
                ROW - 3,
                colour(kinds[bar.kind].1),
                escape(&bar.title)
            );
        }
    }
    let used = kinds.iter().enumerate().filter(|kind| bars().any(|bar| bar.kind == kind.0));
    let keys = used.map(|(_, &(name, style))| {
        (format!("<rect width='26' height='12' fill='{}'/>", colour(style)), name)
    });
    let longest = rows.iter().map(|row| row.0.chars().count().min(LABEL_CHARS)).max().unwrap_or(0);
    plot(caption, x_label, longest * 7 + 10, height, &marks) + &legend(keys)
}

/// A row for each table and each register, which the values on the way to it share.
pub fn schedule(schedule: &Schedule) -> String {
    let mut operations: Vec<_> = schedule.operations.iter().collect();
    operations.sort_by_key(|operation| operation.start);
    let mut rows: Vec<(String, Vec<Bar>)> = Vec::new();
    for operation in operations {
        let name = operation.name.split('#').next().unwrap_or_default();
        let (start, end) = (u64::from(operation.start), u64::from(operation.start + operation.cycles));
        let title = format!("{} {}: cycles {start} to {end}", operation.kind, operation.name);
        let bar = Bar { start, end, kind: (operation.kind != "match").into(), title };
        match rows.iter_mut().find(|row| row.0 == name) {
            Some(row) => row.1.push(bar),
            None => rows.push((name.to_owned(), vec![bar])),
        }
    }
    chart("One packet on its processor", "cycles", &[("match", 0), ("action", 1)], &rows)
}

pub fn ways(ways: &[Way]) -> String {
    const KINDS: [(&str, usize); 8] = [
        ("queue", 3),
        ("parser or deparser", 1),
        ("a lookup hit", 0),
        ("lookups, no hit", 4),
        ("no lookup", 7),
        ("dropped here", 5),
        ("port", 2),
        ("traffic manager", 6),
    ];
    let arrival = |way: &Way| way.slices.first().map_or(0, |slice| slice.start);
    let first = ways.iter().map(arrival).min().unwrap_or(0);
    let longest =
        ways.iter().filter_map(|way| Some(way.slices.last()?.end - arrival(way))).max().unwrap_or(0);
    // On one axis, packets that come far apart would be too thin to see.
    let apart = ways.iter().any(|way| arrival(way) - first > 3 * longest);
    let row = |way: &Way| {
        let zero = if apart { arrival(way) } else { first };
        let bar = |(position, slice): (usize, &Slice)| {
            let kind = match slice.unit.as_str() {
                _ if position + 1 == way.slices.len() && way.verdict != "forward" => 5,
                "queue" | "egress queue" | "recirculation" => 0,
                "ingress port" | "egress port" => 6,
                "traffic manager" => 7,
                "parser" | "deparser" => 1,
                _ if slice.lookups.is_empty() || slice.unit == "processor" => 4,
                _ if slice.lookups.iter().any(|lookup| lookup.result == "hit") => 2,
                _ => 3,
            };
            let mut title =
                format!("{}, pass {}: cycles {} to {}", slice.place(), slice.pass, slice.start, slice.end);
            for lookup in slice.lookups.iter().filter(|_| slice.unit != "processor") {
                put!(title, "; {}[{}] {}", lookup.table, lookup.key, lookup.result);
            }
            Bar { start: slice.start - zero, end: slice.end - zero, kind, title }
        };
        let mut bars: Vec<Bar> = way.slices.iter().enumerate().map(bar).collect();
        // Lookups overlap on dRMT, and a hit is drawn on top.
        bars.sort_by_key(|bar| bar.kind == 2);
        (way.packet.to_string(), bars)
    };
    let loops = ways.iter().flat_map(|way| &way.slices).any(|slice| slice.pass > 1)
        && !ways.iter().flat_map(|way| &way.slices).any(|slice| slice.unit == "recirculation");
    let caption = if loops { "Each packet's way; a gap is a recirculation" } else { "Each packet's way" };
    let x_label =
        if apart { "cycles since each packet arrived" } else { "cycles since the first packet arrived" };
    chart(caption, x_label, &KINDS, &ways.iter().map(row).collect::<Vec<_>>())
}
