//! A table as it is written, with its key and conditions as text.

use crate::base::bits::mask;
use crate::pipeline::{self, Match, TableKind, WideMatch};

/// A lookup table, with its entries.
///
/// Its key is wiring, such as `"tag ++ ipv4.dst[15:8]"`. A lookup sets the register `NAME.hit` and
/// one register `NAME.FIELD` for each data field; on a miss the fields get the default, or 0.
/// Mistakes are reported when the program is compiled.
#[derive(Debug, Clone)]
pub struct Table {
    /// Its name, kind, size and entries.
    pub(crate) stored: pipeline::Table,
    pub(crate) key: String,
    /// The lookup is made only when this holds; otherwise it is a miss.
    pub(crate) when: Option<String>,
    /// What a stateful table combines with its entry.
    pub(crate) operand: Option<String>,
    /// The first mistake in the calls that built it.
    pub(crate) flaw: Option<String>,
}

impl Table {
    pub(crate) fn new(name: &str, kind: TableKind, key: &str, fields: &[(&str, u32)], size: u64) -> Self {
        let stored = pipeline::Table::new(name, kind, fields, size);
        Self { stored, key: key.to_owned(), when: None, operand: None, flaw: None }
    }

    /// A directly indexed table of `size` entries, all zeros. A key of `size` or more is a miss.
    /// `fields` gives the name and the bits of each data field.
    pub fn direct(name: &str, key: &str, fields: &[(&str, u32)], size: u64) -> Self {
        Self::new(name, TableKind::Direct, key, fields, size)
    }

    /// An empty exact-match table, hashed into SRAM.
    pub fn exact(name: &str, key: &str, fields: &[(&str, u32)]) -> Self {
        Self::new(name, TableKind::Hashed, key, fields, 0)
    }

    /// An empty ternary table, in TCAM.
    pub fn ternary(name: &str, key: &str, fields: &[(&str, u32)]) -> Self {
        Self::new(name, TableKind::Ternary, key, fields, 0)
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
            self.stored.default = data.to_vec();
        }
        self
    }

    /// Adds the entry for `key`; in a directly indexed table, sets it.
    pub fn insert(&mut self, key: u128, data: &[u64]) {
        if self.stored.kind.keyed() {
            self.push(Match::exact(key), data);
        } else if key >= self.stored.size.into() {
            self.flaw.get_or_insert(format!("entry {key} is past its size of {}", self.stored.size));
        } else if !self.stored.enormous && self.accepts(data) {
            self.stored.set(key as usize, data);
        }
    }

    /// Adds a ternary entry, which matches the keys that equal `value` under `mask`. The highest
    /// `priority` wins.
    pub fn insert_masked(&mut self, value: u128, mask: u128, priority: u32, data: &[u64]) {
        if !self.stored.kind.masked() {
            self.flaw.get_or_insert("only a ternary table takes entries with masks".into());
        }
        self.push(Match { value: value & mask, mask, priority }, data);
    }

    /// Adds an entry to a table that stores keys.
    pub(crate) fn push(&mut self, key: Match, data: &[u64]) {
        if self.accepts(data) {
            self.stored.push(key, data);
        }
    }

    /// Adds an entry to a table whose keys have `key_bits`, which may be more than 128.
    pub(crate) fn push_wide(&mut self, key: &WideMatch, key_bits: u32, data: &[u64]) {
        if self.accepts(data) {
            self.stored.push_wide(key, key_bits, data);
        }
    }

    /// The texts that name registers.
    pub(crate) fn texts_mut(&mut self) -> impl Iterator<Item = &mut String> {
        [&mut self.key].into_iter().chain(&mut self.when).chain(&mut self.operand)
    }

    fn accepts(&mut self, data: &[u64]) -> bool {
        let fields = &self.stored.fields;
        let too_wide = fields.iter().zip(data).find(|&(field, &value)| value > mask(field.bits.min(64)));
        let flaw = match too_wide {
            Some((field, value)) => {
                format!("{value} does not fit the {} bits of field `{}`", field.bits, field.name)
            }
            None if data.len() == fields.len() => return true,
            None => format!("it has {} data fields, but got {} values", fields.len(), data.len()),
        };
        self.flaw.get_or_insert(flaw);
        false
    }
}
