//! The ideal chip's packing, in which every bit of a page is usable.

use super::occupancy::slots_for;
use super::packed::{Layout, Store};
use crate::base::bits::width_of;
use crate::chip::Chip;
use crate::compile::shape::Shape;
use crate::pipeline::TableKind;

/// A hash bucket is assumed to hold this many entries.
const BUCKET: u64 = 4;

pub fn layout(shape: &Shape, entries: u64, chip: &Chip) -> Layout {
    let (key, data) = (u64::from(shape.key_bits), u64::from(shape.data_bits()));
    let bare = Layout::bare(entries, chip.page_bits());
    match shape.kind {
        TableKind::Direct | TableKind::Stateful(_) => Layout { data: Store::Bits(data), ..bare },
        // Each group has its key, and the first and the number of its members.
        TableKind::Selector { groups, .. } => {
            let group_bits = u64::from(shape.matched_bits() + 2 * width_of(entries));
            let spare_pages = (u64::from(groups) * group_bits).div_ceil(chip.page_bits());
            Layout { data: Store::Bits(data), spare_pages, ..bare }.in_grains(entries)
        }
        TableKind::Ternary => {
            let blocks_wide = key.div_ceil(chip.block_bits.into());
            Layout { data: Store::Bits(data), blocks_wide, ..bare }.in_grains(chip.block_entries.into())
        }
        TableKind::Hashed => {
            // Its ways are equal, and fill the pages that they take.
            let layout = Layout { keys: Store::Bits(key + data), bucket: BUCKET, ..bare };
            let across_ways = u64::from(chip.hash_ways) * BUCKET;
            let pages = layout.pages(slots_for(entries, BUCKET, chip).next_multiple_of(across_ways));
            let slots = u128::from(pages) * u128::from(chip.page_bits()) / u128::from(key + data);
            Layout { slots: slots as u64 / across_ways * across_ways, ..layout }
        }
        // A ternary bit takes two SRAM bits.
        TableKind::Bucketed { index_bits, slots } => {
            let bits = 2 * (key - u64::from(index_bits)) + data;
            Layout { keys: Store::Bits(bits), ..bare }.in_grains(slots.into())
        }
    }
}
