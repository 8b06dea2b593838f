//! The entries of one table.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::call::{Call, EntryAction};
use super::cells::{self, Cell};
use crate::base::bits::mix;
use crate::base::{Error, Result, budget};
use crate::p4::catalog::Table;
use crate::pipeline::{Entries, Match, WideMatch};

/// The bits of an entry's number, and of a reference to a member or a group.
const NUMBER_BITS: u32 = 32;
/// How many rows are added between two looks at the memory budget.
const ROWS_PER_CHECK: usize = 1 << 16;

pub struct NewEntry {
    pub cells: Vec<Cell>,
    /// The lowest wins.
    pub priority: Option<u32>,
    pub choice: EntryAction,
}

/// Each row's data is that of its [`EntryAction`], and then the entry's handle if the table is numbered.
#[derive(Debug, Clone)]
pub struct Filled {
    rows: Arc<Entries>,
    /// The rows of each handle. A deleted entry has none, and its handle is used again.
    handles: Vec<Range<u32>>,
    free: BTreeSet<u32>,
    has_dead_rows: bool,
    /// The handle that has each key, by a digest of it.
    keys: FxHashMap<u128, u32>,
    /// How many entries refer to each member or group.
    references: FxHashMap<u64, u32>,
    pub default: Option<EntryAction>,
    /// The default that the program gives.
    pub first_default: Option<EntryAction>,
}

impl Filled {
    pub fn new(table: &Table) -> Self {
        let mut rows = Entries::new(Self::field_widths(table));
        rows.widen_to(table.key_bits());
        let (handles, free, keys, references) = Default::default();
        Self {
            rows: Arc::new(rows),
            handles,
            free,
            has_dead_rows: false,
            keys,
            references,
            default: None,
            first_default: None,
        }
    }

    pub fn field_widths(table: &Table) -> Vec<u32> {
        let mut widths = match table.profile {
            Some(_) => vec![NUMBER_BITS],
            None => [&[table.action_bits()], &table.parameter_fields[..]].concat(),
        };
        widths.extend(table.numbered.then_some(NUMBER_BITS));
        widths
    }

    /// The data fields for `choice` in the entry `handle`.
    pub fn data(table: &Table, choice: Option<&EntryAction>, handle: u32) -> Vec<u64> {
        let mut data = match (choice, table.profile) {
            (Some(&EntryAction::Reference(reference)), _) => vec![reference],
            (Some(EntryAction::Call(call)), None) => Call::data(Some(call), table),
            (_, Some(_)) => vec![0],
            (None, None) => Call::data(None, table),
        };
        data.extend(table.numbered.then_some(u64::from(handle)));
        data
    }

    /// The entries that it has.
    pub fn count(&self) -> u64 {
        (self.handles.len() - self.free.len()) as u64
    }

    /// Whether an entry or the default leads to this member or group.
    pub fn refers_to(&self, reference: u64) -> bool {
        self.default == Some(EntryAction::Reference(reference))
            || self.references.get(&reference).is_some_and(|&entries| entries > 0)
    }

    pub fn add(&mut self, table: &Table, entry: &NewEntry) -> Result<u32> {
        let mut rows = cells::rows(table, &entry.cells)?;
        match (entry.priority, table.has_priorities()) {
            (Some(priority), true) => {
                for row in &mut rows {
                    row.priority = u32::MAX - priority;
                }
            }
            (None, true) => {
                return Err(Error::input("it has a ternary or range key, so an entry needs a priority"));
            }
            (_, false) => {}
        }
        let handle = self.free.first().copied().unwrap_or(self.handles.len() as u32);
        let digest = digest(&rows, table);
        if let Some(other) = self.keys.get(&digest) {
            return Err(Error::input(format!("its entry {other} has the same key")));
        }
        self.keys.insert(digest, handle);
        if let EntryAction::Reference(reference) = entry.choice {
            *self.references.entry(reference).or_default() += 1;
        }
        let (data, first) = (Self::data(table, Some(&entry.choice), handle), self.rows.len() as u32);
        for row in &rows {
            self.check_budget(table)?;
            Arc::make_mut(&mut self.rows).push_wide(row, table.is_masked(), &data);
        }
        let own = first..self.rows.len() as u32;
        match self.free.pop_first() {
            Some(handle) => self.handles[handle as usize] = own,
            None => self.handles.push(own),
        }
        Ok(handle)
    }

    /// Adds an entry of one row, whose key no other has. `data` is as [`Filled::data`] gives it.
    pub fn push(&mut self, table: &Table, key: Match, data: &mut [u64]) -> Result<()> {
        self.check_budget(table)?;
        if let Some(number) = data.last_mut().filter(|_| table.numbered) {
            *number = self.handles.len() as u64;
        }
        let row = self.rows.len() as u32;
        Arc::make_mut(&mut self.rows).push(key, true, data);
        self.handles.push(row..row + 1);
        Ok(())
    }

    fn check_budget(&self, table: &Table) -> Result<()> {
        if self.rows.len() % ROWS_PER_CHECK < ROWS_PER_CHECK - 1 {
            return Ok(());
        }
        // A vector that grows may take as much again.
        let row_bytes = 64 + u64::from(table.key_bits()) / 4 + self.rows.data.row_bits() as u64 / 8;
        budget::check(self.rows.len() as u64 * row_bytes, "the next entries")
    }

    fn rows_of(&self, handle: u32) -> Result<Range<u32>> {
        let rows = self.handles.get(handle as usize).filter(|rows| !rows.is_empty());
        rows.cloned().ok_or_else(|| Error::input(format!("it has no entry {handle}")))
    }

    pub fn modify(&mut self, table: &Table, handle: u32, choice: &EntryAction) -> Result<()> {
        let data = Self::data(table, Some(choice), handle);
        for row in self.rows_of(handle)? {
            Arc::make_mut(&mut self.rows).data.set(row as usize, data.iter().copied());
        }
        Ok(())
    }

    pub fn delete(&mut self, table: &Table, handle: u32) -> Result<()> {
        let own = self.rows_of(handle)?;
        if table.profile.is_some() {
            let reference = self.rows.data.get(own.start as usize, 0);
            self.references.entry(reference).and_modify(|entries| *entries -= 1);
        }
        let rows: Vec<WideMatch> = own.map(|row| self.rows.wide_matcher(row as usize)).collect();
        self.keys.remove(&digest(&rows, table));
        self.handles[handle as usize] = 0..0;
        self.free.insert(handle);
        self.has_dead_rows = true;
        Ok(())
    }

    /// Deletes every entry, and keeps the default.
    pub fn clear(&mut self, table: &Table) {
        *self = Self {
            default: self.default.take(),
            first_default: self.first_default.take(),
            ..Self::new(table)
        };
    }

    /// The handles that have been given out.
    pub fn handles(&self) -> u64 {
        self.handles.len() as u64
    }

    /// The rows of the entries that it has.
    pub fn rows(&self) -> Arc<Entries> {
        if !self.has_dead_rows {
            return Arc::clone(&self.rows);
        }
        let kept: Vec<usize> =
            self.handles.iter().flat_map(|rows| rows.start as usize..rows.end as usize).collect();
        Arc::new(self.rows.select(&kept))
    }
}

fn digest(rows: &[WideMatch], table: &Table) -> u128 {
    let limbs = table.key_bits().div_ceil(64) as usize;
    let mut halves = [1, 0x9e37_79b9_7f4a_7c15];
    for row in rows {
        let mask = if table.is_masked() { &row.mask.as_limbs()[..limbs] } else { &[] };
        for &word in row.value.as_limbs()[..limbs].iter().chain(mask).chain(&[row.priority.into()]) {
            halves =
                [mix(halves[0] ^ word).wrapping_add(1), mix(halves[1].wrapping_add(word)).rotate_left(23)];
        }
    }
    u128::from(halves[0]) << 64 | u128::from(halves[1])
}
