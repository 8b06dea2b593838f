//! Simulated time. The chip has one clock, and ports work in fractions of its cycles.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

/// The binary places of a [`Time`]. A trillion roundings add up to less than a hundredth of a cycle.
const FRACTION_BITS: u32 = 48;

/// One cycle of the pipeline clock, counted from 0. The difference of two is a number of cycles.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cycle(pub u64);

impl Cycle {
    /// Later than anything that happens.
    pub const NEVER: Self = Self(u64::MAX);

    /// The moment at which it begins.
    #[inline]
    pub fn start(self) -> Time {
        Time(u128::from(self.0) << FRACTION_BITS)
    }
}

impl Add<u64> for Cycle {
    type Output = Self;

    #[inline]
    fn add(self, cycles: u64) -> Self {
        Self(self.0 + cycles)
    }
}

impl Sub for Cycle {
    type Output = u64;

    #[inline]
    fn sub(self, earlier: Self) -> u64 {
        self.0 - earlier.0
    }
}

impl fmt::Display for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A moment, or a length of time, in cycles with a fraction. It is an integer, so sums do not
/// depend on their order, and it stops at 2^61 cycles, so sums of cycles cannot overflow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(u128);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const ONE_CYCLE: Self = Self(1 << FRACTION_BITS);
    const LAST: Self = Self(1 << (61 + FRACTION_BITS));

    /// Rounded up, so that no port is faster than its speed and no whole cycle comes out short.
    pub fn of_cycles(cycles: f64) -> Self {
        let parts = cycles * Self::ONE_CYCLE.0 as f64 * (1.0 + 4.0 * f64::EPSILON);
        Self(parts.ceil() as u128).min(Self::LAST)
    }

    pub fn cycles(self) -> f64 {
        self.0 as f64 / Self::ONE_CYCLE.0 as f64
    }

    /// The cycle that it lies in.
    #[inline]
    pub fn cycle(self) -> Cycle {
        Cycle((self.0 >> FRACTION_BITS) as u64)
    }

    /// How far into its cycle it lies.
    #[inline]
    pub fn fraction(self) -> Self {
        Self(self.0 % Self::ONE_CYCLE.0)
    }

    #[inline]
    pub fn times(self, count: u64) -> Self {
        Self(self.0.saturating_mul(count.into())).min(Self::LAST)
    }

    /// `factor` is taken to 24 binary places.
    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        let factor = (factor * f64::from(1 << 24)) as u64;
        self.0.checked_mul(factor.into()).map_or(Self::LAST, |product| Self(product >> 24))
    }
}

impl Add for Time {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0).min(Self::LAST)
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;

    /// Zero if `earlier` is later.
    #[inline]
    fn sub(self, earlier: Self) -> Self {
        Self(self.0.saturating_sub(earlier.0))
    }
}
