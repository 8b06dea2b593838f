//! Where frames go from the buffer, and how fast.

use crate::chip::Chip;
use crate::sim::ports::{PortId, Ports, Speed};
use crate::sim::time::Time;

/// What a queue feeds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outlet {
    Port(PortId),
    /// The way back into this pipe. Its recirculation ports and looped-back ports take turns, so
    /// they act as one link of their summed speed.
    Recirculation(u8),
}

/// The speeds of all outlets, and a dense numbering of them.
pub struct Outlets {
    /// The front ports' and then each pipe's.
    speeds: Vec<Speed>,
    ports: usize,
}

impl Outlets {
    pub fn new(ports: &Ports, chip: &Chip) -> Self {
        let back = ports.recirculation_gbps.iter().map(|&gbps| Speed::new(gbps, chip));
        Self { speeds: ports.all.iter().map(|port| port.speed).chain(back).collect(), ports: ports.all.len() }
    }

    pub fn count(&self) -> usize {
        self.speeds.len()
    }

    #[inline]
    pub fn index(&self, outlet: Outlet) -> usize {
        match outlet {
            Outlet::Port(port) => port.index(),
            Outlet::Recirculation(pipe) => self.ports + usize::from(pipe),
        }
    }

    /// How long a frame keeps `outlet` busy. A pipe takes back no more than one packet a cycle.
    #[inline]
    pub fn slot(&self, outlet: Outlet, frame_bytes: u32) -> Time {
        let slot = self.speeds[self.index(outlet)].slot(frame_bytes);
        match outlet {
            Outlet::Port(_) => slot,
            Outlet::Recirculation(_) => slot.max(Time::ONE_CYCLE),
        }
    }

    /// From the start of the cycle in which a frame's `first_bit` came through `outlet`, to its last bit.
    #[inline]
    pub fn tail(&self, outlet: Outlet, first_bit: Time, frame_bytes: u32) -> Time {
        first_bit.fraction() + self.speeds[self.index(outlet)].frame(frame_bytes)
    }
}
