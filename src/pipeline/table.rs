//! A table: how it matches, what its entries hold, and the entries.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::entries::{Entries, Match, WideMatch};
use crate::base::bits::mask;

index_vec::define_index_type! {
    /// A table's position in its pipeline.
    pub struct TableId = u32;
}

/// How a stateful table changes the entry that a packet reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Modify {
    /// Adds the operand, and stops at the largest value.
    Add,
    Max,
    Min,
    Set,
}

impl Modify {
    /// The new value of an entry of `bits` bits.
    #[inline]
    pub fn apply(self, old: u64, operand: u64, bits: u32) -> u64 {
        match self {
            Modify::Add => old.saturating_add(operand),
            Modify::Max => old.max(operand),
            Modify::Min => old.min(operand),
            Modify::Set => operand,
        }
        .min(mask(bits))
    }
}

/// How a table matches its key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TableKind {
    /// The key is the entry's number, and is not stored.
    Direct,
    /// An exact match through a hash table.
    Hashed,
    /// Values with masks, in TCAM.
    Ternary,
    /// Values with masks, in SRAM: the key's first `index_bits` pick a bucket, whose `slots`
    /// entries are compared in parallel.
    Bucketed { index_bits: u32, slots: u32 },
    /// Directly indexed state that packets change (the CRAM paper's section 2.6).
    Stateful(Modify),
    /// The key names one of `groups` groups, and ends with `hash_bits` of a hash. That hash, modulo
    /// the group's size, picks one of the entries that have the group for their key. A group's entries
    /// follow each other, and no group has more than `largest`.
    Selector { groups: u32, largest: u32, hash_bits: u32 },
}

impl TableKind {
    /// Whether entries have keys of their own.
    pub fn keyed(self) -> bool {
        !matches!(self, Self::Direct | Self::Stateful(_))
    }

    /// Whether entries have masks and priorities.
    pub fn masked(self) -> bool {
        matches!(self, Self::Ternary | Self::Bucketed { .. })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DataField {
    pub name: String,
    pub bits: u32,
}

#[derive(Debug, Clone)]
pub struct Table {
    pub name: String,
    pub kind: TableKind,
    /// A directly indexed table is stored as a hashed one, where the chip packs by word.
    pub matched: bool,
    pub fields: Vec<DataField>,
    /// The data that a miss gives.
    pub default: Vec<u64>,
    /// The most entries that it can hold.
    pub size: u64,
    /// It has a size but no entries, because they would not fit the host's memory.
    pub enormous: bool,
    /// Shared, since a program is joined with others many times in a search.
    pub entries: Arc<Entries>,
}

impl Table {
    /// The most bits of data that a table may hold and still be simulated.
    pub const MAX_BITS: u64 = 1 << 31;

    /// A table with no entries. `fields` gives the name and the bits of each data field.
    pub fn new(name: &str, kind: TableKind, fields: &[(&str, u32)], size: u64) -> Self {
        let entries = Entries::new(fields.iter().map(|&(_, bits)| bits.min(64)));
        Self {
            name: name.to_owned(),
            kind,
            matched: false,
            fields: fields.iter().map(|&(name, bits)| DataField { name: name.to_owned(), bits }).collect(),
            default: vec![0; fields.len()],
            size,
            enormous: size.saturating_mul(entries.data.row_bits().max(1) as u64) > Self::MAX_BITS,
            entries: Arc::new(entries),
        }
    }

    pub fn data_bits(&self) -> u32 {
        self.entries.data.row_bits() as u32
    }

    pub fn entries_mut(&mut self) -> &mut Entries {
        Arc::make_mut(&mut self.entries)
    }

    /// Adds an entry to a table whose entries have keys, which grows if it must.
    pub fn push(&mut self, key: Match, data: &[u64]) {
        let masked = self.kind.masked();
        self.entries_mut().push(key, masked, data);
        self.size = self.size.max(self.entries.len() as u64);
    }

    /// [`Table::push`] for keys of `key_bits`, which may be more than 128.
    pub fn push_wide(&mut self, key: &WideMatch, key_bits: u32, data: &[u64]) {
        let masked = self.kind.masked();
        let entries = self.entries_mut();
        entries.widen_to(key_bits);
        entries.push_wide(key, masked, data);
        self.size = self.size.max(self.entries.len() as u64);
    }

    /// Sets entry `index` of a directly indexed table.
    pub fn set(&mut self, index: usize, data: &[u64]) {
        let rows = &mut self.entries_mut().data;
        rows.grow(index + 1);
        rows.set(index, data.iter().copied());
    }

    /// Sets a run of entries of a directly indexed table.
    pub fn fill(&mut self, entries: std::ops::Range<usize>, data: &[u64]) {
        let rows = &mut self.entries_mut().data;
        rows.grow(entries.end);
        rows.fill(entries, data);
    }

    /// Drops its entries, and keeps its size.
    pub fn clear(&mut self) {
        self.entries = Arc::new(Entries::new(self.fields.iter().map(|field| field.bits.min(64))));
    }
}
