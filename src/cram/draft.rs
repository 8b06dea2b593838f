//! A program as it is written, before validation.

use super::table::Table;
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
    /// That match is within the packet's VRF.
    pub(crate) vrfs: bool,
    /// It keeps to version 1 of program files, which has no header writes and no wide keys.
    pub(crate) version_one: bool,
    pub(crate) registers: Vec<(String, u32)>,
    pub(crate) tables: Vec<Table>,
    pub(crate) steps: Vec<Step>,
}

impl Draft {
    pub(crate) fn new(families: Vec<Family>, hops: Hops) -> Self {
        let (registers, tables, steps) = Default::default();
        Self { families, hops, router: true, vrfs: false, version_one: false, registers, tables, steps }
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
}
