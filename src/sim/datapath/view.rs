//! Wiring that costs no loop of its own.

use crate::base::bits::mask;

/// A column that is never written. Constants are views of it.
pub const ZEROS: usize = 0;

/// A column's values, shifted, masked and then XORed with a constant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct View {
    pub column: usize,
    /// One of these is 0.
    right: u32,
    left: u32,
    mask: u64,
    flip: u64,
}

impl View {
    pub fn whole(column: usize) -> Self {
        Self { column, right: 0, left: 0, mask: u64::MAX, flip: 0 }
    }

    pub fn constant(value: u64) -> Self {
        Self { column: ZEROS, right: 0, left: 0, mask: 0, flip: value }
    }

    /// Its `width` bits from bit `low`, moved to bit `to`.
    pub fn slice(self, low: u32, width: u32, to: u32) -> Self {
        let moved = |bits: u64| (bits >> low & mask(width)) << to;
        if moved(self.mask) == 0 {
            return Self::constant(moved(self.flip));
        }
        let (right, left) = (self.right + low, self.left + to);
        let (right, left) = (right.saturating_sub(left), left.saturating_sub(right));
        Self { right, left, mask: moved(self.mask), flip: moved(self.flip), ..self }
    }

    pub fn xor(self, constant: u64) -> Self {
        Self { flip: self.flip ^ constant, ..self }
    }

    pub fn as_constant(self) -> Option<u64> {
        (self.mask == 0).then_some(self.flip)
    }

    /// If it is its column's lowest bit and no more: whether that bit is inverted.
    pub fn as_lowest_bit(self) -> Option<bool> {
        (self.right == 0 && self.mask == 1 && self.flip <= 1).then_some(self.flip == 1)
    }

    #[inline(always)]
    pub fn of(self, value: u64) -> u64 {
        value >> self.right << self.left & self.mask ^ self.flip
    }
}
