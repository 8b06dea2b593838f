//! An index of a hash table: which slot each key lies in.
//!
//! A chip reads every way at once. The host would need a hash and a cache miss for each, so it keeps this list of
//! where the ways have put the keys. It knows a key by a *tag* of up to 64 bits, less those of a slot's number.

use super::LOOK_AHEAD;
use crate::base::bits::{fold_product, mask, width_of};
use crate::base::cpu::{large_array, prefetch};

/// A cell that has never been used. The others have a tag above a slot.
const EMPTY: u64 = u64::MAX;
/// A cell whose key has left. A search goes on past it.
const VACATED: u64 = u64::MAX - 1;
const CELLS: usize = 4;
/// The percentage of the cells in use when it is made, and when it is made anew.
const FIRST_LOAD: usize = 55;
const MOST_LOAD: usize = 80;
/// The keys of a batch by which it is judged whether most of them are there.
const SAMPLE: usize = 6;

/// It fills from its first cell, and what finds no room in it goes to the next bucket.
#[derive(Debug, Clone, Copy)]
#[repr(align(32))]
struct Bucket([u64; CELLS]);

#[derive(Debug, Clone)]
pub struct Directory {
    /// The number of slots, which is also the answer for a tag that is not listed.
    miss: u64,
    slot_bits: u32,
    buckets: Vec<Bucket>,
    /// For each bucket, the marks of all the tags that have it for their home. Most misses end here.
    marks: Vec<u32>,
    /// The cells that are not `EMPTY`.
    used: usize,
}

/// Where a tag's search starts.
#[derive(Clone, Copy)]
struct Home {
    bucket: usize,
    marks: u32,
}

impl Directory {
    /// About the bytes that it takes for each key.
    pub const BYTES_A_KEY: u64 =
        (100 * (size_of::<Bucket>() + size_of::<u32>()) / (CELLS * FIRST_LOAD)) as u64;

    /// The bits of a tag, in a table of so many `slots`.
    pub fn tag_bits(slots: u64) -> u32 {
        // The two highest numbers of a slot belong to `EMPTY` and `VACATED`.
        u64::BITS - width_of(slots + 1)
    }

    /// The list of a table of so many `slots`, in which the key with `tag_of(entry)` lies in `homes[entry]`.
    pub fn load(slots: u64, homes: &[u32], tag_of: impl Fn(usize) -> u64) -> Self {
        let mut directory = Self::with_room(slots, homes.len());
        for (entry, &slot) in homes.iter().enumerate() {
            if entry + LOOK_AHEAD < homes.len() {
                let later = directory.home(tag_of(entry + LOOK_AHEAD)).bucket;
                prefetch(&directory.buckets, later);
                prefetch(&directory.marks, later);
            }
            directory.place(tag_of(entry), slot.into());
        }
        directory
    }

    fn with_room(slots: u64, keys: usize) -> Self {
        let buckets = 100 * keys / (CELLS * FIRST_LOAD) + 2;
        Self {
            miss: slots,
            slot_bits: u64::BITS - Self::tag_bits(slots),
            buckets: large_array(Bucket([EMPTY; CELLS]), buckets),
            marks: large_array(0, buckets),
            used: 0,
        }
    }

    #[inline(always)]
    fn home(&self, tag: u64) -> Home {
        let hash = fold_product(tag, 0x9e37_79b9_7f4a_7c15);
        let bucket = ((hash >> 32) * self.buckets.len() as u64) >> 32;
        Home { bucket: bucket as usize, marks: 1 << (hash % 32) | 1 << (hash / 32 % 32) }
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        if bucket + 1 == self.buckets.len() { 0 } else { bucket + 1 }
    }

    /// The first slot that is listed for `tag`, or the number of slots.
    #[inline]
    pub fn find(&self, tag: u64) -> u64 {
        self.search(tag, self.home(tag).bucket)
    }

    #[inline(always)]
    fn search(&self, tag: u64, mut bucket: usize) -> u64 {
        loop {
            // Only a cell with this tag is left with a number as small as a slot's.
            let Bucket(cells) = self.buckets[bucket];
            let slot = cells.iter().fold(self.miss, |least, cell| least.min(cell ^ tag << self.slot_bits));
            if (slot < self.miss) | (cells[CELLS - 1] == EMPTY) {
                return slot;
            }
            bucket = self.after(bucket);
        }
    }

    /// [`Directory::find`] for a batch, a step at a time so that cache misses overlap.
    #[inline(always)]
    pub fn find_all(&self, tags: &[u64], slots: &mut [u64], searches: &mut [u64]) {
        // Where lookups seldom miss, the marks would cost a cache miss each and spare none.
        if tags.iter().take(SAMPLE).all(|&tag| self.may_have(self.home(tag))) {
            self.search_all(tags, slots);
        } else {
            self.search_marked(tags, slots, searches);
        }
    }

    #[inline(always)]
    fn may_have(&self, home: Home) -> bool {
        self.marks[home.bucket] & home.marks == home.marks
    }

    #[inline(always)]
    fn search_all(&self, tags: &[u64], slots: &mut [u64]) {
        // Until the search, each of `slots` is a bucket.
        for (slot, &tag) in slots.iter_mut().zip(tags) {
            *slot = self.home(tag).bucket as u64;
            prefetch(&self.buckets, *slot as usize);
        }
        for (slot, &tag) in slots.iter_mut().zip(tags) {
            *slot = self.search(tag, *slot as usize);
        }
    }

    #[inline(always)]
    fn search_marked(&self, tags: &[u64], slots: &mut [u64], searches: &mut [u64]) {
        // Until the search, each of `slots` is a bucket above its tag's marks.
        for (slot, &tag) in slots.iter_mut().zip(tags) {
            let Home { bucket, marks } = self.home(tag);
            *slot = (bucket as u64) << 32 | u64::from(marks);
            prefetch(&self.marks, bucket);
        }
        // A search is a bucket above a tag's position.
        let mut count = 0;
        for (position, &slot) in slots.iter().enumerate() {
            let (bucket, marks) = (slot >> 32, slot as u32);
            searches[count] = bucket << 32 | position as u64;
            count += usize::from(self.may_have(Home { bucket: bucket as usize, marks }));
        }
        for &search in &searches[..count] {
            prefetch(&self.buckets, (search >> 32) as usize);
        }
        slots.fill(self.miss);
        for &search in &searches[..count] {
            let position = search as u32 as usize;
            slots[position] = self.search(tags[position], (search >> 32) as usize);
        }
    }

    pub fn insert(&mut self, tag: u64, slot: u64) {
        if 100 * (self.used + 1) > MOST_LOAD * CELLS * self.buckets.len() {
            self.make_anew();
        }
        // A key that is being moved lies in two slots, and a search must meet the first of them first.
        let twin = self.find(tag);
        if twin == self.miss {
            return self.place(tag, slot);
        }
        self.remove(tag, twin);
        self.place(tag, slot.min(twin));
        self.place(tag, slot.max(twin));
    }

    /// `tag` must be listed for `slot`.
    pub fn remove(&mut self, tag: u64, slot: u64) {
        let listed = tag << self.slot_bits | slot;
        *self.first_cell(tag, |cell| cell == listed) = VACATED;
    }

    #[inline]
    fn place(&mut self, tag: u64, slot: u64) {
        let (home, listed) = (self.home(tag), tag << self.slot_bits | slot);
        self.marks[home.bucket] |= home.marks;
        let old = std::mem::replace(self.first_cell(tag, |cell| cell >= VACATED), listed);
        self.used += usize::from(old == EMPTY);
    }

    /// The first cell from the home of `tag` on that is `wanted`. There must be one.
    #[inline]
    fn first_cell(&mut self, tag: u64, wanted: impl Fn(u64) -> bool) -> &mut u64 {
        let mut bucket = self.home(tag).bucket;
        loop {
            if let Some(position) = self.buckets[bucket].0.iter().position(|&cell| wanted(cell)) {
                return &mut self.buckets[bucket].0[position];
            }
            bucket = self.after(bucket);
        }
    }

    /// Makes room for more keys, and forgets those that have left.
    fn make_anew(&mut self) {
        let cells = self.buckets.iter().flat_map(|bucket| bucket.0);
        let mut listed: Vec<u64> = cells.filter(|&cell| cell < VACATED).collect();
        listed.sort_unstable();
        *self = Self::with_room(self.miss, listed.len());
        for cell in listed {
            self.place(cell >> self.slot_bits, cell & mask(self.slot_bits));
        }
    }
}
