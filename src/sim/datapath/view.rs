//! Wiring that costs no loop of its own.

use crate::base::bits::mask;

/// A column that is never written. Constants are views of it.
pub const ZEROS: usize = 0;

/// A column's values, rotated, masked and then XORed with a constant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct View {
    pub column: usize,
    rotation: u32,
    mask: u64,
    flip: u64,
}

impl View {
    pub fn whole(column: usize) -> Self {
        Self { column, rotation: 0, mask: u64::MAX, flip: 0 }
    }

    pub fn constant(value: u64) -> Self {
        Self { column: ZEROS, rotation: 0, mask: 0, flip: value }
    }

    /// Its `width` bits from bit `low`, moved to bit `to`.
    pub fn slice(self, low: u32, width: u32, to: u32) -> Self {
        let moved = |bits: u64| (bits >> low & mask(width)) << to;
        let rotation = (self.rotation + 64 + low - to) % 64;
        Self { rotation, mask: moved(self.mask), flip: moved(self.flip), ..self }
    }

    pub fn xor(self, constant: u64) -> Self {
        Self { flip: self.flip ^ constant, ..self }
    }

    pub fn as_constant(self) -> Option<u64> {
        (self.mask == 0).then_some(self.flip)
    }

    /// If it is its column's lowest bit and no more: whether that bit is inverted.
    pub fn as_lowest_bit(self) -> Option<bool> {
        (self.rotation == 0 && self.mask == 1 && self.flip <= 1).then_some(self.flip == 1)
    }

    #[inline(always)]
    pub fn of(self, value: u64) -> u64 {
        value.rotate_right(self.rotation) & self.mask ^ self.flip
    }
}
