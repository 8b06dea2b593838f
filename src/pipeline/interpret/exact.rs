//! Finds the entry that equals a key, for the interpreter: a hash table with linear probing.
//!
//! It is not the standard one, so that many keys can ask for their cells before any is read.

use crate::base::bits::mix;
use crate::base::cpu::{large_array, prefetch};
use crate::pipeline::entries::Entries;

const CELLS_AN_ENTRY: usize = 3;

#[derive(Clone, Copy)]
struct Cell {
    /// Some bits of the key's hash, which spare most comparisons.
    check: u32,
    entry: u32,
}

const NO_ENTRY: u32 = u32::MAX;

pub struct Exact<'a> {
    entries: &'a Entries,
    /// Their number is a power of two.
    cells: Vec<Cell>,
}

fn hash_of(key: &[u64]) -> u64 {
    key.iter().fold(0, |hash, &limb| mix(hash ^ limb))
}

impl<'a> Exact<'a> {
    pub fn new(entries: &'a Entries) -> Self {
        let count = (CELLS_AN_ENTRY * entries.len()).next_power_of_two();
        let mut exact = Self { entries, cells: large_array(Cell { check: 0, entry: NO_ENTRY }, count) };
        for entry in 0..entries.len() {
            let key = entries.value(entry);
            let position = exact.position(key);
            exact.cells[position] = Cell { check: (hash_of(key) >> 32) as u32, entry: entry as u32 };
        }
        exact
    }

    #[inline]
    pub fn prefetch(&self, key: &[u64]) {
        prefetch(&self.cells, hash_of(key) as usize & (self.cells.len() - 1));
    }

    #[inline]
    pub fn find(&self, key: &[u64]) -> Option<usize> {
        let entry = self.cells[self.position(key)].entry;
        (entry != NO_ENTRY).then_some(entry as usize)
    }

    /// The cell that has `key`, or the empty one where it would go.
    #[inline]
    fn position(&self, key: &[u64]) -> usize {
        let (hash, last) = (hash_of(key), self.cells.len() - 1);
        let mut position = hash as usize & last;
        loop {
            let Cell { check, entry } = self.cells[position];
            if entry == NO_ENTRY || check == (hash >> 32) as u32 && self.entries.value(entry as usize) == key
            {
                return position;
            }
            position = (position + 1) & last;
        }
    }
}
