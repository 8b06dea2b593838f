//! Joins pipelines that share a parser, by renumbering their registers and tables.

use std::collections::HashSet;

use super::expr::Expr;
use super::form::{Effect, Lookup, Operation, Pipeline, Router, Section};
use super::wire::{Reg, Wire};
use crate::fib::Hops;

/// How one pipeline becomes part of another.
#[derive(Debug, Clone, Default)]
pub struct Joining {
    /// Goes before the name of each of its tables and registers.
    pub prefix: String,
    /// It runs only where this holds.
    pub guard: Vec<Expr>,
    /// The register that takes the place of its next hop. Without one, it keeps its own.
    pub next_hop: Option<Reg>,
}

/// A program that goes in front of another, and whose next hop only says whether a packet may pass.
#[derive(Clone, Copy)]
pub struct Filter<'a> {
    pub name: &'a str,
    pub pipeline: &'a Pipeline,
}

impl Pipeline {
    /// This pipeline with `filters` in front of it. Its tables come last.
    pub fn behind(&self, filters: &[Filter]) -> Pipeline {
        let next_hop = self.outputs.next_hop;
        let mut whole =
            Pipeline::standard(&self.families(), self.hops.clone(), self.registers[next_hop.0].bits);
        let reserved = self.names().cloned().collect();
        for filter in filters {
            whole.append_filter(filter, &reserved);
        }
        let first = whole.operations.len();
        whole.append(self, &Joining { next_hop: Some(whole.outputs.next_hop), ..Joining::default() });
        whole.router = self.router.map(|router| Router { first_operation: first, ..router });
        whole.close_section(first);
        whole
    }

    /// Adds the operations of `other` after its own, and returns the register of `other`'s next hop.
    pub fn append(&mut self, other: &Pipeline, joining: &Joining) -> Reg {
        let mut renumbered: Vec<Reg> = (0..other.parsed).map(Reg).collect();
        for (index, register) in other.registers.iter().enumerate().skip(other.parsed) {
            let shared = joining.next_hop.filter(|_| Reg(index) == other.outputs.next_hop);
            let name = format!("{}{}", joining.prefix, register.name);
            renumbered.push(shared.unwrap_or_else(|| self.declare(name, register.bits)));
        }
        let first_table = self.tables.len();
        for table in &other.tables {
            let id = self.tables.push(table.clone());
            self.tables[id].name.insert_str(0, &joining.prefix);
        }
        let reg = |reg: Reg| renumbered[reg.0];
        for Operation { guard, effect } in &other.operations {
            let effect = match effect {
                Effect::Assign { target, value } => {
                    Effect::Assign { target: target.renumber(&reg), value: value.renumber(&reg) }
                }
                Effect::Lookup(lookup) => Effect::Lookup(Lookup {
                    table: lookup.table + first_table,
                    key: lookup.key.renumber(&reg),
                    operand: lookup.operand.renumber(&reg),
                    hit: reg(lookup.hit),
                    data: lookup.data.iter().copied().map(reg).collect(),
                }),
            };
            let guard = joining.guard.iter().cloned().chain(guard.iter().map(|test| test.renumber(&reg)));
            self.operations.push(Operation { guard: guard.collect(), effect });
        }
        reg(other.outputs.next_hop)
    }

    /// Adds a filter, which leaves alone the classes that it does not accept. Its names stay unless
    /// this pipeline or `reserved` has one of them.
    fn append_filter(&mut self, &Filter { name, pipeline: filter }: &Filter, reserved: &HashSet<String>) {
        let first = self.operations.len();
        let mut classes = filter.accepted().iter();
        // A filter for one class runs behind a test for it. One for both needs none.
        let only = classes.next().filter(|_| classes.next().is_none());
        let guard = only.map(|class| self.is_of(class)).into_iter().collect();
        let prefix = self.free_prefix(name, filter, reserved);
        let verdict = self.append(filter, &Joining { prefix, guard, next_hop: None });
        self.registers[verdict.0].name = format!("{}_verdict", identifier(name));

        // A filter that never writes its next hop for a class lets all of that class pass.
        let decides = |class| {
            let writers =
                filter.operations.iter().filter(|op| op.writes().contains(&filter.outputs.next_hop));
            writers.flat_map(|op| filter.narrow(&op.guard).0.iter()).any(|runs| runs == class)
        };
        let refusals = [Some(0), filter.hops.find(Hops::DISCARD).map(|hop| hop.number())];
        for class in filter.accepted().iter().filter(|&class| decides(class)) {
            let denied = self.outputs.denied.unwrap_or_else(|| self.declare("denied", 1));
            self.outputs.denied = Some(denied);
            for refusal in refusals.into_iter().flatten() {
                let guard = vec![self.is_of(class), Expr::equals(self.wire(verdict), refusal)];
                self.assign(guard, denied, Expr::Wire(Wire::constant(1, 1)));
            }
        }
        self.close_section(first);
    }

    /// Notes that the operations from `first` on came from one program.
    fn close_section(&mut self, first: usize) {
        self.sections.push(Section { operations: first..self.operations.len() });
    }

    /// The names of its own tables and registers.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        let own = (self.parsed..self.registers.len()).filter(|&reg| Reg(reg) != self.outputs.next_hop);
        own.map(|reg| &self.registers[reg].name).chain(self.tables.iter().map(|table| &table.name))
    }

    /// Nothing if no name of `other` is taken, and otherwise the program's `name`, with a number if need be.
    fn free_prefix(&self, name: &str, other: &Pipeline, reserved: &HashSet<String>) -> String {
        let taken: HashSet<&String> = self.names().chain(reserved).collect();
        let name = identifier(name);
        let numbered = (2..).map(|number| format!("{name}{number}_"));
        let mut prefixes = [String::new(), format!("{name}_")].into_iter().chain(numbered);
        prefixes
            .find(|prefix| other.names().all(|own| !taken.contains(&format!("{prefix}{own}"))))
            .unwrap_or_default()
    }
}

/// `name` in letters, digits and `_`.
fn identifier(name: &str) -> String {
    name.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}
