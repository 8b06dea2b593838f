//! Conditions on wires, which are kept in their simplest form.

use crate::base::bits::mask;
use crate::pipeline::{Part, Reg, Wire};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Condition {
    /// The wire is one run of a register's bits. It has the value, or with `holds` false, any other.
    Equals {
        wire: Wire,
        value: u64,
        holds: bool,
    },
    Below {
        wire: Wire,
        bound: u64,
        holds: bool,
    },
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    pub const ALWAYS: Self = Self::All(Vec::new());
    pub const NEVER: Self = Self::Any(Vec::new());

    fn constant(holds: bool) -> Self {
        if holds { Self::ALWAYS } else { Self::NEVER }
    }

    pub fn equals(wire: &Wire, value: u64) -> Self {
        if value.unbounded_shr(wire.width()) != 0 {
            return Self::NEVER;
        }
        Self::all(wire.placed().map(|(part, at)| {
            let value = value.unbounded_shr(at) & mask(part.width());
            match part {
                Part::Constant { value: own, .. } => Self::constant(own == value),
                Part::Bits { .. } => Self::Equals { wire: Wire(vec![part]), value, holds: true },
            }
        }))
    }

    /// The condition that the one-bit register `flag` is set.
    pub fn flag(flag: Reg) -> Self {
        Self::equals(&Wire::of(flag, 1), 1)
    }

    pub fn below(wire: &Wire, bound: u64) -> Self {
        let Some(largest) = bound.checked_sub(1) else { return Self::NEVER };
        let bits = u64::BITS - largest.leading_zeros();
        let (low, high) = (wire.slice(0, bits), wire.slice(bits, wire.width()));
        let within = match low.as_constant() {
            _ if largest >= mask(low.width()) => Self::ALWAYS,
            Some(value) => Self::constant(value < bound.into()),
            None => Self::Below { wire: low, bound, holds: true },
        };
        Self::all([Self::equals(&high, 0), within])
    }

    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        let mut terms = Vec::new();
        for condition in conditions {
            match condition {
                Self::All(more) => terms.extend(more),
                never if never == Self::NEVER => return never,
                other => terms.push(other),
            }
        }
        if terms.len() == 1 { terms.remove(0) } else { Self::All(terms) }
    }

    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::all(conditions.into_iter().map(Self::negated)).negated()
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Equals { wire, value, .. } if wire.width() == 1 => {
                Self::Equals { wire, value: value ^ 1, holds: true }
            }
            Self::Equals { wire, value, holds } => Self::Equals { wire, value, holds: !holds },
            Self::Below { wire, bound, holds } => Self::Below { wire, bound, holds: !holds },
            Self::All(terms) => Self::Any(terms.into_iter().map(Self::negated).collect()),
            Self::Any(terms) => Self::All(terms.into_iter().map(Self::negated).collect()),
        }
    }

    /// This condition, or its opposite.
    pub fn wanted(self, holds: bool) -> Self {
        if holds { self } else { self.negated() }
    }

    /// This condition with each comparison replaced.
    pub fn rewrite(&self, new: &impl Fn(&Self) -> Self) -> Self {
        match self {
            Self::All(terms) => Self::all(terms.iter().map(|term| term.rewrite(new))),
            Self::Any(terms) => Self::any(terms.iter().map(|term| term.rewrite(new))),
            comparison => new(comparison),
        }
    }

    /// This condition with each wire replaced.
    pub fn rewire(&self, new: &impl Fn(&Wire) -> Wire) -> Self {
        self.rewrite(&|comparison| match comparison {
            Self::Equals { wire, value, holds } => Self::equals(&new(wire), *value).wanted(*holds),
            Self::Below { wire, bound, holds } => Self::below(&new(wire), *bound).wanted(*holds),
            other => other.clone(),
        })
    }

    pub fn reads(&self) -> Vec<Reg> {
        match self {
            Self::Equals { wire, .. } | Self::Below { wire, .. } => wire.reads().collect(),
            Self::All(terms) | Self::Any(terms) => terms.iter().flat_map(Self::reads).collect(),
        }
    }
}
