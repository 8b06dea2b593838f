//! Checks each packet's answer against code that shares nothing with the chip's way of finding it.

use super::parser::{destination, read_field};
use super::{Applied, Batch, Mismatch, Packet};
use crate::cram::{Interpreter, Program};
use crate::fib::{Family, Fib, NextHop, Oracle, Prefix, Update, Vrf};

pub enum Verifier<'a> {
    /// For a program that implements the routing table: the independent longest-prefix match.
    Routes(Box<Routes>),
    /// For any other: the plain interpreter.
    Program(Interpreter<'a>),
}

/// The routing table at any moment of a run.
pub struct Routes {
    oracle: Oracle,
    history: Vec<Applied>,
    /// The oracle shows the start of `history`; these updates would take that back, the last first.
    undo: Vec<Update>,
}

impl<'a> Verifier<'a> {
    pub fn new(program: &'a Program, fib: &Fib) -> Self {
        let draft = &program.draft;
        if !draft.router {
            return Self::Program(Interpreter::new(program));
        }
        // A next hop that the program does not know gets a number that it cannot answer.
        let numbers: Vec<NextHop> =
            fib.hops.names().iter().map(|name| draft.hops.find(name).unwrap_or(NextHop(u32::MAX))).collect();
        let routes = draft.families.iter().flat_map(|&family| fib.routes(family)).map(|&route| {
            let mut route = route;
            route.hop = numbers[route.hop.0 as usize - 1];
            route
        });
        Self::Routes(Box::new(Routes { oracle: Oracle::new(routes), history: Vec::new(), undo: Vec::new() }))
    }

    /// Notes the mismatches of `batch`. Batches must come in trace order.
    pub fn check(&mut self, batch: &mut Batch) {
        match self {
            Self::Program(interpreter) => {
                compare(batch, 0..batch.packets.len(), |batch, index, family, _| {
                    interpreter.run(family, batch.packets[index].pipe.into(), |field| {
                        read_field(batch, index, field)
                    })
                })
            }
            Self::Routes(routes) => {
                routes.history.append(&mut batch.applied);
                let mut order: Vec<usize> = (0..batch.packets.len()).collect();
                order.sort_by_key(|&index| batch.packets[index].enter);
                compare(batch, order, |batch, index, family, address| {
                    routes.expect(&batch.packets[index], family, address)
                });
                batch.mismatches.sort_by_key(|mismatch| mismatch.packet);
            }
        }
    }
}

impl Routes {
    /// Notes the mismatches of `batch`, in a run with no updates.
    pub fn check_unchanging(&self, batch: &mut Batch) {
        compare(batch, 0..batch.packets.len(), |_, _, family, address| {
            self.oracle.next_hop(family, Vrf::DEFAULT, address)
        });
    }

    /// The packet's own answer, if a table that was current during its way gives that; and otherwise
    /// the answer of the table at its entry.
    fn expect(&mut self, packet: &Packet, family: Family, address: u128) -> NextHop {
        while self.undo.len().checked_sub(1).is_some_and(|last| self.history[last].last_write >= packet.enter)
        {
            self.undo.pop().into_iter().for_each(|undo| _ = self.oracle.apply(undo));
        }
        while let Some(next) = self.history.get(self.undo.len()).filter(|next| next.last_write < packet.enter)
        {
            self.undo.push(self.oracle.apply(next.update));
        }
        let at_entry = self.oracle.next_hop(family, Vrf::DEFAULT, address);
        let (mut answer, mut undo) = (at_entry, Vec::new());
        let host = Prefix::new(family, address, family.bits());
        for next in
            self.history[self.undo.len()..].iter().take_while(|next| next.first_write <= packet.depart)
        {
            if answer == packet.hop {
                break;
            } else if next.update.prefix.contains(host) {
                undo.push(self.oracle.apply(next.update));
                answer = self.oracle.next_hop(family, Vrf::DEFAULT, address);
            }
        }
        undo.into_iter().rev().for_each(|undo| _ = self.oracle.apply(undo));
        if answer == packet.hop { answer } else { at_entry }
    }
}

/// Compares the answer of each of `packets` that ran the program with `expect`.
fn compare(
    batch: &mut Batch,
    packets: impl IntoIterator<Item = usize>,
    mut expect: impl FnMut(&Batch, usize, Family, u128) -> NextHop,
) {
    for index in packets {
        let Some((family, address)) = destination(batch, index).filter(|_| batch.packets[index].has_answer())
        else {
            continue;
        };
        let (got, expected) = (batch.packets[index].hop, expect(batch, index, family, address));
        if got != expected {
            let (packet, destination) = (batch.first + index as u64, family.address(address));
            batch.mismatches.push(Mismatch { packet, destination, got, expected });
        }
    }
}
