//! Whether a piece's pages and blocks can hold its slots, worked out from the chip's rules afresh.

use crate::chip::{Chip, Packing};
use crate::compile::layout::{Layout, Row};
use crate::compile::mapping::Piece;
use crate::compile::shape::Shape;
use crate::pipeline::TableKind;

pub fn holds(shape: &Shape, layout: &Layout, piece: &Piece, chip: &Chip) -> bool {
    let slots = piece.slots.end - piece.slots.start;
    let (pages, ternary_bits) = match chip.packing {
        Packing::EveryBit => (Some(pages_by_bit(shape, slots, chip)), shape.key_bits),
        Packing::ByWord => (pages_by_word(shape, layout, slots, chip), 8 * shape.key_bytes + 4),
    };
    let columns = if shape.kind == TableKind::Ternary { ternary_bits.div_ceil(chip.block_bits) } else { 0 };
    let blocks = slots.div_ceil(chip.block_entries.into()) * u64::from(columns);
    blocks <= piece.blocks.len() as u64 && pages.is_some_and(|pages| pages <= piece.pages.len() as u64)
}

fn pages_by_bit(shape: &Shape, slots: u64, chip: &Chip) -> u64 {
    let key = match shape.kind {
        TableKind::Hashed => shape.key_bits,
        TableKind::Bucketed { index_bits, .. } => 2 * (shape.key_bits - index_bits),
        TableKind::Direct | TableKind::Ternary | TableKind::Stateful(_) => 0,
        TableKind::Selector { groups, .. } => {
            let bits =
                slots * u64::from(shape.data_bits()) + u64::from(groups) * u64::from(shape.matched_bits());
            return bits.div_ceil(chip.page_bits());
        }
    };
    (slots * u64::from(key + shape.data_bits())).div_ceil(chip.page_bits())
}

/// `None` if the layout itself breaks a rule.
fn pages_by_word(shape: &Shape, layout: &Layout, slots: u64, chip: &Chip) -> Option<u64> {
    let depth = u64::from(chip.page_words);
    let data = |slots, immediate_bits| {
        Some(action_pages(shape.data_bits().checked_sub(immediate_bits)?, slots, chip))
    };
    match shape.kind {
        TableKind::Ternary => data(slots, 0),
        TableKind::Stateful(_) => Some(data(slots, 0)? + 1),
        TableKind::Selector { groups, largest, .. } => {
            let words = u64::from(groups) * u64::from(largest.div_ceil(120));
            let besides_members = words.div_ceil(depth) + 1 + u64::from(chip.hash_ways);
            (slots == layout.slots).then_some(data(slots, 0)? + besides_members)
        }
        TableKind::Direct if shape.data_bits() == 0 && !shape.matched => Some(0),
        TableKind::Direct if !shape.matched => {
            let whole = layout.gated || slots == layout.slots;
            let addressable = layout.grain.is_power_of_two() && slots.is_multiple_of(layout.grain);
            (whole && addressable).then_some(data(layout.grain, 0)? * (slots / layout.grain))
        }
        TableKind::Direct | TableKind::Hashed => {
            let implied = Some(layout.implied_bits).filter(|&implied| 1 << implied <= depth)?;
            let stored = shape.key_bits.checked_sub(implied)?.next_multiple_of(4);
            let row = layout.row.filter(|row| row.entries == layout.bucket && is_sound(row, stored, chip))?;
            Some(slots.div_ceil(row.entries * depth) * row.words + data(slots, row.immediate_bits)?)
        }
        TableKind::Bucketed { index_bits, slots: bucket } => {
            let (stored, bucket) = (2 * (shape.key_bits - index_bits).next_multiple_of(4), u64::from(bucket));
            let row = layout.row.filter(|row| is_sound(row, stored, chip) && slots.is_multiple_of(bucket))?;
            // All entries of a row but two lie wholly in one word.
            if row.entries.saturating_sub(2) * u64::from(stored + 4) > chip.word_bits.into() {
                return None;
            }
            let wide = bucket.div_ceil(row.entries) * row.words;
            Some((slots / bucket).div_ceil(depth) * wide + data(slots, row.immediate_bits)?)
        }
    }
}

fn is_sound(row: &Row, stored_key_bits: u32, chip: &Chip) -> bool {
    let (word, in_a_word) = (u64::from(chip.word_bits), row.entries.div_ceil(row.words.max(1)));
    (1..=9).contains(&row.entries)
        && in_a_word <= 5
        && row.immediate_bits <= 32
        && in_a_word * u64::from(row.immediate_bits) < word / 2
        && row.entries * u64::from(stored_key_bits + 4 + row.immediate_bits) <= row.words * word
}

/// The least pages of an action table whose entries hold `bits`.
fn action_pages(bits: u32, slots: u64, chip: &Chip) -> u64 {
    if bits == 0 {
        return 0;
    }
    let bits = u64::from(bits.max(8).next_power_of_two());
    let side_by_side = bits.div_ceil(chip.word_bits.into());
    (slots * bits / side_by_side).div_ceil(chip.page_bits()) * side_by_side
}
