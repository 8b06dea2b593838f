use std::collections::{BTreeMap, BTreeSet};

use super::*;
use crate::fib::scale::{is_unicast, slice_bits};

fn table(family: Family, size: usize, seed: u64) -> Fib {
    synthetic(&[(family, size)], 255, seed).unwrap()
}

fn percent(fib: &Fib, length: u32) -> f64 {
    100.0 * fib.all().iter().filter(|r| r.prefix.length() == length).count() as f64 / fib.all().len() as f64
}

/// The distinct prefixes once cut to a slice, the ranges into which longer routes split their
/// slices, and the most ranges in one slice.
fn slices_and_ranges(fib: &Fib, family: Family) -> (usize, usize, usize) {
    let bits = slice_bits(family);
    let slices: Vec<_> = fib.all().chunk_by(|a, b| a.prefix.cut(bits) == b.prefix.cut(bits)).collect();
    let ranges =
        slices.iter().filter(|routes| routes[routes.len() - 1].prefix.length() > bits).map(|routes| {
            let slice = routes[0].prefix.cut(bits);
            let edges = routes.iter().flat_map(|route| [route.prefix.first(), route.prefix.last() + 1]);
            edges.chain([slice.first(), slice.last() + 1]).collect::<BTreeSet<_>>().len() - 1
        });
    let (sum, most) = ranges.fold((0, 0), |(sum, most), ranges| (sum + ranges, ranges.max(most)));
    (slices.len(), sum, most)
}

/// The entries in TCAM and in SRAM of a trie whose levels end at `ends`, where a node goes to SRAM
/// if that takes less than three times its entries.
fn trie_entries(fib: &Fib, ends: [u32; 4]) -> (usize, usize) {
    let (mut tcam, mut sram) = (0, 0);
    for (start, end) in [0].into_iter().chain(ends).zip(ends) {
        let mut entries: Vec<_> =
            fib.all().iter().filter(|r| r.prefix.length() > start).map(|r| r.prefix.cut(end)).collect();
        entries.dedup();
        for node in entries.chunk_by(|a, b| a.cut(start) == b.cut(start)) {
            let mut outer = node.to_vec();
            outer.dedup_by(|inner, outer| outer.contains(*inner));
            let slots: usize = outer.iter().map(|prefix| 1 << (end - prefix.length())).sum();
            if slots < 3 * node.len() { sram += slots } else { tcam += node.len() }
        }
    }
    (tcam, sram)
}

#[track_caller]
fn assert_near(value: usize, target: usize, tolerance: f64) {
    assert!((value as f64 / target as f64 - 1.0).abs() <= tolerance, "{value} is far from {target}");
}

#[test]
fn ipv4_has_the_papers_lengths_and_a_real_shape() {
    for seed in [1, 2] {
        let fib = table(Family::Ipv4, 932_861, seed);
        let prefixes = || fib.all().iter().map(|route| route.prefix);
        assert_eq!(prefixes().count(), 932_861);
        assert_eq!(prefixes().filter(|prefix| prefix.length() > 24).count(), 801);
        assert!(prefixes().all(|prefix| is_unicast(prefix.top(8) as u32)));
        for (length, share) in [(10, 0.0), (12, 0.03), (16, 1.45), (22, 11.84), (24, 60.07), (25, 0.08)] {
            assert!((percent(&fib, length) - share).abs() < 0.01, "/{length}");
        }
        let expanded = prefixes().filter(|prefix| prefix.length() <= 13);
        let slots: BTreeSet<_> = expanded.flat_map(|p| p.top(13)..=p.last() >> 115).collect();
        let hashed = prefixes().filter(|prefix| (14..=24).contains(&prefix.length())).count();
        assert_near(hashed + slots.len(), 933_643, 0.001);
        let (slices, ranges, most) = slices_and_ranges(&fib, Family::Ipv4);
        assert_near(slices, 37_500, 0.01);
        assert_near(ranges, 932_861 * 11 / 10, 0.04);
        assert!((256..512).contains(&most), "{most}");
        // The targets are those of a tier-1 router's table of 2024.
        let (tcam, sram) = trie_entries(&fib, [16, 20, 24, 32]);
        assert_near(tcam, 116_795, 0.1);
        assert_near(sram, 1_182_699, 0.1);
    }
}

#[test]
fn ipv6_has_the_papers_lengths_and_a_real_shape() {
    for seed in 0..6 {
        let fib = table(Family::Ipv6, 194_635, seed);
        assert_eq!(fib.all().len(), 194_635);
        assert!(fib.all().iter().all(|route| route.prefix.length() <= 64 && route.prefix.top(3) == 1));
        for (length, share) in [(29, 2.31), (32, 12.17), (40, 7.91), (48, 46.48), (64, 0.46)] {
            assert!((percent(&fib, length) - share).abs() < 0.02, "/{length}");
        }
        let (slices, ranges, most) = slices_and_ranges(&fib, Family::Ipv6);
        assert_near(slices, 7460, 0.01);
        assert_near(ranges, 194_635 * 135 / 100, 0.04);
        assert!((4096..8192).contains(&most), "{most}");
        // The targets are those of a tier-1 router's table of 2024.
        let (tcam, sram) = trie_entries(&fib, [20, 32, 48, 64]);
        assert_near(tcam, 92_150 * fib.all().len() / 160_064, 0.2);
        assert_near(sram, 92_150 * fib.all().len() / 160_064, 0.2);
    }
}

#[test]
fn any_size_is_exact_and_keeps_the_lengths() {
    for (family, size, length, share) in [
        (Family::Ipv4, 1, 24, 100.0),
        (Family::Ipv4, 5000, 24, 60.07),
        (Family::Ipv4, 1_500_001, 24, 60.07),
        (Family::Ipv6, 1, 48, 100.0),
        (Family::Ipv6, 5000, 48, 46.48),
        (Family::Ipv6, 500_000, 48, 46.48),
        (Family::Ipv6, 1_700_001, 48, 46.48),
    ] {
        let fib = table(family, size, 3);
        assert_eq!(fib.routes(family).len(), size);
        assert!((percent(&fib, length) - share).abs() < 1.0, "{size} {family}");
    }
}

#[test]
fn the_ipv6_base_can_grow_as_far_as_a_table_may() {
    let mut blocks = ipv6::table(&mut Rng::with_seed(1));
    let copies = Fib::MAX_ROUTES.div_ceil(UNIVERSES * blocks.len());
    blocks.sort_unstable_by_key(|block| block.start);
    blocks.dedup_by_key(|block| block.start >> 52);
    let size = blocks.len() * copies;
    ipv6::grow(&mut blocks, size);
    assert!(blocks.iter().all(|block| block.start >> 61 == 1));
    assert_eq!(blocks.iter().map(|block| block.start >> 52).collect::<BTreeSet<_>>().len(), size);
}

#[test]
fn a_family_depends_on_the_seed_and_not_on_the_other_family() {
    let named = |fib: &Fib, family| -> BTreeMap<_, _> {
        fib.routes(family).iter().map(|r| (r.prefix, fib.hops.name(r.hop).unwrap().to_owned())).collect()
    };
    let both = synthetic(&[(Family::Ipv6, 300), (Family::Ipv4, 300)], 255, 5).unwrap();
    assert_eq!(both.sources, ["synthetic, 300 IPv4 and 300 IPv6 routes, seed 5"]);
    for family in Family::BOTH {
        assert_eq!(named(&both, family), named(&table(family, 300, 5), family));
        assert_ne!(named(&both, family), named(&table(family, 300, 6), family));
    }
}

#[test]
fn next_hops_are_those_of_any_table_that_has_none() {
    for count in [1, 255, u32::MAX] {
        let fib = synthetic(&[(Family::Ipv6, 3000)], count, 1).unwrap();
        let mut hops = Hops::default();
        assert!(fib.all().iter().all(|route| route.hop == hops.assign(route.prefix, count)));
        assert_eq!(fib.hops.names(), hops.names());
    }
}

#[test]
fn impossible_requests_are_refused() {
    let error = |sizes: &[_], hops| synthetic(sizes, hops, 1).unwrap_err().to_string();
    assert!(error(&[], 1).contains("at least 1 route"));
    assert!(error(&[(Family::Ipv4, 0)], 1).contains("at least 1 route"));
    assert!(error(&[(Family::Ipv4, usize::MAX), (Family::Ipv6, 1)], 1).contains("at most 50000000"));
    assert!(error(&[(Family::Ipv4, 1), (Family::Ipv4, 2)], 1).contains("IPv4 has two"));
    assert!(error(&[(Family::Ipv4, 1)], 0).contains("1 next hop"));
}
