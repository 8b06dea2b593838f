//! The ways of a d-left hash table, with their keys.
//!
//! Each way has its own hash function and rows of a few slots. A key goes to the emptiest of its
//! rows, the leftmost on a tie. If all are full, other keys move along the shortest chain that ends
//! in a free slot. The row within a page is the key's low bits XORed with a hash of the rest, so
//! only the rest is stored.
//!
//! The ways share the table's pages as evenly as they can. On a chip each stage's piece has ways of
//! its own, which gives a key more places than it has here.

use bitvec::vec::BitVec;
use rustc_hash::FxHashSet;

use crate::base::bits::{fold_product, mask, mix};
use crate::base::cpu::prefetch;
use crate::compile::Layout;
use crate::pipeline::{LOAD_BITS, read_bits, write_bits, zeroed_bits};

/// How many sets of hash functions a load tries.
const SEEDS: u64 = 8;
/// How many slots a search for a chain of moves may visit.
const MOST_VISITS: usize = 1 << 16;
const MOST_WAYS: usize = 8;
const STORED_TOGETHER: usize = 32;

/// Each slot's stored key bits, followed by a valid bit.
#[derive(Debug, Clone)]
enum Tags {
    /// `ones` has the lowest bit of each tag that one load holds.
    Packed {
        bits: BitVec<u8>,
        width: u32,
        ones: u64,
    },
    Wide(Vec<Option<u128>>),
}

#[derive(Debug, Clone)]
pub struct Ways {
    seeds: Vec<u64>,
    /// The first group of each way, and then their number. A group has `1 << implied` rows.
    starts: [u64; MOST_WAYS + 1],
    implied: u32,
    bucket: usize,
    tags: Tags,
    /// 2^16 divided by a tag's width, rounded up.
    reciprocal: u32,
    /// For each row, the slots in use.
    loads: Vec<u8>,
}

/// A slot whose entry might move, in the search for a chain.
struct Visit {
    slot: usize,
    /// The visit whose entry would take its place. Without one, the new key would.
    wanted_by: Option<usize>,
}

#[inline(always)]
fn hash(value: u128, seed: u64) -> u64 {
    let high = ((value >> 64) as u64).wrapping_mul(seed | 1);
    let once = fold_product(value as u64 ^ high.rotate_left(32) ^ seed, 0x9e37_79b9_7f4a_7c15);
    fold_product(once, 0xd6e8_feb8_6659_fd93)
}

impl Ways {
    /// The table with the keys of so many `entries` in it, and the slot of each.
    pub fn load(
        entries: usize,
        key_of: impl Fn(usize) -> u128,
        key_bits: u32,
        layout: &Layout,
        ways: u32,
    ) -> Option<(Self, Vec<u32>)> {
        (0..SEEDS).find_map(|seed| {
            let mut table = Self::new(key_bits, layout, ways, seed);
            let homes = table.fill(entries, &key_of)?;
            Some((table, homes))
        })
    }

    /// Puts the keys in this empty table, and returns the slot of each.
    fn fill(&mut self, entries: usize, key_of: &impl Fn(usize) -> u128) -> Option<Vec<u32>> {
        let mut homes: Vec<u32> = Vec::with_capacity(entries);
        // The entry in each slot, which only a move needs, and the entries that it has so far.
        let (mut owners, mut owned) = (Vec::new(), 0);
        // Keys get their slots some time before they are stored, so that cache misses overlap.
        let mut unstored: Vec<(usize, u128)> = Vec::new();
        for entry in 0..entries {
            let key = key_of(entry);
            let row = self.emptiest(key);
            let is_full = usize::from(self.loads[row]) == self.bucket;
            if !is_full {
                // Nothing has been removed yet, so a row fills from its first slot.
                let slot = row * self.bucket + usize::from(self.loads[row]);
                self.loads[row] += 1;
                self.prefetch_slot(slot);
                homes.push(slot as u32);
                unstored.push((slot, key));
            }
            if is_full || unstored.len() == STORED_TOGETHER || entry + 1 == entries {
                for (slot, key) in unstored.drain(..) {
                    self.store(slot, Some(key));
                }
            }
            if is_full {
                owners.resize(self.loads.len() * self.bucket, 0);
                for (&slot, earlier) in homes[owned..].iter().zip(owned as u32..) {
                    owners[slot as usize] = earlier;
                }
                homes.push(0);
                owned = homes.len();
                let chain = self.chain(key)?;
                for (link, &slot) in chain.iter().enumerate() {
                    let entry = chain.get(link + 1).map_or(entry, |&from| owners[from] as usize);
                    self.set(slot, Some(key_of(entry)));
                    (homes[entry], owners[slot]) = (slot as u32, entry as u32);
                }
            }
        }
        Some(homes)
    }

    fn new(key_bits: u32, layout: &Layout, ways: u32, seed: u64) -> Self {
        let (slots, implied) = (layout.slots as usize, layout.implied_bits);
        let tags = match key_bits - implied + 1 {
            width @ ..=LOAD_BITS => {
                let ones = (0..LOAD_BITS / width).fold(0, |ones, lane| ones | 1 << (lane * width));
                Tags::Packed { bits: zeroed_bits(slots * width as usize), width, ones }
            }
            _ => Tags::Wide(vec![None; slots]),
        };
        let groups = (layout.slots / layout.bucket) >> implied;
        Self {
            seeds: (0..ways.into()).map(|way: u64| mix(seed << 8 | (way + 1))).collect(),
            starts: std::array::from_fn(|way| (groups * (way as u64).min(ways.into())).div_ceil(ways.into())),
            implied,
            bucket: layout.bucket as usize,
            tags,
            reciprocal: (1u32 << 16).div_ceil(key_bits - implied + 1),
            loads: vec![0; slots / layout.bucket as usize],
        }
    }

    /// The row of `key` in `way`, counted over all ways.
    #[inline(always)]
    fn row(&self, key: u128, way: usize) -> usize {
        let seed = self.seeds[way];
        let (first, depth) = (self.starts[way], self.starts[way + 1] - self.starts[way]);
        let group = first + (((hash(key, seed) >> 32) * depth) >> 32);
        (group << self.implied | (key as u64 ^ hash(key >> self.implied, !seed)) & mask(self.implied))
            as usize
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, slot: usize) {
        match &self.tags {
            Tags::Packed { bits, width, .. } => prefetch(bits.as_raw_slice(), slot * *width as usize / 8),
            Tags::Wide(tags) => prefetch(tags, slot),
        }
    }

    fn way_of(&self, slot: usize) -> usize {
        let group = ((slot / self.bucket) >> self.implied) as u64;
        self.starts.partition_point(|&start| start <= group) - 1
    }

    /// The slot of `row` that stores the bits `stored`, or with `None` a free one.
    #[inline(always)]
    fn scan(&self, row: usize, stored: Option<u128>) -> Option<usize> {
        let first = row * self.bucket;
        let (bytes, width, ones) = match &self.tags {
            Tags::Packed { bits, width, ones } => (bits.as_raw_slice(), *width, *ones),
            Tags::Wide(tags) => return (first..first + self.bucket).find(|&slot| tags[slot] == stored),
        };
        // All the tags of a load are compared at once: a lane's top bit is left set if the lane is zero.
        let wanted = stored.map_or(0, |stored| (stored as u64) << 1 | 1) * ones;
        let (tops, step) = (ones << (width - 1), ones.count_ones() * width);
        let (lows, row_bits) = (tops - ones, self.bucket as u32 * width);
        let (mut found, mut at) = (u32::MAX, 0);
        while at < row_bits {
            let differs = read_bits(bytes, first * width as usize + at as usize, LOAD_BITS) ^ wanted;
            let equal = !(((differs & lows) + lows) | differs) & tops;
            found = found.min(if equal == 0 { u32::MAX } else { at + equal.trailing_zeros() });
            at += step;
        }
        // `found` is a lane's top bit, so this product divides exactly, and faster than a division.
        (found < row_bits).then(|| first + (((found + 1) * self.reciprocal) >> 16) as usize - 1)
    }

    pub fn find(&self, key: u128) -> Option<usize> {
        (0..self.seeds.len()).find_map(|way| self.scan(self.row(key, way), Some(key >> self.implied)))
    }

    /// How many slots are in use.
    pub fn len(&self) -> usize {
        self.loads.iter().map(|&load| usize::from(load)).sum()
    }

    /// The key in `slot`, put together from its stored bits and its row.
    pub fn key(&self, slot: usize) -> Option<u128> {
        let stored = self.stored(slot)?;
        let low = (slot / self.bucket) as u64 ^ hash(stored, !self.seeds[self.way_of(slot)]);
        Some(stored << self.implied | u128::from(low & mask(self.implied)))
    }

    fn stored(&self, slot: usize) -> Option<u128> {
        match &self.tags {
            Tags::Packed { bits, width, .. } => {
                let tag = read_bits(bits.as_raw_slice(), slot * *width as usize, *width);
                (tag != 0).then_some((tag >> 1).into())
            }
            Tags::Wide(tags) => tags[slot],
        }
    }

    pub fn set(&mut self, slot: usize, key: Option<u128>) {
        let load =
            self.loads[slot / self.bucket] + u8::from(key.is_some()) - u8::from(self.stored(slot).is_some());
        self.loads[slot / self.bucket] = load;
        self.store(slot, key);
    }

    #[inline]
    fn store(&mut self, slot: usize, key: Option<u128>) {
        let stored = key.map(|key| key >> self.implied);
        match &mut self.tags {
            Tags::Packed { bits, width, .. } => {
                write_bits(
                    bits,
                    slot * *width as usize,
                    *width,
                    stored.map_or(0, |stored| (stored as u64) << 1 | 1),
                );
            }
            Tags::Wide(tags) => tags[slot] = stored,
        }
    }

    /// The row, among those of `key`, with the fewest entries; the leftmost on a tie.
    #[inline]
    fn emptiest(&self, key: u128) -> usize {
        let rows = (0..self.seeds.len()).map(|way| self.row(key, way));
        let ranked = rows.map(|row| u64::from(self.loads[row]) << 32 | row as u64);
        (ranked.fold(u64::MAX, u64::min) & mask(32)) as usize
    }

    /// The slots to write so that `key` gets one: a free slot first, each of them taking the entry
    /// of the next, and `key` going into the last. In that order no entry is ever absent.
    pub fn chain(&self, key: u128) -> Option<Vec<usize>> {
        let (mut visits, mut seen) = (Vec::<Visit>::new(), FxHashSet::default());
        let (mut moving, mut visit) = (key, None::<usize>);
        loop {
            if let Some(free) = self.scan(self.emptiest(moving), None) {
                let wanting = std::iter::successors(visit, |&visit| visits[visit].wanted_by);
                return Some([free].into_iter().chain(wanting.map(|visit| visits[visit].slot)).collect());
            }
            for first in (0..self.seeds.len()).map(|way| self.row(moving, way) * self.bucket) {
                if visits.len() < MOST_VISITS && seen.insert(first) {
                    visits.extend((first..first + self.bucket).map(|slot| Visit { slot, wanted_by: visit }));
                }
            }
            let next = visit.map_or(0, |visit| visit + 1);
            (moving, visit) = (self.key(visits.get(next)?.slot)?, Some(next));
        }
    }
}
