//! Assignments to one target, as a chain in which each keeps the value of the one before.

use super::builder::Builder;
use super::choice::MOST_CHOICES;
use crate::compile::op::{Computation, Test};
use crate::pipeline::{Expr, Part, Register, Wire};

/// One of a run of assignments to a target.
pub struct Assignment<'a> {
    /// Its position in the pipeline.
    pub origin: usize,
    /// What is left of its guard once the class is known.
    pub conditions: Vec<&'a Expr>,
    pub value: &'a Expr,
}

impl Builder<'_> {
    /// Only the first of the `assignments` may read `target`.
    pub fn assign(&mut self, target: &Wire, assignments: &[Assignment]) {
        let pipeline = self.pipeline;
        self.subject = target.reads().next().map_or("", |reg| &pipeline.registers[reg.0].name);
        let bits = target.width();
        let always = assignments.iter().rposition(|assignment| assignment.conditions.is_empty());
        let mut value = match always {
            Some(index) => self.value(assignments[index].value, bits).resize(bits),
            None => self.read(target),
        };
        for contenders in assignments[always.map_or(0, |index| index + 1)..].chunks(MOST_CHOICES) {
            let conditions =
                contenders.iter().map(|contender| self.tests_of(&contender.conditions)).collect();
            for (contender, when) in contenders.iter().zip(self.within_a_gateway(conditions)) {
                self.origin = Some(contender.origin);
                value = self.overwrite(target, &value, contender.value, when);
            }
        }
        for (part, at) in target.placed() {
            let Part::Bits { reg, low, width } = part else { continue };
            let whole = pipeline.wire(reg);
            let (above, below) = (self.read(&whole.slice(low + width, 64)), self.read(&whole.slice(0, low)));
            self.hold(reg, above.join(value.slice(at, width)).join(below));
        }
    }

    /// The value of `target` once `new` has replaced `old` where `when` holds. Each register takes an ALU.
    fn overwrite(&mut self, target: &Wire, old: &Wire, new: &Expr, when: Vec<Test>) -> Wire {
        let register = |builder: &Self, part: Part| {
            let name =
                Wire(vec![part]).reads().next().map(|reg| builder.pipeline.registers[reg.0].name.clone());
            Register { name: name.unwrap_or_default(), bits: part.width() }
        };
        if let [only] = target.0[..] {
            let value = self.all_but_last(new, &when);
            return self.alu(register(self, only), when, value, old.clone());
        }
        let new = self.value(new, target.width()).resize(target.width());
        let mut written = Wire::default();
        for (part, at) in target.placed() {
            let value = Computation::Copy(new.slice(at, part.width()));
            written = self
                .alu(register(self, part), when.clone(), value, old.slice(at, part.width()))
                .join(written);
        }
        written
    }
}
