//! Which variables are still needed at each point of the program, for one class at a time.

use std::collections::{BTreeSet, HashSet};

use super::super::formula::Formula;
use super::program::{Assignment, Home, PartId, Program, Question, Statement};
use crate::pipeline::{ClassId, Field, Reg};

type Live = BTreeSet<Reg>;

pub struct Liveness<'a> {
    program: &'a Program,
    /// For each variable, those that are needed while it is written, or the other way round.
    pub rivals: Vec<HashSet<Reg>>,
    /// The variables that a later pass needs of an earlier one.
    pub carried: Live,
}

impl<'a> Liveness<'a> {
    pub fn of(program: &'a Program, classes: impl Iterator<Item = ClassId>) -> Self {
        let rivals = vec![HashSet::new(); program.variables.len()];
        let mut liveness = Self { program, rivals, carried: Live::new() };
        for class in classes {
            // The deparser reads every header.
            let in_header = |field: &&Field| matches!(program.variables[field.reg().0].home, Home::Header(_));
            let mut live: Live = Field::ALL.iter().filter(in_header).map(|field| field.reg()).collect();
            for (pass, blocks) in program.passes.iter().enumerate().rev() {
                for block in blocks.iter().rev().filter(|block| block.classes.contains(class)) {
                    live = liveness.before(&block.statements, live);
                }
                if pass > 0 {
                    liveness.carried.extend(&live);
                }
            }
        }
        liveness
    }

    /// What is needed before `statements`, if `live` is after them.
    fn before(&mut self, statements: &[Statement], mut live: Live) -> Live {
        for statement in statements.iter().rev() {
            match statement {
                Statement::Assign(assignment) => {
                    live = self.assigning(std::slice::from_ref(assignment), live)
                }
                Statement::Act(assignments) => live = self.assigning(assignments, live),
                Statement::Apply(part) => live = self.applying(*part, live.clone(), live),
                Statement::Store(_, wire) => live.extend(wire.reads()),
                Statement::If { branches, otherwise } => {
                    let mut later = self.before(otherwise, live.clone());
                    for branch in branches.iter().rev() {
                        let taken = self.before(&branch.body, live.clone());
                        match &branch.question {
                            Question::Holds(condition) => {
                                later.extend(taken.into_iter().chain(condition.reads()))
                            }
                            Question::Hits(part) => later = self.applying(*part, taken, later),
                        }
                    }
                    live = later;
                }
                Statement::Leave | Statement::Drop | Statement::Recirculate => {}
            }
        }
        live
    }

    fn applying(&mut self, part: PartId, after_hit: Live, after_miss: Live) -> Live {
        let search = &self.program.searches[part.search];
        let mut live = self.assigning(&search.on_hit, after_hit);
        if search.can_miss() {
            live.extend(self.assigning(&search.on_miss, after_miss));
        }
        live.extend(search.key.reads().chain(search.operand.reads()));
        live
    }

    fn assigning(&mut self, assignments: &[Assignment], mut live: Live) -> Live {
        let program = self.program;
        for Assignment { target, value } in assignments.iter().rev() {
            live.remove(target);
            // A copy and its original can share a variable until either is written again.
            let is_original = |other: Reg| *value == Formula::Copy(program.wire(other));
            for &other in live.iter().filter(|&&other| !is_original(other)) {
                self.rivals[target.0].insert(other);
                self.rivals[other.0].insert(*target);
            }
            live.extend(
                value.reads().into_iter().filter(|read| program.variables[read.0].home != Home::Parameter),
            );
        }
        live
    }
}
