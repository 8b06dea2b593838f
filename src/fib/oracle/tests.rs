//! The oracle against the `prefix-trie` crate.

use std::collections::BTreeMap;

use fastrand::Rng;
use ipnet::Ipv6Net;
use prefix_trie::PrefixMap;

use super::*;
use crate::fib::{Fib, Hops, Vrf};

/// A trie for each family and VRF. Left-aligned, an IPv4 prefix is an IPv6 one too.
#[derive(Default)]
struct Tries(BTreeMap<(Family, Vrf), PrefixMap<Ipv6Net, NextHop>>);

impl Tries {
    fn apply(&mut self, Update { prefix, hop }: Update) -> Option<NextHop> {
        let trie = self.0.entry((prefix.family(), prefix.vrf())).or_default();
        let net = Ipv6Net::new_assert(prefix.first().into(), prefix.length() as u8);
        match hop {
            Some(hop) => trie.insert(net, hop),
            None => trie.remove(&net),
        }
    }

    fn next_hop(&self, address: &Address) -> NextHop {
        let host = Ipv6Net::new_assert(address.bits.into(), 128);
        let found = self.0.get(&(address.family, address.vrf)).and_then(|trie| trie.get_lpm(&host));
        found.map_or(NextHop::NONE, |(_, &hop)| hop)
    }
}

/// Prefixes that nest and touch, and that lie at both ends of the address space.
fn prefix(random: &mut Rng) -> Prefix {
    let family = Family::BOTH[random.usize(..2)];
    let base = [0, u128::MAX, 0x0a01 << 112, 0x2001_0db8 << 96][random.usize(..4)];
    let bits = base ^ random.u128(..) >> random.u32(..family.bits());
    Prefix::new(family, bits, random.u32(..=family.bits())).in_vrf(vrf(random))
}

fn vrf(random: &mut Rng) -> Vrf {
    Vrf::of_tag([0, 0, 1, 7, 4095][random.usize(..5)])
}

/// Each prefix's ends and the addresses just outside, in its own VRF and in any.
fn edges(random: &mut Rng, prefixes: impl Iterator<Item = Prefix>) -> Vec<Address> {
    let mut addresses = Vec::new();
    for prefix in prefixes {
        let (family, first, last) = (prefix.family(), prefix.first(), prefix.last());
        for bits in [first.wrapping_sub(1), first, last, last.wrapping_add(1)] {
            let bits = Prefix::new(family, bits, family.bits()).first();
            addresses.extend([prefix.vrf(), vrf(random)].map(|vrf| Address { family, vrf, bits }));
        }
    }
    addresses
}

#[test]
fn it_agrees_with_prefix_trie_at_every_edge_while_routes_come_and_go() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let count = [0, 1, 2, 9, 100, 1500][seed as usize % 6];
        let routes = (0..count).map(|_| Route { prefix: prefix(random), hop: NextHop(random.u32(1..5)) });
        let fib = Fib::new(routes.collect(), Hops::default());
        let mut changing: Vec<Prefix> = (0..20).map(|_| prefix(random)).collect();
        changing.extend(fib.all().iter().map(|route| route.prefix).filter(|_| random.bool()));
        let update = |_| Update {
            prefix: changing[random.usize(..changing.len())],
            hop: random.bool().then(|| NextHop(random.u32(1..5))),
        };
        let updates: Vec<Update> = (0..seed % 5 * 100).map(update).collect();

        let (mut oracle, mut tries) = (Oracle::new(fib.all().iter().copied(), &updates), Tries::default());
        for route in fib.all() {
            tries.apply(Update { prefix: route.prefix, hop: Some(route.hop) });
        }
        let addresses = edges(random, fib.all().iter().map(|route| route.prefix).chain(changing));
        let mut owners = Vec::new();
        oracle.find_owners(&addresses, &mut owners);
        for some in [&[][..]].into_iter().chain(updates.chunks(100)) {
            for &update in some {
                assert_eq!(oracle.apply(update).hop, tries.apply(update));
            }
            for (address, &owner) in addresses.iter().zip(&owners) {
                assert_eq!(oracle.answer(owner), tries.next_hop(address), "seed {seed}: {address:x?}");
            }
        }
    }
}
