//! Fields in a frame, where the most significant bit comes first.

use crate::base::bits::mask;

/// The `width` bits, 64 at most, from bit `at` of `bytes`. Those past the end are 0.
#[inline]
pub fn read_field(bytes: &[u8], at: usize, width: u32) -> u64 {
    let rest = bytes.get(at / 8..).unwrap_or_default();
    let window = rest.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..rest.len()].copy_from_slice(rest);
        padded
    });
    (u128::from_be_bytes(window) << (at % 8)).unbounded_shr(128 - width) as u64
}

/// The `width` bits, 64 at most, from bit `low` of a number whose `limbs` start with the least significant.
#[inline]
pub fn read_limbs(limbs: &[u64], low: u32, width: u32) -> u64 {
    let limb = |index: u32| u128::from(limbs.get(index as usize).copied().unwrap_or(0));
    ((limb(low / 64 + 1) << 64 | limb(low / 64)) >> (low % 64)) as u64 & mask(width)
}

/// Appends fields to a buffer that has room for them.
pub struct FieldWriter<'a> {
    buffer: &'a mut [u8],
    written: usize,
    /// The low `pending_bits` of it have yet to be written.
    pending: u128,
    pending_bits: u32,
}

impl<'a> FieldWriter<'a> {
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, written: 0, pending: 0, pending_bits: 0 }
    }

    /// `value` has no more than `width` bits, which are 64 at most.
    #[inline]
    pub fn push(&mut self, value: u64, width: u32) {
        self.pending = self.pending << width | u128::from(value);
        self.pending_bits += width;
        if self.pending_bits >= 64 {
            self.pending_bits -= 64;
            let word = (self.pending >> self.pending_bits) as u64;
            self.buffer[self.written..][..8].copy_from_slice(&word.to_be_bytes());
            self.written += 8;
        }
    }

    /// The bytes so far, with zeros to fill the last.
    #[inline]
    pub fn finish(self) -> &'a [u8] {
        let word = ((self.pending << (64 - self.pending_bits)) as u64).to_be_bytes();
        let end = self.written + self.pending_bits.div_ceil(8) as usize;
        self.buffer[self.written..end].copy_from_slice(&word[..end - self.written]);
        &self.buffer[..end]
    }
}
