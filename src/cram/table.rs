//! A table as it is written: its kind, key, data fields and entries.

use serde::{Deserialize, Serialize};

use super::Rows;
use crate::base::bits::{mask, wide_mask};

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
pub enum Kind {
    /// The key is the entry's number, and is not stored.
    Direct,
    /// An exact match through a hash table.
    Hashed,
    /// Values with masks, in TCAM.
    Ternary,
    /// Values with masks, in SRAM: the key's first `index_bits` pick a bucket, whose `slots`
    /// entries are compared in parallel.
    Bucketed { index_bits: u32, slots: u32 },
    /// Directly indexed state that packets change (the paper's section 2.6).
    Stateful(Modify),
}

impl Kind {
    /// Whether entries store their keys.
    pub fn keyed(self) -> bool {
        !matches!(self, Kind::Direct | Kind::Stateful(_))
    }

    /// Whether entries have masks and priorities.
    pub fn masked(self) -> bool {
        matches!(self, Kind::Ternary | Kind::Bucketed { .. })
    }
}

/// The keys that an entry matches: those equal to `value` under `mask`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Match {
    pub value: u128,
    pub mask: u128,
    /// The highest priority wins, and among equals the first entry.
    pub priority: u32,
}

impl Match {
    pub fn exact(value: u128) -> Self {
        Self { value, mask: u128::MAX, priority: 0 }
    }

    /// The keys of `key_bits` bits that start like `value` for `length` bits; the longest wins.
    pub fn prefix(value: u128, length: u32, key_bits: u32) -> Self {
        let mask = wide_mask(key_bits) & !wide_mask(key_bits.saturating_sub(length));
        Self { value: value & mask, mask, priority: length }
    }
}

/// A lookup table, with its entries.
///
/// Its key is wiring, such as `"tag ++ ipv4.dst[15:8]"`. A lookup sets the register `NAME.hit` and
/// one register `NAME.FIELD` for each data field; on a miss the fields get the default, or 0.
/// Mistakes are reported when the program is compiled.
#[derive(Debug, Clone)]
pub struct Table {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// A directly indexed table is stored as a hashed one, where the chip packs by word.
    pub(crate) matched: bool,
    pub(crate) key: String,
    /// The lookup is made only when this holds; otherwise it is a miss.
    pub(crate) when: Option<String>,
    /// What a stateful table combines with its entry.
    pub(crate) operand: Option<String>,
    pub(crate) fields: Vec<(String, u32)>,
    pub(crate) default: Vec<u64>,
    /// The most entries that it can hold.
    pub(crate) size: u64,
    pub(crate) keys: Vec<u128>,
    /// The mask and priority of each key, where the kind has them.
    pub(crate) masks: Vec<(u128, u32)>,
    /// One row for each key; or, with no keys, the first entries, the rest being zeros.
    pub(crate) data: Rows,
    /// It has a size but no entries, because they would not fit the host's memory.
    pub(crate) enormous: bool,
    /// The first mistake in the calls that built it.
    pub(crate) flaw: Option<String>,
}

impl Table {
    /// The most bits of data that a table may hold and still be simulated.
    pub(crate) const MAX_BITS: u64 = 1 << 31;

    pub(crate) fn new(name: &str, kind: Kind, key: &str, fields: &[(&str, u32)], size: u64) -> Self {
        let data = Rows::new(fields.iter().map(|field| field.1.min(64)), 0);
        Self {
            name: name.to_owned(),
            kind,
            matched: false,
            key: key.to_owned(),
            when: None,
            operand: None,
            fields: fields.iter().map(|&(name, bits)| (name.to_owned(), bits)).collect(),
            default: vec![0; fields.len()],
            size,
            keys: Vec::new(),
            masks: Vec::new(),
            enormous: size.saturating_mul(data.row_bits().max(1) as u64) > Self::MAX_BITS,
            data,
            flaw: None,
        }
    }

    /// A directly indexed table of `size` entries, all zeros. A key of `size` or more is a miss.
    /// `fields` gives the name and the bits of each data field.
    pub fn direct(name: &str, key: &str, fields: &[(&str, u32)], size: u64) -> Self {
        Self::new(name, Kind::Direct, key, fields, size)
    }

    /// An empty exact-match table, hashed into SRAM.
    pub fn exact(name: &str, key: &str, fields: &[(&str, u32)]) -> Self {
        Self::new(name, Kind::Hashed, key, fields, 0)
    }

    /// An empty ternary table, in TCAM.
    pub fn ternary(name: &str, key: &str, fields: &[(&str, u32)]) -> Self {
        Self::new(name, Kind::Ternary, key, fields, 0)
    }

    /// Makes the lookup only where `condition` holds; elsewhere it is a miss.
    #[must_use]
    pub fn when(mut self, condition: &str) -> Self {
        self.when = Some(condition.to_owned());
        self
    }

    /// Sets the data that a miss gives.
    #[must_use]
    pub fn default(mut self, data: &[u64]) -> Self {
        if self.accepts(data) {
            self.default = data.to_vec();
        }
        self
    }

    /// Adds the entry for `key`; in a directly indexed table, sets it.
    pub fn insert(&mut self, key: u128, data: &[u64]) {
        if self.kind.keyed() {
            self.push(Match::exact(key), data);
        } else if key >= self.size.into() {
            self.flaw.get_or_insert(format!("entry {key} is past its size of {}", self.size));
        } else if !self.enormous && self.accepts(data) {
            self.data.grow(key as usize + 1);
            self.data.set(key as usize, data.iter().copied());
        }
    }

    /// Adds a ternary entry, which matches the keys that equal `value` under `mask`. The highest
    /// `priority` wins.
    pub fn insert_masked(&mut self, value: u128, mask: u128, priority: u32, data: &[u64]) {
        if !self.kind.masked() {
            self.flaw.get_or_insert("only a ternary table takes entries with masks".into());
        }
        self.push(Match { value: value & mask, mask, priority }, data);
    }

    /// Adds an entry to a table that stores keys.
    pub(crate) fn push(&mut self, key: Match, data: &[u64]) {
        if self.accepts(data) {
            self.data.grow(self.keys.len() + 1);
            self.data.set(self.keys.len(), data.iter().copied());
            self.keys.push(key.value);
            if self.kind.masked() {
                self.masks.push((key.mask, key.priority));
            }
            self.size = self.size.max(self.keys.len() as u64);
        }
    }

    /// What entry `index` of a table that stores keys matches.
    pub(crate) fn matcher(&self, index: usize) -> Match {
        match self.masks.get(index) {
            Some(&(mask, priority)) => Match { value: self.keys[index], mask, priority },
            None => Match::exact(self.keys[index]),
        }
    }

    /// Drops its entries, and keeps its size.
    pub(crate) fn clear(&mut self) {
        (self.keys, self.masks) = Default::default();
        self.data = Rows::new(self.fields.iter().map(|field| field.1.min(64)), 0);
    }

    pub(crate) fn data_bits(&self) -> u32 {
        self.data.row_bits() as u32
    }

    fn accepts(&mut self, data: &[u64]) -> bool {
        let too_wide = self.fields.iter().zip(data).find(|&(field, &value)| value > mask(field.1.min(64)));
        let flaw = match too_wide {
            Some(((name, bits), value)) => format!("{value} does not fit the {bits} bits of field `{name}`"),
            None if data.len() == self.fields.len() => return true,
            None => format!("it has {} data fields, but got {} values", self.fields.len(), data.len()),
        };
        self.flaw.get_or_insert(flaw);
        false
    }
}
