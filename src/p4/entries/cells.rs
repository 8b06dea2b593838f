//! What an entry matches in each field of a key, and the rows of a table that this takes.

use crate::base::{Error, Result};
use crate::p4::catalog::{KeyField, MatchKind, Table};
use crate::p4::values;
use crate::pipeline::{Key, WideMatch, key_mask};

/// The most rows that the ranges of one entry may take.
const MOST_ROWS: usize = 1 << 16;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Cell {
    Any,
    Exact(Key),
    Prefix { value: Key, length: u32 },
    Masked { value: Key, mask: Key },
    Between { low: Key, high: Key },
}

/// A value, and the bits of it that count.
struct Ternary {
    value: Key,
    mask: Key,
}

impl Cell {
    /// As `simple_switch_CLI` writes it: `1`, `10.0.0.0/8`, `1&&&3` or `1->9`.
    pub fn parse(text: &str, field: &KeyField) -> Result<Self> {
        let value = |text| values::value(text, field.bits);
        let cell = || {
            Ok(if let Some((text, mask)) = text.split_once("&&&") {
                // A mask is often written in whole bytes.
                let mask = values::value(mask, field.bits.next_multiple_of(8)).or_else(|_| value(mask))?;
                Self::Masked { value: value(text)?, mask }
            } else if let Some((text, length)) = text.split_once('/') {
                Self::Prefix { value: value(text)?, length: values::small(length, "the prefix length")? }
            } else if let Some((low, high)) = text.split_once("->") {
                Self::Between { low: value(low)?, high: value(high)? }
            } else {
                Self::Exact(value(text)?)
            })
        };
        cell().map_err(|error: Error| Error::at(format!("key `{}`", field.name), error))
    }

    /// The values and masks, over all of the field's bits, that together match what it does.
    fn masks(&self, field: &KeyField) -> Result<Vec<Ternary>> {
        let all = key_mask(field.bits);
        let one = |value, mask| Ok(vec![Ternary { value, mask }]);
        let refuse = |cause: &str| Err(Error::at(format!("key `{}`", field.name), cause));
        match (self, field.kind) {
            (&Self::Exact(value), _) => one(value, all),
            (Self::Any, MatchKind::Lpm | MatchKind::Ternary | MatchKind::Range) => one(Key::ZERO, Key::ZERO),
            (&Self::Prefix { value, length }, MatchKind::Lpm) => match field.bits.checked_sub(length) {
                Some(free) => one(value, all & !key_mask(free)),
                None => refuse(&format!("a prefix of {length} bits is longer than its {} bits", field.bits)),
            },
            (&Self::Masked { value, mask }, MatchKind::Ternary) => one(value, mask & all),
            (&Self::Between { low, high }, MatchKind::Range) if low <= high => {
                Ok(prefixes_between(low, high, all))
            }
            (Self::Between { .. }, MatchKind::Range) => refuse("its range ends before it starts"),
            (_, MatchKind::Exact) => refuse("it is matched exactly, so it takes one value"),
            (_, MatchKind::Lpm) => {
                refuse("it is an LPM key, so it takes a value and a length, as in 10.0.0.0/8")
            }
            (_, MatchKind::Ternary) => {
                refuse("it is a ternary key, so it takes a value and a mask, as in 6&&&0xff")
            }
            (_, MatchKind::Range) => refuse("it is a range key, so it takes two values, as in 1->1023"),
        }
    }
}

/// The fewest prefixes that cover `low..=high`, in a field whose bits are `all`.
fn prefixes_between(mut low: Key, high: Key, all: Key) -> Vec<Ternary> {
    let mut prefixes = Vec::new();
    loop {
        let fits = |free: &u32| low | key_mask(*free) <= high;
        let free = key_mask((0..=low.trailing_zeros().min(all.bit_len()) as u32).rfind(fits).unwrap_or(0));
        prefixes.push(Ternary { value: low, mask: all & !free });
        if low | free == high {
            return prefixes;
        }
        low = (low | free) + Key::from(1);
    }
}

/// The rows for an entry that has one of `cells` for each key of `table`. In an LPM table, each
/// has the prefix's length for its priority.
pub fn rows(table: &Table, cells: &[Cell]) -> Result<Vec<WideMatch>> {
    if cells.len() != table.keys.len() {
        let names: Vec<&str> = table.keys.iter().map(|key| key.name.as_str()).collect();
        let (wanted, given) = (names.len(), cells.len());
        return Err(Error::input(format!(
            "it has {wanted} key fields ({}), but got {given}",
            names.join(", ")
        )));
    }
    let mut rows = vec![WideMatch::default()];
    for position in table.stored_keys() {
        let field = &table.keys[position];
        let masks = cells[position].masks(field)?;
        if rows.len() * masks.len() > MOST_ROWS {
            return Err(Error::input(format!(
                "the entry's ranges take more than {MOST_ROWS} rows of a TCAM"
            )));
        }
        let extend = |row: &WideMatch, &Ternary { value, mask }: &Ternary| WideMatch {
            value: append(row.value, value & mask, field),
            mask: append(row.mask, mask, field),
            priority: if field.kind == MatchKind::Lpm { mask.count_ones() as u32 } else { row.priority },
        };
        rows = rows.iter().flat_map(|row| masks.iter().map(|mask| extend(row, mask))).collect();
    }
    Ok(rows)
}

/// `key` followed by the bits of `value` that `field` matches on.
fn append(key: Key, value: Key, field: &KeyField) -> Key {
    field
        .matched
        .iter()
        .fold(key, |key, run| key << run.len() | (value >> run.start as usize) & key_mask(run.len() as u32))
}
