//! The keys of many lookups in one table.

use crate::pipeline::Key;

/// A column for each limb, the least significant first, with a value for each lane.
#[derive(Clone, Copy)]
pub struct KeyColumns<'a> {
    pub values: &'a [u64],
    pub lanes: usize,
}

impl<'a> KeyColumns<'a> {
    /// The keys' low 64 bits.
    #[inline(always)]
    pub fn low(self) -> &'a [u64] {
        &self.values[..self.lanes]
    }

    #[inline(always)]
    pub fn have_one_limb(self) -> bool {
        self.values.len() == self.lanes
    }

    /// The low 128 bits of one lane's key.
    #[inline(always)]
    pub fn number(self, lane: usize) -> u128 {
        let high = self.values.get(self.lanes + lane).copied().unwrap_or(0);
        u128::from(high) << 64 | u128::from(self.values[lane])
    }

    /// A byte of one lane's key, counted from the least significant.
    #[inline(always)]
    pub fn byte(self, lane: usize, byte: usize) -> usize {
        (self.values[byte / 8 * self.lanes + lane] >> (byte % 8 * 8) & 0xff) as usize
    }

    /// Puts a `function` of each lane's limbs in `out`.
    #[inline(always)]
    pub fn map(self, out: &mut [u64], function: impl Fn(&[u64]) -> u64) {
        let mut limbs = [0; Key::LIMBS];
        let used = self.values.len().checked_div(self.lanes).unwrap_or(0);
        for (lane, out) in out.iter_mut().enumerate() {
            for (position, limb) in limbs[..used].iter_mut().enumerate() {
                *limb = self.values[position * self.lanes + lane];
            }
            *out = function(&limbs);
        }
    }
}
