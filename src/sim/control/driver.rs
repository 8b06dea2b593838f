//! Works out which slots each route update writes. That depends on no packet, so it can run ahead of them.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::fib::{NextHop, Prefix, RouteMap, Update};
use crate::memory::{Change, Writer};
use crate::pipeline::{Full, Updater, Write};

/// An order is closed once it has so many updates, or so many changes.
const ORDER_UPDATES: usize = 4096;
const ORDER_CHANGES: usize = 1024;

/// What comes of one update.
#[derive(Clone, Copy)]
pub enum Consequence {
    /// The route was so already.
    Unchanged,
    /// This table has no room for it.
    Rejected { table: usize },
    /// It makes the next so many changes.
    Written { changes: usize },
}

/// What comes of some consecutive updates.
#[derive(Default)]
pub struct Order {
    pub consequences: VecDeque<Consequence>,
    pub changes: VecDeque<Change>,
}

/// Gives the orders for all of its updates, in turn.
pub struct Driver<'a> {
    updates: std::slice::Iter<'a, Update>,
    pub routes: RouteMap,
    /// What `routes` has for each prefix that an update has named, and quicker to ask.
    latest: FxHashMap<Prefix, Option<NextHop>>,
    updater: Box<dyn Updater>,
    writer: Writer,
    /// Of the update at hand.
    writes: Vec<Write>,
    changes: Vec<Change>,
}

impl<'a> Driver<'a> {
    /// `routes` are those that `updater` and `writer` start from.
    pub fn new(updates: &'a [Update], routes: RouteMap, updater: Box<dyn Updater>, writer: Writer) -> Self {
        let (latest, writes, changes) = Default::default();
        Self { updates: updates.iter(), routes, latest, updater, writer, writes, changes }
    }

    /// Takes one `update`, and adds the changes that it makes to `changes`.
    fn take(&mut self, update: Update, changes: &mut VecDeque<Change>) -> Consequence {
        // Most updates of a real feed repeat their prefix's last one.
        let repeats = self.latest.insert(update.prefix, update.hop) == Some(update.hop);
        let old = if repeats { update.hop } else { self.routes.apply(update) };
        if old == update.hop {
            return Consequence::Unchanged;
        }
        self.writes.clear();
        let planned = self
            .updater
            .update(&self.routes, update.prefix, &mut self.writes)
            .and_then(|()| self.writer.plan(&self.writes, &mut self.changes));
        if let Err(Full(table)) = planned {
            self.updater.undo();
            self.latest.insert(update.prefix, old);
            self.routes.apply(Update { hop: old, ..update });
            return Consequence::Rejected { table };
        }
        let written = Consequence::Written { changes: self.changes.len() };
        changes.extend(self.changes.drain(..));
        written
    }
}

impl Iterator for Driver<'_> {
    type Item = Order;

    fn next(&mut self) -> Option<Order> {
        let mut order = Order::default();
        while order.consequences.len() < ORDER_UPDATES && order.changes.len() < ORDER_CHANGES {
            let Some(&update) = self.updates.next() else { break };
            order.consequences.push_back(self.take(update, &mut order.changes));
        }
        (!order.consequences.is_empty()).then_some(order)
    }
}
