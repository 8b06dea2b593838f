//! The plain interpreter, which defines what a pipeline means. It knows no chip.

mod exact;
mod index;
mod scratch;
mod tree;

use std::ops::Range;

use index_vec::IndexVec;

use super::class::ClassId;
use super::entries::Key;
use super::expr::Expr;
use super::form::{Effect, Lookup, Operation, Pipeline};
use super::framing::Framing;
use super::table::{Modify, TableId, TableKind};
use super::trips::Trips;
use super::wire::{Part, Wire};
use crate::base::bits::mask;
use index::{Index, limbs_of};
use scratch::Counter;
pub use scratch::Scratch;

/// The packets that are best run together: their cache misses overlap, and their registers stay in the cache.
pub const TOGETHER: usize = 64;

/// Runs a pipeline's first operations, one at a time.
pub struct Interpreter<'a> {
    pipeline: &'a Pipeline,
    indexes: IndexVec<TableId, Option<Index<'a>>>,
    /// For each operation, how many conditions at the start of its guard are as they were for the one before.
    repeated: Vec<usize>,
    /// Two operations use one stateful table, so a packet must end before the next one starts.
    one_at_a_time: bool,
}

impl<'a> Interpreter<'a> {
    /// An interpreter of the operations before `end`.
    pub fn new(pipeline: &'a Pipeline, end: usize) -> Self {
        let mut indexes: IndexVec<TableId, Option<Index>> = pipeline.tables.iter().map(|_| None).collect();
        let mut one_at_a_time = false;
        for operation in &pipeline.operations[..end] {
            if let Effect::Lookup(lookup) = &operation.effect {
                let table = &pipeline.tables[lookup.table];
                let earlier = indexes[lookup.table].replace(Index::new(table, lookup.key.width()));
                one_at_a_time |= earlier.is_some() && matches!(table.kind, TableKind::Stateful(_));
            }
        }
        let pairs = pipeline.operations[..end].windows(2).map(|pair| repeated_conditions(&pair[0], &pair[1]));
        Self { pipeline, indexes, repeated: std::iter::once(0).chain(pairs).collect(), one_at_a_time }
    }

    /// The same, but leaving counters as they are. No packet's answer depends on them.
    pub fn without_counters(mut self) -> Self {
        for (index, table) in self.indexes.iter_mut().zip(&self.pipeline.tables) {
            index.take_if(|_| table.kind == TableKind::Stateful(Modify::Count));
        }
        self
    }

    /// Runs some of those operations for the packets in `scratch`.
    pub fn run(&self, operations: Range<usize>, scratch: &mut Scratch) {
        if self.one_at_a_time {
            for packet in 0..scratch.pipes.len() {
                self.run_together(operations.clone(), packet..packet + 1, scratch);
            }
        } else {
            self.run_together(operations, 0..scratch.pipes.len(), scratch);
        }
    }

    /// Replaces `outputs` with the values that `class` gives its own outputs, for each of `trips` in turn.
    pub fn outputs(
        &self,
        framing: &Framing,
        class: ClassId,
        trips: &Trips,
        scratch: &mut Scratch,
        outputs: &mut Vec<u64>,
    ) {
        let (middle, end) = (framing.first_of_egress, self.pipeline.operations.len());
        let operations = if class == Framing::INGRESS { 0..middle } else { middle..end };
        outputs.clear();
        for first in (0..trips.list.len()).step_by(TOGETHER) {
            let count = TOGETHER.min(trips.list.len() - first);
            scratch.start(self.pipeline, std::iter::repeat_n(0, count));
            for packet in 0..count {
                scratch.row_mut(packet)[..trips.width].copy_from_slice(trips.row(first + packet));
            }
            self.run(operations.clone(), scratch);
            for registers in (0..count).map(|packet| scratch.row(packet)) {
                outputs.extend(framing.outputs[class.index()].iter().map(|reg| registers[reg.0]));
            }
        }
    }

    /// Runs each operation for all of `packets` before the next.
    fn run_together(&self, operations: Range<usize>, packets: Range<usize>, scratch: &mut Scratch) {
        let mut passed = std::mem::take(&mut scratch.passed);
        passed.resize(passed.len().max(1), Vec::new());
        passed[0].clear();
        passed[0].extend(packets);
        for position in operations.clone() {
            let Operation { guard, effect, .. } = &self.pipeline.operations[position];
            let known = if position == operations.start { 0 } else { self.repeated[position] };
            passed.resize(passed.len().max(guard.len() + 1), Vec::new());
            for (depth, condition) in guard.iter().enumerate().skip(known) {
                let (outer, inner) = passed.split_at_mut(depth + 1);
                inner[0].clear();
                inner[0].extend(
                    outer[depth].iter().filter(|&&packet| condition.evaluate(scratch.row(packet)) != 0),
                );
            }
            let acting = &passed[guard.len()];
            match effect {
                Effect::Lookup(lookup) => self.look_up(lookup, &passed[0], acting, scratch),
                Effect::Assign { target, value } => {
                    for &packet in acting {
                        assign(target, value, scratch.row_mut(packet));
                    }
                }
            }
        }
        scratch.passed = passed;
    }

    /// Of `all` the packets, those that are not `asking` get what a miss gives. Both lists rise.
    fn look_up(&self, lookup: &Lookup, all: &[usize], asking: &[usize], scratch: &mut Scratch) {
        let (mut keys, mut found) = (std::mem::take(&mut scratch.keys), std::mem::take(&mut scratch.found));
        found.clear();
        if let Some(index) = &self.indexes[lookup.table] {
            let limbs = limbs_of(lookup.key.width());
            keys.clear();
            keys.resize(limbs * asking.len(), 0);
            for (part, at) in lookup.key.placed() {
                for (key, &packet) in keys.chunks_exact_mut(limbs).zip(asking) {
                    part.read_into(scratch.row(packet), key, at);
                }
            }
            index.find_all(keys.chunks_exact(limbs), &mut found);
        }
        let mut answers = asking.iter().zip(&found).peekable();
        for &packet in all {
            let entry = answers.next_if(|&(&asker, _)| asker == packet).and_then(|(_, &entry)| entry);
            self.take_entry(lookup, entry, packet, scratch);
        }
        (scratch.keys, scratch.found) = (keys, found);
    }

    /// Gives `packet` the data of the `entry` that it found, or the table's default.
    #[inline]
    fn take_entry(&self, lookup: &Lookup, entry: Option<usize>, packet: usize, scratch: &mut Scratch) {
        let table = &self.pipeline.tables[lookup.table];
        let stored = |field: usize| match entry {
            None => table.default[field],
            Some(entry) if entry < table.entries.data.len() => table.entries.data.get(entry, field),
            Some(_) => 0,
        };
        let mut result = None;
        if let (Some(entry), TableKind::Stateful(modify)) = (entry, table.kind) {
            let operand = lookup.operand.read(scratch.row(packet));
            let counter = Counter { pipe: scratch.pipes[packet], table: lookup.table, entry };
            let fields =
                scratch.state.entry(counter).or_insert_with(|| (0..table.fields.len()).map(stored).collect());
            let old = fields[0];
            if modify != Modify::Exchange || lookup.operand.width() > 0 {
                modify.change(fields, operand, table.fields[0].bits);
            }
            result = Some(if modify == Modify::Exchange { old } else { fields[0] });
        }
        let registers = scratch.row_mut(packet);
        registers[lookup.hit.0] = entry.is_some().into();
        for (field, reg) in lookup.data.iter().enumerate() {
            registers[reg.0] = result.take().unwrap_or_else(|| stored(field));
        }
    }
}

fn repeated_conditions(before: &Operation, operation: &Operation) -> usize {
    let written = before.writes();
    let stays =
        |(old, new): &(&Expr, &Expr)| old == new && !old.reads().iter().any(|reg| written.contains(reg));
    before.guard.iter().zip(&operation.guard).take_while(stays).count()
}

fn assign(target: &Wire, value: &Expr, registers: &mut [u64]) {
    let write = |part: Part, value: u64, registers: &mut [u64]| {
        if let Part::Bits { reg, low, width } = part {
            registers[reg.0] = registers[reg.0] & !(mask(width) << low) | (value & mask(width)) << low;
        }
    };
    if let [only] = target.0[..] {
        return write(only, value.evaluate(registers), registers);
    }
    let mut limbs = [0; Key::LIMBS];
    match value {
        Expr::Wire(wire) => wire.read_limbs(registers, &mut limbs),
        computed => limbs[0] = computed.evaluate(registers),
    }
    for (part, at) in target.placed() {
        write(part, (Key::from_limbs(limbs) >> at as usize).as_limbs()[0], registers);
    }
}

#[cfg(test)]
impl Pipeline {
    /// The next hop of a first packet that has these `fields`, and zeros in the others.
    pub fn answer_to(&self, fields: &[(super::Field, u64)]) -> u64 {
        let mut scratch = Scratch::default();
        scratch.start(self, [0]);
        for &(field, value) in fields {
            scratch.registers[field.reg().0] = value;
        }
        Interpreter::new(self, self.operations.len()).run(0..self.operations.len(), &mut scratch);
        scratch.registers[self.outputs.next_hop.0]
    }
}
