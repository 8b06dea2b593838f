//! A program as the chip's operations.
//!
//! Every value is written once, so the only dependencies are from a value to its readers. Values
//! are numbered like registers, and the header fields come first.

use super::Shape;
use crate::cram::{Operator, Reg, Table, Wire};
use crate::fib::Family;

/// One bit that an operation is conditional on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Flag {
    pub bit: Wire,
    pub set: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Misses where the operation's flags do not hold.
    Lookup {
        table: usize,
        key: Wire,
        /// What the table's own action takes from the packet.
        operand: Wire,
        /// Values that must exist first, though it does not read them.
        after: Vec<Reg>,
        hit: Reg,
        data: Vec<Reg>,
    },
    /// `a`, or `a operator b`, where the operation's flags hold, and `otherwise` elsewhere.
    Alu { result: Reg, a: Wire, with: Option<(Operator, Wire)>, otherwise: Wire },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Op {
    /// Only packets of this family run it.
    pub family: Option<Family>,
    pub when: Vec<Flag>,
    pub action: Action,
}

/// When an operation needs one of its inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// Before the stage starts, to match on.
    Key,
    /// Before the stage starts, for the table's action.
    Operand,
    /// Before the stage starts, for the order alone.
    Order,
    /// From an earlier ALU level, or a lookup of the same stage.
    Alu,
    /// By the same ALU level: it is the value that stays when the flags do not hold.
    Kept,
}

impl Op {
    pub fn runs_for(&self, family: Family) -> bool {
        self.family.is_none_or(|only| only == family)
    }

    pub fn table(&self) -> Option<usize> {
        match self.action {
            Action::Lookup { table, .. } => Some(table),
            Action::Alu { .. } => None,
        }
    }

    pub fn inputs(&self) -> Vec<(Reg, Need)> {
        let mut inputs = Vec::new();
        let mut add = |wire: &Wire, need| inputs.extend(wire.reads().map(|reg| (reg, need)));
        match &self.action {
            Action::Lookup { key, operand, after, .. } => {
                self.when.iter().map(|flag| &flag.bit).chain([key]).for_each(|wire| add(wire, Need::Key));
                add(operand, Need::Operand);
                inputs.extend(after.iter().map(|&reg| (reg, Need::Order)));
            }
            Action::Alu { a, with, otherwise, .. } => {
                let operands = with.iter().map(|with| &with.1).chain([a]);
                self.when.iter().map(|flag| &flag.bit).chain(operands).for_each(|wire| add(wire, Need::Alu));
                add(otherwise, Need::Kept);
            }
        }
        inputs
    }

    pub fn outputs(&self) -> Vec<Reg> {
        match &self.action {
            Action::Lookup { hit, data, .. } => [*hit].into_iter().chain(data.iter().copied()).collect(),
            Action::Alu { result, .. } => vec![*result],
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Lowered {
    /// The name and width of each value.
    pub values: Vec<(String, u32)>,
    /// Each after the ones whose values it reads.
    pub ops: Vec<Op>,
    /// The name and shape of each table: the program's, then `added`.
    pub tables: Vec<(String, Shape)>,
    /// The tables that this chip needs besides the program's.
    pub added: Vec<Table>,
    /// The families that the program accepts, each with its packets' next hop.
    pub answers: Vec<(Family, Wire)>,
}

impl Lowered {
    /// For each operation, the operations whose values it needs.
    pub fn dependencies(&self) -> Vec<Vec<(usize, Need)>> {
        let mut maker = vec![None; self.values.len()];
        for (index, op) in self.ops.iter().enumerate() {
            op.outputs().into_iter().for_each(|reg| maker[reg.0] = Some(index));
        }
        let of =
            |op: &Op| op.inputs().into_iter().filter_map(|(reg, need)| Some((maker[reg.0]?, need))).collect();
        self.ops.iter().map(of).collect()
    }

    /// The table that an operation reads, or the register that it writes, for a message.
    pub fn describe(&self, op: usize) -> String {
        match self.ops[op].action {
            Action::Lookup { table, .. } => format!("table `{}`", self.tables[table].0),
            Action::Alu { result, .. } => format!("the operation for `{}`", self.values[result.0].0),
        }
    }
}
