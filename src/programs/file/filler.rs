//! Stores written entries.
//!
//! A written entry may stand for many: in a ternary table a range becomes prefixes, and in a table
//! without masks every key that matches gets an entry.

use std::cmp::Reverse;
use std::sync::Arc;

use bitvec::prelude::*;

use super::allowance::Allowance;
use super::cells::{Pattern, data_values, number};
use super::filling::{Filling, Origin, Row};
use super::format::Priority;
use crate::base::bits::{is_prefix_mask, wide_mask};
use crate::base::budget;
use crate::cram::Table;
use crate::pipeline::{Key, WideMatch, key_mask};

/// An entry that stands for no more keys than this is not worth asking the memory budget for.
const FEW_KEYS: u128 = 1024;

pub struct Filler<'a> {
    table: &'a mut Table,
    key_bits: u32,
    /// The table's size before it had entries.
    room: u64,
    filling: &'a Filling<'a>,
    allowance: &'a mut Allowance,
    /// The key and data of the entry in hand.
    patterns: Vec<Pattern>,
    data: Vec<u64>,
    /// Whether entries state their priorities, once the first has been seen.
    stated: Option<bool>,
    origins: Vec<Origin>,
    /// For each stored key, whether another may have the same key through no fault of the writer.
    may_repeat: BitVec,
    /// The directly indexed entries that have been given.
    given: BitVec,
}

impl<'a> Filler<'a> {
    pub fn new(table: &'a mut Table, filling: &'a Filling, allowance: &'a mut Allowance) -> Self {
        Self {
            room: table.stored.size,
            table,
            key_bits: filling.columns.iter().map(|column| column.bits).sum(),
            filling,
            allowance,
            patterns: Vec::new(),
            data: Vec::new(),
            stated: None,
            origins: Vec::new(),
            may_repeat: BitVec::new(),
            given: BitVec::new(),
        }
    }

    pub fn add(&mut self, origin: Origin, row: &Row) -> Result<(), String> {
        let Filling { spec, columns, hops, .. } = *self.filling;
        if (row.key.len(), row.data.len()) != (columns.len(), spec.data.0.len()) {
            let key: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
            let data: Vec<&str> = spec.data.names().collect();
            return Err(format!("an entry is written \"{} => {}\"", key.join(", "), data.join(", ")));
        }
        self.patterns.clear();
        self.data.clear();
        for (column, cell) in columns.iter().zip(&row.key) {
            self.patterns.push(column.pattern(cell)?);
        }
        for (field, cell) in spec.data.0.iter().zip(&row.data) {
            data_values(cell, field, hops, &mut self.data)?;
        }
        let priority = self.priority(row.priority)?;
        if self.table.stored.kind.keyed() {
            self.take_room()?;
        } else if self.table.stored.enormous {
            return Ok(());
        }
        self.expand(0, &WideMatch { priority, ..WideMatch::default() })?;
        let ranged = self.patterns.iter().any(|pattern| matches!(pattern, Pattern::Range(..)));
        let stored = self.table.stored.entries.len();
        self.origins.resize(stored, origin);
        self.may_repeat.resize(stored, ranged || spec.classbench.is_some());
        Ok(())
    }

    /// Refuses the entry in hand if it stands for too many keys.
    fn take_room(&mut self) -> Result<(), String> {
        let count = self.count();
        if self.table.stored.kind.masked() {
            self.allowance.take_masked_entries(count - 1, self.key_bits)?;
        } else {
            self.allowance.take_entries(count - 1, self.key_bits)?;
        }
        if count > FEW_KEYS {
            // Each has its value and its mask, with as much again for growing, sorting and loading.
            let bytes = count as u64 * (u64::from(self.key_bits.max(128)) + 8 * self.data.len() as u64);
            budget::check(bytes, "expanding this entry").map_err(|error| error.to_string())?;
        }
        Ok(())
    }

    fn priority(&mut self, cell: Option<&str>) -> Result<u32, String> {
        if *self.stated.get_or_insert(cell.is_some()) != cell.is_some() {
            return Err("give a priority to every entry, or to none".into());
        }
        match cell {
            None => Ok(0),
            Some(_) if !self.table.stored.kind.masked() => {
                Err("only entries with masks have a priority".into())
            }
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
            _ if self.table.stored.kind.masked() => pattern.masks(column.bits).count() as u128,
            Pattern::Masked { mask, .. } => wide_mask(column.bits - mask.count_ones()).saturating_add(1),
            Pattern::Range(first, last) => (last - first).saturating_add(1),
        });
        counts.fold(1, u128::saturating_mul)
    }

    /// Stores each value and mask that starts as `high` and matches the entry in hand from `column` on.
    fn expand(&mut self, column: usize, high: &WideMatch) -> Result<(), String> {
        let Some(bits) = self.filling.columns.get(column).map(|column| column.bits) else {
            return self.store(high);
        };
        let joined = |high: Key, low: u128| high << bits as usize | Key::from(low);
        for (value, mask) in self.patterns[column].masks(bits) {
            self.expand(
                column + 1,
                &WideMatch { value: joined(high.value, value), mask: joined(high.mask, mask), ..*high },
            )?;
        }
        Ok(())
    }

    fn store(&mut self, key: &WideMatch) -> Result<(), String> {
        let kind = self.table.stored.kind;
        let free = if kind.masked() { Key::ZERO } else { key_mask(self.key_bits) & !key.mask };
        if !kind.keyed() {
            return self.set_directly(key.value.wrapping_to(), free.wrapping_to());
        }
        // Counts through the free bits alone.
        let mut low = Key::ZERO;
        loop {
            self.table.push_wide(&WideMatch { value: key.value | low, ..*key }, self.key_bits, &self.data);
            low = low.wrapping_sub(free) & free;
            if low.is_zero() {
                return Ok(());
            }
        }
    }

    /// Sets the entries that equal `value` but for their `free` bits, a run of neighbours at a time.
    fn set_directly(&mut self, value: u128, free: u128) -> Result<(), String> {
        let size = self.table.stored.size;
        if value | free >= size.into() {
            let first_past = if value >= size.into() { value } else { size.into() };
            return Err(format!("entry {first_past} is past its size of {size}"));
        }
        let run_bits = free.trailing_ones();
        let (value, scattered) = (value as usize, (free & !wide_mask(run_bits)) as usize);
        self.allowance.take_runs(1 << scattered.count_ones())?;
        let end = (value | free as usize) + 1;
        if end > self.given.len() {
            self.given.resize(end.next_power_of_two(), false);
        }
        let mut high = 0;
        loop {
            let run = value | high..(value | high) + (1 << run_bits);
            if let Some(position) = self.given[run.clone()].first_one() {
                return Err(format!("two entries have the key {:#x}", run.start + position));
            }
            self.given[run.clone()].fill(true);
            self.table.stored.fill(run, &self.data);
            high = high.wrapping_sub(scattered) & scattered;
            if high == 0 {
                return Ok(());
            }
        }
    }

    /// Settles the priorities, and returns where each stored key came from.
    pub fn finish(mut self) -> Vec<Origin> {
        if !self.table.stored.kind.masked() {
            return self.origins;
        }
        let entries = self.table.stored.entries_mut();
        let longest_wins = match (self.filling.spec.priority, self.filling.columns) {
            _ if self.stated == Some(true) => false,
            (Some(priority), _) => priority == Priority::LongestPrefix,
            (None, [only]) => {
                self.may_repeat.not_any()
                    && (0..entries.len()).all(|entry| is_prefix_mask(entries.matcher(entry).mask, only.bits))
            }
            (None, _) => false,
        };
        if longest_wins {
            for entry in 0..entries.len() {
                entries.set_priority(entry, entries.mask(entry).iter().map(|limb| limb.count_ones()).sum());
            }
        }
        if self.may_repeat.any() {
            self.drop_hidden();
        }
        self.origins
    }

    /// Of the entries with one key the winner stays, and so does any other that is the writer's mistake.
    fn drop_hidden(&mut self) {
        let table = &mut self.table.stored;
        let key = |entry: u32| (table.entries.value(entry as usize), table.entries.mask(entry as usize));
        let mut order: Vec<u32> = (0..table.entries.len() as u32).collect();
        order.sort_unstable_by_key(|&entry| {
            (key(entry), Reverse(table.entries.priority(entry as usize)), entry)
        });
        let mut hidden = bitvec![0; order.len()];
        for alike in order.chunk_by(|&a, &b| key(a) == key(b)) {
            for &loser in &alike[1..] {
                hidden.set(
                    loser as usize,
                    self.may_repeat[loser as usize] || self.may_repeat[alike[0] as usize],
                );
            }
        }
        if hidden.any() {
            let kept: Vec<usize> = hidden.iter_zeros().collect();
            table.entries = Arc::new(table.entries.select(&kept));
            table.size = self.room.max(kept.len() as u64);
            self.origins = kept.iter().map(|&entry| self.origins[entry]).collect();
        }
    }
}
