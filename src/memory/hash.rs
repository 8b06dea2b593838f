//! The keys of a hash table: the [`Ways`] that hold them, and a [`Directory`] that finds them faster.

use super::directory::Directory;
use super::ways::Ways;
use crate::base::bits::{mask, mix};
use crate::compile::Layout;

#[derive(Debug, Clone)]
pub struct Hashed {
    ways: Ways,
    slots: u64,
    tagging: Tagging,
    directory: Option<Directory>,
}

/// What stands for a key in the directory.
#[derive(Debug, Clone, Copy)]
enum Tagging {
    Itself,
    /// So many bits of a hash, which another key may share.
    Digest(u32),
}

impl Tagging {
    #[inline(always)]
    fn tag(self, key: u128) -> u64 {
        match self {
            Self::Itself => key as u64,
            Self::Digest(bits) => mix(key as u64 ^ mix((key >> 64) as u64)) & mask(bits),
        }
    }
}

impl Hashed {
    /// The table with the keys of so many `entries` in it, and the slot of each.
    pub fn load(
        entries: usize,
        key_of: impl Fn(usize) -> u128,
        key_bits: u32,
        layout: &Layout,
        ways: u32,
    ) -> Option<(Self, Vec<u32>)> {
        let (ways, homes) = Ways::load(entries, &key_of, key_bits, layout, ways)?;
        let tag_bits = Directory::tag_bits(layout.slots);
        let tagging = if key_bits <= tag_bits { Tagging::Itself } else { Tagging::Digest(tag_bits) };
        let directory = Directory::load(layout.slots, &homes, |entry| tagging.tag(key_of(entry)));
        Some((Self { ways, slots: layout.slots, tagging, directory: Some(directory) }, homes))
    }

    pub fn ways(&self) -> &Ways {
        &self.ways
    }

    /// A copy that makes do without the index, which only a packet's lookups need.
    pub fn without_directory(&self) -> Self {
        Self { ways: self.ways.clone(), directory: None, ..*self }
    }

    /// The slot of `key`, or the number of slots.
    pub fn find(&self, key: u128) -> u64 {
        match &self.directory {
            Some(directory) => self.confirm(key, directory.find(self.tagging.tag(key))),
            None => self.search_ways(key),
        }
    }

    /// [`Hashed::find`] for the key of each lane. Both of `scratch` are as long as `slots`.
    #[inline(always)]
    pub fn find_all(&self, key_of: impl Fn(usize) -> u128, slots: &mut [u64], scratch: [&mut [u64]; 2]) {
        let Some(directory) = &self.directory else {
            for (lane, slot) in slots.iter_mut().enumerate() {
                *slot = self.search_ways(key_of(lane));
            }
            return;
        };
        let [tags, searches] = scratch;
        for (lane, tag) in tags.iter_mut().enumerate() {
            *tag = self.tagging.tag(key_of(lane));
        }
        directory.find_all(tags, slots, searches);
        if let Tagging::Digest(_) = self.tagging {
            for &slot in slots.iter().filter(|&&slot| slot != self.slots) {
                self.ways.prefetch_slot(slot as usize);
            }
            for (lane, slot) in slots.iter_mut().enumerate().filter(|(_, slot)| **slot != self.slots) {
                *slot = self.confirm(key_of(lane), *slot);
            }
        }
    }

    /// The slot of `key`, given the one that is `listed` for its tag.
    fn confirm(&self, key: u128, listed: u64) -> u64 {
        let is_sure = matches!(self.tagging, Tagging::Itself) || listed == self.slots;
        if is_sure || self.ways.key(listed as usize) == Some(key) { listed } else { self.search_ways(key) }
    }

    /// [`Hashed::find`], as a chip does it.
    pub fn search_ways(&self, key: u128) -> u64 {
        self.ways.find(key).map_or(self.slots, |slot| slot as u64)
    }

    /// Writes one slot.
    pub fn set(&mut self, slot: usize, key: Option<u128>) {
        let old = self.ways.key(slot);
        if old == key {
            return;
        }
        self.ways.set(slot, key);
        let Some(directory) = &mut self.directory else { return };
        if let Some(old) = old {
            directory.remove(self.tagging.tag(old), slot as u64);
        }
        if let Some(key) = key {
            directory.insert(self.tagging.tag(key), slot as u64);
        }
    }
}
