//! How many entries the routes of any band of lengths take, from one pass over the routes.

use std::ops::RangeInclusive;

use super::ranges::with_parents;
use crate::fib::{Family, Route};

/// `self.0[length][shortest]` counts the routes of `length` that lie inside no other route of
/// `shortest` bits or more.
pub struct Census(Vec<Vec<u64>>);

impl Census {
    pub fn new(family: Family, routes: &[Route]) -> Self {
        let mut counts: Vec<Vec<u64>> =
            (0..=family.bits() as usize).map(|length| vec![0; length + 1]).collect();
        for (route, parent) in with_parents(routes.iter().copied()) {
            let below_parent = parent.map_or(0, |parent| parent.prefix.length() as usize + 1);
            counts[route.prefix.length() as usize][below_parent] += 1;
        }
        for row in &mut counts {
            for shortest in 1..row.len() {
                row[shortest] += row[shortest - 1];
            }
        }
        Self(counts)
    }

    /// The routes of `lengths`.
    pub fn routes(&self, lengths: RangeInclusive<u32>) -> u64 {
        lengths.map(|length| self.0[length as usize][length as usize]).sum()
    }

    /// The slots that they cover, once they are expanded to the longest length. A route adds slots
    /// only if its parent is outside the band.
    pub fn expanded(&self, lengths: RangeInclusive<u32>) -> u64 {
        let (shortest, longest) = (*lengths.start() as usize, *lengths.end());
        let slots = |length: u32| {
            self.0[length as usize][shortest].saturating_mul(2u64.saturating_pow(longest - length))
        };
        lengths.map(slots).fold(0, u64::saturating_add)
    }
}
