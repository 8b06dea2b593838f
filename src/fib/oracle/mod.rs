//! The independent longest-prefix match. No lookup scheme and no simulated memory uses it, and a test
//! holds it to the `prefix-trie` crate.
//!
//! The prefixes cut the addresses into spans, each of which has one longest prefix: its owner. The
//! prefixes that will change are known beforehand, so no update moves a span. An owner that is withdrawn
//! just passes the question on to the prefix around it.

mod spans;
#[cfg(test)]
mod tests;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Family, NextHop, Prefix, Route, Update};
use crate::base::bits::ones;
use crate::base::cpu::prefetch;
pub use spans::{Address, Owner};
use spans::{Builder, Search, Spans};

/// The addresses that go through each step of a search together.
const TOGETHER: usize = 64;

/// Calls a method of the spans of an address's family. Their types differ.
macro_rules! of_family {
    ($oracle:expr, $address:expr, $method:ident $arguments:tt) => {
        match $address.family {
            Family::Ipv4 => $oracle.ipv4.$method $arguments,
            Family::Ipv6 => $oracle.ipv6.$method $arguments,
        }
    };
}

/// A prefix that updates name.
struct Changing {
    /// `None` while it is withdrawn.
    hop: Option<NextHop>,
    around: Owner,
}

/// Says what a packet's next hop should be.
pub struct Oracle {
    ipv4: Spans<u32>,
    ipv6: Spans<u128>,
    changing: Vec<Changing>,
    positions: FxHashMap<Prefix, usize>,
}

impl Oracle {
    /// The highest number that a next hop may have here.
    pub const LAST_HOP: NextHop = NextHop(Owner::CHANGES - 1);

    /// The oracle of `routes`, which are sorted by prefix, and to which only `updates` may be applied.
    pub fn new(routes: impl IntoIterator<Item = Route>, updates: &[Update]) -> Self {
        let named: FxHashSet<Prefix> = updates.iter().map(|update| update.prefix).collect();
        let mut named: Vec<Prefix> = named.into_iter().collect();
        named.sort_unstable();

        let (mut ipv4, mut ipv6) = (Builder::default(), Builder::default());
        let mut add = |prefix: Prefix, owner| match prefix.family() {
            Family::Ipv4 => ipv4.add(prefix, owner),
            Family::Ipv6 => ipv6.add(prefix, owner),
        };
        let (mut routes, mut changing) = (routes.into_iter().peekable(), Vec::new());
        for (&prefix, position) in named.iter().zip(0..) {
            while let Some(route) = routes.next_if(|route| route.prefix < prefix) {
                add(route.prefix, Owner(route.hop.0));
            }
            let hop = routes.next_if(|route| route.prefix == prefix).map(|route| route.hop);
            changing.push(Changing { hop, around: add(prefix, Owner(Owner::CHANGES + position)) });
        }
        for route in routes {
            add(route.prefix, Owner(route.hop.0));
        }
        let positions = named.into_iter().zip(0..).collect();
        Self { ipv4: ipv4.finish(), ipv6: ipv6.finish(), changing, positions }
    }

    /// Applies `update`, and returns the update that undoes it.
    pub fn apply(&mut self, update: Update) -> Update {
        let changing = &mut self.changing[self.positions[&update.prefix]];
        Update { hop: std::mem::replace(&mut changing.hop, update.hop), ..update }
    }

    /// Finds the owner of each of `addresses`. They go through each step together, so that their cache
    /// misses overlap.
    pub fn find_owners(&self, addresses: &[Address], owners: &mut Vec<Owner>) {
        owners.clear();
        for together in addresses.chunks(TOGETHER) {
            let mut searches = [Search::default(); TOGETHER];
            for (search, address) in searches.iter_mut().zip(together) {
                *search = of_family!(self, address, start_search(address));
            }
            // A bit for each search that is not yet narrow.
            let mut wide = 0u64;
            for (position, (search, address)) in searches.iter_mut().zip(together).enumerate() {
                of_family!(self, address, read_bucket(search));
                wide |= u64::from(!of_family!(self, address, is_narrow(search))) << position;
            }
            while wide != 0 {
                for position in ones(wide) {
                    let (search, address) = (&mut searches[position], &together[position]);
                    of_family!(self, address, halve(search, address));
                    wide ^= u64::from(of_family!(self, address, is_narrow(search))) << position;
                }
            }
            let searches = searches.iter().zip(together);
            owners.extend(
                searches.map(|(search, address)| of_family!(self, address, end_search(search, address))),
            );
        }
    }

    /// Starts to bring what [`Oracle::answer`] will read into the cache.
    #[inline]
    pub fn ask_for_answer(&self, owner: Owner) {
        prefetch(&self.changing, owner.position().unwrap_or(0));
    }

    /// The next hop, as of now, of the addresses that `owner` owns.
    #[inline]
    pub fn answer(&self, mut owner: Owner) -> NextHop {
        while let Some(position) = owner.position() {
            match self.changing[position] {
                Changing { hop: Some(hop), .. } => return hop,
                Changing { around, .. } => owner = around,
            }
        }
        NextHop(owner.0)
    }

    /// The next hop of the longest route of `vrf` that contains the left-aligned address `bits`.
    #[cfg(test)]
    pub fn next_hop(&self, family: Family, vrf: super::Vrf, bits: u128) -> NextHop {
        let mut owners = Vec::new();
        self.find_owners(&[Address { family, vrf, bits }], &mut owners);
        self.answer(owners[0])
    }
}
