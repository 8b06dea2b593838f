//! The report of one design and its run, field for field as `--json` writes it.
//!
//! Scripts rely on these names, and stored reports must go on loading: add fields with
//! `#[serde(default)]`, and rename or remove none. `docs/reports.md` explains each field.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::port_record::{LineRate, Switch};
use super::router_record::{Balance, Groups, Program};
use crate::compile::{Shortage, StageWait};
use crate::cram::Metrics;

/// The version of the report format.
pub const SCHEMA: u32 = 1;

/// One design: what was asked for, how it was mapped, and if packets ran, what became of them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub schema: u32,
    pub chip: String,
    /// The fields in which the chip differs from the built-in chip of its name, or else from its file.
    #[serde(default)]
    pub chip_changes: Map<String, Value>,
    /// Every field of the chip, with its value.
    #[serde(default)]
    pub chip_fields: Map<String, Value>,
    pub program: String,
    pub params: Map<String, Value>,
    /// Whether a search chose the program and its parameters.
    pub auto: bool,
    pub seed: u64,
    pub pipe: Pipe,
    pub fib: Routes,
    pub cram: Metrics,
    pub steps: Vec<Step>,
    pub mapping: Mapping,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<Run>,
    /// Advice on reading the result, and on what to try next.
    pub notes: Vec<String>,
    /// Input that was mended or left out, and reasons to doubt the result.
    pub warnings: Vec<String>,
    pub host: Host,
}

/// What each of the chip's pipes offers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Pipe {
    /// How many pipes the chip has.
    pub count: u32,
    pub clock_ghz: f64,
    pub ports: u32,
    pub port_gbps: f64,
    /// How many stages it has, or on dRMT memory clusters.
    pub units: u32,
    pub unit_sram_pages: u32,
    pub unit_tcam_blocks: u32,
    /// `None` on RMT.
    pub processors: Option<u32>,
}

/// The routes that were loaded into the chip.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Routes {
    pub routes: u64,
    pub ipv4: u64,
    pub ipv6: u64,
    pub next_hops: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vrfs: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ecmp: Option<Groups>,
    pub sources: Vec<String>,
}

/// One step of the CRAM program.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    /// The steps that it waits for, as positions in [`Report::steps`].
    pub after: Vec<usize>,
    pub tables: Vec<String>,
    /// How many steps lie on the longest path that ends with this one.
    pub depth: u32,
}

/// The mapping of one pipe; where the program does not fit, what it would need.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Mapping {
    pub fits: bool,
    pub shortage: Option<Shortage>,
    /// What bounds the rate, or why it does not fit, in words.
    pub limited_by: String,
    pub tcam_blocks: u64,
    pub sram_pages: u64,
    pub phv_bits: u64,
    /// The logical stages over all passes. `None` on dRMT.
    pub stages: Option<u64>,
    /// The passes of the family that takes most.
    pub passes: u64,
    /// Like the schedule, `None` on RMT.
    pub period: Option<u32>,
    pub schedule: Option<Schedule>,
    /// The chip's ports in proportion to the rate, whatever the frame size: half of them with two passes.
    pub ports_served: u64,
    /// The smallest frame at which the pipes keep up with all ports.
    #[serde(default)]
    pub line_rate_frame_bytes: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line_rate: Option<LineRate>,
    /// The programs of `--with`, and then the router. Empty without `--with`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub programs: Vec<Program>,
    pub tables: Vec<Table>,
    pub units: Vec<Unit>,
}

/// The schedule that each dRMT processor repeats, in cycles. The bounds are lower ones.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    pub period_bound: u32,
    pub length: u32,
    pub length_bound: u32,
    pub operations: Vec<Operation>,
}

/// One match or action of a schedule.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Operation {
    /// A match's table, or the register that an action writes.
    pub name: String,
    /// `match` or `action`.
    pub kind: String,
    pub start: u32,
    pub cycles: u32,
}

/// One table, and the memory that all its pieces take.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    /// The position of its owner in [`Mapping::programs`], if several share the chip.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub program: Option<usize>,
    /// `direct`, `exact`, `ternary`, `bucketed`, `register`, `counter`, `meter` or `selector`.
    pub kind: String,
    pub key_bits: u32,
    pub data_bits: u32,
    pub entries: u64,
    pub tcam_blocks: u64,
    pub sram_pages: u64,
}

/// A physical stage, or a memory cluster.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Unit {
    pub index: u32,
    pub tcam_blocks: u64,
    pub sram_pages: u64,
    pub tables: Vec<String>,
    /// ALU operations, on RMT.
    pub operations: u32,
    /// What the stage needs of the one before it, on RMT.
    #[serde(default)]
    pub waits_on: Option<StageWait>,
    pub delay_cycles: Option<u32>,
    pub pieces: Vec<Piece>,
}

/// The part of a table that lies in one unit.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    /// A position in [`Mapping::tables`].
    pub table: usize,
    /// The pass that reads it, counted from 1.
    pub pass: u32,
    pub slots: u64,
    pub first_page: u32,
    pub sram_pages: u32,
    pub first_block: u32,
    pub tcam_blocks: u32,
}

/// What became of the packets. Counts and rates are of the whole chip, but for `packets_per_cycle`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub trace: String,
    pub load: String,
    /// Whether it was interrupted, and so counts only the packets until then.
    pub partial: bool,
    pub offered: u64,
    pub forwarded: u64,
    /// The dropped packets by reason, with the reasons in the order in which they apply.
    pub dropped: Map<String, Value>,
    pub recirculations: u64,
    pub cycles: u64,
    /// The cycles over which rates are taken.
    pub entry_cycles: u64,
    pub packets_per_cycle: f64,
    pub mpps: f64,
    pub gbps: f64,
    /// The rate, with the gaps between frames, as a share of the summed speed of the ports.
    #[serde(default)]
    pub line_rate_share: f64,
    /// The mean length of the offered frames, as padded on the wire.
    #[serde(default)]
    pub frame_bytes: f64,
    /// What bounded the rate, in words.
    pub limited_by: String,
    pub latency_cycles: Spread<u64>,
    pub latency_ns: Spread<f64>,
    /// The first latency of each bin, in cycles, and its packets. Empty bins are left out.
    pub latency_histogram: Vec<(u64, u64)>,
    pub latency_bin_cycles: u64,
    pub queue_depth: Depth,
    /// The wrong answers. `None` if they were not checked.
    pub mismatches: Option<u64>,
    /// What the answers were checked against.
    pub checked_against: Option<String>,
    pub mismatch_examples: Vec<String>,
    pub units: Vec<UnitUse>,
    pub processors: Vec<ProcessorUse>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub updates: Option<Updates>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub switch: Option<Switch>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ecmp: Option<Balance>,
    /// The ports that a P4 program sent frames to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub p4_ports: Option<Vec<PortFrames>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PortFrames {
    pub port: u32,
    pub frames: u64,
}

/// The least, the median, the 99th percentile and the most.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread<T> {
    pub min: T,
    pub p50: T,
    pub p99: T,
    pub max: T,
}

/// How many packets are in one place at a time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Depth {
    pub mean: f64,
    pub max: u64,
}

/// The work of one stage or cluster, summed over the pipes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct UnitUse {
    pub index: u32,
    pub lookups: u64,
    pub hits: u64,
    /// On RMT, the cycles in which it began work on a packet.
    pub busy_cycles: Option<u64>,
    /// The share of its cycles (RMT) or of its match units (dRMT) that was used.
    pub utilization: f64,
}

/// The work of one processor, over all pipes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ProcessorUse {
    pub index: u32,
    pub packets: u64,
    pub match_utilization: f64,
    pub action_utilization: f64,
    pub in_flight: Depth,
}

/// What the route updates of a run cost.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Updates {
    pub source: String,
    pub applied: u64,
    /// How many of the applied updates changed no route.
    pub unchanged: u64,
    pub rejected: u64,
    /// The rejected updates, by the table that was full.
    pub rejected_by_table: Map<String, Value>,
    /// Updates of a family that was not loaded.
    pub skipped: u64,
    pub memory_writes: u64,
    /// The writes that only made room for others.
    pub moves: u64,
    /// Like the figures below, it is taken over the updates that changed a route.
    pub writes_per_update: Spread<u64>,
    /// From when the controller is free for an update until its last write.
    pub cycles_to_effect: Spread<u64>,
    /// From when the update was due until its last write.
    pub cycles_to_effect_with_backlog: Spread<u64>,
    /// Route changes a second, with no pause between them.
    pub max_per_second: f64,
}

/// Wall-clock time, and how the report was asked for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Host {
    pub build_seconds: f64,
    pub simulate_seconds: f64,
    #[serde(flatten)]
    pub made_by: MadeBy,
}

/// The version and the command that make a report again. Both are empty in one that the library made.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct MadeBy {
    pub version: String,
    pub command: Vec<String>,
}

impl Pipe {
    pub fn is_drmt(&self) -> bool {
        self.processors.is_some()
    }

    /// What its units are called.
    pub fn unit_noun(&self) -> &'static str {
        if self.is_drmt() { "cluster" } else { "stage" }
    }

    pub fn sram_pages(&self) -> u64 {
        u64::from(self.unit_sram_pages) * u64::from(self.units)
    }

    pub fn tcam_blocks(&self) -> u64 {
        u64::from(self.unit_tcam_blocks) * u64::from(self.units)
    }
}

impl Run {
    /// The share of the offered packets that were dropped, for any reason.
    pub fn dropped_share(&self) -> f64 {
        self.offered.saturating_sub(self.forwarded) as f64 / self.offered.max(1) as f64
    }

    /// Each reason with its packets, for the reasons that dropped any.
    pub fn drops(&self) -> impl Iterator<Item = (&str, u64)> {
        self.dropped
            .iter()
            .filter_map(|(reason, count)| Some((reason.as_str(), count.as_u64().filter(|&n| n > 0)?)))
    }
}

impl Report {
    /// Says that a search chose the program, which makes the notes on what else to try pointless.
    pub fn mark_as_searched(&mut self) {
        self.auto = true;
        self.notes.clear();
    }

    /// What bounded its run, or else what bounds its mapping.
    pub fn limited_by(&self) -> &str {
        self.run.as_ref().map_or(&self.mapping.limited_by, |run| &run.limited_by)
    }

    /// Its name among other designs, as in `resail on tofino2`.
    pub fn name(&self) -> String {
        format!("{} on {}", self.label(), self.chip_label())
    }

    /// Each parameter as `name=value`.
    pub fn param_texts(&self) -> Vec<String> {
        self.params.iter().map(setting).collect()
    }

    /// The chip's name, with its changes.
    pub fn chip_label(&self) -> String {
        self.chip_label_without(&[])
    }

    /// The chip's name, with its changes to other fields than those `shown` elsewhere.
    pub fn chip_label_without(&self, shown: &[String]) -> String {
        const MOST_NAMED: usize = 3;
        let changes = self.chip_changes.iter().filter(|(name, _)| !shown.contains(name));
        match &changes.map(setting).collect::<Vec<_>>()[..] {
            [] => self.chip.clone(),
            all if all.len() > MOST_NAMED => format!("{} ({} fields changed)", self.chip, all.len()),
            all => format!("{} ({})", self.chip, all.join(" ")),
        }
    }

    /// The program's name, saying if a search chose it.
    pub fn label(&self) -> String {
        if self.auto { format!("auto: {}", self.program) } else { self.program.clone() }
    }
}

fn setting((name, value): (&String, &Value)) -> String {
    format!("{name}={}", unquoted(value))
}

/// A parameter's or a field's value, as a flag gives it.
pub fn unquoted(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
