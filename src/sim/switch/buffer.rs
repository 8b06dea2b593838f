//! The shared buffer, and the queues that draw on it.

use super::outlet::Outlets;
use crate::chip::Chip;
use crate::sim::ports::LEAST_FRAME_BYTES;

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
