//! Routes and updates that a Rust program gives, under the rules of those that are read from files.

use std::net::IpAddr;
use std::str::FromStr;

use super::address::Written;
use super::hop::Hop;
use super::updates::Updates;
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::fib::table::renumber;
use crate::fib::{Family, Fib, Hops, NextHop, Prefix, Route, Update};

impl Prefix {
    /// The first `length` bits of `address`.
    pub fn from_address(address: IpAddr, length: u32) -> Result<Self> {
        let (family, bits) = Family::split(address);
        if length > family.bits() {
            let cause = format!("an {family} prefix has at most {} bits", family.bits());
            return Err(Error::at(format!("{address}/{length}"), cause));
        }
        Ok(Self::new(family, bits, length))
    }
}

/// Reads `address/length`, `address/netmask`, or an address alone as a host route. Bits past the length are cleared.
impl FromStr for Prefix {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Written::parse(text).map(|written| written.prefix).map_err(Error::input)
    }
}

impl Fib {
    /// A table of `routes` in any order, each a prefix and the name of its next hop.
    ///
    /// Of the routes for one prefix the first is kept. A route to `blackhole` drops its packets, and
    /// one with an empty name gets one of 255 next hops.
    pub fn from_routes<S: AsRef<str>>(routes: impl IntoIterator<Item = (Prefix, S)>) -> Result<Self> {
        let (mut list, mut hops) = (Vec::new(), Hops::default());
        for (prefix, name) in routes {
            if list.len() == Self::MAX_ROUTES {
                return Err(Error::input(format!("a table holds at most {} routes", Self::MAX_ROUTES)));
            }
            list.push(Route { prefix, hop: number(prefix, name.as_ref(), &mut hops)? });
        }
        if list.is_empty() {
            return Err(Error::input("the table has no routes"));
        }
        let given = list.len();
        list.sort_by_key(|route| route.prefix);
        list.dedup_by_key(|route| route.prefix);
        let repeats = counted((given - list.len()) as u64, "route");
        let warnings = Vec::from_iter(
            (given > list.len()).then(|| format!("{repeats} left out for repeating a prefix")),
        );
        let hops = renumber(&mut list, &hops, Hops::DEFAULT_COUNT);
        let mut fib = Self::new(list, hops);
        (fib.sources, fib.warnings) = (vec!["routes in memory".into()], warnings);
        Ok(fib)
    }
}

impl Updates {
    /// Each of `changes` announces a prefix with a next hop, which is added to `hops`, or withdraws it.
    pub fn from_changes<S: AsRef<str>>(
        changes: impl IntoIterator<Item = (Prefix, Option<S>)>,
        hops: &mut Hops,
    ) -> Result<Self> {
        let mut list = Vec::new();
        for (prefix, name) in changes {
            let hop = match name.map(|name| number(prefix, name.as_ref(), hops)).transpose()? {
                Some(NextHop::NONE) => Some(hops.assign(prefix, Hops::DEFAULT_COUNT)),
                hop => hop,
            };
            list.push(Update { prefix, hop });
        }
        let source = format!("{} in memory", counted(list.len() as u64, "update"));
        Ok(Self { list, source, warnings: Vec::new() })
    }
}

fn number(prefix: Prefix, name: &str, hops: &mut Hops) -> Result<NextHop> {
    Hop::Text(name).intern(hops).map_err(|cause| Error::at(prefix.to_string(), cause))
}
