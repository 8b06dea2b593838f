//! The chip's ports, and the time that a frame takes on one.

use std::fmt;

use super::time::Time;
use crate::base::{Error, Result};
use crate::chip::Chip;

/// A frame shorter than this is padded on the wire.
pub const LEAST_FRAME_BYTES: u32 = 64;
/// The preamble and the gap between frames.
pub const GAP_BYTES: u32 = 20;

/// The bytes for which a frame of this stated length keeps a port busy.
#[inline]
pub fn bytes_on_wire(frame_bytes: u32) -> u64 {
    u64::from(frame_bytes.max(LEAST_FRAME_BYTES)) + u64::from(GAP_BYTES)
}

/// A front port. They are numbered from 0, pipe by pipe.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct PortId(pub u16);

impl PortId {
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

impl fmt::Display for PortId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The speed of a port, or of several that act as one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Speed {
    pub gbps: f64,
    per_byte: Time,
}

impl Speed {
    pub fn new(gbps: f64, chip: &Chip) -> Self {
        Self { gbps, per_byte: Time::of_cycles(8.0 * chip.clock_ghz / gbps) }
    }

    /// From a frame's first bit to its last.
    #[inline]
    pub fn frame(self, frame_bytes: u32) -> Time {
        self.per_byte.times(frame_bytes.max(LEAST_FRAME_BYTES).into())
    }

    /// From a frame's first bit to the earliest that the next one's can come.
    #[inline]
    pub fn slot(self, frame_bytes: u32) -> Time {
        self.per_byte.times(bytes_on_wire(frame_bytes))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Port {
    pub id: PortId,
    pub pipe: u8,
    pub speed: Speed,
    /// It leads back into its pipe, and serves no traffic.
    pub looped_back: bool,
}

#[derive(Debug, Clone)]
pub struct Ports {
    /// By number.
    pub all: Vec<Port>,
    /// For each pipe, the Gb/s of its recirculation ports and its looped-back ports together.
    pub recirculation_gbps: Vec<f64>,
}

impl Ports {
    pub fn new(chip: &Chip) -> Self {
        let manager = &chip.manager;
        let internal_gbps = f64::from(manager.recirculation_ports) * manager.recirculation_gbps;
        let mut ports =
            Self { all: Vec::new(), recirculation_gbps: vec![internal_gbps; chip.pipes as usize] };
        for number in 0..chip.pipes * chip.ports {
            let gbps = chip.port_speeds.get(&number).copied().unwrap_or(chip.port_gbps);
            let port = Port {
                id: PortId(number as u16),
                pipe: (number / chip.ports) as u8,
                speed: Speed::new(gbps, chip),
                looped_back: number % chip.ports >= chip.ports - manager.loopback_ports,
            };
            if port.looped_back {
                ports.recirculation_gbps[usize::from(port.pipe)] += gbps;
            }
            ports.all.push(port);
        }
        ports
    }

    /// Those that serve traffic. Every pipe has one at least.
    pub fn serving(&self) -> impl Iterator<Item = &Port> {
        self.all.iter().filter(|port| !port.looped_back)
    }

    /// The chip's line rate.
    pub fn gbps(&self) -> f64 {
        self.serving().map(|port| port.speed.gbps).sum()
    }

    /// The line rate of each pipe.
    pub fn pipe_gbps(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.recirculation_gbps.len()];
        for port in self.serving() {
            sums[usize::from(port.pipe)] += port.speed.gbps;
        }
        sums
    }

    /// The port that a user named at `place`, if it serves traffic.
    pub fn named(&self, number: u32, place: impl fmt::Display) -> Result<Port> {
        match self.all.get(number as usize) {
            None => {
                let last = self.all.len() - 1;
                Err(Error::at(place, format!("the chip has no port {number}; its ports are 0 to {last}")))
            }
            Some(port) if port.looped_back => {
                Err(Error::at(place, format!("port {number} is looped back, and serves no traffic")))
            }
            Some(&port) => Ok(port),
        }
    }
}
