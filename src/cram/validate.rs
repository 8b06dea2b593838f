//! From a draft to a program, by the model's rules.

use super::draft::Draft;
use super::flaw::{Flaw, Place, TablePart};
use super::program::Program;
use super::resolve::{Resolved, resolve};
use super::{dependencies, entries};

/// The most registers, tables or steps in a program, and the most statements.
const MAX_ITEMS: usize = 4096;

impl Draft {
    /// Checks the draft against the model's rules.
    pub(crate) fn validate(mut self) -> Result<Program, Flaw> {
        let statements = self.steps.iter().map(|step| step.statements.len()).sum();
        let counts = [self.registers.len(), self.tables.len(), self.steps.len(), statements];
        if counts.into_iter().any(|count| count > MAX_ITEMS) {
            let cause = format!("it may have {MAX_ITEMS} each of registers, tables, steps and statements");
            return Err(Place::Program.flaw(&self, cause));
        }
        let Resolved { registers, next_hop, lookups, bodies } = resolve(&self)?;
        for (index, access) in lookups.iter().enumerate() {
            let (table, key_bits) = (&mut self.tables[index].stored, access.lookup.key.width());
            if table.kind.keyed() {
                table.entries_mut().fit_to(key_bits);
            }
            if let Err(bad) = entries::check(table, key_bits) {
                return Err(Place::Table(index, TablePart::Entry(bad.entry)).flaw(&self, bad.cause));
            }
        }
        let mut program = Program { draft: self, registers, next_hop, lookups, bodies, order: Vec::new() };
        program.order = dependencies::check(&program)?;
        Ok(program)
    }
}
