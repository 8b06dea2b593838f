//! The paths that BGP's peers have announced and not withdrawn.

use std::collections::BTreeMap;
use std::net::IpAddr;

use rustc_hash::FxHashMap;

use crate::fib::{NextHop, Prefix};

/// What an announcement replaces and a withdrawal removes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PathName {
    pub prefix: Prefix,
    pub peer: IpAddr,
    pub id: u32,
}

/// A path's place among its prefix's: by the AS path's length, then oldest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Order {
    prefix: Prefix,
    length: u32,
    age: u32,
}

/// Each change costs a logarithm, however many paths its prefix has.
#[derive(Default)]
pub struct Standing {
    orders: FxHashMap<PathName, Order>,
    hops: BTreeMap<Order, NextHop>,
    announced: u32,
}

impl Standing {
    /// A path that replaces another keeps its age.
    pub fn announce(&mut self, name: PathName, length: u32, hop: NextHop) {
        self.announced += 1;
        let new = Order { prefix: name.prefix, length, age: self.announced };
        let order = self.orders.entry(name).or_insert(new);
        self.hops.remove(order);
        order.length = length;
        self.hops.insert(*order, hop);
    }

    pub fn withdraw(&mut self, name: PathName) {
        if let Some(order) = self.orders.remove(&name) {
            self.hops.remove(&order);
        }
    }

    /// The next hops of the shortest paths to `prefix`, oldest first.
    pub fn best(&self, prefix: Prefix) -> impl Iterator<Item = NextHop> {
        let mut shortest = None;
        let paths = self.hops.range(Order { prefix, length: 0, age: 0 }..);
        paths.map_while(move |(order, &hop)| {
            (order.prefix == prefix && order.length == *shortest.get_or_insert(order.length)).then_some(hop)
        })
    }
}
