//! A whole pipeline as the chip's operations.
//!
//! Every value is written once, so the only dependencies are from a value to its readers. Values
//! are numbered like registers, and the header fields come first.

use std::collections::HashMap;
use std::sync::Arc;

use index_vec::IndexVec;

use super::op::{Action, Dependency, Input, Op, Test};
use super::shape::Shape;
use crate::pipeline::{ClassId, Reg, Register, Table, TableId, Wire};

/// A table without its entries.
#[derive(Debug, Clone)]
pub struct LoweredTable {
    pub name: String,
    pub shape: Shape,
}

/// What the packets of one class leave with.
#[derive(Debug, Clone)]
pub struct Answer {
    pub class: ClassId,
    pub next_hop: Wire,
    /// One for each register that the pipeline records, or that a trip through the class leaves.
    pub recorded: Vec<Wire>,
}

impl Answer {
    pub fn reads(&self) -> impl Iterator<Item = Reg> + '_ {
        self.recorded.iter().chain([&self.next_hop]).flat_map(Wire::reads)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Lowered {
    /// How many classes the parser has, accepted or not.
    pub classes: usize,
    /// A packet goes through one class after the other, as through ingress and egress.
    pub in_sequence: bool,
    pub values: Vec<Register>,
    /// Each after the ones whose values it reads.
    pub ops: Vec<Op>,
    /// The pipeline's tables, and then `added`.
    pub tables: IndexVec<TableId, LoweredTable>,
    /// The tables that this chip needs besides the pipeline's.
    pub added: Vec<Table>,
    /// For each value that says which of some conditions is the last to hold, those conditions from the first.
    pub choices: HashMap<Reg, Vec<Vec<Test>>>,
    /// One for each accepted class.
    pub answers: Vec<Answer>,
    /// For each of the pipeline's operations, its line in the source, if that is known.
    pub places: Vec<Arc<str>>,
}

impl Lowered {
    pub fn answer(&self, class: ClassId) -> Option<&Answer> {
        self.answers.iter().find(|answer| answer.class == class)
    }

    /// For each value, the operation that makes it. The parser makes the others.
    pub fn makers(&self) -> Vec<Option<usize>> {
        let mut makers = vec![None; self.values.len()];
        for (index, op) in self.ops.iter().enumerate() {
            for output in op.outputs() {
                makers[output.0] = Some(index);
            }
        }
        makers
    }

    /// For each operation, the operations whose values it needs.
    pub fn dependencies(&self) -> Vec<Vec<Dependency>> {
        let makers = self.makers();
        let made = |input: Input| Some(Dependency { op: makers[input.value.0]?, need: input.need });
        self.ops.iter().map(|op| op.inputs().into_iter().filter_map(made).collect()).collect()
    }

    /// Moves each operation's inputs before it, and otherwise keeps the order. They may not form a cycle.
    pub fn sort(&mut self) {
        let mut waiting = self.dependencies();
        let mut unsorted: Vec<Option<Op>> = self.ops.drain(..).map(Some).collect();
        let mut path: Vec<usize> = (0..unsorted.len()).rev().collect();
        while let Some(&op) = path.last() {
            match waiting[op].pop() {
                Some(dependency) => path.push(dependency.op),
                None => {
                    self.ops.extend(unsorted[op].take());
                    path.pop();
                }
            }
        }
    }

    /// The table that an operation reads, or the register that it writes, for a message.
    pub fn describe(&self, op: usize) -> String {
        let place = self.ops[op].origin.and_then(|origin| self.places.get(origin));
        let place = place.map_or(String::new(), |place| format!(" at {place}"));
        match self.ops[op].action {
            Action::Lookup { table, .. } => format!("table `{}`{place}", self.tables[table].name),
            Action::Alu { result, .. } => {
                format!("the operation for `{}`{place}", self.values[result.0].name)
            }
        }
    }
}
