//! A table: how it matches, what its entries hold, and the entries.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::entries::{Entries, Match, WideMatch};
use super::meter;
use super::rows::Rows;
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
    /// Gives the entry as it was. A lookup that has an operand then stores it. A pipeline may have
    /// many lookups in such a table, and their results count only where their guards hold.
    #[serde(skip)]
    Exchange,
    /// Adds 1 to its packets and the operand to its bytes. It too may have many lookups.
    #[serde(skip)]
    Count,
    /// See [`meter`]. It too may have many lookups.
    #[serde(skip)]
    Meter,
}

impl Modify {
    /// The most fields that an entry has.
    pub const MOST_FIELDS: usize = meter::FIELDS.len();

    /// Changes the fields of `entry`, of which the first has `bits` bits.
    #[inline]
    pub fn change(self, entry: &mut [u64], operand: u128, bits: u32) {
        let (old, word) = (entry[0], operand as u64);
        entry[0] = match self {
            Modify::Add => old.saturating_add(word),
            Modify::Max => old.max(word),
            Modify::Min => old.min(word),
            Modify::Set | Modify::Exchange => word,
            Modify::Count => {
                entry[1] = entry[1].wrapping_add(word);
                old.wrapping_add(1)
            }
            Modify::Meter => return meter::execute(entry, operand),
        }
        .min(mask(bits));
    }

    /// Changes entry `index` of `rows`, and gives its first field.
    #[inline]
    pub fn change_row(self, rows: &mut Rows, index: usize, operand: u128) -> u64 {
        let (mut entry, fields) = ([0; Self::MOST_FIELDS], rows.fields().len());
        for (value, stored) in entry.iter_mut().zip(rows.row(index)) {
            *value = stored;
        }
        self.change(&mut entry[..fields], operand, rows.fields()[0].1);
        rows.set(index, entry);
        entry[0]
    }

    /// Whether a pipeline may have many lookups in such a table.
    pub fn is_shared(self) -> bool {
        matches!(self, Self::Exchange | Self::Count | Self::Meter)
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

    /// Whether what a packet finds in it depends on the packets before.
    pub fn remembers(self) -> bool {
        matches!(self, Self::Stateful(modify) if modify != Modify::Count)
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
    /// The widths of the fields as a chip stores them, where they are not those of `fields`.
    pub stored_fields: Option<Vec<u32>>,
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
            stored_fields: None,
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
