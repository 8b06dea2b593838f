//! The routing table.

use super::{Family, Hops, NextHop, Prefix, Vrfs};
use crate::base::text::counted;
use crate::base::{Result, budget};

/// A prefix and where it leads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route {
    /// The destinations.
    pub prefix: Prefix,
    /// Their next hop.
    pub hop: NextHop,
}

/// A routing table: routes of either family, each prefix once in each VRF.
#[derive(Debug, Clone, Default)]
pub struct Fib {
    /// Sorted by prefix.
    routes: Vec<Route>,
    pub(crate) hops: Hops,
    /// Its VRFs, if they are kept apart. Otherwise every route is in the default VRF.
    pub(crate) vrfs: Option<Vrfs>,
    /// Whether a prefix keeps all of its equally good paths, as a group in `hops`.
    pub(crate) ecmp: bool,
    /// What the table was made from, one line for each source.
    pub(crate) sources: Vec<String>,
    /// What was mended or left out on the way.
    pub(crate) warnings: Vec<String>,
}

impl Fib {
    /// The most routes that a table may hold.
    pub(crate) const MAX_ROUTES: usize = 50_000_000;

    /// Refuses to make a table of this many `routes` if memory cannot hold it, and half again to sort it.
    pub(crate) fn check_room(routes: usize) -> Result<()> {
        let bytes = (routes as u64).saturating_mul(size_of::<Route>() as u64 * 3 / 2);
        budget::check(bytes, format_args!("a table of {}", counted(routes as u64, "route")))
    }

    /// A table of `routes`, in any order. Of the routes for one prefix the first is kept.
    pub(crate) fn new(mut routes: Vec<Route>, hops: Hops) -> Self {
        routes.sort_by_key(|route| route.prefix);
        routes.dedup_by_key(|route| route.prefix);
        Self { routes, hops, ..Self::default() }
    }

    /// A table of other `routes`, with the next hops, VRFs, sources and warnings of this one.
    pub(crate) fn with_routes(&self, routes: Vec<Route>) -> Self {
        Self {
            vrfs: self.vrfs.clone(),
            ecmp: self.ecmp,
            sources: self.sources.clone(),
            warnings: self.warnings.clone(),
            ..Self::new(routes, self.hops.clone())
        }
    }

    /// The routes of one family, sorted so that a prefix comes just before the ones it contains.
    pub fn routes(&self, family: Family) -> &[Route] {
        let split = self.routes.partition_point(|route| route.prefix.family() == Family::Ipv4);
        match family {
            Family::Ipv4 => &self.routes[..split],
            Family::Ipv6 => &self.routes[split..],
        }
    }

    /// Every route, IPv4 first.
    pub(crate) fn all(&self) -> &[Route] {
        &self.routes
    }

    /// The families that have routes.
    pub(crate) fn families(&self) -> Vec<Family> {
        Family::BOTH.into_iter().filter(|&family| !self.routes(family).is_empty()).collect()
    }
}

/// Numbers the next hops that `routes` use in order of first use, where they had their numbers in
/// `old`. A route with none gets one of `assigned`.
pub(super) fn renumber(routes: &mut [Route], old: &Hops, assigned: u32) -> Hops {
    let mut hops = Hops::default();
    let mut numbers = vec![None::<NextHop>; old.names().len() + 1];
    for route in routes {
        route.hop = match route.hop {
            NextHop::NONE => hops.assign(route.prefix, assigned),
            hop => *numbers[hop.0 as usize].get_or_insert_with(|| hops.adopt(old, hop)),
        };
    }
    hops
}

#[cfg(test)]
impl Fib {
    /// A table from `(prefix, next hop)` texts.
    pub(crate) fn of(routes: &[(&str, &str)]) -> Self {
        let mut hops = Hops::default();
        let routes = routes.iter().map(|(prefix, hop)| {
            let (address, length) = prefix.split_once('/').unwrap();
            let (family, bits) = Family::split(address.parse().unwrap());
            Route { prefix: Prefix::new(family, bits, length.parse().unwrap()), hop: hops.intern(hop) }
        });
        Self::new(routes.collect(), hops)
    }
}
