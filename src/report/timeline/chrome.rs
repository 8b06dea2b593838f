//! A timeline as Chrome trace-event JSON.
//!
//! The slices of one thread must nest, but a stage holds many packets at once. So each place of each
//! pipe is a process, and its threads are lanes: a slice takes the first lane that is free. Slices
//! of a lane never even touch, so the slice that an arrow binds to is never in doubt.
//! A microsecond of the format stands for a cycle, which keeps every time a whole number.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::{Slice, Timeline, Way};
use crate::sim::trace::UNITS;

/// One process of the trace. They sort in the order in which they are shown.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    /// Egress is behind all pipes, so it comes last and belongs to none.
    is_egress: bool,
    pipe: Option<u64>,
    /// A position in [`UNITS`].
    rank: usize,
    index: Option<u64>,
}

impl Place {
    fn new(pipe: u64, unit: &str, index: Option<u64>) -> Self {
        let is_egress = unit.starts_with("egress");
        let rank = UNITS.iter().position(|&known| known == unit).unwrap_or(0);
        Self { is_egress, pipe: (!is_egress).then_some(pipe), rank, index }
    }

    fn name(&self) -> String {
        let pipe = self.pipe.map_or(String::new(), |pipe| format!("pipe {pipe} "));
        let index = self.index.map_or(String::new(), |index| format!(" {index}"));
        format!("{pipe}{}{index}", UNITS[self.rank])
    }
}

impl Timeline {
    pub fn write_chrome(&self, clock_ghz: f64, out: &mut impl Write) -> io::Result<()> {
        let about = json!({"time": "one microsecond stands for one cycle", "clock_ghz": clock_ghz});
        write!(out, "{{\"otherData\":{about},\"traceEvents\":[")?;
        let mut comma = "";
        let mut put = |event: Value| write!(out, "{}\n{event}", std::mem::replace(&mut comma, ","));

        // Every pipe with a packet has a queue, for its counter.
        let mut places: BTreeMap<Place, Vec<(&Way, &Slice)>> = BTreeMap::new();
        for way in &self.packets {
            places.entry(Place::new(way.pipe, "queue", None)).or_default();
            for slice in &way.slices {
                places.entry(Place::new(way.pipe, &slice.unit, slice.index)).or_default().push((way, slice));
            }
        }
        // Processes and threads share one space of numbers.
        let mut last_id = 0u64;
        for (place, mut slices) in places {
            last_id += 1;
            let pid = last_id;
            put(json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": place.name()}}))?;
            put(json!({"ph": "M", "name": "process_sort_index", "pid": pid, "args": {"sort_index": pid}}))?;
            let counter = match (UNITS[place.rank], place.pipe, place.index) {
                ("queue", Some(pipe), _) => Some(("queue depth", "packets", &self.depths, pipe)),
                ("egress queue", _, Some(port)) => Some(("queue cells", "cells", &self.cells, port)),
                _ => None,
            };
            if let Some((name, unit, samples, owner)) = counter {
                for ((_, cycle), amount) in samples.range((owner, 0)..=(owner, u64::MAX)) {
                    put(json!({"ph": "C", "name": name, "pid": pid, "ts": cycle, "args": {unit: amount}}))?;
                }
            }
            slices.sort_by_key(|(_, slice)| slice.start);
            let mut lane_ends: Vec<u64> = Vec::new();
            for (way, slice) in slices {
                let lane = lane_ends.iter().position(|&end| end < slice.start).unwrap_or(lane_ends.len());
                let tid = pid + 1 + lane as u64;
                if lane == lane_ends.len() {
                    lane_ends.push(0);
                    last_id = tid;
                    put(
                        json!({"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": {"name": format!("lane {lane}")}}),
                    )?;
                }
                lane_ends[lane] = slice.end;
                put(complete(way, slice, pid, tid))?;
                if let Some((phase, from_pass)) = arrow(way, slice) {
                    let id = format!("{:#x}", way.packet << 8 | from_pass);
                    put(
                        json!({"ph": phase, "name": "recirculation", "cat": "recirculation", "id": id, "bp": "e",
                        "pid": pid, "tid": tid, "ts": slice.start}),
                    )?;
                }
            }
        }
        writeln!(out, "\n]}}")
    }
}

fn complete(way: &Way, slice: &Slice, pid: u64, tid: u64) -> Value {
    let mut name = format!("packet {}", way.packet);
    let mut args =
        json!({"packet": way.packet, "pass": slice.pass, "start_cycle": slice.start, "end_cycle": slice.end});
    if !slice.lookups.is_empty() {
        args["lookups"] = json!(slice.lookups);
    }
    if slice.index.is_none() {
        args["dst"] = way.dst.as_str().into();
    }
    if way.slices.last().is_some_and(|last| std::ptr::eq(last, slice)) {
        args["verdict"] = way.verdict.as_str().into();
        match way.verdict.as_str() {
            "forward" => args["next_hop"] = way.next_hop.as_str().into(),
            reason => name += &format!(" dropped: {reason}"),
        }
    }
    json!({"ph": "X", "name": name, "cat": slice.unit, "pid": pid, "tid": tid,
        "ts": slice.start, "dur": slice.end - slice.start, "args": args})
}

/// Whether an arrow starts or finishes at `slice`, and the pass that it comes from.
fn arrow(way: &Way, slice: &Slice) -> Option<(&'static str, u64)> {
    match slice.unit.as_str() {
        "deparser" if slice.pass < way.slices.last()?.pass => Some(("s", slice.pass)),
        "parser" if slice.pass > 1 => Some(("f", slice.pass - 1)),
        _ => None,
    }
}
