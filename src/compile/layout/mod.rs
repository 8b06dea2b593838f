//! How a table's entries are packed into SRAM words and TCAM blocks.
//!
//! A table is a sequence of slots, each of which can hold one entry. It can be cut between stages
//! or clusters at any multiple of its grain.

mod by_word;
mod every_bit;
mod occupancy;
mod packed;

pub use packed::{Layout, Row};

use super::shape::Shape;
use crate::chip::{Chip, Packing};

/// Sizes are cut to this, which is more than any chip holds, so that no sum overflows.
const MOST_ENTRIES: u64 = 1 << 50;

impl Layout {
    /// The layout in which a table takes the fewest pages of `chip`.
    pub fn new(shape: &Shape, chip: &Chip) -> Self {
        let entries = shape.entries.clamp(1, MOST_ENTRIES);
        match chip.packing {
            Packing::EveryBit => every_bit::layout(shape, entries, chip),
            Packing::ByWord => by_word::layout(shape, entries, chip),
        }
    }
}

#[cfg(test)]
mod tests;
