//! Chip descriptions, read from RON. Knows no program.
//!
//! The files in `chips/` give the unit and the source of every field.

mod fields;
mod migrate;
mod origin;
mod read;
mod schema;

use std::collections::BTreeMap;

use origin::Origin;
pub use read::{BUILTINS, Source, builtin, load_all};

/// A limit that a chip does not have.
pub const UNLIMITED: u32 = u32::MAX;

/// How entries are laid out in SRAM.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    EveryBit,
    ByWord,
}

/// A switch chip: its pipes, memories and match-action units.
#[derive(Debug, Clone, PartialEq)]
pub struct Chip {
    pub(crate) name: String,
    pub(crate) clock_ghz: f64,
    pub(crate) pipes: u32,
    pub(crate) ports: u32,
    pub(crate) port_gbps: f64,
    /// The Gb/s of the ports that do not run at `port_gbps`, by their number on the chip.
    pub(crate) port_speeds: BTreeMap<u32, f64>,
    pub(crate) manager: TrafficManager,
    pub(crate) queue_depth: u32,
    pub(crate) parser_cycles: u32,
    pub(crate) deparser_cycles: u32,
    /// In one stage or cluster.
    pub(crate) sram_pages: u32,
    pub(crate) page_words: u32,
    pub(crate) word_bits: u32,
    /// In one stage or cluster.
    pub(crate) tcam_blocks: u32,
    pub(crate) block_entries: u32,
    pub(crate) block_bits: u32,
    pub(crate) packing: Packing,
    pub(crate) hash_ways: u32,
    pub(crate) hash_occupancy: f64,
    pub(crate) writes_per_cycle: u32,
    pub(crate) alu_depth: u32,
    pub(crate) phv_bits: u32,
    pub(crate) next_hop_table: bool,
    pub(crate) core: Core,
    pub(crate) origin: Origin,
    /// About settings that have no effect.
    pub(crate) warnings: Vec<String>,
}

/// The buffer between the pipes and the ports, and the ports that lead back into a pipe.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TrafficManager {
    pub buffer_cells: u32,
    pub cell_bytes: u32,
    /// A queue may hold this many times the free cells.
    pub threshold_factor: f64,
    /// From the deparser to a port's queue.
    pub cycles: u32,
    /// The internal ports of each pipe.
    pub recirculation_ports: u32,
    pub recirculation_gbps: f64,
    /// The last front ports of each pipe, which recirculate and serve no traffic.
    pub loopback_ports: u32,
}

/// What lies between the parser and the deparser.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Core {
    Rmt(Rmt),
    Drmt(Drmt),
}

/// A pipeline of stages, each with its own memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rmt {
    pub stages: u32,
    pub tables: u32,
    pub hashed_tables: u32,
    pub ternary_tables: u32,
    pub exact_key_bytes: u32,
    pub ternary_key_bytes: u32,
    pub alus: u32,
    pub instructions: u32,
    pub stateful_alus: u32,
    pub statistics_alus: u32,
    pub gateways: u32,
    pub hash_units: u32,
    /// A packet follows one chain of pointers from table to table.
    pub table_sequence: bool,
    /// A stage that matches on a value that no ALU computes waits as it does on a new key.
    pub plain_keys_wait: bool,
    /// So does the stage that starts the second half of the pipe.
    pub middle_stage_waits: bool,
    pub match_wait_cycles: u32,
    pub action_wait_cycles: u32,
    pub no_wait_cycles: u32,
    pub tcam_cycles: u32,
    pub recirculation_cycles: u32,
    pub max_passes: u32,
}

/// Processors that share a pool of memory clusters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Drmt {
    pub processors: u32,
    pub clusters: u32,
    pub cluster_match_units: u32,
    pub ipc: u32,
    pub match_units: u32,
    pub match_unit_bits: u32,
    pub action_fields: u32,
    pub match_cycles: u32,
    pub action_cycles: u32,
}

impl Drmt {
    /// The match units that a key takes.
    pub fn units_of(&self, key_bits: u32) -> u32 {
        key_bits.max(1).div_ceil(self.match_unit_bits)
    }
}

impl Chip {
    /// The stages or clusters of one pipe.
    pub(crate) fn units(&self) -> u32 {
        match self.core {
            Core::Rmt(rmt) => rmt.stages,
            Core::Drmt(drmt) => drmt.clusters,
        }
    }

    pub(crate) fn page_bits(&self) -> u64 {
        u64::from(self.page_words) * u64::from(self.word_bits)
    }

    /// This chip with recirculation limited to `passes`, if that is given.
    pub(crate) fn with_max_passes(mut self, passes: Option<u32>) -> Self {
        if let (Core::Rmt(rmt), Some(passes)) = (&mut self.core, passes) {
            rmt.max_passes = passes;
            self.origin.fields.insert("max_passes".into(), passes.into());
        }
        self
    }
}
