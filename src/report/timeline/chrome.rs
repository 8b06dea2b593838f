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

impl Timeline {
    pub fn write_chrome(&self, clock_ghz: f64, out: &mut impl Write) -> io::Result<()> {
        let about = json!({"time": "one microsecond stands for one cycle", "clock_ghz": clock_ghz});
        write!(out, "{{\"otherData\":{about},\"traceEvents\":[")?;
        let mut comma = "";
        let mut put = |event: Value| write!(out, "{}\n{event}", std::mem::replace(&mut comma, ","));

        // Every pipe with a packet has a queue, for its counter.
        let mut places: BTreeMap<_, Vec<(&Way, &Slice)>> = BTreeMap::new();
        for way in &self.packets {
            places.entry((way.pipe, Some(0), None)).or_default();
            for slice in &way.slices {
                let rank = UNITS.iter().position(|&unit| unit == slice.unit);
                places.entry((way.pipe, rank, slice.index)).or_default().push((way, slice));
            }
        }
        // Processes and threads share one space of numbers.
        let mut last_id = 0u64;
        for ((pipe, rank, _), mut slices) in places {
            last_id += 1;
            let (pid, place) = (last_id, slices.first().map_or(UNITS[0].into(), |first| first.1.place()));
            put(
                json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": format!("pipe {pipe} {place}")}}),
            )?;
            put(json!({"ph": "M", "name": "process_sort_index", "pid": pid, "args": {"sort_index": pid}}))?;
            for ((_, cycle), depth) in
                self.depths.range((pipe, 0)..=(pipe, u64::MAX)).filter(|_| rank == Some(0))
            {
                put(
                    json!({"ph": "C", "name": "queue depth", "pid": pid, "ts": cycle, "args": {"packets": depth}}),
                )?;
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
