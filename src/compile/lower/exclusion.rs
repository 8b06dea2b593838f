//! Reads and writes that look past the writes which their packets never make.

use super::builder::Builder;
use crate::compile::op::{Action, Computation, Test, exclusive, implies};
use crate::pipeline::{Part, Reg, Wire};

/// How many earlier writes of a register a read looks past.
const MOST_WRITES_SKIPPED: usize = 256;

impl Builder<'_> {
    /// [`Builder::read`] for the packets that pass `when`. It looks past the writes that they never
    /// make, so that branches which exclude each other need not wait for each other.
    pub fn read_under(&mut self, wire: &Wire, when: &[Test]) -> Wire {
        let wire = self.read(wire);
        self.seen_under(wire, when)
    }

    /// The same for a `wire` of values.
    pub fn seen_under(&self, wire: Wire, when: &[Test]) -> Wire {
        if when.is_empty() {
            return wire;
        }
        let mut parts = Vec::new();
        let mut pending: Vec<Part> = wire.0.into_iter().rev().collect();
        let mut skipped = 0;
        while let Some(part) = pending.pop() {
            match self.before_exclusive_write(part, when).filter(|_| skipped < MOST_WRITES_SKIPPED) {
                Some(earlier) => {
                    skipped += 1;
                    pending.extend(earlier.0.into_iter().rev());
                }
                None => parts.push(part),
            }
        }
        Wire(parts)
    }

    fn before_exclusive_write(&self, part: Part, when: &[Test]) -> Option<Wire> {
        let Part::Bits { reg, low, width } = part else { return None };
        let op = &self.out.ops[self.makers[reg.0]?];
        let Action::Alu { value, otherwise, .. } = &op.action else { return None };
        let source = match value {
            _ if exclusive(&op.when, when) => otherwise,
            // P4 writes an action as statements in a row, and a chip does them all at once.
            Computation::Copy(source) if self.pipeline.framing.is_some() && implies(when, &op.when) => source,
            _ => return None,
        };
        Some(source.resize(self.out.values[reg.0].bits).slice(low, width))
    }

    /// What stays where `when` does not hold, of a field that held `old`; and the writes that must come
    /// first. Two actions of a P4 program cannot write a field in one stage, unless only one runs.
    pub fn overwritten(&self, mut old: Wire, when: &[Test]) -> (Wire, Vec<Reg>) {
        let written = |wire: &Wire| match (&wire.0[..], &self.pipeline.framing) {
            (&[Part::Bits { reg, low: 0, width }], Some(_)) if width == self.out.values[reg.0].bits => {
                let op = &self.out.ops[self.makers[reg.0]?];
                let Action::Alu { otherwise, .. } = &op.action else { return None };
                Some((reg, &op.when, otherwise))
            }
            _ => None,
        };
        // A write that this one always replaces need not be made.
        while let Some((_, _, before)) =
            written(&old).filter(|(_, own, _)| !when.is_empty() && implies(own, when))
        {
            old = before.clone();
        }
        let earlier =
            std::iter::successors(written(&old), |(_, _, before)| written(before)).take(MOST_WRITES_SKIPPED);
        let after = earlier.filter(|(_, own, _)| !exclusive(own, when)).map(|(value, ..)| value).collect();
        (old, after)
    }
}
