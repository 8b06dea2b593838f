//! What an interpreter changes as it runs.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::pipeline::form::Pipeline;
use crate::pipeline::table::TableId;

/// A stateful table's entry in one pipe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Counter {
    pub pipe: usize,
    pub table: TableId,
    pub entry: usize,
}

#[derive(Debug, Default)]
pub struct Scratch {
    /// The registers of the packets at hand, one packet's after another's.
    pub registers: Vec<u64>,
    pub(super) width: usize,
    /// One for each of those packets.
    pub(super) pipes: Vec<usize>,
    /// The stateful entries that packets have changed.
    pub(super) state: FxHashMap<Counter, Vec<u64>>,
    /// For each `n`, the packets for which the first `n` conditions of the last guard held.
    pub(super) passed: Vec<Vec<usize>>,
    /// The keys of one operation's lookups, and the entries that they found.
    pub(super) keys: Vec<u64>,
    pub(super) found: Vec<Option<usize>>,
}

impl Scratch {
    /// Starts a packet in each of `pipes`, with every register of `pipeline` at 0.
    pub fn start(&mut self, pipeline: &Pipeline, pipes: impl IntoIterator<Item = usize>) {
        self.width = pipeline.registers.len();
        self.pipes.clear();
        self.pipes.extend(pipes);
        self.registers.clear();
        self.registers.resize(self.width * self.pipes.len(), 0);
    }

    /// The registers of one of the packets at hand.
    #[inline]
    pub fn row(&self, packet: usize) -> &[u64] {
        &self.registers[packet * self.width..][..self.width]
    }

    #[inline]
    pub(super) fn row_mut(&mut self, packet: usize) -> &mut [u64] {
        &mut self.registers[packet * self.width..][..self.width]
    }

    /// The fields of a stateful table's `entry` in the first pipe, if a packet has changed them.
    pub fn changed(&self, table: TableId, entry: usize) -> Option<&[u64]> {
        self.state.get(&Counter { pipe: 0, table, entry }).map(Vec::as_slice)
    }

    /// Forgets what packets did to some `entries` of `table`.
    pub fn forget(&mut self, table: TableId, entries: Range<u64>) {
        self.state.retain(|counter, _| counter.table != table || !entries.contains(&(counter.entry as u64)));
    }
}
