//! A program as it is written, before validation.

use std::collections::HashSet;

use super::{Table, syntax};
use crate::fib::{Family, Hops};

/// Lookups that run in parallel, followed by statements such as `"if t.hit: next_hop = t.hop"`.
#[derive(Debug, Clone)]
pub struct Step {
    pub(crate) name: String,
    /// Only packets of this family run it.
    pub(crate) family: Option<Family>,
    pub(crate) after: Vec<String>,
    pub(crate) lookups: Vec<String>,
    pub(crate) statements: Vec<String>,
}

impl Step {
    /// Makes this step wait for the step called `step`.
    pub fn after(&mut self, step: &str) -> &mut Self {
        self.after.push(step.to_owned());
        self
    }

    /// Adds a lookup in the table called `table`.
    pub fn lookup(&mut self, table: &str) -> &mut Self {
        self.lookups.push(table.to_owned());
        self
    }

    /// Adds a statement. Statements take effect in order, so the last true one wins.
    pub fn statement(&mut self, text: impl Into<String>) -> &mut Self {
        self.statements.push(text.into());
        self
    }
}

/// A CRAM program that is being written: registers, tables and steps.
///
/// Its answer is what it leaves in the register `next_hop`, where 0 means "no route".
#[derive(Debug, Clone)]
pub struct Draft {
    /// The families whose packets it accepts.
    pub(crate) families: Vec<Family>,
    pub(crate) hops: Hops,
    /// Its answer is meant to be the longest-prefix match in the routing table.
    pub(crate) router: bool,
    pub(crate) registers: Vec<(String, u32)>,
    pub(crate) tables: Vec<Table>,
    pub(crate) steps: Vec<Step>,
}

impl Draft {
    /// The name of the register that holds a program's answer.
    pub(crate) const NEXT_HOP: &str = "next_hop";

    pub(crate) fn new(families: Vec<Family>, hops: Hops) -> Self {
        Self { families, hops, router: true, registers: Vec::new(), tables: Vec::new(), steps: Vec::new() }
    }

    /// The width of `next_hop`, and of a data field that holds a next hop.
    pub fn next_hop_bits(&self) -> u32 {
        self.hops.bits()
    }

    /// Declares a register of 1 to 64 bits, which starts at 0 for each packet.
    pub fn register(&mut self, name: &str, bits: u32) {
        self.registers.push((name.to_owned(), bits));
    }

    /// Adds a table, which exactly one step must look up.
    pub fn table(&mut self, table: Table) {
        self.tables.push(table);
    }

    /// Adds an empty step.
    pub fn step(&mut self, name: &str) -> &mut Step {
        let index = self.steps.len();
        let (after, lookups, statements) = Default::default();
        self.steps.push(Step { name: name.to_owned(), family: None, after, lookups, statements });
        &mut self.steps[index]
    }

    /// Adds an empty step that waits for the one added last.
    pub(crate) fn next_step(&mut self, name: &str) -> &mut Step {
        let previous = self.steps.last().map(|step| step.name.clone());
        let step = self.step(name);
        step.after.extend(previous);
        step
    }

    /// Takes in `part` to serve `family` alone, with `prefix` before each of its names.
    pub(crate) fn absorb(&mut self, part: Draft, family: Family, prefix: &str) {
        let tables = part.tables.iter().map(|table| &table.name);
        let own: HashSet<String> = part.registers.iter().map(|r| &r.0).chain(tables).cloned().collect();
        let rename = |text: &mut String| *text = syntax::prefix_names(text, prefix, &own);
        for (name, bits) in part.registers {
            self.registers.push((format!("{prefix}{name}"), bits));
        }
        for mut table in part.tables {
            [&mut table.name, &mut table.key].into_iter().for_each(rename);
            table.when.iter_mut().chain(&mut table.operand).for_each(rename);
            self.tables.push(table);
        }
        for mut step in part.steps {
            step.after.iter_mut().chain([&mut step.name]).for_each(|name| name.insert_str(0, prefix));
            step.lookups.iter_mut().chain(&mut step.statements).for_each(rename);
            self.steps.push(Step { family: Some(family), ..step });
        }
    }
}
