//! One of the chip's operations: a lookup, or one level of an ALU.

use std::collections::HashSet;

use crate::base::bits::mask;
use crate::pipeline::{ClassId, ClassSet, Digest, Expr, Operator, Part, Reg, Register, TableId, Wire};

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
    /// The chip's control flow, which knows what earlier tables and gateways have decided.
    Flow,
}

impl Test {
    pub fn holds(&self, values: &[u64]) -> bool {
        (self.wire.read(values) as u64 == self.value) == self.equal
    }

    /// Whether no packet passes both.
    pub fn excludes(&self, other: &Test) -> bool {
        let (same, flag) =
            (self.value == other.value, self.wire.width() == 1 && self.value.max(other.value) == 1);
        self.wire == other.wire
            && match (self.equal, other.equal) {
                (true, true) => !same,
                (false, false) => flag && !same,
                _ => same,
            }
    }
}

/// Whether no packet passes all of `own` and all of `others`.
pub fn exclusive(own: &[Test], others: &[Test]) -> bool {
    own.iter().any(|test| others.iter().any(|other| test.excludes(other)))
}

/// Whether every packet that passes `own` passes `others`.
pub fn implies(own: &[Test], others: &[Test]) -> bool {
    others.iter().all(|other| own.contains(other))
}

/// A branch of control flow.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Branch {
    /// Comparisons, joined by logical operators.
    pub condition: Expr,
    /// Those of its inputs that are earlier decisions, if a gateway decides it. Otherwise an ALU does.
    pub in_gateway: Option<Vec<Reg>>,
}

impl Branch {
    /// The bits of the header vector that its gateway must see.
    pub fn compared_bits(&self) -> u32 {
        let Some(decisions) = &self.in_gateway else { return 0 };
        let parts = self.condition.wires().into_iter().flat_map(|wire| &wire.0);
        let seen = parts.filter(|part| matches!(part, Part::Bits { reg, .. } if !decisions.contains(reg)));
        seen.collect::<HashSet<_>>().into_iter().map(|part| part.width()).sum()
    }
}

/// How a register's entry changes. The stateful ALU does all of it at once.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Update {
    /// ALU operations, from the entry as it was to what is `stored`.
    pub steps: Vec<Op>,
    pub stored: Wire,
    /// The values that they read, and that neither they nor the lookup make.
    pub inputs: Vec<Reg>,
}

impl Update {
    /// The new entry, given `values` that hold its inputs and the lookup's results.
    pub fn evaluate(&self, values: &mut [u64], widths: &[Register]) -> u64 {
        for step in &self.steps {
            step.compute(values, widths);
        }
        self.stored.read_word(values)
    }
}

/// What one ALU level, or a hash unit, works out.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Computation {
    Copy(Wire),
    /// A copy of a register as one class of packets holds it. Every class writes the same
    /// container, so it takes no time.
    Merge(Wire),
    Binary(Operator, Wire, Wire),
    Digest(Digest),
    Branch(Branch),
}

impl Computation {
    pub fn operands(&self) -> Vec<&Wire> {
        match self {
            Self::Copy(only) | Self::Merge(only) | Self::Digest(Digest { input: only, .. }) => vec![only],
            Self::Binary(_, a, b) => vec![b, a],
            Self::Branch(branch) => branch.condition.wires(),
        }
    }

    /// What a hash unit reads for it, if one computes it.
    pub fn hashed(&self) -> Option<&Wire> {
        match self {
            Self::Binary(Operator::Hash, input, _) | Self::Digest(Digest { input, .. }) => Some(input),
            _ => None,
        }
    }

    pub fn evaluate(&self, values: &[u64]) -> u64 {
        match self {
            Self::Copy(only) | Self::Merge(only) => only.read(values) as u64,
            Self::Binary(operator, a, b) => operator.apply(a.read(values) as u64, b.read(values) as u64),
            Self::Digest(digest) => digest.evaluate(values),
            Self::Branch(branch) => branch.condition.evaluate(values),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Misses where the operation's tests do not hold.
    Lookup {
        table: TableId,
        key: Wire,
        /// What the table's own action takes from the packet.
        operand: Wire,
        /// Values that must exist first, though it does not read them.
        after: Vec<Reg>,
        /// The hits of the tables that are tried before it.
        tried_after: Vec<Reg>,
        /// Those of its inputs that a table or a gateway can hand it within a stage, as an address is.
        handed: Vec<Reg>,
        update: Option<Box<Update>>,
        hit: Reg,
        data: Vec<Reg>,
    },
    /// `value` where the operation's tests hold, and `otherwise` elsewhere.
    Alu {
        result: Reg,
        value: Computation,
        otherwise: Wire,
        /// What other actions write to the same field, which must be done first.
        after: Vec<Reg>,
    },
}

impl Action {
    /// A lookup in a table that gives one value, and competes with no other.
    pub fn plain_lookup(
        table: TableId,
        key: Wire,
        operand: Wire,
        after: Vec<Reg>,
        hit: Reg,
        data: Reg,
    ) -> Self {
        let (tried_after, handed) = (Vec::new(), Vec::new());
        Self::Lookup { table, key, operand, after, tried_after, handed, update: None, hit, data: vec![data] }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Op {
    /// Only packets of these classes run it.
    pub classes: ClassSet,
    /// The operation of the pipeline that it serves. The next-hop table serves none.
    pub origin: Option<usize>,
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

/// An operation's inputs, while they are listed.
#[derive(Default)]
struct Inputs(Vec<Input>);

impl Inputs {
    fn add(&mut self, values: impl Iterator<Item = Reg>, need: Need) {
        self.0.extend(values.map(|value| Input { value, need }));
    }

    /// Those of `values` that are listed so far may come from the operation's own stage.
    fn hand_over(&mut self, values: &[Reg]) {
        for input in self.0.iter_mut().filter(|input| values.contains(&input.value)) {
            input.need = Need::Turn;
        }
    }
}

/// An operation whose value another needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dependency {
    pub op: usize,
    pub need: Need,
}

impl Op {
    pub fn runs_for(&self, class: ClassId) -> bool {
        self.classes.contains(class)
    }

    /// Whether no packet runs both.
    pub fn excludes(&self, other: &Op) -> bool {
        !self.classes.meets(other.classes) || exclusive(&self.when, &other.when)
    }

    pub fn table(&self) -> Option<TableId> {
        match self.action {
            Action::Lookup { table, .. } => Some(table),
            Action::Alu { .. } => None,
        }
    }

    /// The branch that it decides, if it does so in a gateway.
    pub fn gateway(&self) -> Option<&Branch> {
        match &self.action {
            Action::Alu { value: Computation::Branch(branch), .. } if branch.in_gateway.is_some() => {
                Some(branch)
            }
            _ => None,
        }
    }

    /// Whether it runs when a stage matches, before any ALU does.
    pub fn matches(&self) -> bool {
        self.table().is_some() || self.gateway().is_some()
    }

    /// Whether its tests hold. If it is no lookup, it also sets its result among `values`.
    #[inline]
    pub fn compute(&self, values: &mut [u64], widths: &[Register]) -> bool {
        let active = self.when.iter().all(|test| test.holds(values));
        if let Action::Alu { result, value, otherwise, .. } = &self.action {
            let value = if active { value.evaluate(values) } else { otherwise.read_word(values) };
            values[result.0] = value & mask(widths[result.0].bits);
        }
        active
    }

    /// What a hash unit reads for it, if one computes its result.
    pub fn hashed(&self) -> Option<&Wire> {
        if let Action::Alu { value, .. } = &self.action { value.hashed() } else { None }
    }

    pub fn inputs(&self) -> Vec<Input> {
        let mut inputs = Inputs::default();
        match &self.action {
            Action::Lookup { key, operand, after, tried_after, handed, update, .. } => {
                for test in &self.when {
                    let steered = matches!(test.judge, Judge::Table | Judge::Flow);
                    inputs.add(test.wire.reads(), if steered { Need::Turn } else { Need::Key });
                }
                inputs.add(key.reads(), Need::Key);
                inputs.add(operand.reads(), Need::Operand);
                if let Some(update) = update {
                    inputs.add(update.inputs.iter().copied(), Need::Operand);
                }
                inputs.hand_over(handed);
                inputs.add(after.iter().copied(), Need::Order);
                inputs.add(tried_after.iter().copied(), Need::Turn);
            }
            Action::Alu { value, otherwise, after, .. } => {
                for test in &self.when {
                    let need = match test.judge {
                        Judge::Gateway => Need::Key,
                        Judge::Flow => Need::Turn,
                        Judge::Table | Judge::Alu => Need::Alu,
                    };
                    inputs.add(test.wire.reads(), need);
                }
                let decisions = self.gateway().and_then(|branch| branch.in_gateway.as_ref());
                let need = match value {
                    Computation::Merge(_) => Need::Kept,
                    _ if value.hashed().is_some() || decisions.is_some() => Need::Key,
                    _ => Need::Alu,
                };
                inputs.add(value.operands().into_iter().flat_map(Wire::reads), need);
                inputs.add(otherwise.reads(), Need::Kept);
                if let Some(decisions) = decisions {
                    inputs.hand_over(decisions);
                }
                inputs.add(after.iter().copied(), Need::Order);
            }
        }
        inputs.0
    }

    pub fn outputs(&self) -> Vec<Reg> {
        match &self.action {
            Action::Lookup { hit, data, .. } => [*hit].into_iter().chain(data.iter().copied()).collect(),
            Action::Alu { result, .. } => vec![*result],
        }
    }
}
