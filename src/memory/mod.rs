//! TCAM blocks, SRAM pages and hash ways, with the entries in them.
//!
//! A table's memory is the slots of its placed pieces. A search gives a slot, which says in which
//! stage, page and block the entry lies. One more row of data, after the last slot, holds the
//! table's default, so a miss is read like a hit.

mod directory;
mod groups;
mod hash;
mod keys;
mod order;
mod ternary;
mod trie;
mod vectors;
mod ways;
mod wide;
mod writer;

#[cfg(test)]
mod tests;

pub use keys::KeyColumns;
#[cfg(test)]
pub use writer::Entry;
pub use writer::{Change, Writer};

use std::ops::Range;

use crate::base::cpu::prefetch;
use crate::base::{Error, Result, budget};
use crate::chip::Chip;
use crate::compile::{Checked, Layout};
use crate::pipeline::{Key, Match, Pipeline, Rows, Table, TableId, TableKind, low_128};
use directory::Directory;
use groups::Groups;
use hash::Hashed;
use ternary::Ternary;
use vectors::Vectors;
use wide::WideWays;

/// The most slots that a table may have, so that a slot's number fits 31 bits.
const MAX_SLOTS: u64 = 1 << 30;
/// How many entries ahead a load asks for the memory that it will write.
const LOOK_AHEAD: usize = 16;
/// The widest key that is handled as one number.
const NARROW_KEY_BITS: u32 = 128;

/// How a key finds its slot.
#[derive(Debug, Clone)]
enum Keys {
    Indexed,
    Hashed(Hashed),
    Ternary(Ternary),
    Groups(Groups),
    WideHashed(WideWays),
    WideTernary(Vectors),
}

/// The memory of one table.
#[derive(Debug, Clone)]
pub struct Memory {
    keys: Keys,
    /// One row for each slot, and then the default.
    pub data: Rows,
}

/// The memories of every table of `mapping`, filled with the entries of `pipeline`.
pub fn load(pipeline: &Pipeline, mapping: &Checked, chip: &Chip) -> Result<Vec<Memory>> {
    let _span = tracing::info_span!("load").entered();
    let tables = pipeline.tables.iter().chain(&mapping.lowered.added).zip(mapping.lowered.tables.indices());
    let too_large =
        |&(table, id): &(&Table, TableId)| table.enormous || mapping.layouts[id].slots > MAX_SLOTS;
    if let Some((table, _)) = tables.clone().find(too_large) {
        let cause = "it fits this chip but is too large to simulate; `rmtsim map` shows its mapping";
        return Err(Error::at(format!("table `{}`", table.name), cause));
    }
    let load = |(table, id): (&Table, TableId)| {
        let slots = mapping.pieces[id].last().map_or(0, |piece| piece.slots.end);
        let layout = Layout { slots, ..mapping.layouts[id] };
        let key_bits = mapping.lowered.tables[id].shape.key_bits;
        budget::check(host_bytes(table, key_bits, slots), format_args!("table `{}`", table.name))?;
        Memory::load(table, key_bits, &layout, chip)
    };
    let memories = tables.clone().map(load).collect::<Result<_>>()?;
    // Each pipe has its own state, and an engine hands a copy of it back.
    let stateful = tables.filter(|(table, _)| matches!(table.kind, TableKind::Stateful(_)));
    let one_pipe: u64 = stateful.map(|(table, _)| host_bytes(table, 0, table.size)).sum();
    let what = format_args!("keeping the register tables of {} pipes", chip.pipes);
    budget::check(one_pipe.saturating_mul(2 * u64::from(chip.pipes)), what)?;
    Ok(memories)
}

/// About what the memory of `table` takes of the host's.
fn host_bytes(table: &Table, key_bits: u32, slots: u64) -> u64 {
    let keys = match table.kind {
        TableKind::Direct | TableKind::Stateful(_) | TableKind::Selector { .. } => 0,
        TableKind::Hashed => {
            slots * u64::from(6 + key_bits / 4) + table.entries.len() as u64 * Directory::BYTES_A_KEY
        }
        TableKind::Ternary if key_bits > NARROW_KEY_BITS => Vectors::size(table.entries.len(), key_bits),
        TableKind::Ternary | TableKind::Bucketed { .. } => slots * size_of::<Match>() as u64,
    };
    keys + slots * u64::from(table.data_bits()) / 8
}

impl Memory {
    fn load(table: &Table, key_bits: u32, layout: &Layout, chip: &Chip) -> Result<Self> {
        let entries = &*table.entries;
        let overfull = || {
            let cause = "no choice of hash functions holds its entries; lower the chip's hash_occupancy";
            Error::at(format!("table `{}`", table.name), cause)
        };
        let (keys, homes) = match table.kind {
            TableKind::Direct | TableKind::Stateful(_) => return Ok(Self::in_order(Keys::Indexed, table)),
            TableKind::Selector { hash_bits, .. } => {
                return Ok(Self::in_order(Keys::Groups(Groups::load(entries, hash_bits)), table));
            }
            TableKind::Hashed if key_bits > NARROW_KEY_BITS => {
                let (ways, homes) =
                    WideWays::load(entries, key_bits, layout, chip.hash_ways).ok_or_else(overfull)?;
                (Keys::WideHashed(ways), homes)
            }
            TableKind::Hashed => {
                let key_of = |entry| low_128(entries.value(entry));
                let (hashed, homes) = Hashed::load(entries.len(), key_of, key_bits, layout, chip.hash_ways)
                    .ok_or_else(overfull)?;
                (Keys::Hashed(hashed), homes)
            }
            TableKind::Ternary if key_bits > NARROW_KEY_BITS => {
                let (vectors, homes) = wide::load_ternary(entries, key_bits);
                (Keys::WideTernary(vectors), homes)
            }
            TableKind::Ternary | TableKind::Bucketed { .. } => {
                let (ternary, homes) = Ternary::load(table, key_bits, layout.slots as usize);
                (Keys::Ternary(ternary), homes)
            }
        };
        let mut data = Rows::new(table.fields.iter().map(|field| field.bits), layout.slots as usize + 1);
        for (entry, &slot) in homes.iter().enumerate() {
            if let Some(&later) = homes.get(entry + LOOK_AHEAD) {
                prefetch(data.bytes(), later as usize * data.row_bits() / 8);
            }
            data.set(slot as usize, entries.data.row(entry));
        }
        data.set(layout.slots as usize, table.default.iter().copied());
        Ok(Self { keys, data })
    }

    /// The memory of a table whose entries have the slots of their own numbers.
    fn in_order(keys: Keys, table: &Table) -> Self {
        let mut data = table.entries.data.clone();
        data.grow(table.size as usize + 1);
        data.set(table.size as usize, table.default.iter().copied());
        Self { keys, data }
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
            Keys::Hashed(hashed) => hashed.find(key),
            Keys::Ternary(ternary) => ternary.find(key).into(),
            Keys::Groups(groups) => groups.find(key).unwrap_or(self.miss()),
            Keys::WideHashed(_) | Keys::WideTernary(_) => self.find_limbs(Key::from(key).as_limbs()),
        }
    }

    /// [`Memory::find`] for a key of any width, of which `key` has two limbs at least.
    pub fn find_limbs(&self, key: &[u64]) -> u64 {
        let found = match &self.keys {
            Keys::WideHashed(ways) => ways.find(key),
            Keys::WideTernary(vectors) => vectors.find(key, 0),
            _ => return self.find(low_128(key)),
        };
        found.map_or(self.miss(), |slot| slot as u64)
    }

    /// The slot that `key` matches among `slots`, which are all that one stage can reach.
    pub fn find_among(&self, key: &[u64], slots: &Range<u64>) -> Option<u64> {
        let first = match &self.keys {
            Keys::Hashed(hashed) => hashed.search_ways(low_128(key)),
            _ => self.find_limbs(key),
        };
        let slot = match &self.keys {
            Keys::Ternary(ternary) if first < slots.start => ternary.search(low_128(key), slots)?.into(),
            Keys::WideTernary(vectors) if first < slots.start => {
                vectors.find(key, slots.start as usize)? as u64
            }
            _ => first,
        };
        (slots.contains(&slot) && slot != self.miss()).then_some(slot)
    }

    /// [`Memory::find_limbs`] for a batch of keys. Both of `scratch` are as long as `slots`.
    #[inline(always)]
    pub fn find_all(&self, keys: KeyColumns, slots: &mut [u64], scratch: [&mut [u64]; 2]) {
        match &self.keys {
            Keys::Hashed(hashed) => hashed.find_all(|lane| keys.number(lane), slots, scratch),
            Keys::Ternary(ternary) => ternary.find_all(keys, slots, scratch[0]),
            Keys::WideTernary(vectors) => vectors.find_all(keys, slots, self.miss()),
            _ => keys.map(slots, |key| self.find_limbs(key)),
        }
    }

    /// Whether a key is its slot's number, so that finding it costs nothing.
    pub fn is_indexed(&self) -> bool {
        matches!(self.keys, Keys::Indexed)
    }

    /// A copy for the driver, without the indexes that only a packet's lookups need.
    fn without_indexes(&self) -> Self {
        let keys = match &self.keys {
            Keys::Hashed(hashed) => Keys::Hashed(hashed.without_directory()),
            Keys::Ternary(ternary) => Keys::Ternary(ternary.without_trie()),
            other => other.clone(),
        };
        Self { keys, data: self.data.clone() }
    }

    /// Writes one slot.
    pub fn apply(&mut self, change: &Change) {
        let key = change.entry.map(|entry| entry.key);
        match &mut self.keys {
            Keys::Indexed | Keys::Groups(_) | Keys::WideHashed(_) | Keys::WideTernary(_) => {}
            Keys::Hashed(hashed) => hashed.set(change.slot as usize, key.map(|key| key.value)),
            Keys::Ternary(ternary) => ternary.set(change.slot, key),
        }
        self.data.set(change.slot as usize, change.entry.map(|entry| entry.data).unwrap_or_default());
    }
}
