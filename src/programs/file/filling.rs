//! What the readers of a table's entries share.

use std::fmt::Display;

use super::cells::{Column, number};
use super::format::TableSpec;
use super::source::{Source, error_at};
use crate::base::Error;
use crate::fib::Hops;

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

/// A written entry that cannot be read or stored.
pub struct BadRow {
    pub origin: Origin,
    pub cause: String,
}

impl BadRow {
    /// Gives a cause its place.
    pub fn at(origin: Origin) -> impl Fn(String) -> Self {
        move |cause| Self { origin, cause }
    }
}

/// An error on the line of an entry.
pub fn error(source: &Source, spec: &TableSpec, origin: Origin, cause: impl Display) -> Error {
    match spec.sheet() {
        Some(name) => error_at(&source.sheet_path(name), origin as usize, cause),
        None => source.error(&spec.entries[origin as usize], cause),
    }
}
