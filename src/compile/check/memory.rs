//! Every table has room for its entries, and no page or block is given twice.

use std::ops::Range;

use super::fault::{Culprit, Finding, Rule, within};
use super::packing::holds;
use crate::chip::{Chip, Packing};
use crate::compile::layout::Layout;
use crate::compile::lowered::LoweredTable;
use crate::compile::mapping::{Mapping, Piece};
use crate::compile::shape::Shape;
use crate::pipeline::TableKind;

pub fn check(mapping: &Mapping, chip: &Chip) -> Finding {
    let mut units: Vec<Vec<&Piece>> = vec![Vec::new(); chip.units() as usize];
    for (table, LoweredTable { name, shape }) in mapping.lowered.tables.iter_enumerated() {
        let pieces = &mapping.pieces[table];
        if let Some(rule) = broken_by(shape, &mapping.layouts[table], pieces, chip) {
            return Culprit::table(name).breaks(rule);
        }
        for piece in pieces {
            units[piece.unit as usize].push(piece);
        }
    }
    for (pieces, unit) in units.iter().zip(0..) {
        apart(unit, "pages", pieces.iter().map(|piece| &piece.pages), chip.sram_pages)?;
        apart(unit, "blocks", pieces.iter().map(|piece| &piece.blocks), chip.tcam_blocks)?;
    }
    Ok(())
}

fn broken_by(shape: &Shape, layout: &Layout, pieces: &[Piece], chip: &Chip) -> Option<Rule> {
    let (hashed, ways) = (shape.kind == TableKind::Hashed, u64::from(chip.hash_ways));
    let mut slots = 0;
    for piece in pieces {
        if piece.slots.start != slots || piece.slots.end <= slots {
            return Some(Rule::GapInSlots);
        } else if piece.unit >= chip.units() {
            return Some(Rule::PastTheLastUnit);
        } else if !holds(shape, layout, piece, chip) {
            return Some(Rule::OverflowsItsMemory { unit: piece.unit });
        }
        let way = layout.bucket * u64::from(chip.page_words);
        let (own, by_word) = (piece.slots.end - slots, chip.packing == Packing::ByWord);
        if hashed && by_word && (own % way != 0 || own / way < ways) {
            return Some(Rule::MissingWays);
        }
        slots = piece.slots.end;
    }
    let usable = if hashed { slots as f64 * chip.hash_occupancy } else { slots as f64 };
    if usable + 1e-3 < shape.entries as f64 || slots == 0 {
        Some(Rule::TooFewSlots)
    } else if hashed && (slots % layout.bucket != 0 || slots / layout.bucket < ways) {
        Some(Rule::MissingWays)
    } else {
        None
    }
}

/// The `ranges` of a unit's pages or blocks lie within its `count`, and do not overlap.
fn apart<'a>(
    unit: u32,
    resource: &'static str,
    ranges: impl Iterator<Item = &'a Range<u32>>,
    count: u32,
) -> Finding {
    let mut ranges: Vec<&Range<u32>> = ranges.filter(|range| !range.is_empty()).collect();
    ranges.sort_by_key(|range| range.start);
    let end = ranges.iter().map(|range| range.end).max().unwrap_or(0);
    within(Culprit::Unit(unit), resource, end.into(), count.into())?;
    if ranges.windows(2).any(|pair| pair[0].end > pair[1].start) {
        return Culprit::Unit(unit).breaks(Rule::SharedMemory { resource });
    }
    Ok(())
}
