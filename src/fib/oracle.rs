//! The independent longest-prefix match, from the `prefix-trie` crate. No lookup scheme uses it.

use ipnet::{Ipv4Net, Ipv6Net};
use prefix_trie::PrefixMap;

use super::{Family, NextHop, Route, Update, Vrf};

/// Says what a packet's next hop should be.
#[derive(Default)]
pub struct Oracle {
    /// By the VRF's number. A VRF past the end has no routes.
    vrfs: Vec<Tries>,
}

/// The routes of one VRF.
#[derive(Default)]
struct Tries {
    ipv4: PrefixMap<Ipv4Net, NextHop>,
    ipv6: PrefixMap<Ipv6Net, NextHop>,
}

fn ipv4(bits: u128, length: u32) -> Ipv4Net {
    Ipv4Net::new_assert(((bits >> 96) as u32).into(), length as u8)
}

fn ipv6(bits: u128, length: u32) -> Ipv6Net {
    Ipv6Net::new_assert(bits.into(), length as u8)
}

impl Oracle {
    pub fn new(routes: impl IntoIterator<Item = Route>) -> Self {
        let mut oracle = Self::default();
        for route in routes {
            oracle.apply(Update { prefix: route.prefix, hop: Some(route.hop) });
        }
        oracle
    }

    /// Applies `update`, and returns the update that undoes it.
    pub fn apply(&mut self, update: Update) -> Update {
        let (bits, length) = (update.prefix.first(), update.prefix.length());
        let vrf = usize::from(update.prefix.vrf().number());
        if self.vrfs.len() <= vrf {
            self.vrfs.resize_with(vrf + 1, Tries::default);
        }
        let tries = &mut self.vrfs[vrf];
        let hop = match (update.prefix.family(), update.hop) {
            (Family::Ipv4, Some(hop)) => tries.ipv4.insert(ipv4(bits, length), hop),
            (Family::Ipv4, None) => tries.ipv4.remove(&ipv4(bits, length)),
            (Family::Ipv6, Some(hop)) => tries.ipv6.insert(ipv6(bits, length), hop),
            (Family::Ipv6, None) => tries.ipv6.remove(&ipv6(bits, length)),
        };
        Update { hop, ..update }
    }

    /// The next hop of the longest route of `vrf` that contains the left-aligned `address`.
    #[inline]
    pub fn next_hop(&self, family: Family, vrf: Vrf, address: u128) -> NextHop {
        let Some(tries) = self.vrfs.get(usize::from(vrf.number())) else { return NextHop::NONE };
        match family {
            Family::Ipv4 => tries.ipv4.get_lpm(&ipv4(address, 32)).map(|found| *found.1),
            Family::Ipv6 => tries.ipv6.get_lpm(&ipv6(address, 128)).map(|found| *found.1),
        }
        .unwrap_or_default()
    }
}
