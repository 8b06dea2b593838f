//! How often each value occurred, in bounded memory.

/// Values are rounded down to this many leading bits.
const PRECISION_BITS: u32 = 16;
/// The values from each power of two to the next that are told apart, once rounding starts.
const STEPS: u64 = 1 << (PRECISION_BITS - 1);

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Histogram {
    /// By rounded value, in order.
    bins: Vec<u64>,
    pub total: u64,
    pub sum: u128,
    pub max: u64,
}

impl Histogram {
    #[inline]
    pub fn add(&mut self, value: u64) {
        let dropped = (u64::BITS - value.leading_zeros()).saturating_sub(PRECISION_BITS);
        let bin = (u64::from(dropped) * STEPS + (value >> dropped)) as usize;
        if bin >= self.bins.len() {
            self.bins.resize(bin + 1, 0);
        }
        self.bins[bin] += 1;
        self.total += 1;
        self.sum += u128::from(value);
        self.max = self.max.max(value);
    }

    /// Each rounded value that occurred, in order, with its count.
    pub fn counts(&self) -> impl Iterator<Item = (u64, u64)> {
        (0u64..).zip(&self.bins).filter(|(_, count)| **count > 0).map(|(bin, &count)| {
            let dropped = (bin / STEPS).saturating_sub(1);
            ((bin - dropped * STEPS) << dropped, count)
        })
    }

    /// The least value that `percent` of all do not exceed, or 0 if there are none.
    pub fn percentile(&self, percent: u64) -> u64 {
        let (wanted, mut seen) = ((self.total * percent).div_ceil(100), 0);
        for (value, count) in self.counts() {
            seen += count;
            if seen >= wanted {
                return value;
            }
        }
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_values_are_exact_and_large_ones_keep_16_bits() {
        let mut histogram = Histogram::default();
        for value in [0, 40_000, 65_535, 65_537, 0x1234_5678_9abc] {
            histogram.add(value);
        }
        let values: Vec<u64> = histogram.counts().map(|(value, _)| value).collect();
        assert_eq!(values, [0, 40_000, 65_535, 65_536, 0x1234_4000_0000]);
        assert_eq!((histogram.percentile(50), histogram.max), (65_535, 0x1234_5678_9abc));
    }
}
