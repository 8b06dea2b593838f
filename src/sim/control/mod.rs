//! The control plane: applies route updates to every pipe's memories while packets flow.
//!
//! A write made in cycle `t`, to a stage that packets reach `d` cycles after they enter, is seen by
//! the packets that enter after `t - d`. A write is held back until that bound is no earlier than
//! the previous write's, which means waiting for the pipeline to drain between their stages. So
//! every packet sees all the writes up to some point and none after it, and a scheme need only keep
//! each such state correct.

mod driver;

use std::collections::{BTreeMap, VecDeque};
use std::thread;

use crossbeam_channel::{Receiver, bounded, select};

use super::histogram::Histogram;
use super::machine::{Machine, Place};
use super::packet::Applied;
use super::time::Cycle;
use crate::base::{Error, Result};
use crate::compile::Piece;
use crate::fib::{RouteMap, Update};
use crate::memory::{Change, Memory, Writer};
use crate::pipeline::Updater;
use driver::{Consequence, Driver, Order};

/// The orders by which the driver may get ahead.
const ORDERS_AHEAD: usize = 256;

#[derive(Debug, Clone, Default)]
pub struct UpdateStats {
    pub applied: u64,
    /// Of those, the ones that changed no route.
    pub unchanged: u64,
    /// For each table, the updates for which it had no room.
    pub rejected: BTreeMap<usize, u64>,
    /// The writes that only made room for another entry.
    pub moves: u64,
    /// For each update that changed a route: its writes; its cycles from when the controller was
    /// free for it until its last write; and its cycles from when it was due.
    pub writes: Histogram,
    pub service: Histogram,
    pub delay: Histogram,
    /// The cycles that the updates would take with no pause between them.
    pub back_to_back: u64,
}

/// Gives writes their cycles.
#[derive(Default)]
struct Pace {
    /// The next free write, counted from cycle 0.
    next: u64,
    /// The first entry cycle whose packets see the last write. It may be before the run starts.
    seen_from: Option<i64>,
}

impl Pace {
    /// The cycle of a write that is `due`, to a stage at `offset`.
    fn write(&mut self, due: u64, offset: i64, per_cycle: u64) -> u64 {
        let drained = self.seen_from.map_or(0, |seen_from| (seen_from - 1 + offset).max(0) as u64);
        self.next = self.next.max(due.max(drained).saturating_mul(per_cycle)).saturating_add(1);
        let cycle = (self.next - 1) / per_cycle;
        self.seen_from = Some(cycle as i64 - offset + 1);
        cycle
    }

    /// Moves the last write later by `cycles`.
    fn postpone(&mut self, cycles: u64, per_cycle: u64) {
        self.next = self.next.saturating_add(cycles.saturating_mul(per_cycle));
        self.seen_from = self.seen_from.map(|seen_from| seen_from + cycles as i64);
    }
}

/// Where one piece of a table is read.
#[derive(Clone, Copy)]
struct Site {
    /// Its last slot plus 1.
    end: u64,
    /// The cycles from a packet's first entry until it is read, if the packet never waits.
    offset: i64,
    place: Place,
}

/// A write that is planned and not made.
struct Planned {
    cycle: Cycle,
    /// The first entry cycle that sees it, of packets that never wait.
    seen_from: i64,
    place: Place,
    change: Change,
}

/// The update that was planned last, while its writes can still be postponed.
struct Open {
    applied: Applied,
    writes: usize,
    due: Cycle,
    /// When the controller was free for it.
    start: Cycle,
}

pub struct Controller<'a> {
    updates: &'a [Update],
    interval: u64,
    /// How many updates have been planned.
    planned: usize,
    /// While it is at work on its own thread, its `orders` are here in its place.
    driver: Option<Driver<'a>>,
    orders: Option<Receiver<Order>>,
    /// What is left of the order at hand.
    order: Order,
    /// For each table and piece.
    sites: Vec<Vec<Site>>,
    per_cycle: u64,
    pace: Pace,
    unpaused: Pace,
    queue: VecDeque<Planned>,
    open: Option<Open>,
    /// The cycles by which the writes in `queue` have been postponed.
    slip: u64,
    applied: Vec<Applied>,
    pub stats: UpdateStats,
}

impl<'a> Controller<'a> {
    /// Update `n`, counted from 1, is due in cycle `n * interval`. `routes` are those in `memories`.
    pub fn new(
        machine: &Machine,
        memories: &[Memory],
        routes: RouteMap,
        updater: Box<dyn Updater>,
        updates: &'a [Update],
        interval: u64,
    ) -> Self {
        let site = |piece: &Piece| Site {
            end: piece.slots.end,
            offset: machine.offset(piece.time) as i64,
            place: machine.place(piece.time),
        };
        Self {
            updates,
            interval,
            planned: 0,
            driver: Some(Driver::new(updates, routes, updater, Writer::new(memories, machine.chip))),
            orders: None,
            order: Order::default(),
            sites: machine.mapping.pieces.iter().map(|pieces| pieces.iter().map(site).collect()).collect(),
            per_cycle: machine.chip.writes_per_cycle.into(),
            pace: Pace::default(),
            unpaused: Pace::default(),
            queue: VecDeque::new(),
            open: None,
            slip: 0,
            applied: Vec::new(),
            stats: UpdateStats::default(),
        }
    }

    /// Calls `run` while another thread works out the updates' changes. No update is made outside of this.
    pub fn with_driver<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut driver = self.driver.take();
        let result = thread::scope(|scope| {
            let ((sender, orders), (running, ended)) = (bounded(ORDERS_AHEAD), bounded::<()>(0));
            let coming = driver.iter_mut().flatten();
            let thread = scope.spawn(move || {
                for order in coming {
                    select! {
                        send(sender, order) -> _ => {}
                        recv(ended) -> _ => break,
                    }
                }
            });
            self.orders = Some(orders);
            let result = run(self);
            drop(running);
            thread.join().map_err(|_| Error::internal("the thread that plans updates failed")).and(result)
        });
        (self.driver, self.orders) = (driver, None);
        result
    }

    /// The share of the updates that has been planned.
    pub fn progress(&self) -> f64 {
        self.planned as f64 / self.updates.len().max(1) as f64
    }

    /// Plans the next update, if there is one.
    fn plan(&mut self) -> bool {
        self.close();
        if self.order.consequences.is_empty() {
            self.order = self.orders.iter().flatten().next().unwrap_or_default();
        }
        let Some(consequence) = self.order.consequences.pop_front() else { return false };
        self.planned += 1;
        match consequence {
            Consequence::Unchanged => {
                self.stats.applied += 1;
                self.stats.unchanged += 1;
            }
            Consequence::Rejected { table } => *self.stats.rejected.entry(table).or_default() += 1,
            Consequence::Written { changes } => self.queue_writes(changes),
        }
        true
    }

    /// Gives their cycles to the `writes` of the update that was planned last.
    fn queue_writes(&mut self, writes: usize) {
        let update = self.updates[self.planned - 1];
        let due = self.planned as u64 * self.interval;
        let start = Cycle(due.max(self.pace.next.saturating_sub(1) / self.per_cycle));
        let (mut first_write, mut last_write) = (None, start);
        self.stats.writes.add(writes as u64);
        for change in self.order.changes.drain(..writes) {
            let sites = &self.sites[change.table];
            let Site { offset, place, .. } =
                sites[sites.partition_point(|site| site.end <= change.slot.into())];
            let cycle = Cycle(self.pace.write(due, offset, self.per_cycle));
            first_write.get_or_insert(cycle);
            last_write = cycle;
            self.stats.back_to_back = self.unpaused.write(0, offset, self.per_cycle) + 1;
            self.stats.moves += u64::from(change.is_move);
            self.queue.push_back(Planned { cycle, seen_from: cycle.0 as i64 - offset + 1, place, change });
        }
        self.stats.applied += 1;
        let applied = Applied { update, first_write: first_write.unwrap_or(start), last_write };
        self.open = Some(Open { applied, writes, due: Cycle(due), start });
    }

    /// Fixes the cycles of the update that was planned last, and counts it.
    pub fn close(&mut self) {
        let Some(Open { mut applied, due, start, .. }) = self.open.take() else { return };
        let slip = std::mem::take(&mut self.slip);
        applied.last_write = applied.last_write + slip;
        self.pace.postpone(slip, self.per_cycle);
        self.stats.service.add(applied.last_write + 1 - start);
        self.stats.delay.add(applied.last_write + 1 - due);
        self.applied.push(applied);
    }

    fn next_planned(&mut self) -> Option<&Planned> {
        while self.queue.is_empty() && self.plan() {}
        self.queue.front()
    }

    /// The cycle and the place of the next write.
    pub fn next_write(&mut self) -> Option<(Cycle, Place)> {
        let &Planned { cycle, place, .. } = self.next_planned()?;
        Some((cycle + self.slip, place))
    }

    /// Puts off the next write, and all after it, by `cycles`.
    pub fn postpone(&mut self, cycles: u64) {
        self.slip += cycles;
        if let Some(open) = self.open.as_mut().filter(|open| open.writes == self.queue.len()) {
            open.applied.first_write = open.applied.first_write + cycles;
        }
    }

    /// Makes the next write.
    pub fn make_write(&mut self, memories: &mut [Memory]) {
        if let Some(Planned { change, .. }) = self.queue.pop_front() {
            memories[change.table].apply(&change);
        }
    }

    /// Makes the writes that a packet entering at `enter` sees. Returns the first entry cycle that sees more.
    pub fn catch_up(&mut self, enter: Cycle, memories: &mut [Memory]) -> Cycle {
        while let Some(&Planned { seen_from, .. }) = self.next_planned() {
            if seen_from > enter.0 as i64 {
                return Cycle(seen_from as u64);
            }
            self.make_write(memories);
        }
        Cycle::NEVER
    }

    /// Makes the writes of the cycles before `now`.
    pub fn write_before(&mut self, now: Cycle, memories: &mut [Memory]) {
        while self.next_write().is_some_and(|(cycle, _)| cycle < now) {
            self.make_write(memories);
        }
    }

    /// Makes the planned writes and plans one more update. False once there is none.
    pub fn step(&mut self, memories: &mut [Memory]) -> bool {
        while !self.queue.is_empty() {
            self.make_write(memories);
        }
        self.applied.clear();
        self.plan()
    }

    /// Fixes the cycles of all the updates that start by `cycle`. None may be postponed after this.
    pub fn plan_through(&mut self, cycle: Cycle) {
        while self.pace.next / self.per_cycle <= cycle.0 && self.plan() {}
        self.close();
    }

    /// Whether an update that starts by `cycle` has yet to have its end fixed.
    pub fn is_writing_by(&self, cycle: Cycle) -> bool {
        self.open.as_ref().is_some_and(|open| open.applied.first_write <= cycle)
    }

    /// The updates whose cycles were fixed since the last call.
    pub fn take_applied(&mut self) -> Vec<Applied> {
        std::mem::take(&mut self.applied)
    }
}

#[cfg(test)]
impl<'a> Controller<'a> {
    pub fn updates(&self) -> &'a [Update] {
        self.updates
    }

    /// Makes each write in the next free cycle, whatever packets are in flight.
    pub fn never_drain(&mut self) {
        for site in self.sites.iter_mut().flatten() {
            (site.offset, site.place) = (0, Place { pass: 0, offset: 0 });
        }
    }

    /// The routes that the chip holds once the planned writes are made.
    pub fn routes(&self) -> &RouteMap {
        &self.driver.as_ref().unwrap().routes
    }
}
