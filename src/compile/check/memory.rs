//! Every table has room for its entries, and no stage or cluster gives more than it has.

use std::ops::Range;

use super::super::{Layout, Mapping, Piece, Shape};
use super::{Verdict, require};
use crate::chip::{Chip, Core, Packing};
use crate::cram::Kind;

pub fn check(mapping: &Mapping, chip: &Chip) -> Verdict {
    let mut units: Vec<Vec<(Shape, &Piece)>> = vec![Vec::new(); chip.units() as usize];
    for (((name, shape), layout), pieces) in
        mapping.lowered.tables.iter().zip(&mapping.layouts).zip(&mapping.pieces)
    {
        let mut slots = 0;
        for piece in pieces {
            require(piece.slots.start == slots && piece.slots.end > slots, || {
                format!("`{name}` has a gap in its slots")
            })?;
            slots = piece.slots.end;
            require(holds(*shape, layout, piece, chip), || {
                format!("`{name}` overflows its memory in unit {}", piece.unit)
            })?;
            units
                .get_mut(piece.unit as usize)
                .ok_or(format!("`{name}` lies past the last unit"))?
                .push((*shape, piece));
        }
        let usable =
            if shape.kind == Kind::Hashed { slots as f64 * chip.hash_occupancy } else { slots as f64 };
        require(slots == layout.slots && usable + 1e-3 >= shape.entries as f64, || {
            format!("`{name}` has too few slots")
        })?;
        let way = layout.bucket * if chip.packing == Packing::ByWord { chip.page_words.into() } else { 1 };
        let whole_ways = shape.kind != Kind::Hashed || slots % (way * u64::from(chip.hash_ways)) == 0;
        require(whole_ways, || format!("the ways of `{name}` are not whole"))?;
    }
    units
        .iter()
        .enumerate()
        .try_for_each(|(unit, pieces)| check_unit(pieces, chip).map_err(|c| format!("unit {unit} {c}")))
}

/// Whether the pages and blocks of `piece` can hold its slots.
fn holds(shape: Shape, layout: &Layout, piece: &Piece, chip: &Chip) -> bool {
    let (slots, pages, blocks) =
        (piece.slots.end - piece.slots.start, piece.pages.len() as u64, piece.blocks.len() as u64);
    let (key, data) = (u64::from(shape.key_bits), u64::from(shape.data_bits));
    let (word, depth) = (u64::from(chip.word_bits), u64::from(chip.page_words));
    let (stored, side_by_side) = match shape.kind {
        Kind::Hashed => (key + data, layout.bucket),
        Kind::Bucketed { index_bits, slots } => (2 * (key - u64::from(index_bits)) + data, slots.into()),
        _ => (data, 1),
    };
    let columns = key.div_ceil(chip.block_bits.into());
    if shape.kind == Kind::Ternary && blocks < slots.div_ceil(chip.block_entries.into()) * columns {
        return false;
    } else if chip.packing == Packing::EveryBit || (shape.kind == Kind::Ternary && data == 0) {
        return slots * stored <= pages * depth * word;
    }
    // The fewest words in which `count` keyed entries of `bits` bits lie side by side.
    let words_for = |count: u64, bits: u64| {
        let widths = 1..=bits.div_ceil(word).max(8);
        let rows =
            widths.map(|words| (words, (words * word / bits).min(5 * words).min(9))).filter(|row| row.1 > 0);
        rows.map(|(words, held)| count.div_ceil(held) * words).min().unwrap_or(u64::MAX)
    };
    let rows_deep = slots.div_ceil(side_by_side).div_ceil(depth);
    match shape.kind {
        Kind::Hashed => {
            let implied = u64::from(layout.implied_bits);
            implied <= key
                && 1 << implied <= depth
                && rows_deep * words_for(side_by_side, stored - implied + 5) <= pages
        }
        Kind::Bucketed { .. } => {
            slots % side_by_side == 0 && rows_deep * words_for(side_by_side, stored + 5) <= pages
        }
        kind => match data + u64::from(!matches!(kind, Kind::Stateful(_))) {
            bits if bits > word => rows_deep * bits.div_ceil(word) <= pages,
            bits => slots * bits.max(8).next_power_of_two() <= pages * depth * word,
        },
    }
}

fn check_unit(pieces: &[(Shape, &Piece)], chip: &Chip) -> Verdict {
    let apart = |what: &str, of: fn(&Piece) -> Range<u32>, count: u32| {
        let mut ranges: Vec<Range<u32>> =
            pieces.iter().map(|piece| of(piece.1)).filter(|r| !r.is_empty()).collect();
        ranges.sort_by_key(|range| range.start);
        require(ranges.iter().all(|range| range.end <= count), || {
            format!("is overfull: it has only {count} {what}")
        })?;
        require(ranges.windows(2).all(|pair| pair[0].end <= pair[1].start), || {
            format!("gives some {what} to two tables")
        })
    };
    apart("pages", |piece| piece.pages.clone(), chip.sram_pages)?;
    apart("blocks", |piece| piece.blocks.clone(), chip.tcam_blocks)?;
    let within = |what: &str, limit: u32, of: &dyn Fn(Shape) -> u32| {
        let used: u32 = pieces.iter().map(|piece| of(piece.0)).sum();
        require(used <= limit, || format!("is overfull: it uses {used} {what} of {limit}"))
    };
    let ternary = |shape: Shape| u32::from(shape.kind == Kind::Ternary);
    match chip.core {
        Core::Rmt(rmt) => {
            within("tables", rmt.tables, &|_| 1)?;
            within("hashed tables", rmt.hashed_tables, &|shape| {
                u32::from(shape.kind.keyed()) - ternary(shape)
            })?;
            within("ternary tables", rmt.ternary_tables, &ternary)?;
            within("exact key bytes", rmt.exact_key_bytes, &|shape| {
                (1 - ternary(shape)) * shape.key_bits.div_ceil(8)
            })?;
            within("ternary key bytes", rmt.ternary_key_bytes, &|shape| {
                ternary(shape) * shape.key_bits.div_ceil(8)
            })
        }
        Core::Drmt(drmt) => within("match units", drmt.cluster_match_units, &|shape| {
            shape.key_bits.div_ceil(drmt.match_unit_bits).max(1)
        }),
    }
}
