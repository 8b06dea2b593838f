//! The conditions of a program that has control flow.
//!
//! On RMT a gateway decides one while its stage matches, so the decision steers that stage's own tables
//! and actions. On dRMT it is one operation of a processor.

use super::builder::Builder;
use crate::chip::Core;
use crate::compile::op::{Action, Branch, Computation};
use crate::pipeline::{Expr, Wire};

impl Builder<'_> {
    /// Gives the flag `target` the value of `condition`, where the outer `conditions` hold.
    pub fn branch(&mut self, target: &Wire, conditions: &[&Expr], condition: &Expr) {
        let when = self.tests_of(conditions);
        let condition = condition.rewire(&mut |wire| self.read_under(wire, &when));
        let decisions = condition.reads().into_iter().filter(|value| self.steering.contains(value));
        let in_gateway = matches!(self.chip.core, Core::Rmt(_)).then(|| decisions.collect());
        let Some(flag) = target.reads().next() else { return };
        let (result, value) = (self.rename(flag), Computation::Branch(Branch { condition, in_gateway }));
        self.push(when, Action::Alu { result, value, otherwise: Wire::constant(0, 1), after: Vec::new() });
    }
}
