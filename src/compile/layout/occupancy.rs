//! How full a hash table may be, and still be sure to take any keys.

use crate::chip::Chip;

/// For 2, 3, and 4 or more ways, and for buckets of 1, 2, 3, and 4 or more entries: a share of the
/// slots that can be filled. Each lies a few points under the load at which cuckoo hashing of that
/// shape stops finding a place for every key, which leaves room for small tables and unequal ways.
const SURE: [[f64; 4]; 3] = [[0.42, 0.86, 0.93, 0.95], [0.88, 0.96, 0.97, 0.98], [0.92, 0.96, 0.97, 0.98]];

/// The slots that `entries` keys need in buckets of `bucket`.
pub fn slots_for(entries: u64, bucket: u64, chip: &Chip) -> u64 {
    let sure = SURE[chip.hash_ways.clamp(2, 4) as usize - 2][bucket.clamp(1, 4) as usize - 1];
    (entries as f64 / chip.hash_occupancy.min(sure)).ceil() as u64
}
