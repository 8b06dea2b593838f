//! Makes a larger or smaller table from a given one.
//!
//! For how a family grows, see [`ipv4`] and [`multiverse`]. Each VRF keeps its share of the routes.
//!
//! Either family shrinks every length by one factor, and gives up slices in a seeded order.
//!
//! Each of these takes the start of a sequence that does not depend on the size. So for one table
//! and seed, a larger result holds every prefix of a smaller one.

mod ipv4;
mod multiverse;
mod shares;

use bitvec::vec::BitVec;

use super::{Family, Fib, Route, Vrf};
use crate::base::{Error, Result};

pub(super) use ipv4::is_unicast;
pub(super) use multiverse::UNIVERSES;
pub(super) use shares::apportion;
#[cfg(test)]
pub(super) use shares::slice_bits;
use shares::{LengthShare, by_length};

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
            _ if fib.vrfs.is_some() => "its VRFs grow by one factor, and one has no more room",
            _ => "there are no more prefixes of their lengths",
        };
        return Err(Error::input(format!(
            "cannot scale {} {family} routes to {routes}: {why}; ask for 1 to {limit}",
            base.len()
        )));
    }
    Fib::check_room(routes)?;
    let scaled =
        if fib.vrfs.is_some() { resize_each_vrf(base, routes, seed) } else { resize(base, routes, seed) };
    let mut scaled = fib.with_routes(scaled);
    scaled.sources.push(format!("scaled from {} to {routes} {family} routes, seed {seed}", base.len()));
    Ok(scaled)
}

/// The most routes that [`scale`] can give: 0 if `fib` has none of `family`.
pub fn scale_limit(fib: &Fib, family: Family) -> usize {
    let limit = |routes: &[Route]| match family {
        _ if routes.is_empty() => 0,
        Family::Ipv4 => Fib::MAX_ROUTES,
        Family::Ipv6 => multiverse::limit(routes).min(Fib::MAX_ROUTES),
    };
    let base = fib.routes(family);
    if fib.vrfs.is_none() {
        return limit(base);
    }
    // All grow by one factor, so the first to fill sets the limit.
    let factor = each_vrf(base).map(|own| limit(own) / own.len()).min().unwrap_or(0);
    (factor * base.len()).min(Fib::MAX_ROUTES)
}

fn each_vrf(routes: &[Route]) -> impl Iterator<Item = &[Route]> {
    routes.chunk_by(|a, b| a.prefix.vrf() == b.prefix.vrf())
}

fn moved(routes: &[Route], vrf: Vrf) -> impl Iterator<Item = Route> {
    routes.iter().map(move |route| Route { prefix: route.prefix.in_vrf(vrf), hop: route.hop })
}

fn resize_each_vrf(base: &[Route], size: usize, seed: u64) -> Vec<Route> {
    let sizes: Vec<usize> = each_vrf(base).map(<[Route]>::len).collect();
    let mut all = Vec::with_capacity(size);
    for (own, share) in each_vrf(base).zip(apportion(&sizes, size)) {
        if share > 0 {
            let alone: Vec<Route> = moved(own, Vrf::DEFAULT).collect();
            all.extend(moved(&resize(&alone, share, seed), own[0].prefix.vrf()));
        }
    }
    all
}

/// `size` routes in order, made from the sorted `base` of one family. `size` is within the limit.
pub(super) fn resize(base: &[Route], size: usize, seed: u64) -> Vec<Route> {
    match base[0].prefix.family() {
        _ if size == base.len() => base.to_vec(),
        _ if size < base.len() => shrink(base, size, seed),
        Family::Ipv4 => ipv4::grow(base, size, seed),
        Family::Ipv6 => multiverse::grow(base, size, seed),
    }
}

fn shrink(base: &[Route], size: usize, seed: u64) -> Vec<Route> {
    let mut kept: BitVec = BitVec::repeat(false, base.len());
    for LengthShare { share, own } in by_length(base, size, seed) {
        for &index in &own[..share] {
            kept.set(index as usize, true);
        }
    }
    kept.iter_ones().map(|index| base[index]).collect()
}

#[cfg(test)]
mod tests;
