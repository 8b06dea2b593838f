//! Operations that are only a rearrangement of bits, and so need no ALU.

use crate::pipeline::{Expr, Key, Operator, Part, Reg, Wire};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Bit {
    Constant(bool),
    Of(Reg, u32),
}

/// From the least significant.
fn bits_of(wire: &Wire) -> Vec<Bit> {
    let of_part = |&part: &Part| {
        (0..part.width()).map(move |bit| match part {
            Part::Bits { reg, low, .. } => Bit::Of(reg, low + bit),
            Part::Constant { value, .. } => Bit::Constant(value >> bit & 1 == 1),
        })
    };
    wire.0.iter().rev().flat_map(of_part).collect()
}

/// The wire of the fewest parts that has these `bits`.
fn wire_of(bits: impl IntoIterator<Item = Bit>) -> Wire {
    let mut parts: Vec<Part> = Vec::new();
    for bit in bits {
        match (parts.last_mut(), bit) {
            (Some(Part::Bits { reg, low, width }), Bit::Of(own, at))
                if *reg == own && *low + *width == at =>
            {
                *width += 1;
            }
            (Some(Part::Constant { value, width }), Bit::Constant(set)) if *width < 64 => {
                *value |= u64::from(set) << *width;
                *width += 1;
            }
            (_, Bit::Of(reg, low)) => parts.push(Part::Bits { reg, low, width: 1 }),
            (_, Bit::Constant(set)) => parts.push(Part::Constant { value: set.into(), width: 1 }),
        }
    }
    parts.reverse();
    Wire(parts)
}

/// The low `bits` of `value`, with `fill` past its end.
pub fn constant(value: &Key, bits: u32, fill: bool) -> Wire {
    wire_of((0..bits as usize).map(|bit| Bit::Constant(if bit < Key::BITS { value.bit(bit) } else { fill })))
}

pub fn filled(bits: u32, fill: bool) -> Wire {
    wire_of((0..bits).map(|_| Bit::Constant(fill)))
}

/// Whether every bit is the constant `value`.
pub fn is_all(wire: &Wire, value: bool) -> bool {
    bits_of(wire).into_iter().all(|bit| bit == Bit::Constant(value))
}

/// `wire` made `bits` wide, with copies of its top bit if it is `signed`.
pub fn extended(wire: &Wire, bits: u32, signed: bool) -> Wire {
    let own = bits_of(wire);
    let fill = own.last().copied().filter(|_| signed).unwrap_or(Bit::Constant(false));
    wire_of(own.into_iter().chain(std::iter::repeat(fill)).take(bits as usize))
}

/// `wire` without the zeros at its top, but one bit wide at least.
pub fn trimmed(wire: &Wire) -> Wire {
    let last = bits_of(wire).into_iter().rposition(|bit| bit != Bit::Constant(false));
    extended(wire, last.unwrap_or(0) as u32 + 1, false)
}

/// `a` and `b` combined bit by bit, if wiring can do that.
pub fn bitwise(operator: Operator, a: &Wire, b: &Wire) -> Option<Wire> {
    let combine = |(a, b): (Bit, Bit)| match (operator, a, b) {
        (_, Bit::Constant(a), Bit::Constant(b)) => {
            Some(Bit::Constant(operator.apply(a.into(), b.into()) == 1))
        }
        (_, Bit::Constant(set), other) | (_, other, Bit::Constant(set)) => match (operator, set) {
            (Operator::And, false) | (Operator::Or, true) => Some(Bit::Constant(set)),
            (Operator::Xor, true) => None,
            _ => Some(other),
        },
        _ => None,
    };
    bits_of(a).into_iter().zip(bits_of(b)).map(combine).collect::<Option<Vec<_>>>().map(wire_of)
}

pub fn truth(holds: bool) -> Expr {
    Expr::Wire(Wire::constant(holds.into(), 1))
}

/// `leaves` as a balanced tree whose branches `join` makes, unless there are none.
pub fn balanced<T: Clone>(leaves: &[T], join: &impl Fn(T, T) -> T) -> Option<T> {
    if leaves.len() < 2 {
        return leaves.first().cloned();
    }
    let (first, second) = leaves.split_at(leaves.len() / 2);
    Some(join(balanced(first, join)?, balanced(second, join)?))
}

/// `conditions` joined by `Both` or `Either`.
pub fn joined(operator: Operator, conditions: &[Expr]) -> Expr {
    balanced(conditions, &|a, b| Expr::binary(operator, a, b))
        .unwrap_or_else(|| truth(operator == Operator::Both))
}

/// The condition that two wires of one width are equal. Bits that are constant in both are settled here.
pub fn equal(a: &Wire, b: &Wire) -> Expr {
    let mut pairs: Vec<(Bit, Bit)> = bits_of(a).into_iter().zip(bits_of(b)).collect();
    if pairs.iter().any(|pair| matches!(pair, (Bit::Constant(a), Bit::Constant(b)) if a != b)) {
        return truth(false);
    }
    pairs.retain(|(a, b)| a != b);
    let limb = |pairs: &[(Bit, Bit)]| {
        let (a, b): (Vec<Bit>, Vec<Bit>) = pairs.iter().copied().unzip();
        Expr::binary(Operator::Eq, Expr::Wire(wire_of(a)), Expr::Wire(wire_of(b)))
    };
    joined(Operator::Both, &pairs.chunks(64).map(limb).collect::<Vec<_>>())
}

pub fn negated(condition: Expr) -> Expr {
    match condition {
        Expr::Binary(Operator::Eq, a, b) => Expr::Binary(Operator::Ne, a, b),
        Expr::Binary(Operator::Ne, a, b) => Expr::Binary(Operator::Eq, a, b),
        Expr::Binary(Operator::Lt, a, b) => Expr::Binary(Operator::Ge, a, b),
        other => match other.as_constant() {
            Some(value) => truth(value == 0),
            None => Expr::binary(Operator::Eq, other, truth(false)),
        },
    }
}

/// The condition that `a` is less than `b`, which has the same width.
pub fn less(a: &Wire, b: &Wire, signed: bool) -> Expr {
    let compare = |operator, a: Wire, b: Wire| Expr::binary(operator, Expr::Wire(a), Expr::Wire(b));
    let rest = if signed { a.width() - 1 } else { (a.width() - 1) / 64 * 64 };
    let (top_a, top_b) = (a.slice(rest, 64), b.slice(rest, 64));
    let top_is_less = compare(if signed { Operator::Gt } else { Operator::Lt }, top_a.clone(), top_b.clone());
    if rest == 0 {
        return top_is_less;
    }
    let below = less(&a.slice(0, rest), &b.slice(0, rest), false);
    Expr::binary(Operator::Either, top_is_less, Expr::binary(Operator::Both, equal(&top_a, &top_b), below))
}
