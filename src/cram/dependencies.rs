//! The model's rules on the order of steps.
//!
//! The steps form a directed acyclic graph. Where one step writes a register that another reads or
//! writes, a path must lead from one to the other, unless no packet runs both. Within a step nothing
//! may read what the step has just computed, so that all of it can run at once.

use std::collections::{BTreeMap, BTreeSet};

use bitvec::prelude::*;

use super::flaw::{Flaw, Place, StepPart, TablePart};
use super::program::{Access, Program};
use crate::pipeline::{Expr, Reg};

/// Checks the rules, and returns the steps in an order that respects them.
pub fn check(program: &Program) -> Result<Vec<usize>, Flaw> {
    each_table_is_read_once(program)?;
    let order = sort(program)?;
    let steps = &program.draft.steps;
    let mut earlier = vec![bitvec![0; steps.len()]; steps.len()];
    // For each register, the steps so far that use it, and whether they write it.
    let mut users: BTreeMap<Reg, Vec<(usize, bool)>> = BTreeMap::new();
    for &step in &order {
        for &before in &program.bodies[step].after {
            let inherited = earlier[before].clone();
            earlier[step] |= inherited;
            earlier[step].set(before, true);
        }
        for (reg, writes) in uses(program, step)? {
            let users = users.entry(reg).or_default();
            let clash = users.iter().find(|&&(other, other_writes)| {
                let apart = steps[step].family.zip(steps[other].family).is_some_and(|(a, b)| a != b);
                (writes || other_writes) && !apart && !earlier[step][other]
            });
            if let Some(&(other, other_writes)) = clash {
                let verb = |writes| if writes { "writes" } else { "reads" };
                let (name, other) = (&program.registers[reg.0].name, &steps[other].name);
                let cause = format!(
                    "it {} `{name}`, which step `{other}` {}, but neither waits for the other; \
                     put one in the other's `after`",
                    verb(writes),
                    verb(other_writes)
                );
                return Err(Place::Step(step, StepPart::Whole).flaw(&program.draft, cause));
            }
            users.push((step, writes));
        }
    }
    Ok(order)
}

fn each_table_is_read_once(program: &Program) -> Result<(), Flaw> {
    let draft = &program.draft;
    let mut reader = vec![None; draft.tables.len()];
    for (step, body) in program.bodies.iter().enumerate() {
        for (position, &table) in body.tables.iter().enumerate() {
            if let Some(first) = reader[table].replace(step) {
                let (table, first) = (&draft.tables[table].stored.name, &draft.steps[first].name);
                let cause =
                    format!("step `{first}` already looks up `{table}`, and a table is read once a packet");
                return Err(Place::Step(step, StepPart::Lookup(position)).flaw(draft, cause));
            }
        }
    }
    match reader.iter().position(Option::is_none) {
        Some(table) => Err(Place::Table(table, TablePart::Whole).flaw(draft, "no step looks it up")),
        None => Ok(()),
    }
}

/// The steps in dependency order, and otherwise as written.
fn sort(program: &Program) -> Result<Vec<usize>, Flaw> {
    let count = program.bodies.len();
    let mut done = vec![false; count];
    let mut order = Vec::new();
    let waits_for =
        |step: usize, done: &[bool]| program.bodies[step].after.iter().copied().find(|&s| !done[s]);
    while let Some(step) = (0..count).find(|&step| !done[step] && waits_for(step, &done).is_none()) {
        done[step] = true;
        order.push(step);
    }
    // Each step that is left waits for another that is left, so following them finds a cycle.
    let mut path: Vec<usize> = done.iter().position(|done| !done).into_iter().collect();
    while let Some(next) = path.last().and_then(|&step| waits_for(step, &done)) {
        if let Some(start) = path.iter().position(|&step| step == next) {
            let name = |&step: &usize| format!("`{}`", program.draft.steps[step].name);
            let cycle: Vec<String> = path[start..].iter().chain([&next]).map(name).collect();
            let cause = format!("the steps wait in a cycle: {}", cycle.join(" after "));
            return Err(Place::Step(next, StepPart::Whole).flaw(&program.draft, cause));
        }
        path.push(next);
    }
    Ok(order)
}

/// The registers that `step` uses, and whether it writes them.
fn uses(program: &Program, step: usize) -> Result<BTreeMap<Reg, bool>, Flaw> {
    let body = &program.bodies[step];
    let lookups = || body.tables.iter().map(|&table| &program.lookups[table]);
    let results: BTreeSet<Reg> = lookups().flat_map(|access| access.lookup.results()).collect();
    let mut read = BTreeSet::new();
    let mut reads = |regs: Vec<Reg>, fresh: &BTreeSet<Reg>, place: Place, by: &str| {
        if let Some(reg) = regs.iter().find(|reg| fresh.contains(reg)) {
            let name = &program.registers[reg.0].name;
            let cause = format!("`{name}` is read where {by} of the same step writes it; use a later step");
            return Err(place.flaw(&program.draft, cause));
        }
        read.extend(regs);
        Ok(())
    };
    for Access { when, lookup } in lookups() {
        let regs = lookup.key.reads().chain(lookup.operand.reads()).chain(when.iter().flat_map(Expr::reads));
        reads(regs.collect(), &results, Place::Step(step, StepPart::Whole), "a lookup")?;
    }
    let mut written = BTreeSet::new();
    for (index, statement) in body.statements.iter().enumerate() {
        let regs = statement.condition.iter().chain([&statement.value]).flat_map(Expr::reads);
        reads(
            regs.collect(),
            &written,
            Place::Step(step, StepPart::Statement(index)),
            "an earlier statement",
        )?;
        written.extend(statement.target.reads());
    }
    let writes = written.into_iter().chain(results).map(|reg| (reg, true));
    Ok(read.into_iter().map(|reg| (reg, false)).chain(writes).collect())
}
