//! What the readers of a table's entries share.

use std::fmt::Display;

use super::cells::{Column, number};
use super::format::TableSpec;
use super::source::{Source, error_at};
use crate::base::Error;
use crate::base::text::counted;
use crate::fib::Hops;
use crate::pipeline::Table;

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
    runs: u128,
}

impl Default for Budget {
    fn default() -> Self {
        Self { bits: Self::BITS, entries: Self::ENTRIES.into(), runs: Self::RUNS.into() }
    }
}

impl Budget {
    const BITS: u64 = 8 * Table::MAX_BITS;
    const ENTRIES: u64 = 1 << 25;
    const RUNS: u64 = 1 << 27;

    /// Takes the data of a directly indexed table.
    pub fn take_bits(&mut self, bits: u64) -> Result<(), String> {
        let cause =
            || format!("the directly indexed tables may hold {} together", counted(Self::BITS, "bit"));
        self.bits = self.bits.checked_sub(bits).ok_or_else(cause)?;
        Ok(())
    }

    /// Takes the runs of neighbouring entries that are set in directly indexed tables, each of which takes time.
    pub fn take_runs(&mut self, count: u128) -> Result<(), String> {
        let cause = || {
            format!(
                "the entries stand for more than {} that are no neighbours; use `default`",
                counted(Self::RUNS, "key")
            )
        };
        self.runs = self.runs.checked_sub(count).ok_or_else(cause)?;
        Ok(())
    }

    /// Takes the entries that ranges add to tables with masks. Each is the work of several with none.
    pub fn take_masked_entries(&mut self, count: u128, key_bits: u32) -> Result<(), String> {
        const WORK: u64 = 8;
        self.take_entries(count.saturating_mul(WORK.into()), key_bits).map_err(|_| {
            let most = counted(Self::ENTRIES / WORK, "key");
            format!("ranges expand to more than {most}, which no TCAM holds; use fewer, or align them to powers of two")
        })
    }

    /// Takes the entries that expansion adds to tables that store keys. A wide one counts as several.
    pub fn take_entries(&mut self, count: u128, key_bits: u32) -> Result<(), String> {
        let cause = || {
            let most = counted(Self::ENTRIES, "key");
            format!("prefixes and ranges expand to more than {most}; use fewer, or a ternary table")
        };
        self.entries = self
            .entries
            .checked_sub(count.saturating_mul(key_bits.div_ceil(128).into()))
            .ok_or_else(cause)?;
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
    pub fn split(&mut self, text: &'a str) {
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

/// Where an entry was written: its line in a file, or else its position in `entries`.
pub type Origin = u32;

/// An error on the line of an entry.
pub fn error(source: &Source, spec: &TableSpec, origin: Origin, cause: impl Display) -> Error {
    match spec.sheet() {
        Some(name) => error_at(&source.sheet_path(name), origin as usize, cause),
        None => source.error(&spec.entries[origin as usize], cause),
    }
}
