//! The fields of a chip, and the values that each may have.

use std::ops::RangeInclusive;

use super::fields::Fields;
use super::origin::Origin;
use super::{Chip, Core, Drmt, Packing, Rmt, TrafficManager};

/// The most stages, clusters or processors.
const MAX_UNITS: u32 = 1024;
const MAX_CYCLES: u32 = 10_000;
const GBPS: RangeInclusive<f64> = 0.001..=100_000.0;

pub fn is_staged(f: &mut Fields) -> bool {
    f.choice("architecture", [("Rmt", true), ("Drmt", false)])
}

pub fn read_chip(f: &mut Fields, staged: bool) -> Chip {
    let pipes = f.number("pipes", 1..=64);
    let ports = f.number("ports", 1..=1024);
    Chip {
        name: f.text("name"),
        clock_ghz: f.real("clock_ghz", 0.001..=100.0),
        pipes,
        ports,
        port_gbps: f.real("port_gbps", GBPS),
        port_speeds: f.reals_by_index("port_speeds", pipes * ports, GBPS),
        manager: traffic_manager(f, ports),
        queue_depth: f.number("queue_depth", 1..=1_000_000),
        parser_cycles: f.number("parser_cycles", 1..=MAX_CYCLES),
        deparser_cycles: f.number("deparser_cycles", 1..=MAX_CYCLES),
        sram_pages: f.number("sram_pages", 0..=100_000),
        page_words: f.power_of_two("page_words", 2..=65_536),
        word_bits: f.power_of_two("word_bits", 8..=1024),
        tcam_blocks: f.number("tcam_blocks", 0..=100_000),
        block_entries: f.number("block_entries", 1..=65_536),
        block_bits: f.number("block_bits", 1..=1024),
        packing: f.choice("packing", [("EveryBit", Packing::EveryBit), ("ByWord", Packing::ByWord)]),
        hash_ways: f.number("hash_ways", 2..=8),
        hash_occupancy: f.real("hash_occupancy", 0.1..=0.99),
        writes_per_cycle: f.number("writes_per_cycle", 1..=1024),
        alu_depth: f.number("alu_depth", 1..=64),
        phv_bits: f.limit("phv_bits"),
        next_hop_table: f.flag("next_hop_table"),
        core: if staged { Core::Rmt(rmt(f)) } else { Core::Drmt(drmt(f)) },
        origin: Origin::default(),
        warnings: f.retired_limit("conditions", "gateways").into_iter().collect(),
    }
}

fn traffic_manager(f: &mut Fields, ports: u32) -> TrafficManager {
    TrafficManager {
        buffer_cells: f.number("buffer_cells", 1..=16_000_000),
        cell_bytes: f.number("cell_bytes", 1..=65_536),
        threshold_factor: f.real("threshold_factor", 0.001..=1000.0),
        cycles: f.number("traffic_manager_cycles", 1..=MAX_CYCLES),
        recirculation_ports: f.number("recirculation_ports", 0..=64),
        recirculation_gbps: f.real("recirculation_gbps", GBPS),
        loopback_ports: f.number("loopback_ports", 0..=ports - 1),
    }
}

fn rmt(f: &mut Fields) -> Rmt {
    Rmt {
        stages: f.number("stages", 1..=MAX_UNITS),
        tables: f.limit("tables"),
        hashed_tables: f.limit("hashed_tables"),
        ternary_tables: f.limit("ternary_tables"),
        exact_key_bytes: f.limit("exact_key_bytes"),
        ternary_key_bytes: f.limit("ternary_key_bytes"),
        alus: f.limit("alus"),
        instructions: f.limit("instructions"),
        stateful_alus: f.limit("stateful_alus"),
        statistics_alus: f.limit("statistics_alus"),
        gateways: f.limit("gateways"),
        hash_units: f.limit("hash_units"),
        table_sequence: f.flag("table_sequence"),
        plain_keys_wait: f.flag("plain_keys_wait"),
        middle_stage_waits: f.flag("middle_stage_waits"),
        match_wait_cycles: f.number("match_wait_cycles", 1..=MAX_CYCLES),
        action_wait_cycles: f.number("action_wait_cycles", 1..=MAX_CYCLES),
        no_wait_cycles: f.number("no_wait_cycles", 1..=MAX_CYCLES),
        tcam_cycles: f.number("tcam_cycles", 0..=MAX_CYCLES),
        recirculation_cycles: f.number("recirculation_cycles", 1..=MAX_CYCLES),
        max_passes: f.number("max_passes", 1..=Chip::MAX_PASSES),
    }
}

fn drmt(f: &mut Fields) -> Drmt {
    Drmt {
        processors: f.number("processors", 1..=MAX_UNITS),
        clusters: f.number("clusters", 1..=MAX_UNITS),
        cluster_match_units: f.limit("cluster_match_units"),
        ipc: f.number("ipc", 1..=64),
        match_units: f.number("match_units", 1..=1024),
        match_unit_bits: f.number("match_unit_bits", 1..=1024),
        action_fields: f.number("action_fields", 1..=4096),
        match_cycles: f.number("match_cycles", 1..=1000),
        action_cycles: f.number("action_cycles", 1..=1000),
    }
}
