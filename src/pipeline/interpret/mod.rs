//! The plain interpreter, which defines what a pipeline means. It knows no chip.

mod index;

use std::ops::Range;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::entries::Key;
use super::expr::Expr;
use super::form::{Effect, Lookup, Pipeline};
use super::table::{TableId, TableKind};
use super::wire::{Part, Wire};
use crate::base::bits::mask;
use index::Index;

/// Runs a pipeline's first operations, one packet and one operation at a time.
pub struct Interpreter<'a> {
    pipeline: &'a Pipeline,
    indexes: IndexVec<TableId, Option<Index<'a>>>,
}

/// A stateful table's entry in one pipe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Counter {
    pipe: usize,
    table: TableId,
    entry: usize,
}

/// What an interpreter changes as it runs.
#[derive(Debug, Default)]
pub struct Scratch {
    /// The registers of the packet at hand.
    pub registers: Vec<u64>,
    pipe: usize,
    /// The stateful entries that packets have changed.
    state: FxHashMap<Counter, u64>,
}

impl Scratch {
    /// Starts a packet in `pipe`, with every register of `pipeline` at 0.
    pub fn start(&mut self, pipeline: &Pipeline, pipe: usize) {
        self.registers.clear();
        self.registers.resize(pipeline.registers.len(), 0);
        self.pipe = pipe;
    }
}

impl<'a> Interpreter<'a> {
    /// An interpreter of the operations before `end`.
    pub fn new(pipeline: &'a Pipeline, end: usize) -> Self {
        let mut indexes: IndexVec<TableId, Option<Index>> = pipeline.tables.iter().map(|_| None).collect();
        for operation in &pipeline.operations[..end] {
            if let Effect::Lookup(lookup) = &operation.effect {
                indexes[lookup.table] = Some(Index::new(&pipeline.tables[lookup.table], lookup.key.width()));
            }
        }
        Self { pipeline, indexes }
    }

    /// Runs some of those operations for the packet in `scratch`.
    pub fn run(&self, operations: Range<usize>, scratch: &mut Scratch) {
        for operation in &self.pipeline.operations[operations] {
            let holds = operation.guard.iter().all(|condition| condition.evaluate(&scratch.registers) != 0);
            match &operation.effect {
                Effect::Lookup(lookup) => self.look_up(lookup, holds, scratch),
                Effect::Assign { target, value } if holds => assign(target, value, &mut scratch.registers),
                Effect::Assign { .. } => {}
            }
        }
    }

    fn look_up(&self, lookup: &Lookup, made: bool, scratch: &mut Scratch) {
        let table = &self.pipeline.tables[lookup.table];
        let index = self.indexes[lookup.table].as_ref().filter(|_| made);
        let entry = index.and_then(|index| index.find(&lookup.key, &scratch.registers));
        let operand = lookup.operand.read(&scratch.registers) as u64;
        scratch.registers[lookup.hit.0] = entry.is_some().into();
        for (field, reg) in lookup.data.iter().enumerate() {
            scratch.registers[reg.0] = match entry {
                None => table.default[field],
                Some(entry) if entry < table.entries.data.len() => table.entries.data.get(entry, field),
                Some(_) => 0,
            };
        }
        if let (Some(entry), TableKind::Stateful(modify)) = (entry, table.kind) {
            let result = &mut scratch.registers[lookup.data[0].0];
            let counter = Counter { pipe: scratch.pipe, table: lookup.table, entry };
            let value = scratch.state.entry(counter).or_insert(*result);
            *value = modify.apply(*value, operand, table.data_bits());
            *result = *value;
        }
    }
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
        scratch.start(self, 0);
        for &(field, value) in fields {
            scratch.registers[field.reg().0] = value;
        }
        Interpreter::new(self, self.operations.len()).run(0..self.operations.len(), &mut scratch);
        scratch.registers[self.outputs.next_hop.0]
    }
}
