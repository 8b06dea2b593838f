//! How a table's entries are packed into SRAM words and TCAM blocks.
//!
//! A table is a sequence of slots, each of which can hold one entry. It can be cut between stages
//! or clusters at any multiple of its grain.

use crate::chip::{Chip, Packing};
use crate::cram::{Kind, Table};

/// By word, a row of a hashed table spans at most this many words, and so as many pages.
const MOST_ROW_WORDS: u64 = 8;
const MOST_IN_A_WORD: u64 = 5;
const MOST_IN_A_ROW: u64 = 9;
/// By word, an entry that stores its key has 4 valid and version bits and 1 action bit.
const OVERHEAD_BITS: u64 = 5;
/// Where every bit is usable, a hash bucket is assumed to hold this many entries.
const IDEAL_BUCKET: u64 = 4;
/// Sizes are cut to this, which is more than any chip holds, so that no sum overflows.
const MOST_ENTRIES: u64 = 1 << 50;

/// What the compiler needs to know of a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub kind: Kind,
    pub key_bits: u32,
    pub data_bits: u32,
    pub entries: u64,
}

impl Shape {
    pub fn of(table: &Table, key_bits: u32) -> Self {
        Self { kind: table.kind, key_bits, data_bits: table.data_bits(), entries: table.size }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub slots: u64,
    pub grain: u64,
    /// Each `group_slots` slots take `group_pages` pages; or, if `bits` is not 0, each slot takes
    /// that many bits, with no gaps.
    pub group_slots: u64,
    pub group_pages: u64,
    pub bits: u64,
    pub page_bits: u64,
    /// The blocks, side by side, that each grain takes.
    pub blocks_wide: u64,
    /// The slots in a hash bucket, which are read together.
    pub bucket: u64,
    /// The key bits that a hashed entry need not store, because its row implies them.
    pub implied_bits: u32,
}

impl Layout {
    pub fn new(shape: Shape, chip: &Chip) -> Self {
        let by_word = chip.packing == Packing::ByWord;
        let (page_words, word_bits) = (u64::from(chip.page_words), u64::from(chip.word_bits));
        let (key, data) = (u64::from(shape.key_bits), u64::from(shape.data_bits));
        let entries = shape.entries.clamp(1, MOST_ENTRIES);
        let page_bits = page_words * word_bits;
        let plain = Self {
            slots: entries,
            grain: 1,
            group_slots: 1,
            group_pages: 0,
            bits: 0,
            page_bits,
            blocks_wide: 0,
            bucket: 1,
            implied_bits: 0,
        };
        // An indexed entry is a power of two of at least 8 bits, or past one word, whole words.
        let indexed = |action_bits: u64| match (data + action_bits).next_power_of_two().max(8) {
            _ if !by_word => Self { bits: data, ..plain },
            bits if bits <= word_bits => Self { group_slots: page_bits / bits, group_pages: 1, ..plain },
            _ => Self {
                group_slots: page_words,
                group_pages: (data + action_bits).div_ceil(word_bits),
                ..plain
            },
        };
        // The words and the entries of each row that can hold entries of this many bits.
        let rows = |bits: u64| {
            let words = 1..=MOST_ROW_WORDS.max(bits.div_ceil(word_bits));
            let rows =
                words.map(move |w| (w, (w * word_bits / bits).min(w * MOST_IN_A_WORD).min(MOST_IN_A_ROW)));
            rows.filter(|row| row.1 > 0)
        };
        let least = |layouts: &mut dyn Iterator<Item = Self>| {
            let cost = |l: &Self| (l.pages(l.grain) > chip.sram_pages.into(), l.pages(l.slots));
            layouts.min_by_key(cost).unwrap_or(plain)
        };
        match shape.kind {
            Kind::Direct => indexed(1),
            Kind::Stateful(_) => indexed(0),
            Kind::Ternary => {
                let (grain, blocks_wide) = (chip.block_entries.into(), key.div_ceil(chip.block_bits.into()));
                Self {
                    slots: entries.next_multiple_of(grain),
                    grain,
                    blocks_wide,
                    ..if data > 0 { indexed(1) } else { plain }
                }
            }
            Kind::Hashed => {
                let (needed, ways) =
                    ((entries as f64 / chip.hash_occupancy).ceil() as u64, u64::from(chip.hash_ways));
                if !by_word {
                    let (row, tight) =
                        (ways * IDEAL_BUCKET, Self { bits: key + data, bucket: IDEAL_BUCKET, ..plain });
                    let pages = tight.pages(needed.next_multiple_of(row));
                    return Self { slots: tight.room(pages, 0) / row * row, ..tight };
                }
                let implied_bits = chip.page_words.ilog2().min(shape.key_bits);
                least(&mut rows(key - u64::from(implied_bits) + OVERHEAD_BITS + data).map(
                    |(words, bucket)| {
                        let grain = bucket * page_words;
                        let slots = needed.next_multiple_of(grain * ways);
                        Self {
                            slots,
                            grain,
                            group_slots: grain,
                            group_pages: words,
                            bucket,
                            implied_bits,
                            ..plain
                        }
                    },
                ))
            }
            // A ternary bit takes two SRAM bits. A bucket is one row across pages side by side.
            Kind::Bucketed { index_bits, slots } => {
                let (bits, grain) = (2 * (key - u64::from(index_bits)) + data, u64::from(slots));
                let buckets = Self {
                    slots: entries.next_multiple_of(grain),
                    grain,
                    group_slots: grain * page_words,
                    ..plain
                };
                if !by_word {
                    return Self { bits, ..buckets };
                }
                let rows = rows(bits + OVERHEAD_BITS);
                least(
                    &mut rows
                        .map(|(words, held)| Self { group_pages: grain.div_ceil(held) * words, ..buckets }),
                )
            }
        }
    }

    /// The pages that `slots` slots take.
    pub fn pages(&self, slots: u64) -> u64 {
        match self.bits {
            0 => slots.div_ceil(self.group_slots) * self.group_pages,
            bits => (u128::from(slots) * u128::from(bits)).div_ceil(self.page_bits.into()) as u64,
        }
    }

    /// The blocks that `slots` slots take.
    pub fn blocks(&self, slots: u64) -> u64 {
        slots.div_ceil(self.grain) * self.blocks_wide
    }

    /// The most slots that fit in this much memory, in whole grains.
    pub fn room(&self, pages: u64, blocks: u64) -> u64 {
        let in_pages = match self.bits {
            0 => pages.checked_div(self.group_pages).map_or(u64::MAX, |groups| groups * self.group_slots),
            bits => (u128::from(pages) * u128::from(self.page_bits) / u128::from(bits)) as u64,
        };
        (in_pages / self.grain).min(blocks.checked_div(self.blocks_wide).unwrap_or(u64::MAX)) * self.grain
    }
}
