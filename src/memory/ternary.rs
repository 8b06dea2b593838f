//! The keys of a ternary table: rows in priority order, of which the first that matches wins.
//!
//! The rows are searched through an index. Prefixes have a [`Trie`], and other masks have [`Vectors`].
//! Neither follows every write, so a table that updates change has a hash map for each mask too.
//! A table in SRAM buckets compares the few rows of one bucket.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::keys::KeyColumns;
use super::trie::Trie;
use super::vectors::{Row, Vectors};
use crate::base::bits::wide_mask;
use crate::pipeline::{Match, Table, TableKind, split};

/// An empty row, which no key matches.
const EMPTY: Match = Match { value: 1, mask: 0, priority: 0 };
const NO_ROW: u32 = u32::MAX;
/// A larger table, which no real TCAM holds, makes do with its hash maps.
const MOST_VECTOR_BYTES: u64 = 1 << 28;

/// For each mask and value, its rows in order. There are two while an entry is being moved.
type ByMask = BTreeMap<u128, FxHashMap<u128, [u32; 2]>>;

/// How the rows of a table in SRAM are shared out.
#[derive(Debug, Clone, Copy)]
struct Buckets {
    /// The key bits after a bucket's number.
    rest_bits: u32,
    rows: usize,
}

impl Buckets {
    fn first_row(self, key: u128) -> usize {
        (key.unbounded_shr(self.rest_bits) as usize).saturating_mul(self.rows)
    }
}

#[derive(Debug, Clone)]
pub struct Ternary {
    key_bits: u32,
    rows: Vec<Match>,
    buckets: Option<Buckets>,
    trie: Option<Trie>,
    vectors: Option<Vectors>,
    /// Made when it is first needed, which with a trie is only for updates or the tick engine.
    by_mask: OnceLock<ByMask>,
}

impl Ternary {
    /// The rows for the entries of `table`, and the row of each.
    pub fn load(table: &Table, key_bits: u32, slots: usize) -> (Self, Vec<u32>) {
        let buckets = match table.kind {
            TableKind::Bucketed { index_bits, slots } => {
                Some(Buckets { rest_bits: key_bits - index_bits, rows: slots as usize })
            }
            _ => None,
        };
        let entries = &*table.entries;
        let first_row =
            |entry: usize| buckets.map_or(0, |buckets| buckets.first_row(entries.matcher(entry).value));
        let mut order: Vec<usize> = (0..entries.len()).collect();
        order.sort_by_key(|&entry| (first_row(entry), Reverse(entries.priority(entry))));
        let (mut rows, mut homes, mut next) = (vec![EMPTY; slots], vec![0; order.len()], 0);
        for entry in order {
            next = next.max(first_row(entry));
            (rows[next], homes[entry]) = (entries.matcher(entry), next as u32);
            next += 1;
        }
        let mut ternary =
            Self { key_bits, rows, buckets, trie: None, vectors: None, by_mask: OnceLock::new() };
        let lengths: Option<Vec<u32>> = ternary.rows[..next].iter().map(|key| ternary.length(key)).collect();
        if let Some(lengths) = lengths.filter(|lengths| buckets.is_none() && lengths.iter().rev().is_sorted())
        {
            let mut trie = Trie::new(key_bits, next, slots as u32);
            for (row, &length) in lengths.iter().enumerate().rev() {
                trie.insert(ternary.rows[row].value, length, row as u32);
            }
            ternary.trie = Some(trie);
        } else if buckets.is_none() && Vectors::size(next, key_bits) <= MOST_VECTOR_BYTES {
            let limbs: Vec<_> =
                ternary.rows[..next].iter().map(|row| [row.value, row.mask].map(split)).collect();
            let rows: Vec<Row> = limbs.iter().map(|[value, mask]| Row { value, mask }).collect();
            ternary.vectors = Some(Vectors::new(&rows, key_bits));
        }
        (ternary, homes)
    }

    /// The length of `key`, if it is a prefix.
    fn length(&self, key: &Match) -> Option<u32> {
        let length = key.mask.count_ones();
        (key.mask == wide_mask(self.key_bits) & !wide_mask(self.key_bits.checked_sub(length)?))
            .then_some(length)
    }

    pub fn slots(&self) -> u32 {
        self.rows.len() as u32
    }

    pub fn key(&self, row: u32) -> Option<Match> {
        Some(self.rows[row as usize]).filter(|key| *key != EMPTY)
    }

    fn by_mask(&self) -> &ByMask {
        self.by_mask.get_or_init(|| {
            let mut by_mask = ByMask::new();
            for row in 0..self.slots() {
                if let Some(key) = self.key(row) {
                    list(&mut by_mask, key, row);
                }
            }
            by_mask
        })
    }

    /// The first row that has exactly this entry.
    pub fn row_of(&self, key: &Match) -> Option<u32> {
        Some(self.by_mask().get(&key.mask)?.get(&key.value)?[0])
    }

    /// The first of `rows` that matches `key`.
    pub fn search(&self, key: u128, rows: &Range<u64>) -> Option<u32> {
        if self.buckets.is_some() {
            return None;
        } else if let Some(vectors) = &self.vectors {
            let first = vectors.find(&split(key), rows.start as usize);
            return first.map(|row| row as u32).filter(|&row| u64::from(row) < rows.end);
        }
        let matching = self.by_mask().iter().filter_map(|(mask, values)| values.get(&(key & mask))).flatten();
        matching.copied().filter(|&row| rows.contains(&row.into())).min()
    }

    /// The first row that matches `key`, or the number of rows.
    #[inline]
    pub fn find(&self, key: u128) -> u32 {
        let found = match (&self.trie, self.buckets) {
            (Some(trie), _) => return trie.find(key),
            (None, Some(buckets)) => {
                let first = buckets.first_row(key).min(self.rows.len());
                let mut bucket = self.rows[first..].iter().take(buckets.rows);
                bucket.position(|row| key & row.mask == row.value).map(|row| (first + row) as u32)
            }
            (None, None) => self.search(key, &(0..self.slots().into())),
        };
        found.unwrap_or(self.slots())
    }

    /// [`Ternary::find`] for a batch of keys. `scratch` is as long as `slots`.
    #[inline(always)]
    pub fn find_all(&self, keys: KeyColumns, slots: &mut [u64], scratch: &mut [u64]) {
        match (&self.trie, &self.vectors) {
            (Some(trie), _) if keys.have_one_limb() => trie.find_all(keys.low(), slots, scratch),
            (_, Some(vectors)) => vectors.find_all(keys, slots, self.slots().into()),
            _ => {
                for (lane, slot) in slots.iter_mut().enumerate() {
                    *slot = self.find(keys.number(lane)).into();
                }
            }
        }
    }

    /// A copy that makes do without the index, which only a packet's lookups need.
    pub fn without_trie(&self) -> Self {
        Self { trie: None, ..self.clone() }
    }

    /// Writes one row. The rows must stay in priority order.
    pub fn set(&mut self, row: u32, key: Option<Match>) {
        let old = self.key(row);
        if old == key {
            return;
        }
        self.by_mask();
        self.vectors = None;
        let [old_length, length] = [old, key].map(|key| self.length(&key?));
        if key.is_some_and(|key| length != Some(key.priority)) {
            self.trie = None;
        }
        self.rows[row as usize] = key.unwrap_or(EMPTY);
        let Some(by_mask) = self.by_mask.get_mut() else { return };
        if let Some(old) = old {
            unlist(by_mask, old, row);
            if let (Some(trie), Some(length)) = (&mut self.trie, old_length) {
                let covering =
                    by_mask.range(..=old.mask).filter_map(|(mask, values)| values.get(&(old.value & mask)));
                trie.replace(old.value, length, row, covering.map(|rows| rows[0]).min());
            }
        }
        if let Some(key) = key {
            list(by_mask, key, row);
            if let (Some(trie), Some(length)) = (&mut self.trie, length) {
                trie.insert(key.value, length, row);
            }
        }
    }
}

fn list(by_mask: &mut ByMask, key: Match, row: u32) {
    let rows = by_mask.entry(key.mask).or_default().entry(key.value).or_insert([NO_ROW; 2]);
    *rows = [rows[0].min(row), rows[0].max(row)];
}

fn unlist(by_mask: &mut ByMask, key: Match, row: u32) {
    let Some(values) = by_mask.get_mut(&key.mask) else { return };
    let other =
        values.remove(&key.value).into_iter().flatten().find(|&other| other != row && other != NO_ROW);
    values.extend(other.map(|other| (key.value, [other, NO_ROW])));
}
