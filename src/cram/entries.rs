//! The rules for a table's entries: keys fit and are distinct, and a bucket holds its entries.

use std::collections::HashMap;

use rustc_hash::FxHashSet;

use crate::base::bits::wide_mask;
use crate::pipeline::{Entries, Key, Table, TableKind, low_128};

/// The first entry that breaks a rule.
pub struct BadEntry {
    pub entry: usize,
    pub cause: String,
}

/// The entries must have been fitted to `key_bits`.
pub fn check(table: &Table, key_bits: u32) -> Result<(), BadEntry> {
    let entries = &*table.entries;
    let too_wide = |&entry: &usize| key_bits < 128 && low_128(entries.value(entry)) > wide_mask(key_bits);
    if let Some(entry) = (0..entries.len()).find(too_wide) {
        let cause = format!("key {:#x} does not fit the key's {key_bits} bits", entries.matcher(entry).value);
        return Err(BadEntry { entry, cause });
    }
    if let Some(entry) = first_repeat(entries, table.kind.masked()) {
        let cause = format!("two entries have the key {:#x}", Key::from_limbs_slice(entries.value(entry)));
        return Err(BadEntry { entry, cause });
    }
    match table.kind {
        TableKind::Bucketed { index_bits, slots } => {
            check_buckets(table, key_bits - index_bits, index_bits, slots)
        }
        _ => Ok(()),
    }
}

fn first_repeat(entries: &Entries, masked: bool) -> Option<usize> {
    // Sorting one word for each key is quick, and leaves few entries to compare in full.
    let word =
        |entry: usize| entries.value(entry).iter().rfold(0u64, |word, limb| word.rotate_left(23) ^ limb);
    let mut words: Vec<u64> = (0..entries.len()).map(word).collect();
    words.sort_unstable();
    let shared: FxHashSet<u64> =
        words.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
    let mut seen = FxHashSet::default();
    let mut suspects = (0..entries.len()).filter(|&entry| shared.contains(&word(entry)));
    suspects.find(|&entry| !seen.insert((entries.value(entry), masked.then(|| entries.mask(entry)))))
}

/// A key has `rest` bits after the `index_bits` that name its bucket.
fn check_buckets(table: &Table, rest: u32, index_bits: u32, slots: u32) -> Result<(), BadEntry> {
    let buckets = table.size / u64::from(slots);
    let mut filled: HashMap<u128, u32> = HashMap::new();
    for entry in 0..table.entries.len() {
        let key = table.entries.matcher(entry);
        let bucket = key.value.unbounded_shr(rest);
        let count = filled.entry(bucket).and_modify(|count| *count += 1).or_insert(1);
        if !key.mask.unbounded_shr(rest) & wide_mask(index_bits) != 0 || bucket >= buckets.into() {
            let cause = format!("an entry must name exactly one of its {buckets} buckets");
            return Err(BadEntry { entry, cause });
        } else if *count > slots {
            return Err(BadEntry { entry, cause: format!("bucket {bucket} has more than {slots} entries") });
        }
    }
    Ok(())
}
