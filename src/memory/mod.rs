//! TCAM blocks, SRAM pages and hash ways, with the entries in them.
//!
//! A table's memory is the slots of its placed pieces. A search gives a slot, which says in which
//! stage, page and block the entry lies. One more row of data, after the last slot, holds the
//! table's default, so a miss is read like a hit.

mod hash;
mod order;
mod ternary;
mod trie;
mod writer;

#[cfg(test)]
mod tests;

pub use writer::{Change, Writer};

use std::ops::Range;

use crate::base::{Error, Result};
use crate::chip::Chip;
use crate::compile::{Checked, Layout};
use crate::cram::{Kind, Program, Rows, Table};
use hash::Ways;
use ternary::Ternary;

/// The most slots that a table may have, so that a slot's number fits 31 bits.
const MAX_SLOTS: u64 = 1 << 30;

/// How a key finds its slot.
#[derive(Debug, Clone)]
enum Keys {
    Indexed,
    Hashed(Ways),
    Ternary(Ternary),
}

/// The memory of one table.
#[derive(Debug, Clone)]
pub struct Memory {
    keys: Keys,
    /// One row for each slot, and then the default.
    pub data: Rows,
}

/// The memories of every table of `mapping`, filled with the entries of `program`.
pub fn load(program: &Program, mapping: &Checked, chip: &Chip) -> Result<Vec<Memory>> {
    let _span = tracing::info_span!("load").entered();
    let tables = program.draft.tables.iter().chain(&mapping.lowered.added).enumerate();
    let load = |(index, table): (usize, &Table)| {
        let slots = mapping.pieces[index].last().map_or(0, |piece| piece.slots.end);
        let layout = Layout { slots, ..mapping.layouts[index] };
        Memory::load(table, mapping.lowered.tables[index].1.key_bits, &layout, chip)
    };
    if let Some((_, table)) =
        tables.clone().find(|(index, t)| t.enormous || mapping.layouts[*index].slots > MAX_SLOTS)
    {
        let cause = "it fits this chip but is too large to simulate; `rmtsim map` shows its mapping";
        return Err(Error::at(format!("table `{}`", table.name), cause));
    }
    tables.map(load).collect()
}

impl Memory {
    fn load(table: &Table, key_bits: u32, layout: &Layout, chip: &Chip) -> Result<Self> {
        let (keys, homes) = match table.kind {
            Kind::Direct | Kind::Stateful(_) => {
                let slots = table.size as usize;
                let mut data = table.data.clone();
                data.grow(slots + 1);
                data.set(slots, table.default.iter().copied());
                return Ok(Self { keys: Keys::Indexed, data });
            }
            Kind::Hashed => {
                let (ways, homes) =
                    Ways::load(&table.keys, key_bits, layout, chip.hash_ways).ok_or_else(|| {
                        let cause =
                            "no choice of hash functions holds its entries; lower the chip's hash_occupancy";
                        Error::at(format!("table `{}`", table.name), cause)
                    })?;
                (Keys::Hashed(ways), homes)
            }
            Kind::Ternary | Kind::Bucketed { .. } => {
                let (ternary, homes) = Ternary::load(table, key_bits, layout.slots as usize);
                (Keys::Ternary(ternary), homes)
            }
        };
        let mut data = Rows::new(table.fields.iter().map(|field| field.1), layout.slots as usize + 1);
        for (entry, slot) in homes.into_iter().enumerate() {
            data.set(slot as usize, table.data.row(entry));
        }
        data.set(layout.slots as usize, table.default.iter().copied());
        Ok(Self { keys, data })
    }

    /// The row of a miss, which is also the number of slots.
    #[inline]
    pub fn miss(&self) -> u64 {
        self.data.len() as u64 - 1
    }

    /// The slot that `key` matches, or the row of a miss.
    #[inline]
    pub fn find(&self, key: u128) -> u64 {
        match &self.keys {
            Keys::Indexed => key.min(self.miss().into()) as u64,
            Keys::Hashed(ways) => ways.find(key).map_or(self.miss(), |slot| slot as u64),
            Keys::Ternary(ternary) => ternary.find(key).into(),
        }
    }

    /// The slot that `key` matches among `slots`, which are all that one stage can reach.
    pub fn find_among(&self, key: u128, slots: &Range<u64>) -> Option<u64> {
        match (self.find(key), &self.keys) {
            (slot, Keys::Ternary(ternary)) if slot < slots.start => ternary.search(key, slots).map(u64::from),
            (slot, _) => Some(slot).filter(|&slot| slots.contains(&slot) && slot != self.miss()),
        }
    }

    /// [`Memory::find`] for a batch of keys. `scratch` is as long as they are.
    #[inline(always)]
    pub fn find_all(&self, keys: &[u64], slots: &mut [u64], scratch: &mut [u64]) {
        let miss = self.miss();
        match &self.keys {
            Keys::Indexed => slots.iter_mut().zip(keys).for_each(|(slot, &key)| *slot = key.min(miss)),
            Keys::Hashed(ways) => ways.find_all(keys, slots, scratch, miss),
            Keys::Ternary(ternary) => ternary.find_all(keys, slots, scratch),
        }
    }

    /// Writes one slot.
    pub fn apply(&mut self, change: &Change) {
        let key = change.entry.map(|entry| entry.0);
        match &mut self.keys {
            Keys::Indexed => {}
            Keys::Hashed(ways) => ways.set(change.slot as usize, key.map(|key| key.value)),
            Keys::Ternary(ternary) => ternary.set(change.slot, key),
        }
        self.data.set(change.slot as usize, change.entry.map(|entry| entry.1).unwrap_or_default());
    }
}
