//! The keys of tables whose keys have more than 128 bits. No update writes these.

use std::cmp::Reverse;

use super::hash::Hashed;
use super::vectors::{Row, Vectors};
use crate::base::bits::mix;
use crate::compile::Layout;
use crate::pipeline::Entries;

/// A hash table that finds a slot by 128 bits drawn from the key, and then compares the whole key.
#[derive(Debug, Clone)]
pub struct WideWays {
    hashed: Hashed,
    limbs: usize,
    /// The key in each slot.
    keys: Vec<u64>,
}

fn condensed(key: &[u64]) -> u128 {
    let half =
        |seed: u64| key.iter().fold(seed, |hash, &limb| mix(hash.rotate_left(17) ^ limb).wrapping_add(seed));
    u128::from(half(1)) << 64 | u128::from(half(0x9e37_79b9_7f4a_7c15))
}

impl WideWays {
    /// The table with `entries` in it, and the slot of each.
    pub fn load(entries: &Entries, key_bits: u32, layout: &Layout, ways: u32) -> Option<(Self, Vec<u32>)> {
        let limbs = key_bits.div_ceil(64) as usize;
        let (hashed, homes) =
            Hashed::load(entries.len(), |entry| condensed(entries.value(entry)), 128, layout, ways)?;
        let mut keys = vec![0; layout.slots as usize * limbs];
        for (entry, &slot) in homes.iter().enumerate() {
            keys[slot as usize * limbs..][..limbs].copy_from_slice(entries.value(entry));
        }
        Some((Self { hashed, limbs, keys }, homes))
    }

    pub fn find(&self, key: &[u64]) -> Option<usize> {
        let key = &key[..self.limbs];
        let slot = self.hashed.find(condensed(key)) as usize;
        (self.keys.get(slot * self.limbs..(slot + 1) * self.limbs)? == key).then_some(slot)
    }
}

/// The index of a TCAM with `entries` in it, and the row of each.
pub fn load_ternary(entries: &Entries, key_bits: u32) -> (Vectors, Vec<u32>) {
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by_key(|&entry| Reverse(entries.priority(entry)));
    let mut homes = vec![0; order.len()];
    for (&entry, row) in order.iter().zip(0..) {
        homes[entry] = row;
    }
    let rows: Vec<Row> =
        order.iter().map(|&entry| Row { value: entries.value(entry), mask: entries.mask(entry) }).collect();
    (Vectors::new(&rows, key_bits), homes)
}
