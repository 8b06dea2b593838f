//! An expression with its names resolved. As in bmv2, its value is an integer of any size.

use std::rc::Rc;

use super::wiring::balanced;
use crate::pipeline::{Digest, Key, Operator, Wire};

#[derive(Debug, Clone)]
pub enum Node {
    Constant {
        magnitude: Rc<Key>,
        negative: bool,
    },
    Stored {
        wire: Wire,
        signed: bool,
    },
    Digest(Digest),
    /// Arithmetic, or a comparison or a logical operator, which give 1 or 0.
    Binary(Operator, Rc<Node>, Rc<Node>),
    /// The value in a field of so many bits.
    Cast {
        value: Rc<Node>,
        to: IntegerType,
        saturates: bool,
    },
    /// The second where the first is not 0, and the third elsewhere.
    Choice(Rc<Node>, Rc<Node>, Rc<Node>),
}

/// The field that holds every value that an expression can have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct IntegerType {
    pub bits: u32,
    pub signed: bool,
}

impl IntegerType {
    pub fn unsigned(bits: u32) -> Self {
        Self { bits: bits.max(1), signed: false }
    }

    /// The least that holds both.
    pub fn with(self, other: Self) -> Self {
        let signed = self.signed || other.signed;
        let bits = |own: Self| own.bits.saturating_add((signed && !own.signed).into());
        Self { bits: bits(self).max(bits(other)), signed }
    }

    fn wider(self, more: u32) -> Self {
        Self { bits: self.bits.saturating_add(more), ..self }
    }
}

impl Node {
    pub fn number(value: u64) -> Self {
        Self::Constant { magnitude: Rc::new(Key::from(value)), negative: false }
    }

    pub fn unsigned(wire: Wire) -> Self {
        Self::Stored { wire, signed: false }
    }

    pub fn binary(operator: Operator, a: Self, b: Self) -> Self {
        Self::Binary(operator, Rc::new(a), Rc::new(b))
    }

    pub fn choice(condition: Self, then: Self, otherwise: Self) -> Self {
        Self::Choice(Rc::new(condition), Rc::new(then), Rc::new(otherwise))
    }

    pub fn negated(self) -> Self {
        Self::binary(Operator::Eq, self, Self::number(0))
    }

    /// `nodes` joined by `Both` or `Either`.
    pub fn joined(operator: Operator, nodes: &[Self]) -> Self {
        let tree = balanced(nodes, &|a, b| Self::binary(operator, a, b));
        tree.unwrap_or_else(|| Self::number((operator == Operator::Both).into()))
    }

    /// Its value, if it is a constant that is not negative. A huge one gives the largest number.
    pub fn as_number(&self) -> Option<u64> {
        match self {
            Self::Constant { magnitude, negative: false } => Some(magnitude.saturating_to()),
            _ => None,
        }
    }

    /// Whether it is a comparison or a logical operator.
    pub fn is_condition(&self) -> bool {
        use Operator::{Both, Either, Eq, Ge, Gt, Le, Lt, Ne};
        matches!(self, Self::Binary(Eq | Ne | Lt | Le | Gt | Ge | Both | Either, ..))
    }

    pub fn integer_type(&self) -> IntegerType {
        match self {
            Self::Constant { magnitude, negative } => IntegerType {
                bits: (magnitude.bit_len() as u32 + u32::from(*negative)).max(1),
                signed: *negative,
            },
            Self::Stored { wire, signed } => IntegerType { bits: wire.width().max(1), signed: *signed },
            Self::Digest(digest) => IntegerType::unsigned(digest.function.bits()),
            Self::Cast { to, .. } => *to,
            Self::Choice(_, a, b) => a.integer_type().with(b.integer_type()),
            Self::Binary(..) if self.is_condition() => IntegerType::unsigned(1),
            Self::Binary(operator, a, b) => {
                result_type(*operator, a.integer_type(), b.integer_type(), b.as_number())
            }
        }
    }
}

/// `constant` is the second operand, if that is known.
fn result_type(operator: Operator, a: IntegerType, b: IntegerType, constant: Option<u64>) -> IntegerType {
    let most_shift = constant.unwrap_or(u64::MAX >> 64u32.saturating_sub(b.bits)).min(u32::MAX.into()) as u32;
    match operator {
        Operator::Add => a.with(b).wider(1),
        Operator::Sub => a.with(b).with(IntegerType { bits: 1, signed: true }).wider(1),
        Operator::Mul => a.with(b).wider(a.bits.min(b.bits).saturating_add(1)),
        Operator::Shl => a.wider(most_shift),
        Operator::Shr if constant.is_some() => {
            IntegerType { bits: a.bits.saturating_sub(most_shift).max(1), ..a }
        }
        Operator::Shr | Operator::Div => a,
        Operator::Mod => IntegerType::unsigned(a.bits.min(b.bits)),
        Operator::And => match (a.signed, b.signed) {
            (false, false) => IntegerType::unsigned(a.bits.min(b.bits)),
            (false, true) => a,
            (true, false) => b,
            (true, true) => a.with(b),
        },
        _ => a.with(b),
    }
}
