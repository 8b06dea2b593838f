//! Chooses the bands by dynamic programming.
//!
//! A band's cost depends on its own lengths alone, so the cheapest bands up to a length are the
//! cheapest up to some shorter length, plus one band. Entry counts are exact, and come from one pass
//! over the routes: a route adds slots to a hashed band only if its parent is outside the band.

use super::super::build::Build;
use super::super::ranges::with_parents;
use super::{Band, LETTERS, LONGEST_DIRECT};
use crate::cram::Kind;
use crate::fib::{Family, Route};

/// With updates, a new route may expand by at most this many bits in a hashed band, so that one
/// announcement cannot fill the table.
const MOST_EXPANSION: u32 = 6;

/// `self.0[length][shortest]` counts the routes of `length` that lie inside no other route of
/// `shortest` bits or more.
pub struct Census(Vec<Vec<u64>>);

impl Census {
    pub fn new(family: Family, routes: &[Route]) -> Self {
        let mut counts: Vec<Vec<u64>> =
            (0..=family.bits() as usize).map(|length| vec![0; length + 1]).collect();
        for (route, parent) in with_parents(routes.iter().copied()) {
            counts[route.prefix.length() as usize][parent.map_or(0, |p| p.prefix.length() as usize + 1)] += 1;
        }
        for row in &mut counts {
            (1..row.len()).for_each(|shortest| row[shortest] += row[shortest - 1]);
        }
        Self(counts)
    }

    /// The entries of `band`'s table.
    pub(super) fn entries(&self, band: &Band) -> u64 {
        let (shortest, longest) = (*band.lengths.start(), *band.lengths.end());
        let count = |length: u32, shortest: u32| self.0[length as usize][shortest as usize];
        let slots = |length| count(length, shortest).saturating_mul(2u64.saturating_pow(longest - length));
        match band.kind {
            Kind::Direct => 1 << longest,
            Kind::Hashed => band.lengths.clone().map(slots).fold(0, u64::saturating_add),
            _ => band.lengths.clone().map(|length| count(length, length)).sum(),
        }
    }

    /// The bands with the least cost, in pages, given that of a TCAM block and of a table.
    pub(super) fn cheapest(&self, build: &Build, block_cost: f64, table_cost: f64) -> Vec<Band> {
        let cost = |band: &Band| {
            let (entries, updates) = (self.entries(band), build.headroom.is_some());
            let (shortest, longest) = (*band.lengths.start(), *band.lengths.end());
            let size = match band.kind {
                Kind::Hashed if updates && longest - shortest > MOST_EXPANSION => return f64::INFINITY,
                Kind::Direct => entries,
                // A band with no routes is left out. It is written as ternary, which suits any other table too.
                Kind::Hashed if entries == 0 => return f64::INFINITY,
                _ if entries == 0 && !updates => return 0.0,
                _ => build.with_spare(entries),
            };
            let (pages, blocks) = build.costs.table(band.kind, longest, build.hop_bits(), size);
            pages as f64 + blocks as f64 * block_cost + table_cost
        };
        // `best[n]` covers the lengths below `n`. No band ends at length 0, which has no key.
        let mut best: Vec<(f64, Vec<Band>)> = vec![(0.0, Vec::new()), (f64::INFINITY, Vec::new())];
        for longest in 1..=build.family.bits() {
            let bands = (0..=longest)
                .flat_map(|from| LETTERS.map(|(_, kind)| Band { kind, lengths: from..=longest }));
            let bands = bands
                .filter(|b| b.kind != Kind::Direct || (*b.lengths.start() == 0 && longest <= LONGEST_DIRECT));
            let before = |band: &Band| &best[*band.lengths.start() as usize];
            let cheapest =
                bands.map(|band| (before(&band).0 + cost(&band), band)).min_by(|a, b| a.0.total_cmp(&b.0));
            let cheapest =
                cheapest.map(|(total, band)| (total, [before(&band).1.clone(), vec![band]].concat()));
            best.extend(cheapest);
        }
        best.pop().map_or_else(Vec::new, |best| best.1)
    }
}

#[cfg(test)]
mod tests {
    use super::super::super::example;
    use super::*;

    #[test]
    fn counts_expanded_slots_once_and_picks_the_cheapest_bands() {
        let fib = example::fib();
        let census = Census::new(Family::Ipv4, fib.all());
        // Three /6 cover 12 slots, one of the four /8 lies inside them, and the /3 is left out.
        assert_eq!(census.entries(&Band { kind: Kind::Hashed, lengths: 4..=8 }), 12 + 3);
        let params = Default::default();
        let build = example::build(&fib, &params);
        let used = |table_cost| -> Vec<String> {
            let bands = census.cheapest(&build, 3.0, table_cost);
            bands.iter().filter(|band| census.entries(band) > 0).map(Band::text).collect()
        };
        assert_eq!(used(0.5), ["h3", "h6", "h8"]);
        assert_eq!(used(100.0).len(), 1);
    }
}
