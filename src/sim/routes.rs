//! The routing table at any moment of a run, as the check sees it.

use super::packet::{Applied, Packet};
use crate::fib::{Address, Family, Fib, Hops, NextHop, Oracle, Owner, Prefix, Route, Update};
use crate::pipeline::Pipeline;

/// What a router was asked for one packet.
#[derive(Debug, Clone, Copy)]
pub struct Query {
    /// The packet's position in its batch.
    pub index: usize,
    pub address: Address,
    pub owner: Owner,
}

pub struct Routes<'a> {
    /// Its next hops are numbered as in the pipeline.
    pub oracle: Oracle,
    hops: &'a Hops,
    history: Vec<Applied>,
    /// The oracle shows the start of `history`; these updates would take that back, the last first.
    undo: Vec<Update>,
}

impl<'a> Routes<'a> {
    /// `updates` are all those that the chip may take.
    pub fn new(pipeline: &'a Pipeline, fib: &Fib, updates: &[Update]) -> Self {
        // A next hop that the program does not know gets a number that it cannot answer.
        let number = |name: &String| pipeline.hops.find(name).unwrap_or(Oracle::LAST_HOP);
        let numbers: Vec<NextHop> = fib.hops.names().iter().map(number).collect();
        let loaded = Family::BOTH.into_iter().filter(|family| pipeline.families().contains(family));
        let routes = loaded.flat_map(|family| fib.routes(family));
        let routes = routes.map(|&route| Route { hop: numbers[route.hop.0 as usize - 1], ..route });
        let oracle = Oracle::new(routes, updates);
        Self { oracle, hops: &pipeline.hops, history: Vec::new(), undo: Vec::new() }
    }

    /// Notes more updates that the chip took.
    pub fn follow(&mut self, mut applied: Vec<Applied>) {
        self.history.append(&mut applied);
    }

    /// The right answer, unless `got` is that answer, or a member of it where it is a group.
    #[inline]
    pub fn objection(&self, owner: Owner, got: NextHop) -> Option<NextHop> {
        let expected = self.oracle.answer(owner);
        let is_right = match self.hops.group(expected) {
            Some(members) => members.binary_search_by_key(&got, |member| member.hop).is_ok(),
            None => got == expected,
        };
        (!is_right).then_some(expected)
    }

    /// The objection of the table at the packet's entry, unless some table that was current during
    /// its way has none.
    pub fn objection_in_time(&mut self, query: &Query, packet: &Packet) -> Option<NextHop> {
        self.go_to_entry_of(packet);
        let at_entry = self.objection(query.owner, packet.hop)?;
        let Address { family, vrf, bits } = query.address;
        let host = Prefix::new(family, bits, family.bits()).in_vrf(vrf);
        let (mut objection, mut undo) = (Some(at_entry), Vec::new());
        for position in self.undo.len()..self.history.len() {
            let next = self.history[position];
            if next.first_write > packet.depart || objection.is_none() {
                break;
            } else if next.update.prefix.contains(host) {
                undo.push(self.oracle.apply(next.update));
                objection = self.objection(query.owner, packet.hop).and(objection);
            }
        }
        for update in undo.into_iter().rev() {
            self.oracle.apply(update);
        }
        objection
    }

    /// Makes the oracle show the updates that were done when `packet` entered.
    fn go_to_entry_of(&mut self, packet: &Packet) {
        while self.undo.len().checked_sub(1).is_some_and(|last| self.history[last].last_write >= packet.enter)
        {
            if let Some(update) = self.undo.pop() {
                self.oracle.apply(update);
            }
        }
        while let Some(next) = self.history.get(self.undo.len()).filter(|next| next.last_write < packet.enter)
        {
            self.undo.push(self.oracle.apply(next.update));
        }
    }
}
