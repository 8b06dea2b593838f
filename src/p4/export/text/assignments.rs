//! Assignments, with the declarations that they need.

use super::super::formula::{Formula, in_place};
use super::super::names::Scope;
use super::super::plan::Assignment;
use super::code::{Code, braced};
use super::spelling::{Place, Speller};
use crate::pipeline::{Digest, HashFunction, Operator, Part, Reg, Wire};

/// The control block while it is written.
pub struct Writer<'a> {
    pub speller: Speller<'a>,
    pub names: Scope,
    /// The hash units, which are declared before all that uses them.
    pub externs: Code,
    pub declarations: Code,
    /// Some assignment calls the function `mix`.
    pub mixes: bool,
}

impl Writer<'_> {
    pub fn assignments(&mut self, assignments: &[Assignment]) -> String {
        assignments.iter().map(|assignment| self.assignment(assignment)).collect::<Vec<_>>().join("\n")
    }

    pub fn assignment(&mut self, Assignment { target, value }: &Assignment) -> String {
        let (place, variable) = (self.speller.place(*target), &self.speller.program.variables[target.0]);
        let bits = if value.compared_bits() > 0 { variable.declared_bits() } else { variable.bits };
        self.mixes |= matches!(
            value,
            Formula::Binary(Operator::Hash, ..)
                | Formula::Digest(Digest { function: HashFunction::Mix { .. }, .. })
        );
        match (value, self.speller.formula(value, bits)) {
            (Formula::Copy(wire), _) if !moves_own_bits(*target, wire) => {
                self.copy(&place, &wire.resize(bits))
            }
            (Formula::Digest(digest), None) => self.crc(&place.slice(0, bits), bits, digest),
            (_, text) => format!("{} = {};", place.slice(0, bits), text.unwrap_or_default()),
        }
    }

    /// Tofino's compiler would spend a hash unit on a `++`, so each run that changes is copied by itself.
    pub fn copy(&self, place: &Place, wire: &Wire) -> String {
        let runs = if self.speller.target.is_tofino() { self.speller.runs(wire) } else { vec![wire.clone()] };
        let (mut lines, mut low) = (Vec::new(), wire.width());
        for run in runs {
            low -= run.width();
            let (to, from) = (place.slice(low, run.width()), self.speller.untyped(&run));
            if to != from {
                lines.push(format!("{to} = {from};"));
            }
        }
        lines.join("\n")
    }

    fn crc(&mut self, target: &str, bits: u32, Digest { function, input, .. }: &Digest) -> String {
        let padding = Wire::default().resize(input.width().next_multiple_of(8) - input.width());
        let (list, own_bits) = (braced(&self.speller.list(&input.clone().join(padding))), function.bits());
        if !self.speller.target.is_tofino() {
            let values = 1u64 << own_bits.min(bits);
            return format!("hash({target}, HashAlgorithm.crc{own_bits}, 32w0, {list}, 64w{values:#x});");
        }
        let name = self.names.declare(&format!("crc{own_bits}"), "unit");
        self.externs.add(format!("Hash<bit<{}>>(HashAlgorithm_t.CRC{own_bits}) {name};", own_bits.min(bits)));
        let cast = if bits > own_bits { format!("(bit<{bits}>)") } else { String::new() };
        format!("{target} = {cast}{name}.get({list});")
    }
}

/// Whether `wire` has bits of `target` out of their place, so that it cannot be copied run by run.
fn moves_own_bits(target: Reg, wire: &Wire) -> bool {
    let is_own = |(part, _): &(Part, u32)| matches!(part, Part::Bits { reg, .. } if *reg == target);
    wire.placed().filter(is_own).any(|part| in_place(part).is_none())
}
