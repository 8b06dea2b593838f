//! Tofino's packing, in which entries are read a word at a time. `docs/chips.md` states the rules.

use super::occupancy::slots_for;
use super::packed::{Layout, Row, Store};
use crate::chip::Chip;
use crate::compile::shape::Shape;
use crate::pipeline::TableKind;

/// A row lies across at most this many pages, unless a single entry needs more.
const MOST_ROW_WORDS: u64 = 8;
/// A page has five comparators, and a row's result bus tells nine entries apart.
const MOST_IN_A_WORD: u64 = 5;
const MOST_IN_A_ROW: u64 = 9;
/// Each stored key has a half byte that says whether, and for which version, it is valid.
const VERSION_BITS: u64 = 4;
/// The data that a match can hand to its action without an action table.
const MOST_IMMEDIATE_BITS: u32 = 32;
/// With fewer ways than this, a shallow way would fill long before a deep one, so all are equal.
const LEAST_UNEQUAL_WAYS: u32 = 4;
/// Of a bucket's row, only this many entries may reach beyond the word from which all answer.
const MOST_BEYOND_THE_FIRST_WORD: u64 = 2;
/// A selector's word has a bit for each of this many members of a group.
const MEMBERS_IN_A_WORD: u32 = 120;
/// The entry that leads to a group says where its words and its members are.
const GROUP_POINTER_BITS: u32 = 32;

pub fn layout(shape: &Shape, entries: u64, chip: &Chip) -> Layout {
    let bare = Layout::bare(entries, chip.page_bits());
    let all_data = action_table(shape.fields.iter().map(|bits| bits.div_ceil(8)).sum(), chip);
    match shape.kind {
        TableKind::Direct if !shape.matched => direct(Layout { data: all_data, ..bare }, chip),
        TableKind::Direct | TableKind::Hashed => cheapest(hashed(shape, entries, chip), chip),
        TableKind::Bucketed { index_bits, slots } => {
            cheapest(bucketed(shape, index_bits, bare.in_grains(slots.into()), chip), chip)
        }
        // State is written back to a spare page while the others are read.
        TableKind::Stateful(_) => Layout { data: all_data, spare_pages: 1, ..bare },
        TableKind::Selector { groups, largest, .. } => {
            let words = u64::from(groups) * u64::from(largest.div_ceil(MEMBERS_IN_A_WORD));
            let to_groups =
                Shape::plain(TableKind::Hashed, shape.matched_bits(), GROUP_POINTER_BITS, groups.into());
            let to_groups = layout(&to_groups, groups.into(), chip);
            // Like state, a selector's words have a spare page.
            let spare_pages = to_groups.pages(to_groups.slots) + words.div_ceil(chip.page_words.into()) + 1;
            Layout { data: all_data, spare_pages, ..bare }.in_grains(entries)
        }
        TableKind::Ternary => {
            let bits = 8 * u64::from(shape.key_bytes) + VERSION_BITS;
            let blocks_wide = bits.div_ceil(chip.block_bits.into());
            Layout { data: all_data, blocks_wide, ..bare }.in_grains(chip.block_entries.into())
        }
    }
}

/// Data that is addressed by shifting a slot's number, so an entry is a power of two of bytes.
fn action_table(bytes: u32, chip: &Chip) -> Store {
    let (bits, word) = (8 * u64::from(bytes.next_power_of_two()), u64::from(chip.word_bits));
    if bytes == 0 {
        Store::NOTHING
    } else if bits <= word {
        Store::Bits(bits)
    } else {
        Store::Groups { slots: chip.page_words.into(), pages: bits / word }
    }
}

/// The key is the address, so a table holds a power of two of entries and lies in one stage. Any
/// other is cut into such tables. They are about a quarter of it, or of a stage, so that few pages
/// and few gateways go to waste.
fn direct(whole: Layout, chip: &Chip) -> Layout {
    let least = match whole.data {
        Store::NOTHING => return whole,
        Store::Bits(bits) => chip.page_bits() / bits,
        Store::Groups { slots, .. } => slots,
    };
    let quarter = whole.room((chip.sram_pages / 4).into(), 0, whole.slots / 4);
    let cut = whole.in_grains(1 << quarter.max(least).ilog2());
    let in_one_piece = cut.slots.is_power_of_two() && cut.pages(cut.slots) <= chip.sram_pages.into();
    if in_one_piece { cut.in_grains(cut.slots) } else { Layout { gated: true, ..cut } }
}

/// Of equally cheap layouts, the one whose rows are narrowest.
fn cheapest(layouts: Vec<Layout>, chip: &Chip) -> Layout {
    let cost = |layout: &Layout| {
        let pages = layout.pages_when_cut(chip.sram_pages.into());
        let words = layout.row.map(|row| row.words);
        (pages.is_none(), pages.unwrap_or_else(|| layout.pages(layout.least_piece)), words)
    };
    layouts.into_iter().min_by_key(cost).unwrap_or(Layout::bare(1, chip.page_bits()))
}

/// Every layout of a hashed table. Its ways are whole pages deep, and each piece has all of them.
fn hashed(shape: &Shape, entries: u64, chip: &Chip) -> Vec<Layout> {
    let implied_bits = chip.page_words.ilog2().min(shape.key_bits);
    let key = StoredKey {
        bits: u64::from(shape.key_bits - implied_bits).next_multiple_of(4),
        bytes: shape.key_bytes.saturating_sub(implied_bits / 8).into(),
    };
    let ways = u64::from(chip.hash_ways);
    let layout = |(row, data): (Row, Store)| {
        let group = row.entries * u64::from(chip.page_words);
        let keys = Store::Groups { slots: group, pages: row.words };
        let bare = Layout::bare(entries, chip.page_bits());
        let layout = Layout { keys, data, row: Some(row), bucket: row.entries, implied_bits, ..bare };
        if shape.matched {
            // Every key has a slot of its own, so one way is enough and none need stay empty.
            return layout.in_grains(group);
        }
        let slots = slots_for(entries, row.entries, chip).max(ways * group);
        let grain = if chip.hash_ways < LEAST_UNEQUAL_WAYS { ways * group } else { group };
        Layout { least_piece: ways * group, ..Layout { slots, ..layout }.in_grains(grain) }
    };
    rows(key, &shape.fields, chip).into_iter().map(layout).collect()
}

/// Every layout of a table of buckets. A bucket is one row of each of its pages.
fn bucketed(shape: &Shape, index_bits: u32, buckets: Layout, chip: &Chip) -> Vec<Layout> {
    // A ternary bit takes two SRAM bits.
    let bits = 2 * u64::from(shape.key_bits - index_bits).next_multiple_of(4);
    let page_words = u64::from(chip.page_words);
    let layout = |(row, data): (Row, Store)| {
        let pages = buckets.grain.div_ceil(row.entries) * row.words;
        let keys = Store::Groups { slots: buckets.grain * page_words, pages };
        Layout { keys, data, row: Some(row), ..buckets }
    };
    // The first match must win, so a row's entries all answer from its first word.
    let in_order = |(row, _): &(Row, Store)| {
        let within = row.entries.saturating_sub(MOST_BEYOND_THE_FIRST_WORD);
        let first_word = within * (bits + VERSION_BITS) + row.entries * u64::from(row.immediate_bits);
        answer_from_one_word(row.entries, row.immediate_bits, chip) && first_word <= chip.word_bits.into()
    };
    let key = StoredKey { bits, bytes: bits.div_ceil(8) };
    rows(key, &shape.fields, chip).into_iter().filter(in_order).map(layout).collect()
}

/// What an entry stores of its key. It is compared in half bytes, and routed to a word in bytes.
#[derive(Clone, Copy)]
struct StoredKey {
    bits: u64,
    bytes: u64,
}

/// Only the low half of a word reaches the result bus, and the data there must end before its top.
fn answer_from_one_word(entries: u64, immediate_bits: u32, chip: &Chip) -> bool {
    entries <= MOST_IN_A_WORD && entries * u64::from(immediate_bits) < u64::from(chip.word_bits / 2)
}

/// The narrowest row for each number of entries and each way to split the data, with the action
/// table that takes the rest of the data.
fn rows(key: StoredKey, fields: &[u32], chip: &Chip) -> Vec<(Row, Store)> {
    let word_bits = u64::from(chip.word_bits);
    let mut rows = Vec::new();
    for Split { immediate_bits, table_bytes } in splits(fields) {
        let entry_bits = key.bits + VERSION_BITS + u64::from(immediate_bits);
        let bits = entry_bits.max(8 * key.bytes);
        for entries in 1..=MOST_IN_A_ROW {
            let mut widths =
                (entries * bits).div_ceil(word_bits)..=MOST_ROW_WORDS.max(bits.div_ceil(word_bits));
            if let Some(words) =
                widths.find(|&words| answer_from_one_word(entries.div_ceil(words), immediate_bits, chip))
            {
                rows.push((Row { entries, words, immediate_bits }, action_table(table_bytes, chip)));
            }
        }
    }
    rows
}

/// How an entry's data is shared between the entry and an action table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Split {
    immediate_bits: u32,
    table_bytes: u32,
}

/// The splits of `fields` that keep each container of the header vector in one place.
fn splits(fields: &[u32]) -> Vec<Split> {
    let containers = fields.iter().flat_map(|&bits| (0..bits).step_by(32).map(move |at| (bits - at).min(32)));
    let all_in_table = containers.clone().map(|bits| bits.div_ceil(8)).sum();
    let mut splits = vec![Split { immediate_bits: 0, table_bytes: all_in_table }];
    for bits in containers {
        let moved = splits.iter().map(|split| Split {
            immediate_bits: split.immediate_bits + bits,
            table_bytes: split.table_bytes - bits.div_ceil(8),
        });
        let moved: Vec<Split> = moved.filter(|split| split.immediate_bits <= MOST_IMMEDIATE_BITS).collect();
        splits.extend(moved);
        splits.sort_unstable();
        splits.dedup_by_key(|split| split.immediate_bits);
    }
    splits
}
