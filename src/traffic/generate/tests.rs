use super::*;
use crate::fib::{Family, Fib, Vrf};

fn prefixes(texts: &[&str]) -> Arc<[Prefix]> {
    let routes: Vec<_> = texts.iter().map(|&text| (text, "a")).collect();
    Fib::of(&routes).all().iter().map(|route| route.prefix).collect()
}

/// Each frame's destination, as a host route, and its size.
fn run(table: &Arc<[Prefix]>, spec: &Synthetic) -> Vec<(Prefix, u32)> {
    let mut source = generate(table.clone(), spec).unwrap();
    let (mut frames, mut all) = (Frames::default(), Vec::new());
    while source.fill(&mut frames).map(|()| !frames.list.is_empty()).unwrap() {
        for frame in &frames.list {
            let data = frames.data(frame);
            let (family, at) = if data[12] == 8 { (Family::Ipv4, 30) } else { (Family::Ipv6, 38) };
            let bits = u128::from_be_bytes(data[at..at + 16].try_into().unwrap());
            all.push((Prefix::new(family, bits, family.bits()), frame.wire_bytes));
            assert_eq!(frame.time_ns, all.len() as u64 * 1000);
        }
    }
    assert_eq!((all.len() as u64, source.progress()), (spec.packets, Some(1.0)));
    all
}

fn spec(pattern: Pattern, packets: u64) -> Synthetic {
    Synthetic { pattern, packets, ..Synthetic::default() }
}

fn shares(table: &[Prefix], packets: &[(Prefix, u32)]) -> Vec<f64> {
    let count = |prefix: &Prefix| packets.iter().filter(|packet| prefix.contains(packet.0)).count();
    table.iter().map(|prefix| count(prefix) as f64 / packets.len() as f64).collect()
}

#[track_caller]
fn assert_near(shares: &[f64], expected: &[f64]) {
    assert!(shares.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.015), "{shares:?}");
}

#[test]
fn each_pattern_has_its_distribution() {
    let table = prefixes(&["1.0.0.0/8", "3.0.0.0/9", "9.0.0.0/9", "2001:db8::/32"]);
    let even = run(&table, &spec(Pattern::Prefixes, 20_000));
    assert_near(&shares(&table, &even), &[0.25; 4]);
    assert_near(&shares(&prefixes(&["1.128.0.0/9", "2001:db8::/33"]), &even), &[0.125; 2]);
    let addresses = run(&table, &spec(Pattern::Addresses, 20_000));
    assert_near(&shares(&table, &addresses), &[0.375, 0.1875, 0.1875, 0.25]);
    for (zipf_exponent, expected) in
        [(1.0, [0.12, 0.16, 0.24, 0.48]), (0.0, [0.25; 4]), (1e300, [0.0, 0.0, 0.0, 1.0])]
    {
        let packets = run(&table, &Synthetic { zipf_exponent, ..spec(Pattern::Zipf, 20_000) });
        let mut zipf = shares(&table, &packets);
        zipf.sort_by(f64::total_cmp);
        assert_near(&zipf, &expected);
    }
}

#[test]
fn edges_come_in_order_wrap_and_cycle() {
    let packets = run(&prefixes(&["0.0.0.0/8", "ffff::/16"]), &spec(Pattern::Edges, 9));
    let texts: Vec<_> = packets.iter().map(|(p, _)| p.family().address(p.first()).to_string()).collect();
    let rest = ":ffff".repeat(7);
    let expected =
        format!("0.0.0.0 0.255.255.255 255.255.255.255 1.0.0.0 ffff:: ffff{rest} fffe{rest} :: 0.0.0.0");
    assert_eq!(texts.join(" "), expected);
}

#[test]
fn misses_have_their_share_and_leave_the_hits_as_they_were() {
    let mut rng = Rng::with_seed(1);
    for seed in 0..24 {
        let mut table: Vec<_> = (0..rng.usize(1..12))
            .map(|_| {
                let family = Family::BOTH[rng.usize(..2)];
                let length = [rng.u32(3..7), rng.u32(3..=family.bits())][rng.usize(..2)];
                Prefix::new(family, [0, u128::MAX, rng.u128(..)][rng.usize(..3)], length)
            })
            .collect();
        table.sort();
        let table: Arc<[Prefix]> = table.into();
        let covered = |packet: &(Prefix, u32)| table.iter().any(|prefix| prefix.contains(packet.0));
        let pattern = [Pattern::Prefixes, Pattern::Addresses, Pattern::Zipf][seed as usize % 3];
        let with = |miss_share| run(&table, &Synthetic { miss_share, seed, ..spec(pattern, 15_000) });
        let (hits, mut mixed) = (with(0.0), with(0.3));
        assert!(hits.iter().all(covered) && !with(1.0).iter().any(covered));
        mixed.retain(covered);
        assert_near(&[mixed.len() as f64 / 15_000.0], &[0.7]);
        assert!(hits.starts_with(&mixed));
    }
}

#[test]
fn the_only_uncovered_address_is_found() {
    let halves = (1..=128).map(|length| Prefix::new(Family::Ipv6, 1 << (128 - length), length)).rev();
    let table = [Prefix::new(Family::Ipv4, 0, 0)].into_iter().chain(halves).collect();
    let packets = run(&table, &Synthetic { miss_share: 1.0, ..spec(Pattern::Edges, 20) });
    assert!(packets.iter().all(|packet| packet.0 == Prefix::new(Family::Ipv6, 0, 128)));
}

#[test]
fn the_seed_changes_destinations_and_the_size_does_not() {
    let table = prefixes(&["0.0.0.0/0", "::/0"]);
    let with = |size, seed| -> (Vec<_>, Vec<_>) {
        run(&table, &Synthetic { size, seed, ..spec(Pattern::Addresses, 12_000) }).into_iter().unzip()
    };
    let (imix, jumbo) = (with(FrameSize::Imix, 1), with(FrameSize::Fixed(9216), 1));
    assert!(imix.0 == jumbo.0 && imix.0 != with(FrameSize::Imix, 2).0);
    assert!(jumbo.1.iter().all(|&size| size == 9216));
    let share = |size| imix.1.iter().filter(|&&other| other == size).count() as f64 / 12_000.0;
    assert_near(&[64, 590, 1514].map(share), &[7.0 / 12.0, 4.0 / 12.0, 1.0 / 12.0]);
}

#[test]
fn bad_values_are_refused() {
    let error = |table: &[&str], spec| generate(prefixes(table), &spec).err().unwrap().to_string();
    let (all, base) = (["0.0.0.0/1", "128.0.0.0/1"], Synthetic::default);
    assert!(error(&[], base()).contains("has none"));
    assert!(error(&all, Synthetic { miss_share: 0.1, ..base() }).contains("cover every address"));
    assert!(error(&all, Synthetic { size: FrameSize::Fixed(63), ..base() }).contains("64 to 9216"));
    for bad in [f64::NAN, -0.1, f64::INFINITY] {
        assert!(error(&all, Synthetic { miss_share: bad, ..base() }).contains("from 0 to 1"));
        assert!(error(&all, Synthetic { zipf_exponent: bad, ..base() }).contains("Zipf"));
    }
    for text in ["64", "9216", "imix"] {
        assert_eq!(text.parse::<FrameSize>().unwrap().to_string(), text);
    }
    assert!(["63", "9217", "", "big"].iter().all(|text| text.parse::<FrameSize>().is_err()));
}

/// The bytes of every frame.
fn frames_of(table: &Arc<[Prefix]>, spec: &Synthetic, mut visit: impl FnMut(&[u8])) {
    let (mut source, mut frames) = (generate(table.clone(), spec).unwrap(), Frames::default());
    while source.fill(&mut frames).map(|()| !frames.list.is_empty()).unwrap() {
        frames.list.iter().for_each(|frame| visit(frames.data(frame)));
    }
}

#[test]
fn a_million_flows_to_one_host_all_differ_and_come_again() {
    let (mut seen, mut packets) = (rustc_hash::FxHashSet::default(), 0);
    let spec = Synthetic { flows: Some(1_000_000), ..spec(Pattern::Prefixes, 1_100_000) };
    frames_of(&prefixes(&["10.0.0.1/32"]), &spec, |data| {
        packets += 1;
        let is_new = seen.insert(<[u8; 12]>::try_from(&data[26..38]).unwrap());
        assert_eq!(is_new, packets <= 1_000_000);
    });
    assert_eq!(packets, 1_100_000);
}

#[test]
fn every_pattern_tags_a_frame_with_the_vrf_of_its_prefix() {
    let plain = prefixes(&["1.0.0.0/8", "7.0.0.0/8", "9.0.0.0/8"]);
    let table: Arc<[Prefix]> = plain.iter().map(|p| p.in_vrf(Vrf::of_tag(p.top(8) as u16 * 100))).collect();
    for pattern in [Pattern::Prefixes, Pattern::Addresses, Pattern::Zipf, Pattern::Edges] {
        for miss_share in [0.0, 1.0] {
            let (mut vlans, mut inside) = (std::collections::BTreeSet::new(), 0);
            frames_of(&table, &Synthetic { miss_share, ..spec(pattern, 600) }, |data| {
                let vlan = u16::from_be_bytes([data[14], data[15]]);
                vlans.insert(vlan);
                inside += u32::from(vlan == u16::from(data[34]) * 100);
            });
            let hits = if pattern == Pattern::Edges { 300 } else { 600 };
            assert_eq!(inside, if miss_share == 0.0 { hits } else { 0 });
            assert_eq!(Vec::from_iter(vlans), [100, 700, 900]);
        }
    }
}
