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

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub schema: u32,
    pub chip: String,
    /// The fields in which the chip differs from the one of that name.
    #[serde(default)]
    pub chip_changes: Map<String, Value>,
    /// All of its fields.
    #[serde(default)]
    pub chip_fields: Map<String, Value>,
    pub program: String,
    pub params: Map<String, Value>,
    /// The program was chosen by a search.
    pub auto: bool,
    pub seed: u64,
    pub pipe: Pipe,
    pub fib: Routes,
    pub cram: Metrics,
    pub steps: Vec<Step>,
    pub mapping: Mapping,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<Run>,
    /// Advice.
    pub notes: Vec<String>,
    /// Input that was mended or left out.
    pub warnings: Vec<String>,
    pub host: Host,
}

/// What the chip offers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Pipe {
    /// How many pipes the chip has.
    pub count: u32,
    pub clock_ghz: f64,
    pub ports: u32,
    pub port_gbps: f64,
    /// Stages, or memory clusters.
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

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    /// Positions in the list of steps.
    pub after: Vec<usize>,
    pub tables: Vec<String>,
    /// The steps on the longest path that ends with this one.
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
    pub stages: Option<u64>,
    pub passes: u64,
    pub period: Option<u32>,
    pub schedule: Option<Schedule>,
    /// The chip's ports that can be served at the smallest frames' rate of one pass.
    pub ports_served: u64,
    /// The smallest frame at which the pipes keep up with all ports.
    #[serde(default)]
    pub line_rate_frame_bytes: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line_rate: Option<LineRate>,
    /// Those of `--with` and then the router; or none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub programs: Vec<Program>,
    pub tables: Vec<Table>,
    pub units: Vec<Unit>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    pub period_bound: u32,
    pub length: u32,
    pub length_bound: u32,
    pub operations: Vec<Operation>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Operation {
    /// A match's table, or the register that an action writes.
    pub name: String,
    /// `match` or `action`.
    pub kind: String,
    pub start: u32,
    pub cycles: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    /// A position in the list of programs, if there is one.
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

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    /// A position in the list of tables.
    pub table: usize,
    /// From 1.
    pub pass: u32,
    pub slots: u64,
    pub first_page: u32,
    pub sram_pages: u32,
    pub first_block: u32,
    pub tcam_blocks: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub trace: String,
    pub load: String,
    /// It was interrupted, and counts only the packets so far.
    pub partial: bool,
    pub offered: u64,
    pub forwarded: u64,
    /// By reason, in the order in which they apply.
    pub dropped: Map<String, Value>,
    pub recirculations: u64,
    pub cycles: u64,
    /// The cycles over which rates are taken.
    pub entry_cycles: u64,
    pub packets_per_cycle: f64,
    pub mpps: f64,
    pub gbps: f64,
    /// With the gaps between frames, against the summed speed of the ports.
    #[serde(default)]
    pub line_rate_share: f64,
    /// The mean of the offered frames, as padded on the wire.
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

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread<T> {
    pub min: T,
    pub p50: T,
    pub p99: T,
    pub max: T,
}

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

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Updates {
    pub source: String,
    pub applied: u64,
    /// Of those applied, the ones that changed no route.
    pub unchanged: u64,
    pub rejected: u64,
    /// By the table that was full.
    pub rejected_by_table: Map<String, Value>,
    /// Updates of a family that was not loaded.
    pub skipped: u64,
    pub memory_writes: u64,
    pub moves: u64,
    /// These three are over the updates that changed a route.
    pub writes_per_update: Spread<u64>,
    pub cycles_to_effect: Spread<u64>,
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

/// It is empty in a report that the library made.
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

    /// The program and the chip.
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

    /// The same without the changes to the fields that are `shown` elsewhere.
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
