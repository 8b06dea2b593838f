//! What one assignment works out.

use crate::base::bits::mask;
use crate::pipeline::{Digest, Operator, Part, Reg, Wire};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Formula {
    Copy(Wire),
    /// Each operand has 64 bits at most.
    Binary(Operator, Wire, Wire),
    /// By how much the first exceeds the second, or 0.
    Excess(Wire, Wire),
    Digest(Digest),
}

impl Formula {
    pub fn constant(value: u64, bits: u32) -> Self {
        Self::Copy(Wire::constant(value, bits))
    }

    pub fn operands(&self) -> Vec<&Wire> {
        match self {
            Self::Copy(only) | Self::Digest(Digest { input: only, .. }) => vec![only],
            Self::Binary(_, a, b) | Self::Excess(a, b) => vec![a, b],
        }
    }

    pub fn reads(&self) -> Vec<Reg> {
        self.operands().into_iter().flat_map(Wire::reads).collect()
    }

    pub fn evaluate(&self, registers: &[u64]) -> u64 {
        let read = |wire: &Wire| wire.read(registers) as u64;
        match self {
            Self::Copy(only) => read(only),
            Self::Binary(operator, a, b) => operator.apply(read(a), read(b)),
            Self::Excess(a, b) => read(a).saturating_sub(read(b)),
            Self::Digest(digest) => digest.evaluate(registers),
        }
    }

    /// The bits of its operands if it is a comparison, and otherwise 0.
    pub fn compared_bits(&self) -> u32 {
        match self {
            Self::Binary(operator, a, b) if is_comparison(*operator) => a.width().max(b.width()),
            _ => 0,
        }
    }

    /// Its low `bits`, if it reads no register.
    pub fn as_constant(&self, bits: u32) -> Option<u64> {
        self.reads().is_empty().then(|| self.evaluate(&[]) & mask(bits))
    }

    /// This formula with each wire replaced.
    pub fn rewire(&self, new: &impl Fn(&Wire) -> Wire) -> Self {
        match self {
            Self::Copy(only) => Self::Copy(new(only)),
            Self::Binary(operator, a, b) => Self::Binary(*operator, new(a), new(b)),
            Self::Excess(a, b) => Self::Excess(new(a), new(b)),
            Self::Digest(digest) => Self::Digest(digest.with_input(new(&digest.input))),
        }
    }
}

pub fn is_comparison(operator: Operator) -> bool {
    use Operator::*;
    matches!(operator, Eq | Ne | Lt | Le | Gt | Ge)
}

/// `wire` with each part replaced by one as wide, given the position of its lowest bit.
pub fn with_parts(wire: &Wire, new: impl Fn(Part, u32) -> Part) -> Wire {
    let mut parts: Vec<Part> = wire.placed().map(|(part, at)| new(part, at)).collect();
    parts.reverse();
    Wire(parts)
}

/// The register whose bits `part` holds in their own place, when its lowest bit is at `at`.
pub fn in_place((part, at): (Part, u32)) -> Option<Reg> {
    match part {
        Part::Bits { reg, low, .. } if low == at => Some(reg),
        _ => None,
    }
}
