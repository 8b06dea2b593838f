//! Seeded tables with the paper's prefix lengths, clustered as real tables are.
//!
//! Each family has one table of the paper's size for a seed. Every other size is scaled from it.

mod groups;
mod ipv4;
mod ipv6;
mod sites;
#[cfg(test)]
mod tests;
mod vrfs;

pub use groups::with_groups;
pub use vrfs::synthetic_vrfs;

use fastrand::Rng;

use super::scale::{UNIVERSES, resize};
use super::{Family, Fib, Hops, NextHop, Prefix, Route};
use crate::base::bits::mix;
use crate::base::{Error, Result};

/// How many routes the paper's table of `family` had.
pub fn paper_size(family: Family) -> usize {
    match family {
        Family::Ipv4 => 932_861,
        Family::Ipv6 => 194_635,
    }
}

/// A table with exactly the given number of routes of each family, over `next_hops` next hops.
///
/// A family's prefixes and the names of their next hops do not depend on the other family.
pub fn synthetic(sizes: &[(Family, usize)], next_hops: u32, seed: u64) -> Result<Fib> {
    let mut sizes = sizes.to_vec();
    sizes.sort_unstable();
    check(&sizes, next_hops)?;
    let mut routes = Vec::new();
    for &(family, size) in &sizes {
        let mut more = routes_of(family, size, seed);
        if routes.is_empty() {
            routes = more;
        } else {
            routes.append(&mut more);
        }
    }
    let hops = assign_hops(&mut routes, next_hops);
    let mut fib = Fib::new(routes, hops);
    let parts: Vec<_> = sizes.iter().map(|(family, size)| format!("{size} {family}")).collect();
    fib.sources = vec![format!("synthetic, {} routes, seed {seed}", parts.join(" and "))];
    Ok(fib)
}

fn check(sizes: &[(Family, usize)], next_hops: u32) -> Result<()> {
    let total = sizes.iter().fold(0, |total: usize, &(_, size)| total.saturating_add(size));
    let cause = if sizes.is_empty() || sizes.iter().any(|&(_, size)| size == 0) {
        "needs at least 1 route of each family that it holds".to_owned()
    } else if total > Fib::MAX_ROUTES {
        format!("cannot hold {total} routes; ask for at most {}", Fib::MAX_ROUTES)
    } else if let Some(pair) = sizes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        format!("takes one size for each family, and {} has two", pair[0].0)
    } else if next_hops == 0 {
        "needs at least 1 next hop".to_owned()
    } else {
        return Fib::check_room(total);
    };
    Err(Error::input(format!("a synthetic table {cause}")))
}

/// `size` routes in order, with no next hops yet.
fn routes_of(family: Family, size: usize, seed: u64) -> Vec<Route> {
    let mut rng = Rng::with_seed(mix(seed) ^ u64::from(family.bits()));
    let mut blocks = match family {
        Family::Ipv4 => ipv4::table(&mut rng),
        Family::Ipv6 => ipv6::table(&mut rng),
    };
    blocks.sort_unstable_by_key(|block| u128::from(block.start) << 64 | u128::from(block.length));
    if family == Family::Ipv6 {
        ipv6::grow(&mut blocks, size.div_ceil(UNIVERSES));
    }
    let route = |block: sites::Block| Route {
        prefix: Prefix::new(family, u128::from(block.start) << 64, block.length),
        hop: NextHop::NONE,
    };
    let base: Vec<Route> = blocks.into_iter().map(route).collect();
    if size == base.len() { base } else { resize(&base, size, seed) }
}

/// Gives each route the next hop that it would get in a table with none.
fn assign_hops(routes: &mut [Route], count: u32) -> Hops {
    let mut hops = Hops::default();
    for route in routes {
        route.hop = hops.assign(route.prefix, count);
    }
    hops
}
