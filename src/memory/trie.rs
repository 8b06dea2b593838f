//! An index of a TCAM whose entries are prefixes, with longer ones in earlier rows.
//!
//! It is a multibit trie in which every cell holds either a child or the first row that matches all
//! the keys below it, so a search never looks back.

use crate::base::bits::{mask, wide_mask};

/// Marks a cell that holds the position of a child's first cell.
const CHILD: u32 = 1 << 31;

#[derive(Debug, Clone)]
pub struct Trie {
    key_bits: u32,
    root_bits: u32,
    stride: u32,
    miss: u32,
    cells: Vec<u32>,
}

impl Trie {
    /// An empty index, shaped for about `entries` prefixes, in which every key gives `miss`.
    pub fn new(key_bits: u32, entries: usize, miss: u32) -> Self {
        // Few entries can afford wide nodes. Many get nodes of one cache line, under a larger root.
        let (root_bits, stride) = match entries {
            0..64 => (12, 8),
            64..16_384 => (16, 8),
            _ => (20, 4),
        };
        let root_bits = root_bits.min(key_bits);
        Self { key_bits, root_bits, stride, miss, cells: vec![miss; 1 << root_bits] }
    }

    /// The bits of the nodes that start at key bit `from`.
    #[inline(always)]
    fn bits_at(&self, from: u32) -> u32 {
        if from == 0 { self.root_bits } else { self.stride.min(self.key_bits - from) }
    }

    #[inline(always)]
    fn digit(&self, key: u128, from: u32) -> usize {
        let bits = self.bits_at(from);
        (key >> (self.key_bits - from - bits) & wide_mask(bits)) as usize
    }

    #[inline]
    pub fn find(&self, key: u128) -> u32 {
        let (mut cell, mut from) = (CHILD, 0);
        while cell >= CHILD {
            cell = self.cells[(cell - CHILD) as usize + self.digit(key, from)];
            from += self.bits_at(from);
        }
        cell
    }

    /// Finds a batch of keys one level at a time, so that cache misses overlap.
    #[inline(always)]
    pub fn find_all(&self, keys: &[u64], rows: &mut [u64], pending: &mut [u64]) {
        let mut left = self.key_bits - self.root_bits;
        let last = self.cells.len() - 1;
        for (row, &key) in rows.iter_mut().zip(keys) {
            *row = self.cells[((key >> left) as usize).min(last)].into();
        }
        if left == 0 {
            return;
        }
        let mut count = 0;
        for (position, &row) in rows.iter().enumerate() {
            pending[count] = position as u64;
            count += usize::from(row >= CHILD.into());
        }
        while count > 0 {
            let bits = self.stride.min(left);
            left -= bits;
            for index in 0..std::mem::take(&mut count) {
                let position = pending[index] as usize;
                let cell = self.cells
                    [(rows[position] - u64::from(CHILD) + (keys[position] >> left & mask(bits))) as usize];
                rows[position] = cell.into();
                pending[count] = position as u64;
                count += usize::from(cell >= CHILD);
            }
        }
    }

    pub fn insert(&mut self, value: u128, length: u32, row: u32) {
        self.rewrite(value, length, &|cell| cell.min(row));
    }

    /// Takes out `row`. `heir` is the first other row that covers its whole prefix.
    pub fn replace(&mut self, value: u128, length: u32, row: u32, heir: Option<u32>) {
        let heir = heir.unwrap_or(self.miss);
        self.rewrite(value, length, &|cell| if cell == row { heir } else { cell });
    }

    /// Applies `change` to every row that a key under the prefix can reach.
    fn rewrite(&mut self, value: u128, length: u32, change: &impl Fn(u32) -> u32) {
        let (mut node, mut from) = (0, 0);
        while from + self.bits_at(from) < length {
            let cell = node + self.digit(value, from);
            from += self.bits_at(from);
            if self.cells[cell] < CHILD {
                let child = self.cells.len();
                self.cells.resize(child + (1 << self.bits_at(from)), self.cells[cell]);
                self.cells[cell] = CHILD | child as u32;
            }
            node = (self.cells[cell] - CHILD) as usize;
        }
        let next = from + self.bits_at(from);
        self.rewrite_cells(node + self.digit(value, from), 1 << (next - length), next, change);
    }

    fn rewrite_cells(&mut self, first: usize, count: usize, next: u32, change: &impl Fn(u32) -> u32) {
        for cell in first..first + count {
            match self.cells[cell].checked_sub(CHILD) {
                Some(child) => self.rewrite_cells(
                    child as usize,
                    1 << self.bits_at(next),
                    next + self.bits_at(next),
                    change,
                ),
                None => self.cells[cell] = change(self.cells[cell]),
            }
        }
    }
}
