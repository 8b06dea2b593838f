//! Turns writes to tables into writes to slots, as a switch's driver does.
//!
//! It works on its own copy of the memories, which runs ahead of the chip's. An entry that has to
//! make room is copied before it is overwritten, so a lookup finds it after every single write.

use super::order::{Order, Run};
use super::{Keys, Memory};
use crate::chip::Chip;
use crate::pipeline::{Data, Full, Match, Write};

/// What a slot holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub key: Match,
    pub data: Data,
}

/// A write to one slot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Change {
    pub table: usize,
    pub slot: u32,
    pub entry: Option<Entry>,
    /// It only moves an entry to make room for another.
    pub is_move: bool,
}

/// The driver's copy of one table.
struct Shadow {
    memory: Memory,
    /// How many more entries a hashed table may take before it passes the chip's occupancy.
    vacancies: usize,
    order: Option<Order>,
}

pub struct Writer {
    tables: Vec<Shadow>,
    /// The changes that would take back the update at hand.
    journal: Vec<Change>,
    /// Each TCAM's position, with its runs before that update changed them.
    runs: Vec<(usize, Vec<Run>)>,
}

impl Writer {
    pub fn new(memories: &[Memory], chip: &Chip) -> Self {
        let shadow = |memory: &Memory| {
            let mut shadow = Shadow { memory: memory.without_indexes(), vacancies: 0, order: None };
            match &memory.keys {
                Keys::Indexed | Keys::Groups(_) | Keys::WideHashed(_) | Keys::WideTernary(_) => {}
                Keys::Hashed(hashed) => {
                    let used = hashed.ways().len();
                    shadow.vacancies =
                        ((memory.miss() as f64 * chip.hash_occupancy) as usize).saturating_sub(used);
                }
                Keys::Ternary(ternary) => shadow.order = Some(Order::of(ternary)),
            }
            shadow
        };
        Self { tables: memories.iter().map(shadow).collect(), journal: Vec::new(), runs: Vec::new() }
    }

    /// Appends the changes for all of one update's `writes`, or for none if a table is full.
    pub fn plan(&mut self, writes: &[Write], changes: &mut Vec<Change>) -> Result<(), Full> {
        self.journal.clear();
        self.runs.clear();
        let first = changes.len();
        let outcome = writes.iter().try_for_each(|write| self.write(write, changes).ok_or(Full(write.table)));
        if outcome.is_err() {
            changes.truncate(first);
            while let Some(change) = self.journal.pop() {
                self.tables[change.table].apply(&change);
            }
            while let Some((table, runs)) = self.runs.pop() {
                if let Some(order) = &mut self.tables[table].order {
                    order.runs = runs;
                }
            }
        }
        outcome
    }

    fn write(&mut self, write: &Write, changes: &mut Vec<Change>) -> Option<()> {
        let table = write.table;
        let shadow = &mut self.tables[table];
        let entry = write.data.map(|data| Entry { key: write.key, data });
        if let Some(slot) = shadow.slot_of(&write.key) {
            let old = shadow.entry(slot).map(|old| old.data);
            let indexed = matches!(shadow.memory.keys, Keys::Indexed);
            if old != write.data.or(indexed.then(Data::default)) {
                self.change(Change { table, slot, entry, is_move: false }, changes);
            }
        } else if entry.is_some() {
            let chain = match (&shadow.memory.keys, &mut shadow.order) {
                (Keys::Hashed(hashed), _) if shadow.vacancies > 0 => hashed.ways().chain(write.key.value)?,
                (_, Some(order)) => {
                    self.runs.push((table, order.runs.clone()));
                    order.chain(write.key.priority)?
                }
                _ => return None,
            };
            for (link, &slot) in chain.iter().enumerate() {
                let moved = chain.get(link + 1).and_then(|&from| self.tables[table].entry(from as u32));
                self.change(
                    Change { table, slot: slot as u32, entry: moved.or(entry), is_move: moved.is_some() },
                    changes,
                );
            }
        }
        Some(())
    }

    fn change(&mut self, change: Change, changes: &mut Vec<Change>) {
        let old = self.tables[change.table].apply(&change);
        self.journal.push(Change { entry: old, ..change });
        changes.push(change);
    }
}

impl Shadow {
    fn slot_of(&self, key: &Match) -> Option<u32> {
        match &self.memory.keys {
            Keys::Ternary(ternary) => ternary.row_of(key),
            _ => Some(self.memory.find(key.value))
                .filter(|&slot| slot != self.memory.miss())
                .map(|slot| slot as u32),
        }
    }

    fn entry(&self, slot: u32) -> Option<Entry> {
        let key = match &self.memory.keys {
            Keys::Indexed => Match::exact(slot.into()),
            Keys::Hashed(hashed) => Match::exact(hashed.ways().key(slot as usize)?),
            Keys::Ternary(ternary) => ternary.key(slot)?,
            Keys::Groups(_) | Keys::WideHashed(_) | Keys::WideTernary(_) => return None,
        };
        let mut data = Data::default();
        for (field, value) in data.iter_mut().zip(self.memory.data.row(slot as usize)) {
            *field = value;
        }
        Some(Entry { key, data })
    }

    /// Makes `change`, and returns what its slot held.
    fn apply(&mut self, change: &Change) -> Option<Entry> {
        let old = self.entry(change.slot);
        if matches!(self.memory.keys, Keys::Hashed(_)) {
            self.vacancies =
                self.vacancies + usize::from(old.is_some()) - usize::from(change.entry.is_some());
        }
        if let Some(order) = &mut self.order {
            let _ = if change.entry.is_some() {
                order.free.remove(&change.slot)
            } else {
                order.free.insert(change.slot)
            };
        }
        self.memory.apply(change);
        old
    }
}
