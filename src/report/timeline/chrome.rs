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
use crate::sim::stays::UNITS;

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
        let mut events = Events { out, is_first: true };
        // Processes and threads share one space of numbers.
        let mut pid = 1;
        for (place, slices) in self.by_place() {
            events.put(
                json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": place.name()}}),
            )?;
            events.put(
                json!({"ph": "M", "name": "process_sort_index", "pid": pid, "args": {"sort_index": pid}}),
            )?;
            self.write_counter(&place, pid, &mut events)?;
            pid += 1 + write_lanes(slices, pid, &mut events)?;
        }
        writeln!(out, "\n]}}")
    }

    fn by_place(&self) -> BTreeMap<Place, Vec<(&Way, &Slice)>> {
        let mut places: BTreeMap<Place, Vec<_>> = BTreeMap::new();
        for way in &self.packets {
            // Every pipe with a packet has a queue, for its counter.
            places.entry(Place::new(way.pipe, "queue", None)).or_default();
            for slice in &way.slices {
                places.entry(Place::new(way.pipe, &slice.unit, slice.index)).or_default().push((way, slice));
            }
        }
        places
    }

    /// Writes how full `place` is over time, if it is a queue.
    fn write_counter(&self, place: &Place, pid: u64, events: &mut Events) -> io::Result<()> {
        let (name, unit, samples, owner) = match (UNITS[place.rank], place.pipe, place.index) {
            ("queue", Some(pipe), _) => ("queue depth", "packets", &self.depths, pipe),
            ("egress queue", _, Some(port)) => ("queue cells", "cells", &self.cells, port),
            _ => return Ok(()),
        };
        for ((_, cycle), amount) in samples.range((owner, 0)..=(owner, u64::MAX)) {
            events.put(json!({"ph": "C", "name": name, "pid": pid, "ts": cycle, "args": {unit: amount}}))?;
        }
        Ok(())
    }
}

/// The list of events, one to a line.
struct Events<'a> {
    out: &'a mut dyn Write,
    is_first: bool,
}

impl Events<'_> {
    fn put(&mut self, event: Value) -> io::Result<()> {
        let comma = if self.is_first { "" } else { "," };
        self.is_first = false;
        write!(self.out, "{comma}\n{event}")
    }
}

/// Writes the `slices` of the process `pid`, and returns how many lanes they took.
fn write_lanes(mut slices: Vec<(&Way, &Slice)>, pid: u64, events: &mut Events) -> io::Result<u64> {
    slices.sort_by_key(|(_, slice)| slice.start);
    let mut lane_ends: Vec<u64> = Vec::new();
    for (way, slice) in slices {
        let lane = lane_ends.iter().position(|&end| end < slice.start).unwrap_or(lane_ends.len());
        let tid = pid + 1 + lane as u64;
        if lane == lane_ends.len() {
            lane_ends.push(0);
            let args = json!({"name": format!("lane {lane}")});
            events.put(json!({"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": args}))?;
        }
        lane_ends[lane] = slice.end;
        events.put(complete(way, slice, pid, tid))?;
        if let Some(arrow) = arrow(way, slice, pid, tid) {
            events.put(arrow)?;
        }
    }
    Ok(lane_ends.len() as u64)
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

/// The start or the finish of a recirculation's arrow, if `slice` has one.
fn arrow(way: &Way, slice: &Slice, pid: u64, tid: u64) -> Option<Value> {
    let (phase, from_pass) = match slice.unit.as_str() {
        "deparser" if slice.pass < way.slices.last()?.pass => ("s", slice.pass),
        "parser" if slice.pass > 1 => ("f", slice.pass - 1),
        _ => return None,
    };
    let id = format!("{:#x}", way.packet << 8 | from_pass);
    Some(json!({"ph": phase, "name": "recirculation", "cat": "recirculation", "id": id, "bp": "e",
        "pid": pid, "tid": tid, "ts": slice.start}))
}
