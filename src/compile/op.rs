//! A program as the chip's operations.
//!
//! Every value is written once, so the only dependencies are from a value to its readers. Values
//! are numbered like registers, and the header fields come first.

use super::shape::Shape;
use crate::cram::{Operator, Reg, Table, Wire};
use crate::fib::Family;

/// A comparison with a constant, on which an operation is conditional.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Test {
    pub wire: Wire,
    pub value: u64,
    /// Whether it holds where the wire equals the value, or where it differs.
    pub equal: bool,
    pub judge: Judge,
}

/// The part of a chip that makes a test.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Judge {
    /// The table whose hit is tested.
    Table,
    /// A gateway, which sees values as they are when its stage starts.
    Gateway,
    /// The ALU that runs the operation.
    Alu,
}

impl Test {
    pub fn holds(&self, values: &[u64]) -> bool {
        (self.wire.read(values) as u64 == self.value) == self.equal
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Misses where the operation's tests do not hold.
    Lookup {
        table: usize,
        key: Wire,
        /// What the table's own action takes from the packet.
        operand: Wire,
        /// Values that must exist first, though it does not read them.
        after: Vec<Reg>,
        /// The hits of the tables that are tried before it.
        tried_after: Vec<Reg>,
        hit: Reg,
        data: Vec<Reg>,
    },
    /// `a`, or `a operator b`, where the operation's tests hold, and `otherwise` elsewhere.
    Alu { result: Reg, a: Wire, with: Option<(Operator, Wire)>, otherwise: Wire },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Op {
    /// Only packets of this family run it.
    pub family: Option<Family>,
    pub when: Vec<Test>,
    pub action: Action,
}

/// When an operation needs one of its inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// Before the stage starts, to match on, to test in a gateway or to hash.
    Key,
    /// Before the stage starts, for the table's action.
    Operand,
    /// Before the stage starts, for the order alone.
    Order,
    /// From a lookup that ends no later than this one starts, and decides whether this one counts.
    Turn,
    /// From an earlier ALU level, or a lookup of the same stage.
    Alu,
    /// By the same ALU level: it is the value that stays when the tests do not hold.
    Kept,
}

/// A value that an operation needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Input {
    pub value: Reg,
    pub need: Need,
}

/// An operation whose value another needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dependency {
    pub op: usize,
    pub need: Need,
}

impl Op {
    pub fn runs_for(&self, family: Family) -> bool {
        self.family.is_none_or(|only| only == family)
    }

    /// Whether no packet runs both.
    pub fn excludes(&self, other: &Op) -> bool {
        self.family.zip(other.family).is_some_and(|(own, other)| own != other)
    }

    pub fn table(&self) -> Option<usize> {
        match self.action {
            Action::Lookup { table, .. } => Some(table),
            Action::Alu { .. } => None,
        }
    }

    /// Whether a hash unit computes its result.
    pub fn hashes(&self) -> bool {
        matches!(self.action, Action::Alu { with: Some((Operator::Hash, _)), .. })
    }

    pub fn inputs(&self) -> Vec<Input> {
        let mut inputs = Vec::new();
        let mut add = |wire: &Wire, need| inputs.extend(wire.reads().map(|value| Input { value, need }));
        match &self.action {
            Action::Lookup { key, operand, after, tried_after, .. } => {
                for test in &self.when {
                    add(&test.wire, if test.judge == Judge::Table { Need::Turn } else { Need::Key });
                }
                add(key, Need::Key);
                add(operand, Need::Operand);
                inputs.extend(after.iter().map(|&value| Input { value, need: Need::Order }));
                inputs.extend(tried_after.iter().map(|&value| Input { value, need: Need::Turn }));
            }
            Action::Alu { a, with, otherwise, .. } => {
                for test in &self.when {
                    add(&test.wire, if test.judge == Judge::Gateway { Need::Key } else { Need::Alu });
                }
                for operand in with.iter().map(|with| &with.1).chain([a]) {
                    add(operand, if self.hashes() { Need::Key } else { Need::Alu });
                }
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

    /// The table that an operation reads, or the register that it writes, for a message.
    pub fn describe(&self, op: usize) -> String {
        match self.ops[op].action {
            Action::Lookup { table, .. } => format!("table `{}`", self.tables[table].0),
            Action::Alu { result, .. } => format!("the operation for `{}`", self.values[result.0].0),
        }
    }
}
