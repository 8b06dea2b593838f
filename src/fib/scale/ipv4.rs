//! Grows an IPv4 table, every length by one factor.
//!
//! The new routes of a length are copies of its old ones with the address XORed by a constant for each
//! copy, which moves the tree of prefixes and keeps its shape. They stay in unicast space, and when a
//! length has filled that, its excess moves to the next longer one.

use rustc_hash::FxHashSet;

use super::shares::{LengthShare, by_length};
use crate::base::bits::mix;
use crate::fib::{Family, Fib, Prefix, Route};

/// A new IPv4 route is sorted as one word: address, length, and the index of the route it copies.
const INDEX_BITS: u32 = 26;
const _: () = assert!(Fib::MAX_ROUTES <= 1 << INDEX_BITS);

/// Whether the IPv4 addresses with this first octet are unicast, and not all private or reserved.
pub fn is_unicast(octet: u32) -> bool {
    !matches!(octet, 0 | 10 | 127 | 224..)
}

/// `size` routes in order, made from the sorted `base`.
pub fn grow(base: &[Route], size: usize, seed: u64) -> Vec<Route> {
    let mut words: Vec<u64> = Vec::with_capacity(size);
    // The routes to copy: this length's own, or those of the last length that had any, by address and index.
    let mut models: Vec<(u32, u32)> = Vec::new();
    let mut owed = 0;
    for (length, LengthShare { share, own }) in (0..).zip(by_length(base, size, seed)) {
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
