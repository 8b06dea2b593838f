//! Expressions and what their operators compute.

use super::digest::Digest;
use super::wire::{Reg, Wire};
use crate::base::bits::{mix, width_of};

/// An operator on two unsigned 64-bit values. The unary operators are written with these: `-a` is
/// `0 - a`, `~a` is `a ^ -1`, and `!a` is `a == 0`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    /// These two give 0 for a divisor of 0.
    Div,
    Mod,
    Shl,
    Shr,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
    Xor,
    Both,
    Either,
    /// Bit `b` of `a`.
    Pick,
    /// A hash of `a` with the seed `b`.
    Hash,
}

impl Operator {
    #[inline(always)]
    pub fn apply(self, a: u64, b: u64) -> u64 {
        let shifted = |value: u64| if b < 64 { value } else { 0 };
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::Div => a.checked_div(b).unwrap_or(0),
            Self::Mod => a.checked_rem(b).unwrap_or(0),
            Self::Shl => shifted(a << (b & 63)),
            Self::Shr => shifted(a >> (b & 63)),
            Self::Eq => (a == b).into(),
            Self::Ne => (a != b).into(),
            Self::Lt => (a < b).into(),
            Self::Le => (a <= b).into(),
            Self::Gt => (a > b).into(),
            Self::Ge => (a >= b).into(),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Both => ((a != 0) & (b != 0)).into(),
            Self::Either => (a | b != 0).into(),
            Self::Pick => shifted(a >> (b & 63) & 1),
            Self::Hash => mix(a ^ mix(b.wrapping_add(1))),
        }
    }

    /// The most bits that the result can have, given the operands' widths.
    pub fn width(self, a: u32, b: u32) -> u32 {
        match self {
            Self::Add => (a.max(b) + 1).min(64),
            Self::Sub | Self::Shl | Self::Hash => 64,
            Self::Mul => (a + b).min(64),
            Self::Shr | Self::Div => a,
            Self::And | Self::Mod => a.min(b),
            Self::Or | Self::Xor => a.max(b),
            _ => 1,
        }
    }
}

/// Operators over wires.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Expr {
    Wire(Wire),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Digest(Digest),
}

impl Expr {
    pub fn binary(operator: Operator, a: Expr, b: Expr) -> Self {
        Expr::Binary(operator, Box::new(a), Box::new(b))
    }

    /// The condition that `wire` has `value`.
    pub fn equals(wire: Wire, value: u64) -> Self {
        let value = Wire::constant(value, width_of(value));
        Expr::binary(Operator::Eq, Expr::Wire(wire), Expr::Wire(value))
    }

    /// Its value, if it is wiring of constants alone.
    pub fn as_constant(&self) -> Option<u128> {
        if let Expr::Wire(wire) = self { wire.as_constant() } else { None }
    }

    /// The conditions that all hold exactly where this one does.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        match self {
            Expr::Binary(Operator::Both, a, b) => [a.conjuncts(), b.conjuncts()].concat(),
            _ => vec![self],
        }
    }

    /// This expression with other numbers for its registers.
    pub fn renumber(&self, new: &impl Fn(Reg) -> Reg) -> Self {
        self.rewire(&mut |wire| wire.renumber(new))
    }

    /// This expression with each wire replaced by one of the same width.
    pub fn rewire(&self, new: &mut impl FnMut(&Wire) -> Wire) -> Self {
        match self {
            Expr::Wire(wire) => Expr::Wire(new(wire)),
            Expr::Binary(operator, a, b) => Expr::binary(*operator, a.rewire(new), b.rewire(new)),
            Expr::Digest(digest) => Expr::Digest(digest.with_input(new(&digest.input))),
        }
    }

    /// Its wires, from left to right.
    pub fn wires(&self) -> Vec<&Wire> {
        match self {
            Expr::Wire(wire) | Expr::Digest(Digest { input: wire, .. }) => vec![wire],
            Expr::Binary(_, a, b) => [a.wires(), b.wires()].concat(),
        }
    }

    /// Its low 64 bits.
    #[inline]
    pub fn evaluate(&self, registers: &[u64]) -> u64 {
        match self {
            Expr::Wire(wire) => wire.read_word(registers),
            _ => self.operate(registers),
        }
    }

    fn operate(&self, registers: &[u64]) -> u64 {
        match self {
            Expr::Wire(wire) => wire.read_word(registers),
            Expr::Binary(operator, a, b) => operator.apply(a.evaluate(registers), b.evaluate(registers)),
            Expr::Digest(digest) => digest.evaluate(registers),
        }
    }

    /// The most bits that its value can have.
    pub fn width(&self) -> u32 {
        match self {
            Expr::Wire(wire) => wire.width(),
            Expr::Binary(operator, a, b) => operator.width(a.width(), b.width()),
            Expr::Digest(digest) => digest.function.bits(),
        }
    }

    /// How many operators it has.
    pub fn operators(&self) -> usize {
        match self {
            Expr::Wire(_) => 0,
            Expr::Binary(_, a, b) => 1 + a.operators() + b.operators(),
            Expr::Digest(_) => 1,
        }
    }

    /// The registers that it reads.
    pub fn reads(&self) -> Vec<Reg> {
        self.wires().into_iter().flat_map(Wire::reads).collect()
    }
}
