//! Rows of bit fields, packed with no gaps.

use std::ops::Range;

use bitvec::prelude::*;

use crate::base::bits::mask;

/// Bytes after the last bit, so that any field can be read with one wide load.
const SLACK: usize = 16;

/// The bits that one 64-bit load is sure to hold, from whichever bit of its first byte they start.
pub const LOAD_BITS: u32 = 57;

/// `count` zero bits that [`read_bits`] can read anywhere.
pub fn zeroed_bits(count: usize) -> BitVec<u8> {
    BitVec::from_vec(vec![0; count.div_ceil(8) + SLACK])
}

/// The `width` bits (64 at most) that start at bit `at`.
#[inline(always)]
pub fn read_bits(bytes: &[u8], at: usize, width: u32) -> u64 {
    let (byte, shift) = (at / 8, at % 8);
    let raw = if width <= LOAD_BITS {
        bytes[byte..].first_chunk().map_or(0, |b| u64::from_le_bytes(*b) >> shift)
    } else {
        bytes[byte..].first_chunk().map_or(0, |b| (u128::from_le_bytes(*b) >> shift) as u64)
    };
    raw & mask(width)
}

/// Stores the low `width` bits (64 at most) of `value` at bit `at`.
#[inline]
pub fn write_bits(bits: &mut BitVec<u8>, at: usize, width: u32, value: u64) {
    if let Some(bytes) = bits.as_raw_mut_slice()[at / 8..].first_chunk_mut() {
        let field = u128::from(mask(width)) << (at % 8);
        let old = u128::from_le_bytes(*bytes);
        *bytes = (old & !field | u128::from(value) << (at % 8) & field).to_le_bytes();
    }
}

/// The data of a table's entries.
#[derive(Debug, Clone)]
pub struct Rows {
    /// The offset in a row and the width of each field.
    fields: Vec<(usize, u32)>,
    row_bits: usize,
    len: usize,
    bits: BitVec<u8>,
}

impl Rows {
    /// `len` rows of zeros.
    pub fn new(widths: impl IntoIterator<Item = u32>, len: usize) -> Self {
        let mut row_bits = 0;
        let mut fields = Vec::new();
        for width in widths {
            fields.push((row_bits, width));
            row_bits += width as usize;
        }
        Self { fields, row_bits, len, bits: zeroed_bits(row_bits * len) }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn row_bits(&self) -> usize {
        self.row_bits
    }

    /// The offset in a row and the width of each field.
    pub fn fields(&self) -> &[(usize, u32)] {
        &self.fields
    }

    pub fn bytes(&self) -> &[u8] {
        self.bits.as_raw_slice()
    }

    #[inline]
    pub fn get(&self, row: usize, field: usize) -> u64 {
        let (offset, width) = self.fields[field];
        read_bits(self.bytes(), row * self.row_bits + offset, width)
    }

    /// The fields of one row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = u64> + '_ {
        (0..self.fields.len()).map(move |field| self.get(row, field))
    }

    #[inline]
    pub fn set(&mut self, row: usize, values: impl IntoIterator<Item = u64>) {
        for (&(offset, width), value) in self.fields.iter().zip(values) {
            write_bits(&mut self.bits, row * self.row_bits + offset, width, value);
        }
    }

    /// Gives all of `rows` the same values.
    pub fn fill(&mut self, rows: Range<usize>, values: &[u64]) {
        // Eight rows are whole bytes, which can then be copied, twice as many each time.
        let (start, end) = (rows.start.next_multiple_of(8).min(rows.end), rows.end / 8 * 8);
        let copied = (start + 8).min(rows.end)..end.max(start + 8).min(rows.end);
        for row in (rows.start..copied.start).chain(copied.end..rows.end) {
            self.set(row, values.iter().copied());
        }
        let [first, mut done, last] = [start, copied.start, copied.end].map(|row| row / 8 * self.row_bits);
        while done < last {
            let count = (done - first).min(last - done);
            self.bits.as_raw_mut_slice().copy_within(first..first + count, done);
            done += count;
        }
    }

    /// Adds rows of zeros until there are `len`.
    pub fn grow(&mut self, len: usize) {
        self.len = self.len.max(len);
        let needed = self.len * self.row_bits + 8 * (SLACK + 1);
        if needed > self.bits.len() {
            self.bits.resize(needed.max(self.bits.len() / 2 * 3).next_multiple_of(8), false);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filling_sets_exactly_the_rows_asked_for() {
        for (start, end) in (0..20).flat_map(|start| (start..90).map(move |end| (start, end))) {
            let mut rows = Rows::new([3, 10], 100);
            rows.fill(start..end, &[5, 777]);
            for row in 0..100 {
                let expected = if (start..end).contains(&row) { [5, 777] } else { [0, 0] };
                assert_eq!(rows.row(row).collect::<Vec<_>>(), expected, "row {row} of {start}..{end}");
            }
        }
    }
}
