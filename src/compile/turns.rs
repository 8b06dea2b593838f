//! Finds the tables that must be tried in turn.
//!
//! Where the hits of several tables compete to set one register, two of them cannot write it in one
//! stage. They can share a stage all the same if the strongest is tried first, and each of the
//! others counts only where all before it missed. So none may start before the stronger one ends.

use bitvec::prelude::*;

use super::lowered::Lowered;
use super::op::{Action, Judge, Op};
use crate::pipeline::{Reg, Wire};

/// Notes in each lookup the ones that are tried before it, and puts the operations in an order that
/// respects this.
pub fn order(lowered: &mut Lowered) {
    let makers = lowered.makers();
    let mut earlier = ancestors(lowered);
    for index in 0..lowered.ops.len() {
        let Some((hit, loser)) = contest(&lowered.ops[index], &lowered.ops, &makers) else { continue };
        // A table whose key comes from the other cannot be tried first. It overwrites the result.
        let Some(winner) = makers[hit.0].filter(|&winner| winner != loser && !earlier[winner][loser]) else {
            continue;
        };
        if let Action::Lookup { tried_after, .. } = &mut lowered.ops[loser].action {
            tried_after.push(hit);
        }
        let mut gained = earlier[winner].clone();
        gained.set(winner, true);
        for (op, earlier) in earlier.iter_mut().enumerate() {
            if op == loser || earlier[loser] {
                *earlier |= &gained;
            }
        }
    }
    lowered.sort();
}

/// If `op` sets a register where one table hits, and another table set it before: the first's hit,
/// and the second's lookup.
fn contest(op: &Op, ops: &[Op], makers: &[Option<usize>]) -> Option<(Reg, usize)> {
    let (hit, kept) = set_on_a_hit(op)?;
    let before = makers[kept.reads().next()?.0]?;
    let loser = match ops[before].action {
        Action::Lookup { .. } => before,
        Action::Alu { .. } => makers[set_on_a_hit(&ops[before])?.0.0]?,
    };
    Some((hit, loser))
}

/// If `op` is conditional on one hit alone: that hit, and the value that stays on a miss.
fn set_on_a_hit(op: &Op) -> Option<(Reg, &Wire)> {
    match (&op.when[..], &op.action) {
        ([test], Action::Alu { otherwise, .. })
            if test.judge == Judge::Table && test.equal == (test.value == 1) =>
        {
            Some((test.wire.reads().next()?, otherwise))
        }
        _ => None,
    }
}

/// For each operation, all those that it waits for.
fn ancestors(lowered: &Lowered) -> Vec<BitVec> {
    let mut ancestors: Vec<BitVec> = Vec::new();
    for dependencies in lowered.dependencies() {
        let mut own = bitvec![0; lowered.ops.len()];
        for dependency in dependencies {
            own |= &ancestors[dependency.op];
            own.set(dependency.op, true);
        }
        ancestors.push(own);
    }
    ancestors
}
