//! The shared buffer, and the queues that draw on it.

use crate::chip::Chip;
use crate::sim::ports::{LEAST_FRAME_BYTES, PortId, Ports, Speed};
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

/// A pool of cells with dynamic thresholds: a queue takes a frame while it holds fewer cells than a
/// factor times those that are free.
pub struct Buffer {
    pool: u32,
    cell_bytes: u32,
    factor: f64,
    used: u32,
    /// For each outlet, the cells that its queue holds.
    held: Vec<u32>,
}

/// How full the buffer is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Fill {
    pub queue_cells: u32,
    pub buffer_cells: u32,
}

impl Buffer {
    pub fn new(chip: &Chip, outlets: &Outlets) -> Self {
        let manager = &chip.manager;
        Self {
            pool: manager.buffer_cells,
            cell_bytes: manager.cell_bytes,
            factor: manager.threshold_factor,
            used: 0,
            held: vec![0; outlets.count()],
        }
    }

    /// Gives a frame its cells in `queue`, if it may have them, and says how many they are.
    #[inline]
    pub fn admit(&mut self, queue: usize, frame_bytes: u32) -> Option<u32> {
        let (cells, free) =
            (frame_bytes.max(LEAST_FRAME_BYTES).div_ceil(self.cell_bytes), self.pool - self.used);
        if cells > free || f64::from(self.held[queue]) >= self.factor * f64::from(free) {
            return None;
        }
        self.held[queue] += cells;
        self.used += cells;
        Some(cells)
    }

    #[inline]
    pub fn release(&mut self, queue: usize, cells: u32) {
        self.held[queue] -= cells;
        self.used -= cells;
    }

    #[inline]
    pub fn fill(&self, queue: usize) -> Fill {
        Fill { queue_cells: self.held[queue], buffer_cells: self.used }
    }
}
