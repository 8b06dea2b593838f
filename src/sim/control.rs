//! The control plane: applies route updates to every pipe's memories while packets flow.
//!
//! A write made in cycle `t`, to a stage that packets reach `d` cycles after they enter, is seen by
//! the packets that enter after `t - d`. A write is held back until that bound is no earlier than
//! the previous write's, which means waiting for the pipeline to drain between their stages. So
//! every packet sees all the writes up to some point and none after it, and a scheme need only keep
//! each such state correct.

use std::collections::{BTreeMap, VecDeque};

use super::{Applied, Histogram, Machine};
use crate::cram::{Full, Updater, Write};
use crate::fib::{RouteMap, Update};
use crate::memory::{Change, Memory, Writer};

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
}

pub struct Controller<'a> {
    updates: &'a [Update],
    interval: u64,
    /// How many updates have been planned.
    planned: usize,
    routes: RouteMap,
    updater: Box<dyn Updater>,
    writer: Writer,
    /// For each table and piece: its last slot plus 1, and the cycles from a packet's entry until it is read.
    offsets: Vec<Vec<(u64, i64)>>,
    per_cycle: u64,
    pace: Pace,
    unpaused: Pace,
    /// The writes that are planned and not made: the cycle, and the first entry cycle that sees it.
    queue: VecDeque<(u64, i64, Change)>,
    applied: Vec<Applied>,
    buffers: (Vec<Write>, Vec<Change>),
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
        let offsets = machine.mapping.pieces.iter().map(|pieces| {
            pieces.iter().map(|piece| (piece.slots.end, machine.offset(piece.time) as i64)).collect()
        });
        Self {
            updates,
            interval,
            planned: 0,
            routes,
            updater,
            writer: Writer::new(memories, machine.chip),
            offsets: offsets.collect(),
            per_cycle: machine.chip.writes_per_cycle.into(),
            pace: Pace::default(),
            unpaused: Pace::default(),
            queue: VecDeque::new(),
            applied: Vec::new(),
            buffers: Default::default(),
            stats: UpdateStats::default(),
        }
    }

    /// The share of the updates that has been planned.
    pub fn progress(&self) -> f64 {
        self.planned as f64 / self.updates.len().max(1) as f64
    }

    /// Plans the next update, if there is one.
    fn plan(&mut self) -> bool {
        let Some(&update) = self.updates.get(self.planned) else { return false };
        self.planned += 1;
        let old = self.routes.apply(update);
        if old == update.hop {
            self.stats.applied += 1;
            self.stats.unchanged += 1;
            return true;
        }
        let (writes, changes) = &mut self.buffers;
        writes.clear();
        let planned = self
            .updater
            .update(&self.routes, update.prefix, writes)
            .and_then(|()| self.writer.plan(writes, changes));
        if let Err(Full(table)) = planned {
            self.updater.undo();
            self.routes.apply(Update { hop: old, ..update });
            *self.stats.rejected.entry(table).or_default() += 1;
            return true;
        }
        let due = self.planned as u64 * self.interval;
        let start = due.max(self.pace.next.saturating_sub(1) / self.per_cycle);
        let (mut first_write, mut last_write) = (None, start);
        self.stats.writes.add(changes.len() as u64, 1);
        for change in changes.drain(..) {
            let pieces = &self.offsets[change.table];
            let offset = pieces[pieces.partition_point(|piece| piece.0 <= change.slot.into())].1;
            last_write = self.pace.write(due, offset, self.per_cycle);
            first_write.get_or_insert(last_write);
            self.stats.back_to_back = self.unpaused.write(0, offset, self.per_cycle) + 1;
            self.stats.moves += u64::from(change.is_move);
            self.queue.push_back((last_write, last_write as i64 - offset + 1, change));
        }
        self.stats.applied += 1;
        self.stats.service.add(last_write + 1 - start, 1);
        self.stats.delay.add(last_write + 1 - due, 1);
        self.applied.push(Applied { update, first_write: first_write.unwrap_or(start), last_write });
        true
    }

    /// Makes the writes for which `ready` holds, and returns the cycle and bound of the next one.
    fn write_while(&mut self, memories: &mut [Memory], ready: impl Fn(u64, i64) -> bool) -> Option<i64> {
        loop {
            match self.queue.front() {
                Some((cycle, seen_from, change)) if ready(*cycle, *seen_from) => {
                    memories[change.table].apply(change)
                }
                Some(next) => return Some(next.1),
                None => {
                    self.plan().then_some(())?;
                    continue;
                }
            }
            self.queue.pop_front();
        }
    }

    /// Makes the writes that a packet entering at `enter` sees. Returns the first entry cycle that sees more.
    pub fn catch_up(&mut self, enter: u64, memories: &mut [Memory]) -> u64 {
        self.write_while(memories, |_, seen_from| seen_from <= enter as i64)
            .map_or(u64::MAX, |next| next as u64)
    }

    /// Makes the writes of the cycles before `cycle`.
    pub fn write_before(&mut self, cycle: u64, memories: &mut [Memory]) {
        self.write_while(memories, |written, _| written < cycle);
    }

    /// Makes the planned writes and plans one more update. False once there is none.
    pub fn step(&mut self, memories: &mut [Memory]) -> bool {
        self.queue.drain(..).for_each(|(_, _, change)| memories[change.table].apply(&change));
        self.applied.clear();
        self.plan()
    }

    /// The updates since the last call, with at least those that start by `cycle`.
    pub fn applied_through(&mut self, cycle: u64) -> Vec<Applied> {
        while self.pace.next / self.per_cycle <= cycle && self.plan() {}
        std::mem::take(&mut self.applied)
    }
}

#[cfg(test)]
impl Controller<'_> {
    /// Makes each write in the next free cycle, whatever packets are in flight.
    pub fn never_drain(&mut self) {
        self.offsets.iter_mut().flatten().for_each(|piece| piece.1 = 0);
    }

    /// The routes that the chip holds once the planned writes are made.
    pub fn routes(&self) -> &RouteMap {
        &self.routes
    }
}
