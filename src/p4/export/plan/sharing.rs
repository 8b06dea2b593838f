//! Gives values that are never needed together one variable.
//!
//! A register's successive values share one, so that nothing is copied where a condition fails. So do
//! the like-named results of tables that follow each other, such as a tree's levels: all that one ALU
//! reads must lie in one small group of containers.

use std::collections::{HashMap, HashSet};

use super::super::flat::Flat;
use super::graph::Graph;
use super::liveness::Liveness;
use super::program::{Home, Program};
use crate::pipeline::Reg;

struct Sharing<'a> {
    program: &'a Program,
    rivals: Vec<HashSet<Reg>>,
    /// For each value, the one that stands for its variable; and for those, the variable's values.
    owners: Vec<Reg>,
    members: Vec<Vec<Reg>>,
}

/// For each value, the one whose variable holds it. Those get their names.
pub fn share(program: &mut Program, flat: &Flat, graph: &Graph, copies: &[(Reg, Reg)]) -> Vec<Reg> {
    let rivals = Liveness::of(program, flat.exits.iter().map(|exit| exit.class)).rivals;
    let (owners, members) = (0..program.variables.len()).map(|value| (Reg(value), vec![Reg(value)])).unzip();
    let mut sharing = Sharing { program, rivals, owners, members };
    for &(original, copy) in copies {
        sharing.join(copy, original);
    }
    let roles = sharing.reuse(flat, graph);
    let owners = sharing.owners;
    for (value, role) in roles {
        program.variables[owners[value.0].0].name = role.to_owned();
    }
    owners
}

impl Sharing<'_> {
    /// Puts both into one variable if they can share it. It keeps the name of `own`, unless `other` is a field.
    fn join(&mut self, own: Reg, other: Reg) -> bool {
        let (mut own, mut other) = (self.owners[own.0], self.owners[other.0]);
        let variables = &self.program.variables;
        if variables[other.0].home != Home::Metadata {
            (own, other) = (other, own);
        }
        // The parser makes its copies anew in each pass.
        let lasts = !matches!(variables[own.0].home, Home::Copied(_)) || self.program.passes.len() == 1;
        let is_rival = |value: &Reg| self.rivals[value.0].iter().any(|rival| self.owners[rival.0] == own);
        let can_share = own != other
            && lasts
            && variables[other.0].home == Home::Metadata
            && variables[own.0].bits == variables[other.0].bits
            && !self.members[other.0].iter().any(is_rival);
        if can_share {
            for value in std::mem::take(&mut self.members[other.0]) {
                self.owners[value.0] = own;
                self.members[own.0].push(value);
            }
        }
        can_share
    }

    /// Lets each result take over the variable of the last one in its role, if it waits for that one anyway.
    fn reuse<'a>(&mut self, flat: &'a Flat, graph: &Graph) -> Vec<(Reg, &'a str)> {
        let (mut latest, mut reused) = (HashMap::new(), Vec::new());
        for (index, op) in flat.ops.iter().enumerate() {
            for value in op.results() {
                let is_free = graph.is_exported(value) && self.members[value.0].len() == 1;
                let Some((_, role)) = flat.values[value.0].name.rsplit_once('.').filter(|_| is_free) else {
                    continue;
                };
                let Some((earlier, maker)) =
                    latest.insert((role, flat.values[value.0].bits, op.classes), (value, index))
                else {
                    continue;
                };
                let is_over = graph.readers[earlier.0].iter().all(|&reader| flat.ops[reader].last < op.first);
                if is_over && !graph.are_independent(maker, index) && self.join(earlier, value) {
                    reused.push((value, role));
                }
            }
        }
        reused
    }
}
