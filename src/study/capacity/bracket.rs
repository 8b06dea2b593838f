//! Chooses the table sizes to try, so that few tables are made.
//!
//! A *load* says how full the chip is, and passes 1 at about the size that no longer fits. The next
//! size is where a line through two loads reaches 1. Loads only steer: the answer rests on one size
//! that fits and one, at most 1% larger, that does not. Where two guesses in a row fail to halve
//! the gap, the next one bisects it, so a misleading load costs little.

use std::ops::RangeInclusive;

/// The most that one guess multiplies the size by, which bounds the memory spent on a wrong one.
const MOST_GROWTH: f64 = 8.0;
/// The growth where the load has not risen, as with an array, whose size does not depend on the routes.
const FLAT_GROWTH: f64 = 1.7;

#[derive(Debug, Clone, Copy)]
struct Sample {
    size: u64,
    load: f64,
}

pub struct Bracket {
    sizes: RangeInclusive<u64>,
    start: u64,
    /// The sizes that fit, rising.
    fitting: Vec<Sample>,
    /// The least size that does not.
    short: Option<Sample>,
    /// What [`Self::gap`] was after each try.
    gaps: Vec<f64>,
}

/// The largest size that is within 1% of `size`, or else the next one.
fn just_above(size: u64) -> u64 {
    size + (size / 100).max(1)
}

impl Bracket {
    pub fn new(sizes: RangeInclusive<u64>, start: u64) -> Self {
        Self { sizes, start, fitting: Vec::new(), short: None, gaps: Vec::new() }
    }

    /// Takes the result for a size. If it fits after all, the search goes on above it.
    pub fn record(&mut self, size: u64, fits: bool, load: f64) {
        if fits {
            self.fitting.push(Sample { size, load: load.min(1.0) });
            self.short = self.short.filter(|short| short.size > size);
        } else {
            self.short = Some(Sample { size, load: load.max(1.0) });
        }
        self.gaps.push(self.gap());
    }

    /// How far the size that fits is from the one that does not, as the logarithm of their ratio.
    fn gap(&self) -> f64 {
        let ends = self.fitting.last().zip(self.short);
        ends.map_or(f64::INFINITY, |(low, high)| (high.size as f64 / low.size as f64).ln())
    }

    /// About how much of the search is done.
    pub fn progress(&self) -> f64 {
        (1.0 - (self.gap() / 0.01).log2() / 9.0).clamp(0.05, 1.0)
    }

    /// The size to try next, or `None` at the end.
    pub fn next(&self) -> Option<u64> {
        let (least, most) = (*self.sizes.start(), *self.sizes.end());
        let full = |a: Sample, b: Sample| {
            let size = a.size as f64 + (b.size - a.size) as f64 * (1.0 - a.load) / (b.load - a.load);
            (b.load > a.load).then_some(size)
        };
        match (&self.fitting[..], self.short) {
            ([], None) => Some(self.start),
            ([], Some(high)) => (high.size > least).then_some(least),
            ([earlier @ .., low], None) => {
                let before = earlier.last().copied().unwrap_or(Sample { size: 0, load: 0.0 });
                // Aims a little high, and higher each time, to find a size that does not fit.
                let margin = 1.0 + 0.002 * 2f64.powi(self.gaps.len().min(10) as i32);
                let guess = full(before, *low).unwrap_or(low.size as f64 * FLAT_GROWTH) * margin;
                let guess = guess.min(low.size as f64 * MOST_GROWTH) as u64;
                (low.size < most).then(|| guess.max(just_above(low.size)).min(most))
            }
            ([.., low], Some(high)) if high.size <= just_above(low.size) => None,
            ([.., low], Some(high)) => {
                let slow = matches!(self.gaps[..], [.., old, _, new] if new > old / 2.0);
                let middle = (low.size as f64 * high.size as f64).sqrt();
                let guess = full(*low, high).filter(|_| !slow).unwrap_or(middle) as u64;
                // A guess this near to an end finishes the search, if it falls as expected.
                Some(guess.min((high.size * 100).div_ceil(101).min(high.size - 1)).max(just_above(low.size)))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_any_limit_within_a_percent_whatever_the_loads_say() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..3000 {
            let (limit, start) = (10f64.powf(random.f64() * 8.0) as u64 - 1, random.u64(1..2_000_000));
            let (mut bracket, most) = (Bracket::new(1..=50_000_000, start), 50_000_000);
            while let Some(size) = bracket.next() {
                let load = [size as f64 / (limit as f64 + 0.5), 0.999, random.f64() * 3.0][round % 3];
                bracket.record(size, size <= limit, load);
                assert!(bracket.gaps.len() <= if round % 3 == 0 { 16 } else { 100 }, "{limit} from {start}");
            }
            let found = bracket.fitting.last().map_or(0, |low| low.size);
            assert!(found <= limit && limit.min(most) < just_above(found), "{found} for {limit}");
        }
    }
}
