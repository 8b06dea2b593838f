//! Holds table writes back for the packets that wait between passes, in switch scope.
//!
//! The controller paces its writes for packets that never wait. One that waits for a recirculation
//! port comes late to its later stages. So a packet that has missed a write is stale, and no write is
//! made to a place that a stale packet has yet to read. Each packet then still sees all the writes up
//! to some point, and none after it.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::control::Controller;
use super::held::Ticket;
use super::machine::Place;
use super::time::Cycle;

/// A packet between its first entry and its end.
struct Traveller {
    passes: usize,
    /// The pass that it began last, from 0, and when.
    pass: usize,
    entered: Cycle,
    stale: bool,
}

#[derive(Default, Clone)]
struct Pass {
    /// The packets that began it and may not be stale yet, each with its cycle, in order.
    began: VecDeque<(Cycle, Ticket)>,
    /// The stale packets that have yet to begin it.
    stale_before: u64,
    /// When the last stale packet began it.
    last_stale_entry: Option<Cycle>,
}

/// A write that is to be made now.
pub struct Cleared {
    pub pass: usize,
    /// The packets that began that pass before this cycle do not see it.
    pub seen_from: Cycle,
}

#[derive(Default)]
pub struct Drain {
    travellers: FxHashMap<Ticket, Traveller>,
    passes: Vec<Pass>,
}

impl Drain {
    /// Notes that a packet begins `pass`, counted from 0, of its `passes`.
    pub fn entered(&mut self, ticket: Ticket, pass: usize, passes: usize, now: Cycle) {
        if self.passes.len() < passes {
            self.passes.resize(passes, Pass::default());
        }
        let traveller =
            self.travellers.entry(ticket).or_insert(Traveller { passes, pass, entered: now, stale: false });
        (traveller.pass, traveller.entered) = (pass, now);
        let pass = &mut self.passes[pass];
        if traveller.stale {
            pass.stale_before -= 1;
            pass.last_stale_entry = Some(now);
            return;
        }
        while pass.began.front().is_some_and(|(_, oldest)| !self.travellers.contains_key(oldest)) {
            pass.began.pop_front();
        }
        pass.began.push_back((now, ticket));
    }

    /// Notes that a packet will read no more tables.
    pub fn gone(&mut self, ticket: Ticket) {
        if let Some(traveller) = self.travellers.remove(&ticket).filter(|traveller| traveller.stale) {
            for pass in &mut self.passes[traveller.pass + 1..traveller.passes] {
                pass.stale_before -= 1;
            }
        }
    }

    /// The controller's next write, if it falls in a cycle before `now`. The caller must then make it.
    pub fn next_write(&mut self, controller: &mut Controller, now: Cycle) -> Option<Cleared> {
        let (planned, Place { pass, offset }) = controller.next_write().filter(|(cycle, _)| *cycle < now)?;
        // It waits for stale packets to begin its pass, and then for the last of them to get past its place.
        let cycle = match self.passes.get(pass) {
            Some(Pass { stale_before: 1.., .. }) => now,
            Some(&Pass { last_stale_entry: Some(entry), .. }) => planned.max(entry + offset),
            _ => planned,
        };
        controller.postpone(cycle - planned);
        if cycle >= now {
            return None;
        }
        let cleared = Cleared { pass, seen_from: Cycle((cycle.0 + 1).saturating_sub(offset)) };
        self.mark_stale(&cleared);
        Some(cleared)
    }

    /// Makes stale each packet that was too far along to see `write`.
    fn mark_stale(&mut self, write: &Cleared) {
        let missed = |(entry, _): &mut (Cycle, Ticket)| *entry < write.seen_from;
        while let Some((_, ticket)) =
            self.passes.get_mut(write.pass).and_then(|pass| pass.began.pop_front_if(missed))
        {
            let Some(traveller) = self.travellers.get_mut(&ticket).filter(|traveller| !traveller.stale)
            else {
                continue;
            };
            traveller.stale = true;
            let current = &mut self.passes[traveller.pass];
            current.last_stale_entry = current.last_stale_entry.max(Some(traveller.entered));
            for pass in &mut self.passes[traveller.pass + 1..traveller.passes] {
                pass.stale_before += 1;
            }
        }
    }
}
