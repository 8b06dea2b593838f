//! Changes to the entries of a running program.

use super::entries::Match;
use crate::fib::{Prefix, RouteMap};

/// The data fields of a written entry, followed by zeros.
pub type Data = [u64; 4];

/// One change to one table. A packet sees all of it or none of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Write {
    /// The table's position among those of the updater.
    pub table: usize,
    pub key: Match,
    /// The entry's new data, or `None` to remove it; a directly indexed entry is then zeroed.
    pub data: Option<Data>,
}

impl Write {
    pub fn put(table: usize, key: Match, values: &[u64]) -> Self {
        let mut data = Data::default();
        data[..values.len()].copy_from_slice(values);
        Self { table, key, data: Some(data) }
    }

    pub fn remove(table: usize, key: Match) -> Self {
        Self { table, key, data: None }
    }
}

/// The table, by position, that has no room for an update.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Full(pub usize);

/// Turns route changes into writes.
///
/// Packets see the writes in the order given, so after each one every address must get either its
/// old answer or its new one. A write that changes nothing is skipped, and costs nothing.
pub trait Updater: Send + Sync {
    /// Appends the writes for a change to `prefix`, which `routes` already shows.
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full>;

    /// Forgets the last update, whose writes were not made.
    fn undo(&mut self) {}
}
