//! Chooses the bands by dynamic programming.
//!
//! A band's cost depends on its own lengths alone, so the cheapest bands up to a length are the
//! cheapest up to some shorter length, plus one band. Entry counts are exact.

use super::super::build::Build;
use super::super::census::Census;
use super::band::{Band, LETTERS, WIDEST_DIRECT, longest_length};
use crate::pipeline::TableKind;

/// With updates, a new route may expand by at most this many bits in a hashed band, so that one
/// announcement cannot fill the table.
const MOST_EXPANSION: u32 = 6;

/// The bands with the least cost, in pages, given that of a TCAM block and of a table.
pub(super) fn cheapest(census: &Census, build: &Build, block_cost: f64, table_cost: f64) -> Vec<Band> {
    let cost = |band: &Band| {
        let (entries, updates) = (band.entries(census, build), build.headroom.is_some());
        let (shortest, longest) = (*band.lengths.start(), *band.lengths.end());
        let size = match band.kind {
            TableKind::Hashed if updates && longest - shortest > MOST_EXPANSION => return f64::INFINITY,
            TableKind::Direct => entries,
            // A band with no routes is left out. It is written as ternary, which suits any other table too.
            TableKind::Hashed if entries == 0 => return f64::INFINITY,
            _ if entries == 0 && !updates => return 0.0,
            _ => build.with_spare(entries),
        };
        let (pages, blocks) =
            build.costs.table(band.kind, build.lead(longest).bits(), build.hop_bits(), size);
        pages as f64 + blocks as f64 * block_cost + table_cost
    };
    // `best[n]` covers the lengths below `n`. No band ends at length 0, which has no key.
    let mut best: Vec<(f64, Vec<Band>)> = vec![(0.0, Vec::new()), (f64::INFINITY, Vec::new())];
    for longest in 1..=longest_length(build) {
        let bands =
            (0..=longest).flat_map(|from| LETTERS.map(|(_, kind)| Band { kind, lengths: from..=longest }));
        let bands = bands.filter(|b| {
            b.kind != TableKind::Direct
                || (*b.lengths.start() == 0 && build.lead(longest).bits() <= WIDEST_DIRECT)
        });
        let before = |band: &Band| &best[*band.lengths.start() as usize];
        let cheapest =
            bands.map(|band| (before(&band).0 + cost(&band), band)).min_by(|a, b| a.0.total_cmp(&b.0));
        let cheapest = cheapest.map(|(total, band)| (total, [before(&band).1.clone(), vec![band]].concat()));
        best.extend(cheapest);
    }
    best.pop().map_or_else(Vec::new, |best| best.1)
}

#[cfg(test)]
mod tests {
    use super::super::super::example;
    use super::*;
    use crate::fib::Family;

    #[test]
    fn counts_expanded_slots_once_and_picks_the_cheapest_bands() {
        let fib = example::fib();
        let census = Census::new(Family::Ipv4, fib.all());
        // Three /6 cover 12 slots, one of the four /8 lies inside them, and the /3 is left out.
        assert_eq!(census.expanded(4..=8), 12 + 3);
        let params = Default::default();
        let build = example::build(&fib, &params);
        let used = |table_cost| -> Vec<String> {
            let bands = cheapest(&census, &build, 3.0, table_cost);
            bands.iter().filter(|band| band.entries(&census, &build) > 0).map(Band::text).collect()
        };
        assert_eq!(used(0.5), ["h3", "h6", "h8"]);
        assert_eq!(used(100.0).len(), 1);
    }
}
