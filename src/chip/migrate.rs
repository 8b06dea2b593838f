//! The values that a chip file of an older version takes for the fields that it lacks.
//!
//! A default for a field of the other architecture is passed over.

use super::fields::Fields;

type Defaults = &'static [(&'static str, &'static str)];

/// The ports and the buffer of Tofino-2.
const PORTS: Defaults = &[
    ("port_speeds", "{}"),
    ("buffer_cells", "393216"),
    ("cell_bytes", "176"),
    ("threshold_factor", "2"),
    ("traffic_manager_cycles", "60"),
    ("recirculation_ports", "4"),
    ("recirculation_gbps", "100"),
    ("loopback_ports", "0"),
];

/// A chip that packs by word follows Tofino's other rules too.
const TOFINO_STAGE: Defaults = &[
    ("alus", "224"),
    ("instructions", "32"),
    ("stateful_alus", "4"),
    ("statistics_alus", "4"),
    ("gateways", "16"),
    ("hash_units", "6"),
    ("table_sequence", "true"),
];
const TOFINO_1_WAITS: Defaults = &[("plain_keys_wait", "false"), ("middle_stage_waits", "true")];
const TOFINO_2_WAITS: Defaults = &[("plain_keys_wait", "true"), ("middle_stage_waits", "false")];
/// A larger header vector than this has the containers that make Tofino-2 wait on plain keys.
const TOFINO_1_PHV_BITS: u32 = 4096;

const IDEAL_STAGE: Defaults = &[
    ("alus", "unlimited"),
    ("instructions", "unlimited"),
    ("stateful_alus", "unlimited"),
    ("statistics_alus", "unlimited"),
    ("gateways", "unlimited"),
    ("hash_units", "unlimited"),
    ("table_sequence", "false"),
    ("plain_keys_wait", "false"),
    ("middle_stage_waits", "false"),
];

pub fn from_version_1(fields: &mut Fields) {
    fields.default_to(PORTS);
    if !fields.peek("packing").is_some_and(|packing| packing.eq_ignore_ascii_case("ByWord")) {
        fields.default_to(IDEAL_STAGE);
        return;
    }
    fields.default_to(TOFINO_STAGE);
    let phv_bits = fields.peek("phv_bits").and_then(|bits| bits.parse::<u32>().ok());
    let is_first = phv_bits.is_some_and(|bits| bits <= TOFINO_1_PHV_BITS);
    fields.default_to(if is_first { TOFINO_1_WAITS } else { TOFINO_2_WAITS });
}
