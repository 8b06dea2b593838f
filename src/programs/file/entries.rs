//! Fills a table from written entries, inline or in a CSV file.
//!
//! A written entry may stand for many: in a ternary table a range becomes prefixes, and in a table
//! without masks every key that matches gets an entry.

use std::collections::hash_map::Entry;
use std::fmt::Display;

use bitvec::prelude::*;
use rustc_hash::FxHashMap;

use super::cells::{Column, Pattern, data_value, number};
use super::format::{Priority, TableSpec};
use super::{Source, error_at, sheet};
use crate::base::bits::wide_mask;
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::cram::{Match, Rows, Table};
use crate::fib::Hops;

/// A table that is being filled.
pub struct Filling<'a> {
    pub source: &'a Source,
    pub spec: &'a TableSpec,
    pub columns: &'a [Column],
    pub hops: &'a Hops,
}

impl Filling<'_> {
    /// An error about the table as a whole.
    pub fn error(&self, cause: impl Display) -> Error {
        self.source.table_error(self.spec, &self.spec.name, cause)
    }
}

/// What a program may still take of the host's memory, since a few words can ask for any amount.
pub struct Budget {
    bits: u64,
    entries: u128,
}

impl Default for Budget {
    fn default() -> Self {
        Self { bits: Self::BITS, entries: Self::ENTRIES.into() }
    }
}

impl Budget {
    const BITS: u64 = 8 * Table::MAX_BITS;
    const ENTRIES: u64 = 1 << 25;

    /// Takes the data of a directly indexed table.
    pub fn take_bits(&mut self, bits: u64) -> Result<(), String> {
        let cause =
            || format!("the directly indexed tables may hold {} together", counted(Self::BITS, "bit"));
        self.bits = self.bits.checked_sub(bits).ok_or_else(cause)?;
        Ok(())
    }

    /// Takes the entries that expansion adds to tables that store keys.
    pub fn take_entries(&mut self, count: u128) -> Result<(), String> {
        let cause = || {
            let most = counted(Self::ENTRIES, "key");
            format!("prefixes and ranges expand to more than {most}; use fewer, or a ternary table")
        };
        self.entries = self.entries.checked_sub(count).ok_or_else(cause)?;
        Ok(())
    }
}

/// The cells of one written entry.
#[derive(Default)]
pub struct Row<'a> {
    pub key: Vec<&'a str>,
    pub data: Vec<&'a str>,
    pub priority: Option<&'a str>,
}

impl<'a> Row<'a> {
    /// Takes the cells of `KEY, KEY => DATA, DATA @ PRIORITY`.
    fn split(&mut self, text: &'a str) {
        let (text, priority) = match text.rsplit_once('@') {
            Some((rest, priority)) if number(priority.trim()).is_some() => (rest, Some(priority)),
            _ => (text, None),
        };
        let (key, data) = text.split_once("=>").unwrap_or((text, ""));
        self.priority = priority;
        for (cells, text) in [(&mut self.key, key), (&mut self.data, data)] {
            let mut quoted = false;
            cells.clear();
            if !text.trim().is_empty() {
                cells.extend(text.split(|c| {
                    quoted ^= c == '\'';
                    c == ',' && !quoted
                }));
            }
        }
    }
}

/// Where an entry was written: its line in a CSV file, or else its position in `entries`.
pub type Origin = u32;

/// An error on the line of an entry.
pub fn error(source: &Source, spec: &TableSpec, origin: Origin, cause: impl Display) -> Error {
    match &spec.csv {
        Some(name) => error_at(&source.sheet_path(name), origin as usize, cause),
        None => source.error(&spec.entries[origin as usize], cause),
    }
}

/// Adds the written entries to `table`, and returns where each stored key came from.
pub fn fill(table: &mut Table, filling: &Filling, budget: &mut Budget) -> Result<Vec<Origin>> {
    let Filling { source, spec, .. } = *filling;
    let mut filler = Filler {
        room: table.size,
        table,
        filling,
        budget,
        patterns: Vec::new(),
        data: Vec::new(),
        stated: None,
        origins: Vec::new(),
        from_range: BitVec::new(),
        set: BitVec::new(),
    };
    let result = match &spec.csv {
        Some(name) => {
            sheet::read(&source.sheets[&source.sheet_path(name)], filling, |line, row| filler.add(line, row))
        }
        None => {
            let mut row = Row::default();
            spec.entries.iter().zip(0..).try_for_each(|(text, origin)| {
                row.split(text);
                filler.add(origin, &row).map_err(|cause| (origin, cause))
            })
        }
    };
    let name = &*spec.name;
    result.map_err(|(origin, cause)| error(source, spec, origin, format!("table `{name}`: {cause}")))?;
    Ok(filler.finish())
}

struct Filler<'a> {
    table: &'a mut Table,
    /// The table's size before it had entries.
    room: u64,
    filling: &'a Filling<'a>,
    budget: &'a mut Budget,
    /// The key and data of the entry in hand.
    patterns: Vec<Pattern>,
    data: Vec<u64>,
    /// Whether entries state their priorities, once the first has been seen.
    stated: Option<bool>,
    origins: Vec<Origin>,
    /// For each stored key, whether it is a piece of a range.
    from_range: BitVec,
    /// The directly indexed entries that have been given.
    set: BitVec,
}

impl Filler<'_> {
    fn add(&mut self, origin: Origin, row: &Row) -> Result<(), String> {
        let Filling { spec, columns, hops, .. } = *self.filling;
        if (row.key.len(), row.data.len()) != (columns.len(), spec.data.0.len()) {
            let key: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
            let data: Vec<&str> = spec.data.0.iter().map(|field| &*field.0).collect();
            return Err(format!("an entry is written \"{} => {}\"", key.join(", "), data.join(", ")));
        }
        self.patterns.clear();
        self.data.clear();
        for (column, cell) in columns.iter().zip(&row.key) {
            self.patterns.push(column.pattern(cell)?);
        }
        for (field, cell) in spec.data.0.iter().zip(&row.data) {
            self.data.push(data_value(cell, field, hops)?);
        }
        let priority = self.priority(row.priority)?;
        if self.table.kind.keyed() {
            self.budget.take_entries(self.count() - 1)?;
        } else if self.table.enormous {
            return Ok(());
        }
        self.expand(0, Match { value: 0, mask: 0, priority })?;
        let ranged = self.patterns.iter().any(|pattern| matches!(pattern, Pattern::Range(..)));
        self.origins.resize(self.table.keys.len(), origin);
        self.from_range.resize(self.table.keys.len(), ranged);
        Ok(())
    }

    fn priority(&mut self, cell: Option<&str>) -> Result<u32, String> {
        if *self.stated.get_or_insert(cell.is_some()) != cell.is_some() {
            return Err("give a priority to every entry, or to none".into());
        }
        match cell {
            None => Ok(0),
            Some(_) if !self.table.kind.masked() => Err("only entries with masks have a priority".into()),
            Some(_) if self.filling.spec.priority.is_some() => {
                Err("the table's `priority` orders its entries, so they cannot state their own".into())
            }
            Some(cell) => (number(cell.trim()).and_then(|number| number.try_into().ok()))
                .ok_or_else(|| format!("a priority is a whole number from 0 to {}", u32::MAX)),
        }
    }

    /// How many entries the one in hand stands for.
    fn count(&self) -> u128 {
        let counts = self.patterns.iter().zip(self.filling.columns).map(|(&pattern, column)| match pattern {
            _ if self.table.kind.masked() => pattern.masks(column.bits).count() as u128,
            Pattern::Masked { mask, .. } => wide_mask(column.bits - mask.count_ones()).saturating_add(1),
            Pattern::Range(first, last) => (last - first).saturating_add(1),
        });
        counts.fold(1, u128::saturating_mul)
    }

    /// Stores each key that starts as `high` and matches the entry in hand from `column` on.
    fn expand(&mut self, column: usize, high: Match) -> Result<(), String> {
        let Some(&Column { bits, .. }) = self.filling.columns.get(column) else { return self.store(high) };
        let joined = |value: u128, mask: u128| Match {
            value: high.value.unbounded_shl(bits) | value,
            mask: high.mask.unbounded_shl(bits) | mask,
            ..high
        };
        for (value, mask) in self.patterns[column].masks(bits) {
            let free = if self.table.kind.masked() { 0 } else { wide_mask(bits) & !mask };
            // Counts through the free bits alone.
            let mut low = 0u128;
            loop {
                self.expand(column + 1, joined(value | low, mask))?;
                low = low.wrapping_sub(free) & free;
                if low == 0 {
                    break;
                }
            }
        }
        Ok(())
    }

    fn store(&mut self, key: Match) -> Result<(), String> {
        if self.table.kind.keyed() {
            self.table.push(key, &self.data);
        } else if key.value >= self.table.size.into() {
            return Err(format!("entry {} is past its size of {}", key.value, self.table.size));
        } else {
            let index = key.value as usize;
            if index >= self.set.len() {
                self.set.resize((index + 1).next_power_of_two(), false);
            }
            if self.set.replace(index, true) {
                return Err(format!("two entries have the key {:#x}", key.value));
            }
            self.table.insert(key.value, &self.data);
        }
        Ok(())
    }

    fn finish(mut self) -> Vec<Origin> {
        if !self.table.kind.masked() {
            return self.origins;
        }
        let longest_wins = match (self.filling.spec.priority, self.filling.columns) {
            _ if self.stated == Some(true) => false,
            (Some(priority), _) => priority == Priority::LongestPrefix,
            (None, [only]) => {
                let prefix = |mask: u128| mask == wide_mask(only.bits) & !wide_mask(mask.trailing_zeros());
                self.from_range.not_any() && self.table.masks.iter().all(|entry| prefix(entry.0))
            }
            (None, _) => false,
        };
        if longest_wins {
            self.table.masks.iter_mut().for_each(|entry| entry.1 = entry.0.count_ones());
        }
        if self.from_range.any() {
            self.drop_hidden_pieces();
        }
        self.origins
    }

    /// Ranges that overlap may share a piece, through no fault of the writer. The winner stays.
    fn drop_hidden_pieces(&mut self) {
        let old = &*self.table;
        let mut winners: FxHashMap<(u128, u128), usize> = FxHashMap::default();
        let mut hidden = bitvec![0; old.keys.len()];
        for entry in 0..old.keys.len() {
            let key = old.matcher(entry);
            match winners.entry((key.value, key.mask)) {
                Entry::Occupied(mut winner) if self.from_range[entry] || self.from_range[*winner.get()] => {
                    let wins = key.priority > old.matcher(*winner.get()).priority;
                    hidden.set(if wins { winner.insert(entry) } else { entry }, true);
                }
                other => _ = other.or_insert(entry),
            }
        }
        let table = &mut *self.table;
        let kept: Vec<usize> = hidden.iter_zeros().collect();
        let mut data = Rows::new(table.fields.iter().map(|field| field.1), kept.len());
        kept.iter().enumerate().for_each(|(row, &entry)| data.set(row, table.data.row(entry)));
        table.data = data;
        table.keys = kept.iter().map(|&entry| table.keys[entry]).collect();
        table.masks = kept.iter().map(|&entry| table.masks[entry]).collect();
        table.size = self.room.max(kept.len() as u64);
        self.origins = kept.iter().map(|&entry| self.origins[entry]).collect();
    }
}
