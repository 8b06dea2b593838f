//! Checks each packet against code that shares nothing with the chip's way of finding its answer.
//!
//! The plain interpreter says what becomes of a packet, up to where a router starts. From there the
//! independent longest-prefix match takes over, on the header as the interpreter has left it.

use std::ops::Range;

use super::packet::{Batch, Mismatch, Packet, Wrong};
use super::parser::{destination, left_aligned_destination, read_field, read_fields};
use super::routes::{Query, Routes};
use crate::fib::{Address, Family, Fib, NextHop, Update, Vrf};
use crate::pipeline::{Effect, Field, Interpreter, Operation, Pipeline, Reg, Scratch, TOGETHER, TableKind};

pub struct Verifier<'a> {
    plain: Plain<'a>,
    /// Present for a router.
    routes: Option<Routes<'a>>,
    scratch: Scratch,
}

/// The part of a pipeline that is interpreted.
struct Plain<'a> {
    pipeline: &'a Pipeline,
    interpreter: Interpreter<'a>,
    /// The operations before a router, and those of it that are needed besides its next hop.
    before: Range<usize>,
    after: Range<usize>,
    /// The header fields that are read or written.
    fields: Vec<Field>,
    /// Each register that the interpreter can vouch for, with its position among those recorded.
    checked: Vec<(usize, Reg)>,
}

/// What the routing table has yet to be asked: packets' positions in their batch, and their addresses.
#[derive(Default)]
struct Questions {
    packets: Vec<usize>,
    addresses: Vec<Address>,
}

impl<'a> Verifier<'a> {
    /// `updates` are all those that the chip may take.
    pub fn new(pipeline: &'a Pipeline, fib: &Fib, updates: &[Update]) -> Self {
        let routes = pipeline.router.map(|_| Routes::new(pipeline, fib, updates));
        Self { plain: Plain::new(pipeline), routes, scratch: Scratch::default() }
    }

    /// The judge of a pipeline that has its own parser, which is checked trip by trip.
    pub fn into_interpreter(self) -> Interpreter<'a> {
        self.plain.interpreter.without_counters()
    }

    /// Whether a packet's answer may depend on the packets before it.
    pub fn is_stateful(&self) -> bool {
        let pipeline = self.plain.pipeline;
        pipeline.operations[..self.plain.after.end].iter().any(|operation| match &operation.effect {
            Effect::Lookup(lookup) => matches!(pipeline.tables[lookup.table].kind, TableKind::Stateful(_)),
            Effect::Assign { .. } => false,
        })
    }

    /// Notes the mismatches of `batch`. Batches must come in trace order.
    pub fn check(&mut self, batch: &mut Batch) {
        let mut scratch = std::mem::take(&mut self.scratch);
        let mut queries = self.check_timeless(batch, &mut scratch);
        self.scratch = scratch;
        if let Some(routes) = &mut self.routes {
            routes.follow(std::mem::take(&mut batch.applied));
            queries.sort_by_key(|query| batch.packets[query.index].enter);
            for query in queries {
                if let Some(expected) = routes.objection_in_time(&query, &batch.packets[query.index]) {
                    note_hop(batch, query.index, expected);
                }
            }
        }
        keep_one_for_each_packet(&mut batch.mismatches);
    }

    /// [`Verifier::check`] in any order, for a run with no updates and no state.
    pub fn check_alone(&self, batch: &mut Batch) {
        self.check_timeless(batch, &mut Scratch::default());
        keep_one_for_each_packet(&mut batch.mismatches);
    }

    /// Checks all but the next hops that updates can change, and returns the queries for those.
    fn check_timeless(&self, batch: &mut Batch, scratch: &mut Scratch) -> Vec<Query> {
        let (mut questions, mut owners, mut in_time) = (Questions::default(), Vec::new(), Vec::new());
        for first in (0..batch.packets.len()).step_by(TOGETHER) {
            self.plain.check(
                batch,
                first..batch.packets.len().min(first + TOGETHER),
                scratch,
                &mut questions,
            );
            let Some(routes) = &self.routes else { continue };
            routes.oracle.find_owners(&questions.addresses, &mut owners);
            for ((&index, &address), &owner) in
                questions.packets.iter().zip(&questions.addresses).zip(&owners)
            {
                if owner.changes() {
                    routes.oracle.ask_for_answer(owner);
                    in_time.push(Query { index, address, owner });
                } else if let Some(expected) = routes.objection(owner, batch.packets[index].hop) {
                    note_hop(batch, index, expected);
                }
            }
        }
        in_time
    }
}

fn keep_one_for_each_packet(mismatches: &mut Vec<Mismatch>) {
    mismatches.sort_by_key(|mismatch| mismatch.packet);
    mismatches.dedup_by_key(|mismatch| mismatch.packet);
}

impl<'a> Plain<'a> {
    fn new(pipeline: &'a Pipeline) -> Self {
        let recorded = pipeline.recorded().into_iter().enumerate();
        let mut checked: Vec<(usize, Reg)> = recorded.collect();
        let (mut start, mut end) = (pipeline.operations.len(), pipeline.operations.len());
        if let Some(router) = pipeline.router {
            checked.retain(|&(_, reg)| Some(reg) != pipeline.outputs.group);
            let is_needed =
                |operation: &Operation| checked.iter().any(|(_, reg)| operation.writes().contains(reg));
            start = router.first_operation;
            end = pipeline.operations.iter().rposition(is_needed).map_or(start, |last| start.max(last + 1));
        }
        let used =
            pipeline.operations[..end].iter().flat_map(|operation| [operation.reads(), operation.writes()]);
        let routed_on = [Field::Ipv4Dst, Field::Ipv6DstHigh, Field::Ipv6DstLow, Field::VlanId];
        let is_routed_on =
            |field: &Field| pipeline.router.is_some_and(|router| router.vrfs || *field != Field::VlanId);
        let used: Vec<Field> =
            used.flatten().filter_map(Field::of).chain(routed_on.into_iter().filter(is_routed_on)).collect();
        let fields = Field::ALL.iter().copied().filter(|field| used.contains(field)).collect();
        let interpreter = Interpreter::new(pipeline, end);
        Self { pipeline, interpreter, before: 0..start, after: start..end, fields, checked }
    }

    /// Notes what the interpreter finds wrong with some `packets`, and replaces `questions` with theirs.
    fn check(
        &self,
        batch: &mut Batch,
        packets: Range<usize>,
        scratch: &mut Scratch,
        questions: &mut Questions,
    ) {
        let Questions { packets: answered, addresses } = questions;
        answered.clear();
        answered.extend(
            packets
                .filter(|&index| batch.packets[index].family.is_some() && batch.packets[index].has_answer()),
        );
        addresses.clear();
        if self.after.end == 0 && self.pipeline.router.is_some() {
            let address =
                |&index: &usize| self.address(&batch.packets[index], |field| read_field(batch, index, field));
            return addresses.extend(answered.iter().map(address));
        }
        scratch.start(self.pipeline, answered.iter().map(|&index| batch.packets[index].pipe.into()));
        for &field in &self.fields {
            let values =
                scratch.registers.iter_mut().skip(field.reg().0).step_by(self.pipeline.registers.len());
            read_fields(batch, answered.iter().copied(), field, values);
        }
        self.interpreter.run(self.before.clone(), scratch);
        if self.pipeline.router.is_some() {
            for (row, &index) in answered.iter().enumerate() {
                addresses.push(self.address(&batch.packets[index], |field| scratch.row(row)[field.reg().0]));
            }
        }
        self.interpreter.run(self.after.clone(), scratch);
        for (row, &index) in answered.iter().enumerate() {
            self.compare(batch, index, scratch.row(row));
        }
    }

    /// What a router would look up for a `packet` whose header fields `read` gives.
    #[inline(always)]
    fn address(&self, packet: &Packet, read: impl Fn(Field) -> u64) -> Address {
        let has_vrfs = self.pipeline.router.is_some_and(|router| router.vrfs);
        let vrf = if has_vrfs { Vrf::of_tag(read(Field::VlanId) as u16) } else { Vrf::DEFAULT };
        let family = packet.family.unwrap_or(Family::Ipv4);
        Address { family, vrf, bits: left_aligned_destination(family, read) }
    }

    fn compare(&self, batch: &mut Batch, index: usize, registers: &[u64]) {
        let expected = NextHop(registers[self.pipeline.outputs.next_hop.0] as u32);
        if self.pipeline.router.is_none() && batch.packets[index].hop != expected {
            note_hop(batch, index, expected);
        }
        for &(position, reg) in &self.checked {
            let (got, expected) = (batch.recorded(index)[position], registers[reg.0]);
            if got != expected {
                note(batch, index, Wrong::Register { reg, got, expected });
            }
        }
    }
}

fn note_hop(batch: &mut Batch, index: usize, expected: NextHop) {
    note(batch, index, Wrong::Hop { got: batch.packets[index].hop, expected });
}

fn note(batch: &mut Batch, index: usize, wrong: Wrong) {
    let destination = destination(batch, index).map(|(family, address)| family.address(address));
    batch.mismatches.push(Mismatch { packet: batch.first + index as u64, destination, wrong });
}
