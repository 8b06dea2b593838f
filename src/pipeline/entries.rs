//! A table's entries, with keys of any width.
//!
//! Most keys have 128 bits or fewer, and are handled as numbers. Every key can also be seen as its
//! *limbs*: its 64-bit parts, the least significant first.

use super::rows::Rows;
use crate::base::bits::{mask, wide_mask};

/// A key of the greatest width.
pub type Key = ruint::Uint<1024, 16>;

/// The low `bits` bits of a key set.
pub fn key_mask(bits: u32) -> Key {
    !(Key::MAX << bits as usize)
}

/// The keys of up to 128 bits that an entry matches: those equal to `value` under `mask`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Match {
    pub value: u128,
    pub mask: u128,
    /// The highest priority wins, and among equals the first entry.
    pub priority: u32,
}

impl Match {
    pub fn exact(value: u128) -> Self {
        Self { value, mask: u128::MAX, priority: 0 }
    }

    /// The keys of `key_bits` bits that start like `value` for `length` bits; the longest wins.
    pub fn prefix(value: u128, length: u32, key_bits: u32) -> Self {
        let mask = wide_mask(key_bits) & !wide_mask(key_bits.saturating_sub(length));
        Self { value: value & mask, mask, priority: length }
    }
}

/// A [`Match`] of any width.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct WideMatch {
    pub value: Key,
    pub mask: Key,
    pub priority: u32,
}

#[derive(Debug, Clone)]
pub struct Entries {
    /// The limbs of each key: two at least.
    limbs: usize,
    values: Vec<u64>,
    /// These two are empty where entries have no masks.
    masks: Vec<u64>,
    priorities: Vec<u32>,
    /// One row for each key; or, with no keys, the first entries, the rest being zeros.
    pub data: Rows,
}

/// A key of up to 128 bits as its limbs.
#[inline]
pub fn split(value: u128) -> [u64; 2] {
    [value as u64, (value >> 64) as u64]
}

/// The first two of a key's limbs, as a number.
#[inline]
pub fn low_128(limbs: &[u64]) -> u128 {
    u128::from(limbs[1]) << 64 | u128::from(limbs[0])
}

impl Entries {
    /// No entries, with data fields of these widths.
    pub fn new(widths: impl IntoIterator<Item = u32>) -> Self {
        Self {
            limbs: 2,
            values: Vec::new(),
            masks: Vec::new(),
            priorities: Vec::new(),
            data: Rows::new(widths, 0),
        }
    }

    /// How many have keys.
    pub fn len(&self) -> usize {
        self.values.len() / self.limbs
    }

    pub fn push(&mut self, key: Match, masked: bool, data: &[u64]) {
        self.push_limbs(&split(key.value), masked.then_some((&split(key.mask), key.priority)), data);
    }

    /// Adds an entry whose key fits the width that [`Entries::widen_to`] has set.
    pub fn push_wide(&mut self, key: &WideMatch, masked: bool, data: &[u64]) {
        let (value, mask) = (&key.value.as_limbs()[..self.limbs], &key.mask.as_limbs()[..self.limbs]);
        self.push_limbs(value, masked.then_some((mask, key.priority)), data);
    }

    fn push_limbs(&mut self, value: &[u64], mask: Option<(&[u64], u32)>, data: &[u64]) {
        let entry = self.len();
        self.data.grow(entry + 1);
        self.data.set(entry, data.iter().copied());
        self.values.extend_from_slice(value);
        self.values.resize((entry + 1) * self.limbs, 0);
        if let Some((mask, priority)) = mask {
            self.masks.extend_from_slice(mask);
            self.masks.resize((entry + 1) * self.limbs, 0);
            self.priorities.push(priority);
        }
    }

    /// Gives every key room for `key_bits` bits.
    pub fn widen_to(&mut self, key_bits: u32) {
        let (old, new) = (self.limbs, key_bits.div_ceil(64) as usize);
        if new > old {
            let widen = |limbs: &[u64]| -> Vec<u64> {
                let zeros = std::iter::repeat_n(0, new - old);
                limbs.chunks(old).flat_map(|key| key.iter().copied().chain(zeros.clone())).collect()
            };
            (self.values, self.masks, self.limbs) = (widen(&self.values), widen(&self.masks), new);
        }
    }

    /// Gives every key room for `key_bits` bits, and cuts every mask to them.
    pub fn fit_to(&mut self, key_bits: u32) {
        self.widen_to(key_bits);
        for entry in self.masks.chunks_mut(self.limbs) {
            for (limb, first_bit) in entry.iter_mut().zip((0..).step_by(64)) {
                *limb &= mask(key_bits.saturating_sub(first_bit).min(64));
            }
        }
    }

    pub fn value(&self, entry: usize) -> &[u64] {
        &self.values[entry * self.limbs..][..self.limbs]
    }

    /// The mask of an entry that has one.
    pub fn mask(&self, entry: usize) -> &[u64] {
        &self.masks[entry * self.limbs..][..self.limbs]
    }

    pub fn priority(&self, entry: usize) -> u32 {
        self.priorities.get(entry).copied().unwrap_or(0)
    }

    pub fn set_priority(&mut self, entry: usize, priority: u32) {
        self.priorities[entry] = priority;
    }

    /// What `entry` matches, where keys have 128 bits or fewer.
    #[inline]
    pub fn matcher(&self, entry: usize) -> Match {
        let value = low_128(self.value(entry));
        match self.priorities.get(entry) {
            Some(&priority) => Match { value, mask: low_128(self.mask(entry)), priority },
            None => Match::exact(value),
        }
    }

    pub fn wide_matcher(&self, entry: usize) -> WideMatch {
        let mask = if self.masks.is_empty() { Key::MAX } else { Key::from_limbs_slice(self.mask(entry)) };
        WideMatch { value: Key::from_limbs_slice(self.value(entry)), mask, priority: self.priority(entry) }
    }

    /// Only the `kept` entries, in that order.
    pub fn select(&self, kept: &[usize]) -> Self {
        let mut selected =
            Self { limbs: self.limbs, ..Self::new(self.data.fields().iter().map(|field| field.1)) };
        for &entry in kept {
            let mask = (!self.masks.is_empty()).then(|| (self.mask(entry), self.priority(entry)));
            selected.push_limbs(self.value(entry), mask, &self.data.row(entry).collect::<Vec<_>>());
        }
        selected
    }
}
