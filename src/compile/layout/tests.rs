use super::*;
use crate::pipeline::{Modify, TableKind};

fn layout(chip: &str, shape: &Shape) -> Layout {
    Layout::new(shape, &Chip::load(chip, &[]).unwrap())
}

/// The pages and blocks of a table, were it in one piece.
fn memory(chip: &str, kind: TableKind, key_bits: u32, data_bits: u32, entries: u64) -> (u64, u64) {
    let layout = layout(chip, &Shape::plain(kind, key_bits, data_bits, entries));
    (layout.pages(layout.slots), layout.blocks(layout.slots))
}

#[test]
fn hashed_entries_share_words_and_keep_their_data_where_it_is_cheapest() {
    let row = |key_bits, data_bits| {
        let row =
            layout("tofino2", &Shape::plain(TableKind::Hashed, key_bits, data_bits, 200_000)).row.unwrap();
        (row.entries, row.words, row.immediate_bits)
    };
    // 16 key bits, 4 version bits and 8 data bits: nine entries in two words.
    assert_eq!(row(25, 8), (9, 2, 8));
    assert_eq!(memory("tofino2", TableKind::Hashed, 25, 8, 1_000_000), (272, 0));
    // Four entries of 16 data bits do not fit the low half of a word, so the data moves out.
    assert_eq!(row(20, 16), (5, 1, 0));
    assert_eq!(memory("tofino2", TableKind::Hashed, 20, 16, 200_000), (49 + 31, 0));
    assert_eq!(memory("ideal-rmt", TableKind::Hashed, 25, 8, 1_000_000), (315, 0));
}

#[test]
fn ways_may_differ_in_depth_but_none_is_missing() {
    assert_eq!(memory("tofino2", TableKind::Hashed, 25, 8, 1), (4, 0));
    assert_eq!(memory("tofino2", TableKind::Hashed, 20, 8, 20_000), (5, 0));
}

#[test]
fn a_direct_table_uses_every_bit_and_is_cut_where_it_is_no_power_of_two_or_too_large() {
    let direct = |key_bits, data_bits, entries| {
        let layout = layout("tofino2", &Shape::plain(TableKind::Direct, key_bits, data_bits, entries));
        (layout.pages(layout.slots), layout.slots / layout.grain, layout.gated)
    };
    assert_eq!(direct(18, 32, 1 << 18), (64, 1, false));
    assert_eq!(direct(16, 1, 1 << 16), (4, 1, false));
    assert_eq!(direct(8, 57, 256), (1, 1, false));
    assert_eq!(direct(24, 8, 224 << 16), (896, 56, true));
    assert_eq!(direct(16, 128, 40_000), (40, 5, true));
    assert_eq!(direct(11, 256, 1025), (4, 1, false));
}

#[test]
fn a_matched_table_stores_every_key_at_full_occupancy() {
    let bitmap = Shape { matched: true, ..Shape::plain(TableKind::Direct, 16, 32, 1 << 16) };
    let (real, ideal) = (layout("tofino2", &bitmap), layout("ideal-rmt", &bitmap));
    assert_eq!((real.pages(real.slots), ideal.pages(ideal.slots)), (13 + 17, 16));
}

#[test]
fn a_ternary_key_takes_whole_bytes_and_half_a_byte_for_its_version() {
    for (key_bits, blocks) in [(40, 1), (41, 2), (44, 2), (80, 2), (88, 3), (128, 3)] {
        assert_eq!(memory("tofino2", TableKind::Ternary, key_bits, 8, 512), (1, blocks), "{key_bits} bits");
    }
    assert_eq!(memory("ideal-rmt", TableKind::Ternary, 44, 8, 513), (1, 2));
}

#[test]
fn a_register_takes_a_spare_page() {
    assert_eq!(memory("tofino2", TableKind::Stateful(Modify::Add), 12, 32, 4096), (2, 0));
    assert_eq!(memory("ideal-rmt", TableKind::Stateful(Modify::Add), 12, 32, 4096), (1, 0));
}

#[test]
fn all_but_two_entries_of_a_buckets_row_lie_in_one_word() {
    let buckets = |compared_bits: u32| {
        let kind = TableKind::Bucketed { index_bits: 12, slots: 18 };
        let layout = layout("tofino2", &Shape::plain(kind, 12 + compared_bits, 8, 18 << 12));
        (layout.row.map(|row| (row.entries, row.words)), layout.pages(layout.slots))
    };
    // Both are the Tofino compiler's pages. Five of the wider entries would fit four words, and take 69.
    assert_eq!(buckets(24), (Some((2, 1)), 36));
    assert_eq!(buckets(48), (Some((1, 1)), 72));
}
