//! Bars along an axis of cycles: a dRMT schedule, and the first packets' ways.

use super::axis::Axis;
use super::markup::{BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, YELLOW};
use super::markup::{LegendKey, clipped, colour, escape, legend, plot, put, swatch};
use crate::report::timeline::{Slice, Way};
use crate::study::record::Schedule;

/// The packets that a page shows.
pub const PACKETS_SHOWN: usize = 12;
const ROW: usize = 16;
const LABEL_CHARS: usize = 17;

/// What a bar stands for.
#[derive(Clone, Copy, PartialEq)]
struct Activity {
    name: &'static str,
    colour: usize,
}

const MATCH: Activity = Activity { name: "match", colour: BLUE };
const ACTION: Activity = Activity { name: "action", colour: ORANGE };
const QUEUE: Activity = Activity { name: "queue", colour: PURPLE };
const PARSING: Activity = Activity { name: "parser or deparser", colour: ORANGE };
const HIT: Activity = Activity { name: "a lookup hit", colour: BLUE };
const MISS: Activity = Activity { name: "lookups, no hit", colour: SKY };
const NO_LOOKUP: Activity = Activity { name: "no lookup", colour: GREY };
const DROP: Activity = Activity { name: "dropped here", colour: RED };
const PORT: Activity = Activity { name: "port", colour: GREEN };
const MANAGER: Activity = Activity { name: "traffic manager", colour: YELLOW };
/// In the order of a legend.
const ACTIVITIES: [Activity; 10] = [MATCH, ACTION, QUEUE, PARSING, HIT, MISS, NO_LOOKUP, DROP, PORT, MANAGER];

struct Bar {
    start: u64,
    end: u64,
    activity: Activity,
    title: String,
}

struct Row {
    name: String,
    bars: Vec<Bar>,
}

fn chart(caption: &str, x_label: &str, rows: &[Row]) -> String {
    let bars = || rows.iter().flat_map(|row| &row.bars);
    let axis = Axis::over(bars().flat_map(|bar| [bar.start as f64, bar.end as f64]));
    let height = (rows.len() * ROW) as f64;
    let mut marks = axis.across(height);
    for (row, Row { name, bars }) in rows.iter().enumerate() {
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
                colour(bar.activity.colour),
                escape(&bar.title)
            );
        }
    }
    let used = ACTIVITIES.into_iter().filter(|&activity| bars().any(|bar| bar.activity == activity));
    let keys =
        used.map(|activity| LegendKey { mark: swatch(colour(activity.colour)), name: activity.name.into() });
    let longest = rows.iter().map(|row| row.name.chars().count().min(LABEL_CHARS)).max().unwrap_or(0);
    plot(caption, x_label, longest * 7 + 10, height, &marks) + &legend(keys)
}

/// A row for each table and each register, which the values on the way to it share.
pub fn schedule(schedule: &Schedule) -> String {
    let mut operations: Vec<_> = schedule.operations.iter().collect();
    operations.sort_by_key(|operation| operation.start);
    let mut rows: Vec<Row> = Vec::new();
    for operation in operations {
        let name = operation.name.split('#').next().unwrap_or_default();
        let (start, end) = (u64::from(operation.start), u64::from(operation.start + operation.cycles));
        let title = format!("{} {}: cycles {start} to {end}", operation.kind, operation.name);
        let activity = if operation.kind == "match" { MATCH } else { ACTION };
        let bar = Bar { start, end, activity, title };
        match rows.iter_mut().find(|row| row.name == name) {
            Some(row) => row.bars.push(bar),
            None => rows.push(Row { name: name.to_owned(), bars: vec![bar] }),
        }
    }
    chart("One packet on its processor", "cycles", &rows)
}

pub fn ways(ways: &[Way]) -> String {
    let first = ways.iter().map(Way::start).min().unwrap_or(0);
    let longest = ways.iter().map(|way| way.end() - way.start()).max().unwrap_or(0);
    // On one axis, packets that come far apart would be too thin to see.
    let apart = ways.iter().any(|way| way.start() - first > 3 * longest);
    let rows: Vec<Row> = ways.iter().map(|way| row(way, if apart { way.start() } else { first })).collect();
    let slices = || ways.iter().flat_map(|way| &way.slices);
    let has_gaps =
        slices().any(|slice| slice.pass > 1) && !slices().any(|slice| slice.unit == "recirculation");
    let caption = if has_gaps { "Each packet's way; a gap is a recirculation" } else { "Each packet's way" };
    let x_label =
        if apart { "cycles since each packet arrived" } else { "cycles since the first packet arrived" };
    chart(caption, x_label, &rows)
}

/// The bars of `way`, on an axis that starts in the cycle `zero`.
fn row(way: &Way, zero: u64) -> Row {
    let bar = |slice: &Slice| Bar {
        start: slice.start - zero,
        end: slice.end - zero,
        activity: activity(slice),
        title: title(slice),
    };
    let mut bars: Vec<Bar> = way.slices.iter().map(bar).collect();
    if way.verdict != "forward"
        && let Some(last) = bars.last_mut()
    {
        last.activity = DROP;
    }
    // Lookups overlap on dRMT, and a hit is drawn on top.
    bars.sort_by_key(|bar| bar.activity == HIT);
    Row { name: way.packet.to_string(), bars }
}

fn activity(slice: &Slice) -> Activity {
    match slice.unit.as_str() {
        "queue" | "egress queue" | "recirculation" => QUEUE,
        "ingress port" | "egress port" => PORT,
        "traffic manager" => MANAGER,
        "parser" | "deparser" => PARSING,
        // A processor's lookups are drawn at the clusters that serve them.
        "processor" => NO_LOOKUP,
        _ if slice.lookups.is_empty() => NO_LOOKUP,
        _ if slice.lookups.iter().any(|lookup| lookup.result == "hit") => HIT,
        _ => MISS,
    }
}

fn title(slice: &Slice) -> String {
    let mut title =
        format!("{}, pass {}: cycles {} to {}", slice.place(), slice.pass, slice.start, slice.end);
    if slice.unit != "processor" {
        for lookup in &slice.lookups {
            put!(title, "; {}[{}] {}", lookup.table, lookup.key, lookup.result);
        }
    }
    title
}
