//! Computes expressions of any width with operations of 64 bits.
//!
//! p4c cuts each result to its field with a mask. So an expression is asked only for the low bits that
//! count, and most masks then need no operation.

use std::rc::Rc;

use super::node::{IntegerType, Node};
use super::translator::Translator;
use super::wiring::{self, extended, filled};
use crate::base::{Error, Result};
use crate::p4::limbs::{Limb, limbs};
use crate::pipeline::{Expr, Key, Operator, Wire, key_mask};

/// The widest value that may be needed along the way.
const MOST_BITS: u32 = 20_000;
/// Wide sums and products are made of digits, so that each carry has room.
const DIGIT_BITS: u32 = 32;

/// Some low bits of a value, with zeros above them.
enum Term {
    Wire(Wire),
    /// The low `bits` of an operation that is still to be made, so that it can write its target itself.
    Pending {
        value: Expr,
        bits: u32,
    },
}

fn operation(operator: Operator, a: Wire, b: Wire) -> Expr {
    Expr::binary(operator, Expr::Wire(wiring::trimmed(&a)), Expr::Wire(wiring::trimmed(&b)))
}

impl Translator<'_> {
    /// Gives `target`, which is whole registers, the low bits of `node`.
    pub fn assign(&mut self, target: &Wire, node: &Node) -> Result<()> {
        let (width, mut registers) = (target.width(), target.reads());
        match (self.low(node, width.max(1))?, registers.next(), registers.next()) {
            (Term::Pending { value, bits }, Some(only), None) if bits == width || value.width() <= bits => {
                self.set(only, value)
            }
            (term, ..) => {
                let source = self.settle(term)?;
                self.copy(target, &source)
            }
        }
    }

    /// Exactly the low `bits` of `node`, in two's complement.
    pub fn wire(&mut self, node: &Node, bits: u32) -> Result<Wire> {
        let term = self.low(node, bits)?;
        Ok(extended(&self.settle(term)?, bits, false))
    }

    /// `node` as a number of 64 bits or fewer, such as an index or a length.
    pub fn word(&mut self, node: &Node) -> Result<Wire> {
        let IntegerType { bits, signed } = node.integer_type();
        Ok(wiring::trimmed(&self.wire(node, if signed { 64 } else { bits.min(64) })?))
    }

    /// The condition that `node` is not 0, which gives 1 or 0.
    pub fn condition(&mut self, node: &Node) -> Result<Expr> {
        let (Node::Binary(operator, a, b), true) = (node, node.is_condition()) else {
            return self.condition(&Node::binary(Operator::Ne, node.clone(), Node::number(0)));
        };
        let tests_a_condition = a.is_condition() && b.as_number() == Some(0);
        match operator {
            Operator::Both | Operator::Either => {
                return Ok(Expr::binary(*operator, self.condition(a)?, self.condition(b)?));
            }
            Operator::Ne if tests_a_condition => return self.condition(a),
            Operator::Eq if tests_a_condition => return self.condition(a).map(wiring::negated),
            _ => {}
        }
        let IntegerType { bits, signed } = a.integer_type().with(b.integer_type());
        let (a, b) = (self.wire(a, bits)?, self.wire(b, bits)?);
        Ok(match operator {
            Operator::Eq => wiring::equal(&a, &b),
            Operator::Ne => wiring::negated(wiring::equal(&a, &b)),
            Operator::Lt => wiring::less(&a, &b, signed),
            Operator::Gt => wiring::less(&b, &a, signed),
            Operator::Ge => wiring::negated(wiring::less(&a, &b, signed)),
            _ => wiring::negated(wiring::less(&b, &a, signed)),
        })
    }

    fn settle(&mut self, term: Term) -> Result<Wire> {
        match term {
            Term::Wire(wire) => Ok(wire),
            Term::Pending { value, bits } => self.compute(value, bits),
        }
    }

    fn low(&mut self, node: &Node, wanted: u32) -> Result<Term> {
        let own = node.integer_type();
        let bits = wanted.min(own.bits);
        if wanted > MOST_BITS {
            return Err(Error::input(format!("values of more than {MOST_BITS} bits are not supported")));
        } else if own.signed && bits < wanted {
            return Ok(Term::Wire(extended(&self.wire(node, bits)?, wanted, true)));
        }
        Ok(match node {
            Node::Constant { magnitude, negative } => {
                let value = if *negative { magnitude.wrapping_neg() } else { **magnitude };
                Term::Wire(wiring::constant(&value, bits, *negative))
            }
            Node::Stored { wire, .. } => Term::Wire(wire.slice(0, bits)),
            Node::Digest(digest) => Term::Pending { value: Expr::Digest(digest.clone()), bits },
            Node::Cast { value, saturates: false, .. } => self.low(value, bits)?,
            Node::Cast { value, to, .. } => {
                let saturated = self.saturated(value, *to)?;
                self.low(&saturated, bits)?
            }
            Node::Choice(condition, then, otherwise) => self.choose(condition, then, otherwise, bits)?,
            Node::Binary(..) if node.is_condition() => self.truth_value(node)?,
            Node::Binary(operator @ (Operator::Shl | Operator::Shr), a, b) => {
                self.shift(*operator, a, b, bits)?
            }
            Node::Binary(operator @ (Operator::Div | Operator::Mod), a, b) => {
                self.divide(*operator, a, b, bits)?
            }
            Node::Binary(operator, a, b) => self.combine(*operator, a, b, bits)?,
        })
    }

    fn truth_value(&mut self, node: &Node) -> Result<Term> {
        let condition = self.condition(node)?;
        Ok(match &condition {
            Expr::Binary(Operator::Ne, flag, zero) if flag.width() == 1 && zero.as_constant() == Some(0) => {
                match &**flag {
                    Expr::Wire(flag) => Term::Wire(flag.clone()),
                    _ => Term::Pending { value: condition, bits: 1 },
                }
            }
            simple if simple.operators() <= 1 => Term::Pending { value: condition, bits: 1 },
            _ => Term::Wire(self.select(condition, &filled(1, true), &filled(1, false))?),
        })
    }

    fn choose(&mut self, condition: &Node, then: &Node, otherwise: &Node, bits: u32) -> Result<Term> {
        // p4c turns a truth value into a bit in this way.
        if (then.as_number(), otherwise.as_number()) == (Some(1), Some(0)) {
            return self.truth_value(&Node::binary(Operator::Ne, condition.clone(), Node::number(0)));
        }
        let condition = self.condition(condition)?;
        let (then, otherwise) = (self.wire(then, bits)?, self.wire(otherwise, bits)?);
        self.select(condition, &then, &otherwise).map(Term::Wire)
    }

    /// `then` where `condition` holds, and `otherwise` elsewhere. Each has a branch of its own, so that
    /// neither waits for the other.
    fn select(&mut self, condition: Expr, then: &Wire, otherwise: &Wire) -> Result<Wire> {
        let (result, flag) = (self.temporary(then.width()), self.decide(condition)?);
        for (value, source) in [(1, then), (0, otherwise)] {
            self.under(Expr::equals(flag.clone(), value), |this| this.copy(&result, source))?;
        }
        Ok(result)
    }

    /// `value`, or the nearest end of what `to` holds.
    fn saturated(&mut self, value: &Node, to: IntegerType) -> Result<Node> {
        let IntegerType { bits, signed } = value.integer_type();
        let value = Node::Stored { wire: self.wire(value, bits)?, signed };
        let most = key_mask(to.bits - u32::from(to.signed));
        let least = if to.signed { most + Key::from(1) } else { Key::ZERO };
        let most = Node::Constant { magnitude: Rc::new(most), negative: false };
        let least = Node::Constant { magnitude: Rc::new(least), negative: to.signed };
        let mut result = value.clone();
        if signed {
            result = Node::choice(Node::binary(Operator::Lt, value.clone(), least.clone()), least, result);
        }
        Ok(Node::choice(Node::binary(Operator::Gt, value, most.clone()), most, result))
    }

    /// The operators whose low bits depend on their operands' low bits alone.
    fn combine(&mut self, operator: Operator, a: &Node, b: &Node, bits: u32) -> Result<Term> {
        let is_neutral = |node: &Node| match (node, operator) {
            (Node::Constant { magnitude, negative: false }, Operator::And) => {
                magnitude.trailing_ones() >= bits as usize
            }
            (_, Operator::Add | Operator::Or | Operator::Xor) => node.as_number() == Some(0),
            _ => false,
        };
        if is_neutral(b) {
            return self.low(a, bits);
        } else if is_neutral(a) {
            return self.low(b, bits);
        }
        let (a, b) = (self.wire(a, bits)?, self.wire(b, bits)?);
        let is_bitwise = matches!(operator, Operator::And | Operator::Or | Operator::Xor);
        if operator == Operator::Mul {
            self.warn("a multiplication is counted as one ALU operation, though a Tofino has none");
        }
        Ok(match is_bitwise.then(|| wiring::bitwise(operator, &a, &b)).flatten() {
            Some(wired) => Term::Wire(wired),
            None if bits <= 64 => Term::Pending { value: operation(operator, a, b), bits },
            None if is_bitwise => {
                let mut result = Wire::default();
                for Limb { low, bits } in limbs(bits) {
                    let limb = operation(operator, a.slice(low, bits), b.slice(low, bits));
                    result = self.compute(limb, bits)?.join(result);
                }
                Term::Wire(result)
            }
            None if operator == Operator::Mul => Term::Wire(self.wide_product(&a, &b)?),
            None => Term::Wire(self.wide_sum(operator, &a, &b)?),
        })
    }

    /// `a + b` or `a - b`. In both, the bit above a digit is its carry.
    fn wide_sum(&mut self, operator: Operator, a: &Wire, b: &Wire) -> Result<Wire> {
        let (mut result, mut carry) = (Wire::default(), filled(1, false));
        for low in (0..a.width()).step_by(DIGIT_BITS as usize) {
            let mut digit = operation(operator, a.slice(low, DIGIT_BITS), b.slice(low, DIGIT_BITS));
            if low > 0 {
                digit = Expr::binary(operator, digit, Expr::Wire(carry));
            }
            let digit = self.compute(digit, DIGIT_BITS + 1)?;
            carry = digit.slice(DIGIT_BITS, 1);
            result = digit.slice(0, DIGIT_BITS).join(result);
        }
        Ok(result.slice(0, a.width()))
    }

    fn wide_product(&mut self, a: &Wire, b: &Wire) -> Result<Wire> {
        let (bits, mut sum) = (a.width(), filled(a.width(), false));
        for low_a in (0..bits).step_by(DIGIT_BITS as usize) {
            for low_b in (0..bits - low_a).step_by(DIGIT_BITS as usize) {
                let digits = [a.slice(low_a, DIGIT_BITS), b.slice(low_b, DIGIT_BITS)];
                if let [a, b] = digits
                    && !wiring::is_all(&a, false)
                    && !wiring::is_all(&b, false)
                {
                    let product = self.compute(operation(Operator::Mul, a, b), 64)?;
                    sum = self.wide_sum(
                        Operator::Add,
                        &sum,
                        &product.join(filled(low_a + low_b, false)).resize(bits),
                    )?;
                }
            }
        }
        Ok(sum)
    }

    fn divide(&mut self, operator: Operator, a: &Node, b: &Node, bits: u32) -> Result<Term> {
        let both = a.integer_type().with(b.integer_type());
        if both.signed || both.bits > 64 {
            return Err(Error::input("division of signed values, or of more than 64 bits, is not supported"));
        } else if !matches!(a, Node::Digest(_)) {
            self.warn("a division is counted as one ALU operation, though a Tofino has none");
        }
        Ok(Term::Pending { value: operation(operator, self.word(a)?, self.word(b)?), bits })
    }

    fn shift(&mut self, operator: Operator, value: &Node, amount: &Node, bits: u32) -> Result<Term> {
        let own = value.integer_type();
        match (operator, amount.as_number()) {
            (Operator::Shl, Some(by)) if by >= bits.into() => return Ok(Term::Wire(filled(bits, false))),
            (Operator::Shl, Some(by)) => {
                return Ok(Term::Wire(self.wire(value, bits - by as u32)?.join(filled(by as u32, false))));
            }
            (_, Some(by)) => {
                let by = by.min(own.bits.into()) as u32;
                return Ok(Term::Wire(self.wire(value, by.saturating_add(bits))?.slice(by, bits)));
            }
            _ => {}
        }
        let width = if operator == Operator::Shl { bits } else { own.bits };
        let (mut value, amount) = (self.wire(value, width)?, self.wire(amount, amount.integer_type().bits)?);
        let keeps_sign = own.signed && operator == Operator::Shr;
        if width <= 64 && amount.width() <= 64 && !keeps_sign {
            return Ok(Term::Pending { value: operation(operator, value, amount), bits });
        }
        // One step for each bit of the amount. All those that shift everything out make the last.
        let steps = (width.ilog2() + 1).min(amount.width());
        for step in 0..=steps {
            let (by, deciding) = if step < steps { (1 << step, 1) } else { (width, amount.width()) };
            let shifted = match operator {
                Operator::Shl => value.clone().join(filled(by, false)).slice(0, width),
                _ => extended(&value, width + by, keeps_sign).slice(by, width),
            };
            let deciding = amount.slice(step, deciding);
            if deciding.width() > 0 {
                let is_zero = wiring::equal(&deciding, &filled(deciding.width(), false));
                value = self.select(is_zero, &value, &shifted)?;
            }
        }
        Ok(Term::Wire(value.slice(0, bits)))
    }
}
