//! The routing table.

use super::{Family, Hops, NextHop, Prefix};

/// A prefix and where it leads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route {
    /// The destinations.
    pub prefix: Prefix,
    /// Their next hop.
    pub hop: NextHop,
}

/// A routing table: routes of either family, each prefix once.
#[derive(Debug, Clone, Default)]
pub struct Fib {
    /// Sorted by prefix.
    routes: Vec<Route>,
    pub(crate) hops: Hops,
    /// What the table was made from, one line for each source.
    pub(crate) sources: Vec<String>,
    /// What was mended or left out on the way.
    pub(crate) warnings: Vec<String>,
}

impl Fib {
    /// The most routes that a table may hold.
    pub(crate) const MAX_ROUTES: usize = 50_000_000;

    /// A table of `routes`, in any order. Of the routes for one prefix the first is kept.
    pub(crate) fn new(mut routes: Vec<Route>, hops: Hops) -> Self {
        routes.sort_by_key(|route| route.prefix);
        routes.dedup_by_key(|route| route.prefix);
        Self { routes, hops, sources: Vec::new(), warnings: Vec::new() }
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
