//! The parts of a report that concern ports, field for field as `--json` writes them.

use serde::{Deserialize, Serialize};

/// What a mapping's rate means for the chip's ports.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct LineRate {
    /// The ports that serve traffic, and their summed speed.
    pub ports: u64,
    pub gbps: f64,
    /// The bytes that a pipe's ports bring in the time that the pipe needs for one packet.
    pub wire_bytes_per_packet: f64,
    /// The share of line rate that the recirculation ports can carry, if the program needs them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recirculation_share: Option<f64>,
}

impl LineRate {
    /// The share of line rate that the pipes sustain with frames that take these bytes on the wire.
    pub fn share(&self, wire_bytes: f64) -> f64 {
        (wire_bytes / self.wire_bytes_per_packet).min(1.0)
    }
}

/// A run from port to port.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Switch {
    /// From first bit in to first bit out.
    pub latency_ns: Latency,
    pub ports: Vec<Port>,
    pub buffer_cells: u64,
    /// The most cells that were in use at once.
    pub most_cells: u64,
    /// The share of its time for which the busiest pipe's way back was busy.
    pub recirculation_utilization: f64,
    pub recirculation_drops: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Latency {
    pub min: f64,
    pub mean: f64,
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Port {
    pub port: u32,
    /// The frames that it sent. Their `gbps` leaves out the gaps between them.
    pub packets: u64,
    pub gbps: f64,
    /// The frames that its queue had no room for.
    pub dropped: u64,
    pub speed_gbps: f64,
    /// The share of its time for which it was sending.
    pub utilization: f64,
    pub most_cells: u64,
    pub received_packets: u64,
    pub received_gbps: f64,
    pub looped_back: bool,
}
