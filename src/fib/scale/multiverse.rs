//! Grows an IPv6 table by copies of itself.
//!
//! A *universe* is one value of the first three bits. The fullest is copied into the other seven in
//! turn, in address order, so that part of a universe is a run of neighbouring slices. Routes outside
//! the fullest, or shorter than /3, are kept once.
//!
//! Each copy after those has its addresses XORed by a seeded constant, which moves the tree of
//! prefixes and keeps its shape. A prefix that is there already is passed over.

use rustc_hash::FxHashSet;

use crate::base::bits::mix;
use crate::fib::{Family, Prefix, Route};

pub const UNIVERSES: usize = 8;
const UNIVERSE_BITS: u32 = 3;

/// A number for each prefix length.
type ByLength = [usize; 129];

/// `size` routes in order, made from the sorted `base`. `size` is within [`limit`].
pub fn grow(base: &[Route], size: usize, seed: u64) -> Vec<Route> {
    let mut routes = Vec::with_capacity(size);
    routes.extend(base.iter().copied().chain(universe_copies(base)).take(size));
    if routes.len() < size {
        add_moved_copies(&mut routes, universe(base, fullest(base)), size, seed);
    }
    // A stable sort merges the runs that are already in order.
    routes.sort_by_key(|route| route.prefix);
    routes
}

/// The routes that there are once every length that is copied is full.
pub fn limit(base: &[Route]) -> usize {
    let (free, copied) = (free_prefixes(base), counts(universe(base, fullest(base))));
    let gains = free.into_iter().zip(copied).filter(|&(_, copied)| copied > 0);
    gains.fold(base.len(), |total, (free, _)| total.saturating_add(free))
}

fn counts(routes: &[Route]) -> ByLength {
    let mut counts = [0; _];
    for route in routes {
        counts[route.prefix.length() as usize] += 1;
    }
    counts
}

/// The prefixes that `routes` leave free.
fn free_prefixes(routes: &[Route]) -> ByLength {
    let taken = counts(routes);
    std::array::from_fn(|length| 2usize.saturating_pow(length as u32) - taken[length])
}

/// The routes of `base` that lie within universe `number`.
fn universe(base: &[Route], number: usize) -> &[Route] {
    let start = |number| base.partition_point(|route| (route.prefix.top(UNIVERSE_BITS) as usize) < number);
    let routes = &base[start(number)..start(number + 1)];
    &routes[routes.partition_point(|route| route.prefix.length() < UNIVERSE_BITS)..]
}

/// Among equals the lowest wins, counting from 1, which is where real addresses lie.
fn fullest(base: &[Route]) -> usize {
    (1..=UNIVERSES).rev().map(|n| n % UNIVERSES).max_by_key(|&n| universe(base, n).len()).unwrap_or(1)
}

fn moved(route: &Route, offset: u128) -> Route {
    let prefix = Prefix::new(Family::Ipv6, route.prefix.first() ^ offset, route.prefix.length());
    Route { prefix, hop: route.hop }
}

/// The routes of the fullest universe as they would be in each of the others, less those that
/// `base` has already.
fn universe_copies(base: &[Route]) -> impl Iterator<Item = Route> {
    let home = fullest(base);
    (1..UNIVERSES).flat_map(move |step| {
        let target = (home + step) % UNIVERSES;
        let offset = ((home ^ target) as u128) << (128 - UNIVERSE_BITS);
        let mut present = universe(base, target).iter().map(|route| route.prefix).peekable();
        universe(base, home).iter().map(move |route| moved(route, offset)).filter(move |route| {
            while present.next_if(|&other| other < route.prefix).is_some() {}
            present.peek() != Some(&route.prefix)
        })
    })
}

/// Adds copies of `models` to `routes` until there are `size`.
fn add_moved_copies(routes: &mut Vec<Route>, models: &[Route], size: usize, seed: u64) {
    let mut present = FxHashSet::with_capacity_and_hasher(size, Default::default());
    present.extend(routes.iter().map(|route| route.prefix));
    let (mut free, mut models, mut copy) = (free_prefixes(routes), models.to_vec(), mix(seed));
    while routes.len() < size && !models.is_empty() {
        copy = copy.wrapping_add(1);
        let offset = u128::from(mix(copy)) << 64 | u128::from(mix(!copy));
        for route in models.iter().map(|model| moved(model, offset)) {
            if routes.len() < size && present.insert(route.prefix) {
                free[route.prefix.length() as usize] -= 1;
                routes.push(route);
            }
        }
        models.retain(|model| free[model.prefix.length() as usize] > 0);
    }
}
