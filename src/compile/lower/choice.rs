//! A ternary table that finds the last of many conditions that holds.

use std::collections::HashSet;

use super::builder::Builder;
use crate::base::bits::width_of;
use crate::compile::op::{Judge, Test};
use crate::pipeline::{Match, Table, TableKind, Wire};

/// A gateway tries this many conditions in order.
const GATEWAY_ROWS: usize = 4;
/// The most conditions that one table chooses among.
pub const MOST_CHOICES: usize = 32;

impl Builder<'_> {
    /// `conditions` that compete for a register. Where they test flags and are too many for a
    /// gateway, they become tests of which one a ternary table finds to be the last that holds.
    pub fn within_a_gateway(&mut self, conditions: Vec<Vec<Test>>) -> Vec<Vec<Test>> {
        let in_gateway = |tests: &&Vec<Test>| tests.iter().any(|test| test.judge == Judge::Gateway);
        let mut flags: Vec<&Wire> = Vec::new();
        for test in conditions.iter().flatten() {
            if test.wire.width() > 1 || flags.len() > MOST_CHOICES {
                return conditions;
            } else if !flags.contains(&&test.wire) {
                flags.push(&test.wire);
            }
        }
        if flags.len() > MOST_CHOICES || conditions.iter().filter(in_gateway).count() <= GATEWAY_ROWS {
            return conditions;
        }
        let table = choice_table(&format!("{}_choice", self.subject), &conditions, &flags);
        let key = flags.into_iter().fold(Wire::default(), |low, flag| flag.clone().join(low));
        let winner = self.add_table(table, key, Wire::default(), Vec::new());
        let numbers = 1..=conditions.len() as u64;
        self.out.choices.extend(winner.reads().next().map(|winner| (winner, conditions)));
        numbers.map(|number| vec![self.test(winner.clone(), number, true)]).collect()
    }
}

/// Its key has a bit for each of `flags`, the first being the lowest. It numbers the conditions from 1.
fn choice_table(name: &str, conditions: &[Vec<Test>], flags: &[&Wire]) -> Table {
    let mut table = Table::new(name, TableKind::Ternary, &[("winner", width_of(conditions.len() as u64))], 0);
    let mut seen = HashSet::new();
    for (index, tests) in conditions.iter().enumerate().rev() {
        let number = index as u32 + 1;
        let (mut ones, mut zeros) = (0, 0);
        for test in tests {
            let bit = 1 << flags.iter().position(|&flag| *flag == test.wire).unwrap_or(0);
            let holds_at = |flag| (test.value == flag) == test.equal;
            ones |= if holds_at(0) { 0 } else { bit };
            zeros |= if holds_at(1) { 0 } else { bit };
        }
        // A later condition hides an equal one.
        if ones & zeros == 0 && seen.insert((ones, zeros)) {
            table.push(Match { value: ones, mask: ones | zeros, priority: number }, &[number.into()]);
        }
    }
    table
}
