//! Changes to a routing table.

use std::collections::BTreeMap;

use super::{NextHop, Prefix, Route};

/// An announcement or a withdrawal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Update {
    /// The prefix that changes.
    pub prefix: Prefix,
    /// Its new next hop, or `None` for a withdrawal.
    pub hop: Option<NextHop>,
}

/// A routing table that can change.
#[derive(Debug, Clone, Default)]
pub struct RouteMap(BTreeMap<Prefix, NextHop>);

impl RouteMap {
    pub fn new(routes: impl IntoIterator<Item = Route>) -> Self {
        Self(routes.into_iter().map(|route| (route.prefix, route.hop)).collect())
    }

    /// Applies `update`, and returns the next hop that its prefix had.
    pub fn apply(&mut self, update: Update) -> Option<NextHop> {
        match update.hop {
            Some(hop) => self.0.insert(update.prefix, hop),
            None => self.0.remove(&update.prefix),
        }
    }

    pub fn get(&self, prefix: Prefix) -> Option<NextHop> {
        self.0.get(&prefix).copied()
    }

    /// The next hop of the longest route of at least `shortest` bits that contains `prefix`.
    pub fn covering(&self, prefix: Prefix, shortest: u32) -> NextHop {
        (shortest..=prefix.length()).rev().find_map(|length| self.get(prefix.cut(length))).unwrap_or_default()
    }

    /// The routes that `prefix` contains, itself included, in order.
    pub fn inside(&self, prefix: Prefix) -> impl Iterator<Item = Route> + '_ {
        let routes = self.0.range(prefix..).map(|(&prefix, &hop)| Route { prefix, hop });
        routes.take_while(move |route| prefix.contains(route.prefix))
    }
}
