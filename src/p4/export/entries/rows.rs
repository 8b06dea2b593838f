//! The entries of a P4 table, in terms of its columns.

use std::cmp::Reverse;
use std::io;

use super::super::plan::{Part, Search};
use super::super::source::Form;
use super::key::{Matching, columns};
use crate::base::bits::{mask, wide_mask};
use crate::pipeline::{self, split};

/// The `width` bits from bit `low` of a key's `limbs`.
#[inline]
fn bits_of(limbs: &[u64], low: u32, width: u32) -> u128 {
    let limb = |offset: usize| u128::from(limbs.get(low as usize / 64 + offset).copied().unwrap_or(0));
    let (near, shift) = (limb(1) << 64 | limb(0), low % 64);
    (near >> shift | limb(2).unbounded_shl(128 - shift)) & wide_mask(width)
}

/// One entry of a P4 table.
#[derive(Debug, Clone, Default)]
pub struct Row {
    /// For each column, its value and its mask.
    pub cells: Vec<(u128, u128)>,
    /// Where a column is ternary. The lowest wins, and no two are equal.
    pub priority: Option<u64>,
    /// One for each parameter of the action.
    pub data: Vec<u64>,
}

/// The arguments of the default action of a table that cannot miss.
pub fn blank(search: &Search) -> Vec<u64> {
    search.table.default.iter().copied().chain(search.found.map(|_| 0)).collect()
}

/// Calls `visit` for each entry of `part`; the strongest first, where that matters.
pub fn visit(search: &Search, part: &Part, mut visit: impl FnMut(&Row) -> io::Result<()>) -> io::Result<()> {
    let (entries, columns, blank) = (&*search.table.entries, columns(search, part), blank(search));
    let has_priorities = columns.iter().any(|column| column.matching == Matching::Ternary);
    let ignored = if let Form::Selector { hash_bits, .. } = search.form { hash_bits } else { 0 };
    let matched = search.key.slice(ignored, search.key.width());
    let constants: Vec<_> =
        matched.placed().filter(|(piece, _)| matches!(piece, pipeline::Part::Constant { .. })).collect();
    let mut row = Row::default();
    for (entry, rank) in selection(search, part).zip(1..) {
        row.data.clear();
        match entry < entries.data.len() {
            true => row.data.extend(entries.data.row(entry)),
            false => row.data.resize(search.parameters.len(), 0),
        }
        row.data.extend(search.found.map(|_| 1));
        let (index, is_keyed) = (split(entry as u128), search.table.kind.keyed());
        // The default action does as well, unless a miss would show.
        let miss_shows = search.form == Form::Listed && search.tells_hit;
        if !is_keyed && !miss_shows && row.data == blank {
            continue;
        }
        let value = if is_keyed { entries.value(entry) } else { &index };
        let cell = |low, width| {
            let is_masked = search.table.kind.masked();
            (
                bits_of(value, low, width),
                if is_masked { bits_of(entries.mask(entry), low, width) } else { wide_mask(width) },
            )
        };
        let agrees = |&(constant, low): &(pipeline::Part, u32)| {
            let (value, cared) = cell(low, constant.width());
            u128::from(constant.read(&[]) & mask(constant.width())) & cared == value
        };
        if constants.iter().all(agrees) {
            row.cells.clear();
            row.cells.extend(columns.iter().map(|column| cell(column.low - ignored, column.wire.width())));
            row.priority = has_priorities.then_some(rank);
            visit(&row)?;
        }
    }
    Ok(())
}

/// The table's entries that belong in `part`.
fn selection<'a>(search: &'a Search, part: &Part) -> Box<dyn Iterator<Item = usize> + 'a> {
    let (entries, slots) = (&*search.table.entries, part.share.slots.clone());
    let by_rank = |mut selected: Vec<usize>| {
        selected.sort_by_key(|&entry| Reverse(entries.priority(entry)));
        selected.into_iter()
    };
    match search.form {
        Form::Indexed | Form::Listed => {
            Box::new(slots.start as usize..slots.end.min(search.table.size) as usize)
        }
        Form::Register(_) => Box::new(0..0),
        Form::Exact | Form::Selector { .. } => {
            let [start, end] =
                [slots.start, slots.end].map(|slot| in_proportion(entries.len() as u64, slot, search));
            Box::new(start as usize..end as usize)
        }
        Form::Ternary => Box::new(
            by_rank((0..entries.len()).collect()).take(slots.end as usize).skip(slots.start as usize),
        ),
        Form::Bucketed { index_bits, slots: each } => {
            let bucket =
                |entry| bits_of(entries.value(entry), search.key.width() - index_bits, index_bits) as u64;
            let is_whole = part.share.key_bits == search.key.width()
                && slots.start == 0
                && slots.end >= search.table.size;
            let is_here = |&entry: &usize| is_whole || slots.contains(&(bucket(entry) * u64::from(each)));
            Box::new(by_rank((0..entries.len()).filter(is_here).collect()))
        }
    }
}

/// The share of `count` that falls to `slots` of the table's slots.
pub fn in_proportion(count: u64, slots: u64, search: &Search) -> u64 {
    (u128::from(count) * u128::from(slots) / u128::from(search.slots.max(1))) as u64
}

/// The one entry of a direct table with no key, which is then its default action's.
pub fn only_row(search: &Search, part: &Part) -> Vec<u64> {
    let mut data = blank(search);
    // Nothing here can fail.
    _ = visit(search, part, |row| {
        data.clone_from(&row.data);
        Ok(())
    });
    data
}

/// The registers of a stateful table that do not start at 0, each as its index and its value.
pub fn first_values(search: &Search) -> impl Iterator<Item = (usize, u64)> + '_ {
    let data = &search.table.entries.data;
    (0..data.len()).map(|index| (index, data.get(index, 0))).filter(|&(_, value)| value != 0)
}
