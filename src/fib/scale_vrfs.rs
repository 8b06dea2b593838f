//! Scaling a table VRF by VRF, so that each keeps its share of the routes.

use super::{Family, Fib, Hops, Route, Vrf, scale as one_vrf};
use crate::base::{Error, Result};

/// A table of exactly `routes` routes of `family`, made from those of `fib`, with their next hops.
pub fn scale(fib: &Fib, family: Family, routes: usize, seed: u64) -> Result<Fib> {
    let base = fib.routes(family);
    if fib.vrfs.is_none() || base.is_empty() {
        let mut scaled = one_vrf::scale(fib, family, routes, seed)?;
        scaled.ecmp = fib.ecmp;
        return Ok(scaled);
    }
    let limit = scale_limit(fib, family);
    if !(1..=limit).contains(&routes) {
        let count = base.len();
        return Err(Error::input(format!(
            "cannot scale {count} {family} routes to {routes}; ask for 1 to {limit}"
        )));
    }
    let sizes: Vec<usize> = each_vrf(base).map(<[Route]>::len).collect();
    let mut all = Vec::with_capacity(routes);
    for (own, share) in each_vrf(base).zip(one_vrf::apportion(&sizes, routes)) {
        if share > 0 {
            all.extend(moved(one_vrf::scale(&alone(own), family, share, seed)?.all(), own[0].prefix.vrf()));
        }
    }
    let mut scaled = fib.with_routes(all);
    scaled.sources.push(format!("scaled from {} to {routes} {family} routes, seed {seed}", base.len()));
    Ok(scaled)
}

/// The most routes that [`scale`] can give: 0 if `fib` has none of `family`.
pub fn scale_limit(fib: &Fib, family: Family) -> usize {
    if fib.vrfs.is_none() {
        return one_vrf::scale_limit(fib, family);
    }
    // All grow by one factor, so the first to fill sets the limit.
    let base = fib.routes(family);
    let limit = |own: &[Route]| one_vrf::scale_limit(&alone(own), family) / own.len() * base.len();
    each_vrf(base).map(limit).min().unwrap_or(0).min(Fib::MAX_ROUTES)
}

fn each_vrf(routes: &[Route]) -> impl Iterator<Item = &[Route]> {
    routes.chunk_by(|a, b| a.prefix.vrf() == b.prefix.vrf())
}

/// One VRF's routes as a table with no VRFs.
fn alone(routes: &[Route]) -> Fib {
    Fib::new(moved(routes, Vrf::DEFAULT).collect(), Hops::default())
}

fn moved(routes: &[Route], vrf: Vrf) -> impl Iterator<Item = Route> {
    routes.iter().map(move |route| Route { prefix: route.prefix.in_vrf(vrf), hop: route.hop })
}
