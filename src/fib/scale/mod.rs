//! Makes a larger or smaller table from a given one.
//!
//! IPv4 grows every length by one factor. The new routes of a length are copies of its old ones
//! with the address XORed by a constant for each copy, which moves the tree of prefixes and keeps
//! its shape. They stay in unicast space, and when a length has filled that, its excess moves to
//! the next longer one.
//!
//! IPv6 grows by whole copies: see [`multiverse`].
//!
//! Either family shrinks every length by one factor, and gives up slices in a seeded order.
//!
//! Each of these takes the start of a sequence that does not depend on the size. So for one table
//! and seed, a larger result holds every prefix of a smaller one.

mod multiverse;

use bitvec::vec::BitVec;
use rustc_hash::FxHashSet;

use super::{Family, Fib, Prefix, Route};
use crate::base::bits::mix;
use crate::base::{Error, Result};

pub(super) use multiverse::UNIVERSES;

/// A new IPv4 route is sorted as one word: address, length, and the index of the route it copies.
const INDEX_BITS: u32 = 26;
const _: () = assert!(Fib::MAX_ROUTES <= 1 << INDEX_BITS);

/// A table of exactly `routes` routes of `family`, made from those of `fib`, with their next hops.
pub fn scale(fib: &Fib, family: Family, routes: usize, seed: u64) -> Result<Fib> {
    let base = fib.routes(family);
    if base.is_empty() {
        return Err(Error::input(format!(
            "the table has no {family} routes to scale; give one that has, or choose the other family"
        )));
    }
    let limit = scale_limit(fib, family);
    if !(1..=limit).contains(&routes) {
        let why = match limit {
            _ if routes == 0 => "a table needs a route",
            Fib::MAX_ROUTES => "no table may hold more",
            _ => "there are no more prefixes of their lengths",
        };
        return Err(Error::input(format!(
            "cannot scale {} {family} routes to {routes}: {why}; ask for 1 to {limit}",
            base.len()
        )));
    }
    Fib::check_room(routes)?;
    let mut scaled = Fib::new(resize(base, routes, seed), fib.hops.clone());
    scaled.sources.clone_from(&fib.sources);
    scaled.sources.push(format!("scaled from {} to {routes} {family} routes, seed {seed}", base.len()));
    scaled.warnings.clone_from(&fib.warnings);
    Ok(scaled)
}

/// The most routes that [`scale`] can give: 0 if `fib` has none of `family`.
pub fn scale_limit(fib: &Fib, family: Family) -> usize {
    let base = fib.routes(family);
    match family {
        _ if base.is_empty() => 0,
        Family::Ipv4 => Fib::MAX_ROUTES,
        Family::Ipv6 => multiverse::limit(base).min(Fib::MAX_ROUTES),
    }
}

/// `size` routes in order, made from the sorted `base` of one family. `size` is within the limit.
pub(super) fn resize(base: &[Route], size: usize, seed: u64) -> Vec<Route> {
    match base[0].prefix.family() {
        _ if size == base.len() => base.to_vec(),
        _ if size < base.len() => shrink(base, size, seed),
        Family::Ipv4 => grow_ipv4(base, size, seed),
        Family::Ipv6 => multiverse::grow(base, size, seed),
    }
}

/// Shares `total` in proportion to `weights`. By D'Hondt's rule no share is below its quota rounded
/// down, and none falls when `total` rises.
pub(super) fn apportion(weights: &[usize], total: usize) -> Vec<usize> {
    let sum = weights.iter().sum::<usize>() as u64;
    let mut shares: Vec<usize> = weights.iter().map(|&w| (w as u64 * total as u64 / sum) as usize).collect();
    for _ in shares.iter().sum()..total {
        let claim = |of: usize, against: usize| weights[of] as u64 * (shares[against] as u64 + 1);
        let next =
            (0..weights.len()).fold(0, |best, i| if claim(i, best) > claim(best, i) { i } else { best });
        shares[next] += 1;
    }
    shares
}

/// Whether the IPv4 addresses with this first octet are unicast, and not all private or reserved.
pub(super) fn is_unicast(octet: u32) -> bool {
    !matches!(octet, 0 | 10 | 127 | 224..)
}

/// The bits of a slice, the unit in which routes cluster.
pub(super) fn slice_bits(family: Family) -> u32 {
    match family {
        Family::Ipv4 => 16,
        Family::Ipv6 => 24,
    }
}

/// For each length, its share of `size` and the indices of its routes, slice by slice in a seeded order.
fn by_length(base: &[Route], size: usize, seed: u64) -> impl Iterator<Item = (usize, Vec<u32>)> {
    let family = base[0].prefix.family();
    let slice = |route: &Route| route.prefix.top(slice_bits(family)) as u64;
    let mut slices = Vec::new();
    let mut start = 0;
    for routes in base.chunk_by(|a, b| slice(a) == slice(b)) {
        slices.push((mix(slice(&routes[0]) ^ mix(seed)), start..start + routes.len()));
        start += routes.len();
    }
    slices.sort_unstable_by_key(|(rank, _)| *rank);
    let mut lengths = vec![Vec::new(); family.bits() as usize + 1];
    for index in slices.into_iter().flat_map(|(_, indices)| indices) {
        lengths[base[index].prefix.length() as usize].push(index as u32);
    }
    apportion(&lengths.iter().map(Vec::len).collect::<Vec<_>>(), size).into_iter().zip(lengths)
}

fn shrink(base: &[Route], size: usize, seed: u64) -> Vec<Route> {
    let mut kept: BitVec = BitVec::repeat(false, base.len());
    for (share, indices) in by_length(base, size, seed) {
        indices[..share].iter().for_each(|&index| kept.set(index as usize, true));
    }
    kept.iter_ones().map(|index| base[index]).collect()
}

fn grow_ipv4(base: &[Route], size: usize, seed: u64) -> Vec<Route> {
    let mut words: Vec<u64> = Vec::with_capacity(size);
    // The routes to copy: this length's own, or those of the last length that had any.
    let mut models: Vec<(u32, u32)> = Vec::new();
    let mut owed = 0;
    for (length, (share, own)) in (0..).zip(by_length(base, size, seed)) {
        owed += share - own.len();
        if owed + own.len() == 0 {
            continue;
        }
        let word =
            |address: u32, index: u32| u64::from(address) << 32 | u64::from(length << INDEX_BITS | index);
        let mut space = Space::new(length);
        if !own.is_empty() {
            models = own.iter().map(|&index| (base[index as usize].prefix.top(32) as u32, index)).collect();
            for &(address, index) in &models {
                space.take(address);
                words.push(word(address, index));
            }
        }
        let mut copy = mix(seed);
        while owed > 0 && space.free > 0 {
            copy = copy.wrapping_add(1);
            let offset = mix(copy) as u32;
            for &(address, index) in &models {
                let address = (address ^ offset) & !u32::MAX.unbounded_shr(length);
                if space.is_open(address) && owed > 0 && space.take(address) {
                    words.push(word(address, index));
                    owed -= 1;
                }
            }
        }
    }
    words.sort_unstable();
    let route = |word: u64| Route {
        prefix: Prefix::new(Family::Ipv4, u128::from(word >> 32) << 96, word as u32 >> INDEX_BITS),
        hop: base[word as usize % (1 << INDEX_BITS)].hop,
    };
    words.into_iter().map(route).collect()
}

/// The IPv4 prefixes of one length, and which of them are taken.
struct Space {
    length: u32,
    /// How many unicast prefixes are not taken.
    free: u64,
    /// One bit for each prefix, which is set if it is taken or not unicast.
    dense: Vec<u64>,
    /// Stands in for `dense` at the lengths where that would be large and all but empty.
    sparse: FxHashSet<u32>,
}

impl Space {
    const LONGEST_DENSE: u32 = 26;

    fn new(length: u32) -> Self {
        let dense = vec![0; if length <= Self::LONGEST_DENSE { (1usize << length).div_ceil(64) } else { 0 }];
        let mut space = Self { length, free: 0, dense, sparse: FxHashSet::default() };
        for start in (0..256).step_by(256 >> length.min(8)).map(|octet| octet << 24) {
            let prefixes = 1 << length.saturating_sub(8);
            if space.allows(start) {
                space.free += u64::from(prefixes);
            } else if length <= Self::LONGEST_DENSE {
                let first = space.number(start);
                for number in first..=first + (prefixes - 1) {
                    space.dense[number as usize / 64] |= 1 << (number % 64);
                }
            }
        }
        space
    }

    /// Whether the prefix that starts at `address` is wholly unicast.
    fn allows(&self, address: u32) -> bool {
        let first = address >> 24;
        (first..first + (256 >> self.length.min(8))).all(is_unicast)
    }

    fn number(&self, address: u32) -> u32 {
        address.unbounded_shr(32 - self.length)
    }

    /// Whether the prefix that starts at `address` may be free. To fill a length takes many tries
    /// for each prefix, so this is one read.
    #[inline]
    fn is_open(&self, address: u32) -> bool {
        let number = self.number(address);
        match self.dense.get(number as usize / 64) {
            Some(word) => word >> (number % 64) & 1 == 0,
            None => self.allows(address),
        }
    }

    /// Takes the prefix that starts at `address`, and says whether it was free.
    fn take(&mut self, address: u32) -> bool {
        let (number, was_open) = (self.number(address), self.is_open(address));
        let new = match self.dense.get_mut(number as usize / 64) {
            Some(word) => {
                *word |= 1 << (number % 64);
                was_open
            }
            None => self.sparse.insert(number),
        };
        self.free -= u64::from(new && self.allows(address));
        new
    }
}

#[cfg(test)]
mod tests;
