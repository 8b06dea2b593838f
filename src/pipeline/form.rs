//! What a pipeline is made of.

use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;

use super::class::{Class, ClassId, ClassSet};
use super::expr::Expr;
use super::framing::Framing;
use super::table::{Table, TableId};
use super::wire::{Reg, Wire};
use crate::fib::Hops;

/// Up to 64 bits that travel with a packet. A wider field is several, joined by a [`Wire`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Register {
    pub name: String,
    pub bits: u32,
}

/// A lookup. Only some stateful tables have more than one.
#[derive(Debug, Clone)]
pub struct Lookup {
    pub table: TableId,
    pub key: Wire,
    /// What a stateful table combines with its entry.
    pub operand: Wire,
    pub hit: Reg,
    /// One for each data field, or for the first few.
    pub data: Vec<Reg>,
}

impl Lookup {
    /// The registers that it writes.
    pub fn results(&self) -> impl Iterator<Item = Reg> + '_ {
        self.data.iter().copied().chain([self.hit])
    }
}

#[derive(Debug, Clone)]
pub enum Effect {
    /// Where the guard does not hold, it is a miss and changes no state.
    Lookup(Lookup),
    /// Where the guard holds, `value` is cut or filled with zeros to fit `target`, which has no constants.
    Assign { target: Wire, value: Expr },
}

#[derive(Debug, Clone)]
pub struct Operation {
    /// It holds where none of these is 0.
    pub guard: Vec<Expr>,
    pub effect: Effect,
}

impl Operation {
    /// The registers that it writes.
    pub fn writes(&self) -> Vec<Reg> {
        match &self.effect {
            Effect::Lookup(lookup) => lookup.results().collect(),
            Effect::Assign { target, .. } => target.reads().collect(),
        }
    }

    /// The registers that it reads.
    pub fn reads(&self) -> Vec<Reg> {
        let mut reads: Vec<Reg> = self.guard.iter().flat_map(Expr::reads).collect();
        match &self.effect {
            Effect::Lookup(lookup) => reads.extend(lookup.key.reads().chain(lookup.operand.reads())),
            Effect::Assign { value, .. } => reads.extend(value.reads()),
        }
        reads
    }
}

/// The registers that decide what becomes of a packet.
#[derive(Debug, Clone)]
pub struct Outputs {
    /// 0 means "no route".
    pub next_hop: Reg,
    /// 1 drops the packet, whatever its next hop.
    pub denied: Option<Reg>,
    /// The next hop before one path of an ECMP group was picked.
    pub group: Option<Reg>,
}

/// The claim that some operations give the longest-prefix match in the routing table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Router {
    /// The first of them. They route on the header as the operations before it left it.
    pub first_operation: usize,
    /// They keep VRFs apart.
    pub vrfs: bool,
}

/// The operations that came from one of the programs that were joined.
#[derive(Debug, Clone)]
pub struct Section {
    pub operations: Range<usize>,
}

/// A program as it is compiled and run. Each packet goes through the operations in order.
#[derive(Debug, Clone)]
pub struct Pipeline {
    /// The first `parsed` are the parser's. The others start at 0.
    pub registers: Vec<Register>,
    pub parsed: usize,
    pub classes: IndexVec<ClassId, Class>,
    pub tables: IndexVec<TableId, Table>,
    pub operations: Vec<Operation>,
    pub outputs: Outputs,
    pub hops: Hops,
    pub router: Option<Router>,
    /// Empty unless programs were put in front of another.
    pub sections: Vec<Section>,
    /// Its own parser and deparser. Without them it has the standard ones.
    pub framing: Option<Arc<Framing>>,
}

impl Pipeline {
    /// Adds a register that starts at 0.
    pub fn declare(&mut self, name: impl Into<String>, bits: u32) -> Reg {
        self.registers.push(Register { name: name.into(), bits });
        Reg(self.registers.len() - 1)
    }

    /// All the bits of `reg`.
    pub fn wire(&self, reg: Reg) -> Wire {
        Wire::of(reg, self.registers[reg.0].bits)
    }

    /// Adds the operation that gives `target` a `value` where `guard` holds.
    pub fn assign(&mut self, guard: Vec<Expr>, target: Reg, value: Expr) {
        self.operations
            .push(Operation { guard, effect: Effect::Assign { target: self.wire(target), value } });
    }

    /// The classes whose packets run it.
    pub fn accepted(&self) -> ClassSet {
        self.classes.iter_enumerated().filter(|(_, class)| class.accepted).map(|(id, _)| id).collect()
    }

    /// The condition that a packet is of `class`.
    pub fn is_of(&self, class: ClassId) -> Expr {
        Expr::equals(self.wire(self.classes[class].mark), self.classes[class].value)
    }

    /// The accepted classes for which `guard` can hold, and the conditions that a class does not settle.
    pub fn narrow<'a>(&self, guard: &'a [Expr]) -> (ClassSet, Vec<&'a Expr>) {
        let (mut classes, mut open) = (self.accepted(), Vec::new());
        for condition in guard.iter().flat_map(Expr::conjuncts) {
            let reads = condition.reads();
            let settles = |class: ClassId| {
                !reads.is_empty() && reads.iter().all(|&reg| reg == self.classes[class].mark)
            };
            if !classes.iter().all(settles) {
                open.push(condition);
                continue;
            }
            let holds = |class: &ClassId| {
                let Class { mark, value, .. } = self.classes[*class];
                condition.evaluate(&vec![value; mark.0 + 1]) != 0
            };
            classes = classes.iter().filter(holds).collect();
        }
        (classes, open)
    }

    /// The parser's registers that an operation writes, which the deparser writes back.
    pub fn rewritten(&self) -> Vec<Reg> {
        let mut written: Vec<Reg> = self.operations.iter().flat_map(Operation::writes).collect();
        written.retain(|reg| reg.0 < self.parsed);
        written.sort_unstable();
        written.dedup();
        written
    }

    /// The registers, besides the next hop, whose last values are kept for each packet.
    pub fn recorded(&self) -> Vec<Reg> {
        if self.framing.is_some() {
            return Vec::new();
        }
        self.outputs.denied.into_iter().chain(self.outputs.group).chain(self.rewritten()).collect()
    }
}
