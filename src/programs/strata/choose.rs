//! Chooses the bands by dynamic programming.
//!
//! A band's cost depends on its own lengths alone, so the cheapest bands up to a length are the
//! cheapest up to some shorter length, plus one band. Entry counts are exact.

use super::super::build::{BandMemory, BandUse, Build};
use super::super::census::Census;
use super::band::{Band, LETTERS, WIDEST_DIRECT, longest_length};
use crate::pipeline::TableKind;

/// With updates, a new route may expand by at most this many bits in a hashed band, so that one
/// announcement cannot fill the table.
const MOST_EXPANSION: u32 = 6;

/// Every band that ends at the length `longest`. None ends at 0, which has no key.
fn ending_at(longest: u32) -> impl Iterator<Item = Band> {
    (0..=longest).flat_map(move |from| LETTERS.map(|(_, kind)| Band { kind, lengths: from..=longest }))
}

/// What each band would take.
pub(super) fn memory(census: &Census, build: &Build) -> BandMemory {
    let of_band = |band: Band| {
        let (shortest, longest) = (*band.lengths.start(), *band.lengths.end());
        let (key_bits, updates) = (build.lead(longest).bits(), build.headroom.is_some());
        if band.kind == TableKind::Direct && (shortest > 0 || key_bits > WIDEST_DIRECT) {
            return None;
        }
        let entries = band.entries(census, build);
        let size = match band.kind {
            TableKind::Hashed if updates && longest - shortest > MOST_EXPANSION => return None,
            TableKind::Direct => entries,
            // A band with no routes is left out. It is written as ternary, which suits any other table too.
            TableKind::Hashed if entries == 0 => return None,
            _ if entries == 0 && !updates => return Some(BandUse::LeftOut),
            _ => build.with_spare(entries),
        };
        let (pages, blocks) = build.costs.table(band.kind, key_bits, build.hop_bits(), size);
        Some(BandUse::Table { pages, blocks })
    };
    (1..=longest_length(build)).flat_map(ending_at).map(of_band).collect()
}

/// Bands for all the lengths up to some length.
struct Cover {
    cost: f64,
    bands: Vec<Band>,
}

/// The bands with the least cost, in pages, given that of a TCAM block and of a table.
pub(super) fn cheapest(memory: &BandMemory, build: &Build, block_cost: f64, table_cost: f64) -> Vec<Band> {
    let mut costs = memory.iter().map(|taken| match *taken {
        None => f64::INFINITY,
        Some(BandUse::LeftOut) => 0.0,
        Some(BandUse::Table { pages, blocks }) => pages as f64 + blocks as f64 * block_cost + table_cost,
    });
    // `best[n]` covers the lengths below `n`. No band ends at 0, so nothing covers that length alone.
    let mut best =
        vec![Cover { cost: 0.0, bands: Vec::new() }, Cover { cost: f64::INFINITY, bands: Vec::new() }];
    for longest in 1..=longest_length(build) {
        let before = |band: &Band| &best[*band.lengths.start() as usize];
        let totals = ending_at(longest).zip(&mut costs).map(|(band, cost)| (before(&band).cost + cost, band));
        if let Some((cost, band)) = totals.min_by(|(a, _), (b, _)| a.total_cmp(b)) {
            let mut bands = before(&band).bands.clone();
            bands.push(band);
            best.push(Cover { cost, bands });
        }
    }
    best.pop().map_or_else(Vec::new, |all| all.bands)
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
            let bands = cheapest(&memory(&census, &build), &build, 3.0, table_cost);
            bands.iter().filter(|band| band.entries(&census, &build) > 0).map(Band::text).collect()
        };
        assert_eq!(used(0.5), ["h3", "h6", "h8"]);
        assert_eq!(used(100.0).len(), 1);
    }
}
