//! The list of operations, and what the packets leave with.

use std::ops::Range;

use super::super::condition::Condition;
use super::super::formula::Formula;
use crate::pipeline::{ClassId, ClassSet, Field, Reg, Register, TableId, Wire};

/// A lookup in some of a table's slots.
#[derive(Debug, Clone)]
pub struct Query {
    pub table: TableId,
    pub slots: Range<u64>,
    pub key: Wire,
    /// What a stateful table combines with its entry.
    pub operand: Wire,
    pub hit: Reg,
    pub data: Vec<Reg>,
}

#[derive(Debug, Clone)]
pub enum Work {
    Query(Query),
    /// `value` where the operation's condition holds, and `otherwise` elsewhere.
    Write {
        result: Reg,
        value: Formula,
        otherwise: Wire,
    },
    /// A register that each class has made for itself: `own` in `class`, and `others` in the rest.
    Merge {
        result: Reg,
        class: ClassId,
        own: Wire,
        others: Wire,
    },
}

#[derive(Debug, Clone)]
pub struct FlatOp {
    pub classes: ClassSet,
    pub when: Condition,
    /// The logical stages in which it starts and ends. None starts before its inputs end.
    pub first: u32,
    pub last: u32,
    pub work: Work,
}

impl FlatOp {
    pub fn query(&self) -> Option<&Query> {
        if let Work::Query(query) = &self.work { Some(query) } else { None }
    }

    pub fn reads(&self) -> Vec<Reg> {
        let mut reads = self.when.reads();
        match &self.work {
            Work::Query(query) => reads.extend(query.key.reads().chain(query.operand.reads())),
            Work::Write { value, otherwise, .. } => {
                reads.extend(value.reads().into_iter().chain(otherwise.reads()));
            }
            Work::Merge { own, others, .. } => reads.extend(own.reads().chain(others.reads())),
        }
        reads
    }

    pub fn results(&self) -> Vec<Reg> {
        match &self.work {
            Work::Query(query) => query.data.iter().copied().chain([query.hit]).collect(),
            Work::Write { result, .. } | Work::Merge { result, .. } => vec![*result],
        }
    }
}

/// How the packets of one class leave.
#[derive(Debug, Clone)]
pub struct Exit {
    pub class: ClassId,
    pub next_hop: Wire,
    pub denied: Condition,
    /// The header fields that the program writes, with their last values.
    pub fields: Vec<(Field, Wire)>,
    /// The next-hop table, if the chip's model has one.
    pub table: Option<TableId>,
    pub stage: u32,
}

impl Exit {
    pub fn reads(&self) -> Vec<Reg> {
        let wires = self.fields.iter().map(|(_, wire)| wire).chain([&self.next_hop]);
        wires.flat_map(Wire::reads).chain(self.denied.reads()).collect()
    }
}

#[derive(Debug, Clone)]
pub struct Flat {
    /// The header fields come first. A name with a dot says whose value it is, and then which.
    pub values: Vec<Register>,
    /// Each after the ones whose values it reads.
    pub ops: Vec<FlatOp>,
    pub exits: Vec<Exit>,
}

impl Flat {
    pub fn declare(&mut self, name: String, bits: u32) -> Reg {
        self.values.push(Register { name, bits });
        Reg(self.values.len() - 1)
    }

    pub fn wire(&self, value: Reg) -> Wire {
        Wire::of(value, self.values[value.0].bits)
    }

    /// The value that `wire` is all of, if there is one.
    pub fn whole(&self, wire: &Wire) -> Option<Reg> {
        wire.reads().next().filter(|&value| self.wire(value) == *wire)
    }

    /// For each value, the operation that makes it. The parser makes the others.
    pub fn makers(&self) -> Vec<Option<usize>> {
        let mut makers = vec![None; self.values.len()];
        for (index, op) in self.ops.iter().enumerate() {
            for result in op.results() {
                makers[result.0] = Some(index);
            }
        }
        makers
    }

    /// Drops the computations that nothing reads. Every table stays.
    pub fn drop_unused(&mut self) {
        let mut is_read = vec![false; self.values.len()];
        for value in self.exits.iter().flat_map(Exit::reads) {
            is_read[value.0] = true;
        }
        let mut kept = Vec::new();
        for op in self.ops.drain(..).rev() {
            if op.query().is_some() || op.results().iter().any(|result| is_read[result.0]) {
                for value in op.reads() {
                    is_read[value.0] = true;
                }
                kept.push(op);
            }
        }
        kept.reverse();
        self.ops = kept;
    }
}
