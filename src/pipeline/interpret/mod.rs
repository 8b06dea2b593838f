//! The plain interpreter, which defines what a pipeline means. It knows no chip.

mod index;
mod tree;

use std::ops::Range;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::class::ClassId;
use super::entries::Key;
use super::expr::Expr;
use super::form::{Effect, Lookup, Operation, Pipeline};
use super::framing::Framing;
use super::table::{Modify, TableId, TableKind};
use super::wire::{Part, Wire};
use crate::base::bits::mask;
use index::Index;

/// Runs a pipeline's first operations, one packet and one operation at a time.
pub struct Interpreter<'a> {
    pipeline: &'a Pipeline,
    indexes: IndexVec<TableId, Option<Index<'a>>>,
    /// For each operation, how many conditions at the start of its guard are as they were for the one before.
    repeated: Vec<usize>,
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
    state: FxHashMap<Counter, Vec<u64>>,
}

impl Scratch {
    /// Starts a packet in `pipe`, with every register of `pipeline` at 0.
    pub fn start(&mut self, pipeline: &Pipeline, pipe: usize) {
        self.registers.clear();
        self.registers.resize(pipeline.registers.len(), 0);
        self.pipe = pipe;
    }

    /// The fields of a stateful table's `entry` in the first pipe, if a packet has changed them.
    pub fn changed(&self, table: TableId, entry: usize) -> Option<&[u64]> {
        self.state.get(&Counter { pipe: 0, table, entry }).map(Vec::as_slice)
    }

    /// Forgets what packets did to some `entries` of `table`.
    pub fn forget(&mut self, table: TableId, entries: Range<u64>) {
        self.state.retain(|counter, _| counter.table != table || !entries.contains(&(counter.entry as u64)));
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
        let pairs = pipeline.operations[..end].windows(2).map(|pair| repeated_conditions(&pair[0], &pair[1]));
        Self { pipeline, indexes, repeated: std::iter::once(0).chain(pairs).collect() }
    }

    /// The same, but leaving counters as they are. No packet's answer depends on them.
    pub fn without_counters(mut self) -> Self {
        for (index, table) in self.indexes.iter_mut().zip(&self.pipeline.tables) {
            index.take_if(|_| table.kind == TableKind::Stateful(Modify::Count));
        }
        self
    }

    /// Runs some of those operations for the packet in `scratch`.
    pub fn run(&self, operations: Range<usize>, scratch: &mut Scratch) {
        // How many conditions of the last guard held, from its first.
        let (mut held, first) = (0, operations.start);
        for position in operations {
            let operation = &self.pipeline.operations[position];
            let known = if position == first { 0 } else { self.repeated[position] };
            if held >= known {
                let holds = |condition: &&Expr| condition.evaluate(&scratch.registers) != 0;
                held = known + operation.guard[known..].iter().take_while(holds).count();
            }
            let holds = held == operation.guard.len();
            match &operation.effect {
                Effect::Lookup(lookup) => self.look_up(lookup, holds, scratch),
                Effect::Assign { target, value } if holds => assign(target, value, &mut scratch.registers),
                Effect::Assign { .. } => {}
            }
        }
    }

    /// Makes one trip through `class`, from the parser's `registers`, and leaves all of them in `scratch`.
    pub fn trip(&self, framing: &Framing, class: ClassId, registers: &[u64], scratch: &mut Scratch) {
        scratch.registers.clear();
        scratch.registers.extend_from_slice(registers);
        scratch.registers.resize(self.pipeline.registers.len(), 0);
        let (middle, end) = (framing.first_of_egress, self.pipeline.operations.len());
        self.run(if class == Framing::INGRESS { 0..middle } else { middle..end }, scratch);
    }

    fn look_up(&self, lookup: &Lookup, made: bool, scratch: &mut Scratch) {
        let table = &self.pipeline.tables[lookup.table];
        let index = self.indexes[lookup.table].as_ref().filter(|_| made);
        let entry = index.and_then(|index| index.find(&lookup.key, &scratch.registers));
        let stored = |field: usize| match entry {
            None => table.default[field],
            Some(entry) if entry < table.entries.data.len() => table.entries.data.get(entry, field),
            Some(_) => 0,
        };
        let mut result = None;
        if let (Some(entry), TableKind::Stateful(modify)) = (entry, table.kind) {
            let counter = Counter { pipe: scratch.pipe, table: lookup.table, entry };
            let fields =
                scratch.state.entry(counter).or_insert_with(|| (0..table.fields.len()).map(stored).collect());
            let old = fields[0];
            if modify != Modify::Exchange || lookup.operand.width() > 0 {
                modify.change(fields, lookup.operand.read(&scratch.registers), table.fields[0].bits);
            }
            result = Some(if modify == Modify::Exchange { old } else { fields[0] });
        }
        scratch.registers[lookup.hit.0] = entry.is_some().into();
        for (field, reg) in lookup.data.iter().enumerate() {
            scratch.registers[reg.0] = result.take().unwrap_or_else(|| stored(field));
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
        scratch.start(self, 0);
        for &(field, value) in fields {
            scratch.registers[field.reg().0] = value;
        }
        Interpreter::new(self, self.operations.len()).run(0..self.operations.len(), &mut scratch);
        scratch.registers[self.outputs.next_hop.0]
    }
}
