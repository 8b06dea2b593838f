//! The keys of a d-left hash table.
//!
//! Each way has its own hash function and rows of a few slots. A key goes to the emptiest of its
//! rows, the leftmost on a tie. If all are full, other keys move along the shortest chain that ends
//! in a free slot. The row within a page is the key's low bits XORed with a hash of the rest, so
//! only the rest is stored.
//!
//! The ways share the table's pages as evenly as they can. On a chip each stage's piece has ways of
//! its own, which gives a key more places than it has here.
//!
//! A chip reads every way at once. To spare the host that work, a small array of hints says which
//! ways can hold a key; the answer always comes from the rows themselves.

use bitvec::vec::BitVec;
use rustc_hash::FxHashSet;

use crate::base::bits::{mask, mix};
use crate::base::cpu::{gather, prefetch, touch};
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
    /// Bit `way`, or with up to four ways `way + 4` for half of the keys, is set in a key's cell
    /// once it has been stored in that way. Bits are never cleared.
    hints: Vec<u8>,
    hint_shift: u32,
}

#[inline(always)]
fn hash(value: u128, seed: u64) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        (product >> 64) as u64 ^ product as u64
    };
    let high = ((value >> 64) as u64).wrapping_mul(seed | 1);
    fold(fold(value as u64 ^ high.rotate_left(32) ^ seed, 0x9e37_79b9_7f4a_7c15), 0xd6e8_feb8_6659_fd93)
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
        let mut unstored: Vec<(usize, usize, u128)> = Vec::new();
        for entry in 0..entries {
            let key = key_of(entry);
            let (way, row) = self.emptiest(key);
            let is_full = usize::from(self.loads[row]) == self.bucket;
            if !is_full {
                // Nothing has been removed yet, so a row fills from its first slot.
                let slot = row * self.bucket + usize::from(self.loads[row]);
                self.loads[row] += 1;
                self.prefetch_row(row);
                prefetch(&self.hints, self.cell(key).0);
                homes.push(slot as u32);
                unstored.push((way, slot, key));
            }
            if is_full || unstored.len() == STORED_TOGETHER || entry + 1 == entries {
                for (way, slot, key) in unstored.drain(..) {
                    self.store(way, slot, Some(key));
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
        let cells = (slots + slots / 2).next_power_of_two();
        Self {
            seeds: (0..ways.into()).map(|way: u64| mix(seed << 8 | (way + 1))).collect(),
            starts: std::array::from_fn(|way| (groups * (way as u64).min(ways.into())).div_ceil(ways.into())),
            implied,
            bucket: layout.bucket as usize,
            tags,
            reciprocal: (1u32 << 16).div_ceil(key_bits - implied + 1),
            loads: vec![0; slots / layout.bucket as usize],
            // A cell is read with the seven after it.
            hints: vec![0; cells + 7],
            hint_shift: 64 - cells.ilog2(),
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
    fn prefetch_row(&self, row: usize) {
        match &self.tags {
            Tags::Packed { bits, width, .. } => {
                prefetch(bits.as_raw_slice(), row * self.bucket * *width as usize / 8);
            }
            Tags::Wide(tags) => prefetch(tags, row * self.bucket),
        }
    }

    fn way_of(&self, slot: usize) -> usize {
        let group = ((slot / self.bucket) >> self.implied) as u64;
        self.starts.partition_point(|&start| start <= group) - 1
    }

    /// The hint cell of `key`, and the position of its bits there.
    #[inline(always)]
    fn cell(&self, key: u128) -> (usize, u32) {
        let mixed = (key as u64 ^ ((key >> 64) as u64).rotate_left(29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let half = if self.seeds.len() <= 4 { (mixed >> (self.hint_shift - 1)) as u32 & 1 } else { 0 };
        ((mixed >> self.hint_shift) as usize, 4 * half)
    }

    /// The ways that can hold `key`, as bits.
    #[inline(always)]
    fn hint(&self, key: u128) -> u64 {
        let (cell, shift) = self.cell(key);
        u64::from(self.hints[cell]) >> shift & mask(self.seeds.len() as u32)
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
        let hint = self.hint(key);
        let mut ways = (0..self.seeds.len()).filter(|way| hint >> way & 1 == 1);
        ways.find_map(|way| self.scan(self.row(key, way), Some(key >> self.implied)))
    }

    /// Finds a batch of keys in rounds, so that the cache misses of a round overlap.
    #[inline(always)]
    pub fn find_all<K: Copy + Into<u128>>(
        &self,
        keys: &[K],
        slots: &mut [u64],
        pending: &mut [u64],
        miss: u64,
    ) {
        for (cell, &key) in slots.iter_mut().zip(keys) {
            *cell = self.cell(key.into()).0 as u64;
        }
        gather(&self.hints, slots);
        // A pending search is a row (32 bits), a key's position (24) and the ways left to try (8).
        let (mut count, ways) = (0, mask(self.seeds.len() as u32));
        for (position, (&key, &cell)) in keys.iter().zip(&*slots).enumerate() {
            let hint = cell >> self.cell(key.into()).1 & ways;
            pending[count] = (position as u64) << 8 | hint;
            count += usize::from(hint != 0);
        }
        slots.fill(miss);
        while count > 0 {
            for search in &mut pending[..count] {
                let row = self.row(keys[*search as usize >> 8].into(), search.trailing_zeros() as usize);
                self.prefetch_row(row);
                *search |= (row as u64) << 32;
            }
            if let Tags::Packed { bits, width, .. } = &self.tags {
                let row_bits = self.bucket * *width as usize;
                let starts = pending[..count].iter().map(|search| (search >> 32) as usize * row_bits);
                touch(bits.as_raw_slice(), starts.map(|start| [start / 8, (start + row_bits) / 8]));
            }
            for index in 0..std::mem::take(&mut count) {
                let (row, search) = (pending[index] >> 32, pending[index] & mask(32));
                let position = search as usize >> 8;
                let found = self.scan(row as usize, Some(keys[position].into() >> self.implied));
                slots[position] = found.map_or(miss, |slot| slot as u64);
                pending[count] = search & (search - 1);
                count += usize::from(found.is_none() & (pending[count] & 0xff != 0));
            }
        }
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
        self.store(self.way_of(slot), slot, key);
    }

    #[inline]
    fn store(&mut self, way: usize, slot: usize, key: Option<u128>) {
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
        if let Some((cell, shift)) = key.map(|key| self.cell(key)) {
            self.hints[cell] |= 1 << (way as u32 + shift);
        }
    }

    /// The way and the row, among those of `key`, with the fewest entries; the leftmost on a tie.
    #[inline]
    fn emptiest(&self, key: u128) -> (usize, usize) {
        let ranked = (0..self.seeds.len()).map(|way| {
            let row = self.row(key, way);
            u64::from(self.loads[row]) << 40 | (way as u64) << 32 | row as u64
        });
        let best = ranked.fold(u64::MAX, u64::min);
        ((best >> 32 & 0xff) as usize, (best & mask(32)) as usize)
    }

    /// The slots to write so that `key` gets one: a free slot first, each of them taking the entry
    /// of the next, and `key` going into the last. In that order no entry is ever absent.
    pub fn chain(&self, key: u128) -> Option<Vec<usize>> {
        // Slots whose entry might move, each with the visit that wants it.
        let mut visits: Vec<(usize, Option<usize>)> = Vec::new();
        let mut seen = FxHashSet::default();
        let (mut moving, mut visit) = (key, None::<usize>);
        loop {
            if let Some(free) = self.scan(self.emptiest(moving).1, None) {
                let wanted =
                    std::iter::successors(visit, |&visit| visits[visit].1).map(|visit| visits[visit].0);
                return Some([free].into_iter().chain(wanted).collect());
            }
            for first in (0..self.seeds.len()).map(|way| self.row(moving, way) * self.bucket) {
                if visits.len() < MOST_VISITS && seen.insert(first) {
                    visits.extend((first..first + self.bucket).map(|slot| (slot, visit)));
                }
            }
            let next = visit.map_or(0, |visit| visit + 1);
            (moving, visit) = (self.key(visits.get(next)?.0)?, Some(next));
        }
    }
}
