//! Lowers a pipeline's operations to ones of one ALU level each.
//!
//! Wiring is free, so a plain assignment only renames bits. Three of a chip's rules add tables:
//!
//! - With one ALU level, picking a bit out of a word takes a ternary table of masks.
//! - Where more conditions compete for a register than a gateway has rows, a ternary table finds the
//!   one that wins.
//! - The next-hop table comes after everything else that a class's packets do.

mod answers;
mod assign;
mod branches;
mod builder;
mod choice;
mod exclusion;
mod expressions;
mod state;
mod unused;

pub use answers::{next_hop_entries, next_hop_table_name};

use super::lowered::{Lowered, LoweredTable};
use super::op::Action;
use super::shape::Shape;
use super::shortage::Shortage;
use super::turns;
use crate::chip::{Chip, Core};
use crate::pipeline::{ClassSet, Effect, Expr, Lookup, Pipeline, TableKind, Wire};
use assign::Assignment;
use builder::Builder;

/// The operations, and why no chip can run them, if that is so.
pub fn lower(pipeline: &Pipeline, chip: &Chip) -> (Lowered, Option<Shortage>) {
    let mut builder = Builder::new(pipeline, chip);
    let (mut run, is_framed) = (Run::default(), pipeline.framing.is_some());
    for (origin, operation) in pipeline.operations.iter().enumerate() {
        let (classes, conditions) = pipeline.narrow(&operation.guard);
        match &operation.effect {
            Effect::Lookup(lookup) => {
                run.finish(&mut builder);
                // A table that no packet reaches still takes its memory.
                let unreachable = classes.count() == 0;
                let conditions = if unreachable { operation.guard.iter().collect() } else { conditions };
                builder.begin(origin, if unreachable { pipeline.accepted() } else { classes });
                look_up(&mut builder, lookup, &conditions);
            }
            Effect::Assign { .. } if classes.count() == 0 => {}
            Effect::Assign { target, value } if builder.steers(target) => {
                run.finish(&mut builder);
                builder.begin(origin, classes);
                builder.branch(target, &conditions, value);
            }
            Effect::Assign { target, value } => {
                let reads_target =
                    || operation.reads().iter().any(|reg| target.reads().any(|own| own == *reg));
                if run.target != *target || run.classes != classes || reads_target() || is_framed {
                    run.finish(&mut builder);
                    (run.target, run.classes) = (target.clone(), classes);
                }
                run.assignments.push(Assignment { origin, conditions, value });
            }
        }
    }
    run.finish(&mut builder);
    for class in pipeline.accepted().iter() {
        builder.answer(class);
    }
    let impossible = builder.join_accesses().err();
    if is_framed {
        unused::remove(&mut builder.out);
    } else if matches!(chip.core, Core::Rmt(rmt) if rmt.table_sequence) {
        turns::order(&mut builder.out);
    }
    (builder.out, impossible)
}

/// Neighbouring assignments to one target, of which only the first may read it. The last that holds wins.
#[derive(Default)]
struct Run<'a> {
    target: Wire,
    classes: ClassSet,
    assignments: Vec<Assignment<'a>>,
}

impl Run<'_> {
    fn finish(&mut self, builder: &mut Builder) {
        if let Some(first) = self.assignments.first() {
            builder.begin(first.origin, self.classes);
            builder.assign(&self.target, &self.assignments);
        }
        self.assignments.clear();
    }
}

fn look_up(builder: &mut Builder, lookup: &Lookup, conditions: &[&Expr]) {
    let table = &builder.pipeline.tables[lookup.table];
    builder.subject = &table.name;
    let when = builder.tests_of(conditions);
    let (key, operand) = (builder.read_under(&lookup.key, &when), builder.read_under(&lookup.operand, &when));
    if matches!(table.kind, TableKind::Stateful(modify) if modify.is_shared()) {
        return builder.access(lookup, when, key, operand);
    }
    // The other classes miss.
    let results = [lookup.hit].into_iter().chain(lookup.data.iter().copied());
    for (reg, &value) in results.zip([0].iter().chain(&table.default)) {
        builder.hold_for_all(reg, value);
    }
    let hit = builder.rename(lookup.hit);
    let data = lookup.data.iter().map(|&reg| builder.rename(reg)).collect();
    builder.hits.insert(hit);
    builder.out.tables[lookup.table] =
        LoweredTable { name: table.name.clone(), shape: Shape::of(table, &key) };
    // A table's entry can point into its action profile.
    let is_profile =
        builder.pipeline.framing.is_some() && !table.kind.masked() && table.kind != TableKind::Hashed;
    let handed = if is_profile { builder.handed(key.reads()) } else { Vec::new() };
    let (table, after, tried_after) = (lookup.table, Vec::new(), Vec::new());
    builder.push(
        when,
        Action::Lookup { table, key, operand, after, tried_after, handed, update: None, hit, data },
    );
}
