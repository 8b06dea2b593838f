//! The P4 tables that hold some of a table's slots.
//!
//! Tofino addresses a direct table, or the buckets of an algorithmic TCAM, by a key's low bits and
//! within one stage. A larger one is several tables, among which the key's high bits choose.

use std::ops::Range;

use super::super::condition::Condition;
use super::super::source::{Form, Source};
use crate::pipeline::{TableId, Wire};

/// With more buckets than these bits number, the compiler gives each of a bucket's pages a table of its own.
const MOST_BUCKET_BITS: u32 = 12;

/// One P4 table.
#[derive(Debug, Clone)]
pub struct Share {
    /// The packets that look in it.
    pub when: Condition,
    /// In a direct table these are keys.
    pub slots: Range<u64>,
    /// The low bits of the key that it matches on.
    pub key_bits: u32,
}

pub struct Cut {
    pub shares: Vec<Share>,
    /// It is a direct table, and has every key that leads to one of its shares.
    pub hits_wherever_it_reaches: bool,
}

impl Cut {
    /// Whether every packet looks in one and the same P4 table.
    pub fn is_whole(&self) -> bool {
        matches!(&self.shares[..], [only] if only.when == Condition::ALWAYS)
    }
}

pub fn cut(source: &Source, table: TableId, slots: &Range<u64>, key: &Wire) -> Cut {
    let (size, grain) = (source.table(table).size, source.mapping.layouts[table].grain);
    let whole = |when| Share { when, slots: slots.clone(), key_bits: key.width() };
    let shares = match source.form(table) {
        Form::Indexed => return direct(key, size, source.target.is_tofino().then_some((slots, grain))),
        Form::Bucketed { index_bits, slots: each } if source.target.is_tofino() => {
            buckets(source, table, slots, key, index_bits, each.into())
        }
        Form::Register(_) => vec![whole(Condition::below(key, size))],
        _ => vec![whole(Condition::ALWAYS)],
    };
    Cut { shares, hits_wherever_it_reaches: false }
}

/// The shares of a direct table of `size` entries: one, or one for each grain of some slots.
pub fn direct(key: &Wire, size: u64, grains: Option<(&Range<u64>, u64)>) -> Cut {
    let keys = 1u64.checked_shl(key.width()).unwrap_or(u64::MAX);
    let Some((slots, grain)) = grains else {
        let whole = Share { when: Condition::ALWAYS, slots: 0..keys, key_bits: key.width() };
        return Cut { shares: vec![whole], hits_wherever_it_reaches: size >= keys };
    };
    let grain = grain.max(if grain == 1 { slots.end } else { 0 }).next_power_of_two().min(keys);
    let share = |start: u64| {
        let (key_bits, high) = (grain.ilog2(), key.slice(grain.ilog2(), key.width()));
        Share { when: Condition::equals(&high, start / grain), slots: start..start + grain, key_bits }
    };
    let shares: Vec<Share> = (slots.start..slots.end.min(size)).step_by(grain as usize).map(share).collect();
    let hits_wherever_it_reaches = shares.last().is_none_or(|last| last.slots.end <= size);
    Cut { shares, hits_wherever_it_reaches }
}

/// Each piece of a bucketed table, as the fewest runs of buckets that share their number's high bits.
fn buckets(
    source: &Source,
    table: TableId,
    slots: &Range<u64>,
    key: &Wire,
    index_bits: u32,
    each: u64,
) -> Vec<Share> {
    let (compared_bits, mut shares) = (key.width() - index_bits, Vec::new());
    let pieces = &source.mapping.pieces[table];
    let count = source.table(table).size.div_ceil(each).max(1);
    for piece in pieces.iter().filter(|piece| slots.contains(&piece.slots.start)) {
        let (mut start, end) = (piece.slots.start / each, (piece.slots.end / each).min(count));
        while start < end {
            // No bucket follows the last, so that run may end early.
            let most = if end == count { (end - start).next_power_of_two() } else { end - start };
            let bits = most.ilog2().min(start.trailing_zeros()).min(index_bits).min(MOST_BUCKET_BITS);
            let (high, next) = (key.slice(compared_bits + bits, index_bits), end.min(start + (1 << bits)));
            let when = Condition::equals(&high, start >> bits);
            shares.push(Share { when, slots: start * each..next * each, key_bits: compared_bits + bits });
            start = next;
        }
    }
    shares
}
