//! Conditions as tests, and expressions as one operation for each operator.

use super::builder::Builder;
use crate::compile::op::{Computation, Test};
use crate::pipeline::{Expr, Match, Operator, Table, TableKind, Wire};

impl Builder<'_> {
    /// The tests that all hold exactly where all `conditions` do.
    pub fn tests_of(&mut self, conditions: &[&Expr]) -> Vec<Test> {
        conditions.iter().flat_map(|condition| self.tests(condition, true)).collect()
    }

    /// The tests that all hold exactly when `condition` is `wanted`.
    fn tests(&mut self, condition: &Expr, wanted: bool) -> Vec<Test> {
        match condition {
            Expr::Binary(Operator::Eq, a, b) if wanted && a.wires().iter().all(|wire| self.steers(wire)) => {
                let wire = self.value(a, 64);
                vec![self.test(wire, b.as_constant().unwrap_or(0) as u64, true)]
            }
            Expr::Binary(Operator::Both, a, b) if wanted => {
                [self.tests(a, true), self.tests(b, true)].concat()
            }
            Expr::Binary(Operator::Eq, a, b) if a.width() == 1 && b.as_constant() == Some(0) => {
                self.tests(a, !wanted)
            }
            Expr::Binary(operator @ (Operator::Eq | Operator::Ne), a, b)
                if self.has_gateways() && b.as_constant().is_some() =>
            {
                let (wire, value) = (self.value(a, 64), b.as_constant().unwrap_or(0) as u64);
                vec![self.test(wire, value, (*operator == Operator::Eq) == wanted)]
            }
            _ => {
                let mut wire = self.value(condition, 64);
                if wire.width() > 1 && !self.has_gateways() {
                    wire = self.compute(Computation::Binary(Operator::Ne, wire, Wire::constant(0, 1)), 1);
                }
                vec![self.test(wire, 0, !wanted)]
            }
        }
    }

    /// `expr`, of which no more than the low `bits` are needed.
    pub fn value(&mut self, expr: &Expr, bits: u32) -> Wire {
        let last = self.all_but_last(expr, &[]);
        let own_bits = match &last {
            Computation::Copy(wire) | Computation::Merge(wire) => return wire.clone(),
            Computation::Binary(operator, a, b) => operator.width(a.width(), b.width()),
            Computation::Digest(digest) => digest.function.bits(),
            Computation::Branch(_) => 1,
        };
        self.compute(last, own_bits.min(bits))
    }

    /// Computes all of `expr` but its last operation, which only packets that pass `when` will run.
    pub fn all_but_last(&mut self, expr: &Expr, when: &[Test]) -> Computation {
        let mut operand = |expr: &Expr| match expr {
            Expr::Wire(wire) => self.read_under(wire, when),
            computed => self.value(computed, 64),
        };
        match expr {
            Expr::Wire(_) => Computation::Copy(operand(expr)),
            Expr::Digest(digest) => {
                Computation::Digest(digest.with_input(self.read_under(&digest.input, when)))
            }
            Expr::Binary(operator, a, b) => match (*operator, operand(a), operand(b)) {
                (Operator::Pick, word, position) if self.chip.alu_depth == 1 => self.pick(word, position),
                (operator, a, b) => Computation::Binary(operator, a, b),
            },
        }
    }

    /// A table turns the bit's position into a mask.
    fn pick(&mut self, word: Wire, position: Wire) -> Computation {
        let name = word.reads().next().map_or(self.subject, |reg| &self.out.values[reg.0].name);
        let name = format!("{}_mask", name.split('.').next().unwrap_or(name));
        let (bits, key_bits) = (word.width(), position.width());
        let mut table = Table::new(&name, TableKind::Ternary, &[("mask", bits)], 0);
        for bit in 0..bits.min(1 << key_bits.min(6)) {
            table.push(Match::prefix(bit.into(), key_bits, key_bits), &[1 << bit]);
        }
        let mask = self.add_table(table, position, word.clone(), Vec::new());
        let masked = self.compute(Computation::Binary(Operator::And, word, mask), bits);
        Computation::Binary(Operator::Ne, masked, Wire::constant(0, 1))
    }
}
