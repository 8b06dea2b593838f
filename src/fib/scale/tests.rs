use super::*;
use crate::fib::{Hops, Prefix};

fn count(fib: &Fib, length: u32) -> usize {
    fib.all().iter().filter(|route| route.prefix.length() == length).count()
}

fn holds(fib: &Fib, route: &Route) -> bool {
    fib.all().binary_search_by_key(&route.prefix, |other| other.prefix).is_ok()
}

fn random_table(rng: &mut fastrand::Rng) -> Fib {
    let mut hops = Hops::default();
    let mut routes = Vec::new();
    for family in Family::BOTH {
        // Few bits differ, so that copies meet routes that are there already.
        let varying = [u128::MAX, 0xf << 124][rng.usize(..2)];
        for _ in 0..rng.usize(1..60) {
            let length = [rng.u32(..6), rng.u32(..=family.bits())][rng.usize(..2)];
            let prefix = Prefix::new(family, rng.u128(..) & varying, length);
            routes.push(Route { prefix, hop: hops.intern(&rng.u8(..5).to_string()) });
        }
    }
    Fib::new(routes, hops)
}

#[test]
fn sizes_are_exact_and_larger_tables_hold_smaller_ones() {
    let mut rng = fastrand::Rng::with_seed(1);
    for seed in 0..40 {
        let fib = random_table(&mut rng);
        for family in Family::BOTH {
            let base = fib.routes(family);
            let most = scale_limit(&fib, family).min(3000);
            let mut sizes = [1, rng.usize(1..=base.len()), base.len(), rng.usize(1..=most), most];
            sizes.sort_unstable();
            let mut smaller = Fib::default();
            for size in sizes {
                let scaled = scale(&fib, family, size, seed).unwrap();
                assert_eq!((scaled.routes(family).len(), scaled.all().len()), (size, size));
                assert!(smaller.all().iter().all(|route| holds(&scaled, route)));
                assert!(scaled.all().iter().all(|route| base.iter().any(|old| old.hop == route.hop)));
                assert!(size < base.len() || base.iter().all(|route| scaled.all().contains(route)));
                smaller = scaled;
            }
        }
    }
}

#[test]
fn every_ipv4_length_changes_by_one_factor() {
    let fib = Fib::of(&[("1.0.0.0/16", "a"), ("1.0.1.0/24", "b"), ("1.0.2.0/24", "b"), ("1.0.2.1/32", "c")]);
    let grown = scale(&fib, Family::Ipv4, 4000, 1).unwrap();
    assert_eq!([16, 24, 32].map(|length| count(&grown, length)), [1000, 2000, 1000]);
    assert!(grown.all().iter().all(|route| is_unicast(route.prefix.top(8) as u32)));
    let shrunk = scale(&grown, Family::Ipv4, 400, 1).unwrap();
    assert_eq!([16, 24, 32].map(|length| count(&shrunk, length)), [100, 200, 100]);
    assert_ne!(grown.all(), scale(&fib, Family::Ipv4, 4000, 2).unwrap().all());
}

#[test]
fn a_full_length_passes_its_excess_to_the_next() {
    let scaled = scale(&Fib::of(&[("10.0.0.0/8", "a")]), Family::Ipv4, 700, 1).unwrap();
    assert_eq!([8, 9, 10].map(|length| count(&scaled, length)), [1 + 221, 442, 36]);
}

#[test]
fn ipv6_is_copied_universe_by_universe_and_strays_are_kept_once() {
    let fib = Fib::of(&[
        ("::/0", "default"),
        ("2001:db8::/32", "a"),
        ("2001:db8:1::/48", "b"),
        ("2400::/12", "c"),
        ("4001:db8::/32", "stray"),
        ("fc00::/7", "stray"),
    ]);
    let scaled = scale(&fib, Family::Ipv6, 9, 1).unwrap();
    let new = scaled.all().iter().filter(|route| !fib.all().contains(route));
    let new: Vec<_> = new.map(|r| format!("{} {}", r.prefix, scaled.hops.name(r.hop).unwrap())).collect();
    assert_eq!(new, ["4001:db8:1::/48 b", "4400::/12 c", "6001:db8::/32 a"]);
}

#[test]
fn past_eight_copies_an_ipv6_table_keeps_its_shape_until_its_lengths_are_full() {
    let fib = Fib::of(&[("::/0", "default"), ("2001:db8::/32", "a"), ("2001:db8:1::/48", "b")]);
    let scaled = scale(&fib, Family::Ipv6, 1 + 2 * 500, 1).unwrap();
    assert_eq!([0, 32, 48].map(|length| count(&scaled, length)), [1, 500, 500]);
    assert!(scaled.all()[1..].chunks(2).all(|pair| pair[0].prefix.contains(pair[1].prefix)));
    assert_eq!(scale_limit(&fib, Family::Ipv6), Fib::MAX_ROUTES);

    let short = Fib::of(&[("::/0", "a"), ("2000::/4", "a"), ("2400::/6", "b"), ("fc00::/7", "stray")]);
    assert_eq!(scale_limit(&short, Family::Ipv6), 1 + 16 + 64 + 1);
    assert_eq!(scale(&short, Family::Ipv6, 82, 1).unwrap().all().len(), 82);
    assert_eq!(scale_limit(&Fib::of(&[("::/0", "a"), ("8000::/2", "a")]), Family::Ipv6), 2);
}

#[test]
fn impossible_requests_say_what_is_possible() {
    let fib = Fib::of(&[("2000::/4", "a")]);
    let error = |family, size| scale(&fib, family, size, 1).unwrap_err().to_string();
    assert!(error(Family::Ipv6, 17).contains("of their lengths; ask for 1 to 16"));
    assert!(error(Family::Ipv6, 0).contains("needs a route"));
    assert!(error(Family::Ipv4, 5).contains("no IPv4 routes"));
    assert_eq!(scale_limit(&fib, Family::Ipv4), 0);
    let fib = Fib::of(&[("1.0.0.0/8", "a")]);
    assert!(scale(&fib, Family::Ipv4, usize::MAX, 1).unwrap_err().to_string().contains("1 to 50000000"));
}
