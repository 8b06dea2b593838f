//! The key of a P4 table, as columns that each match some bits of the lookup's key.

use std::ops::Range;

use super::super::plan::{Part, Search};
use super::super::source::Form;
use crate::pipeline::{self, Field, Wire};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Matching {
    Exact,
    Ternary,
    /// It picks the bucket of an algorithmic TCAM.
    Partition,
}

/// One element of a P4 table's key.
#[derive(Debug, Clone)]
pub struct Column {
    /// Neighbouring bits of one variable, or of one IPv6 address.
    pub wire: Wire,
    /// Where its lowest bit lies in the lookup's key.
    pub low: u32,
    pub matching: Matching,
}

/// Whether the bits `below` go on where the bits `above` end.
pub fn continues(above: pipeline::Part, below: pipeline::Part) -> bool {
    use pipeline::Part::Bits;
    let (Bits { reg: upper, low: end, .. }, Bits { reg: lower, low, width }) = (above, below) else {
        return false;
    };
    match Field::PAIRS.iter().any(|pair| (pair.high.reg(), pair.low.reg()) == (upper, lower)) {
        true => end == 0 && low + width == u64::BITS,
        false => upper == lower && low + width == end,
    }
}

/// The bits of the lookup's key that `part` matches on, and how.
fn spans(search: &Search, part: &Part) -> Vec<(Range<u32>, Matching)> {
    let all = 0..part.share.key_bits;
    match search.form {
        Form::Indexed | Form::Listed | Form::Exact => vec![(all, Matching::Exact)],
        Form::Ternary => vec![(all, Matching::Ternary)],
        Form::Bucketed { index_bits, .. } => {
            let compared = search.key.width() - index_bits;
            vec![(compared..all.end, Matching::Partition), (0..compared, Matching::Ternary)]
        }
        Form::Selector { hash_bits, .. } => vec![(hash_bits..all.end, Matching::Exact)],
        Form::Register(_) => Vec::new(),
    }
}

/// The constants of a key get no column: only the entries that agree with them are kept.
pub fn columns(search: &Search, part: &Part) -> Vec<Column> {
    let mut columns: Vec<Column> = Vec::new();
    for (bits, matching) in spans(search, part) {
        let mut low = bits.end;
        for piece in search.key.slice(bits.start, bits.len() as u32).0 {
            low -= piece.width();
            let goes_on = |last: &&mut Column| {
                let above = last.wire.0[last.wire.0.len() - 1];
                last.matching == matching && last.low == low + piece.width() && continues(above, piece)
            };
            if let Some(last) = columns.last_mut().filter(goes_on) {
                last.wire.0.push(piece);
                last.low = low;
            } else if matches!(piece, pipeline::Part::Bits { .. }) {
                columns.push(Column { wire: Wire(vec![piece]), low, matching });
            }
        }
    }
    // A table with no key can have no entry, so it gets one bit that never changes.
    if columns.is_empty() && search.can_miss() {
        let matching = if search.table.kind.masked() { Matching::Ternary } else { Matching::Exact };
        columns.push(Column { wire: Wire::constant(0, 1), low: search.key.width(), matching });
    }
    columns
}
