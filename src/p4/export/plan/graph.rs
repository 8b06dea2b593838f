//! Which operations wait for which, as they are joined into clumps that run as one statement.

use std::collections::HashSet;

use super::super::flat::Flat;
use crate::pipeline::Reg;

pub struct Graph {
    /// For each value, the operation that makes it, and those that read it.
    pub makers: Vec<Option<usize>>,
    pub readers: Vec<Vec<usize>>,
    /// The values with which packets leave.
    pub leaving: HashSet<Reg>,
    /// For each operation, those whose values it reads.
    inputs: Vec<Vec<usize>>,
    /// For each operation, the one that stands for its clump; and for those, the clump's operations.
    leaders: Vec<usize>,
    members: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(flat: &Flat) -> Self {
        let (makers, mut readers) = (flat.makers(), vec![Vec::new(); flat.values.len()]);
        let mut inputs = Vec::new();
        for (index, op) in flat.ops.iter().enumerate() {
            let reads = op.reads();
            for value in &reads {
                readers[value.0].push(index);
            }
            inputs.push(reads.iter().filter_map(|value| makers[value.0]).collect());
        }
        let leaving = flat.exits.iter().flat_map(|exit| exit.reads()).collect();
        let (leaders, members) = (0..flat.ops.len()).map(|op| (op, vec![op])).unzip();
        Self { makers, readers, leaving, inputs, leaders, members }
    }

    pub fn leader(&self, op: usize) -> usize {
        self.leaders[op]
    }

    pub fn is_alone(&self, op: usize) -> bool {
        self.members[self.leader(op)].len() == 1
    }

    /// The leaders of the other clumps that the one of `op` reads from.
    pub fn needs(&self, op: usize) -> impl Iterator<Item = usize> + '_ {
        let own = self.leader(op);
        let inputs = self.members[own].iter().flat_map(|&member| &self.inputs[member]);
        inputs.map(|&input| self.leader(input)).filter(move |&leader| leader != own)
    }

    /// Whether `value` is needed outside the clump that makes it.
    pub fn is_exported(&self, value: Reg) -> bool {
        let own = self.makers[value.0].map(|maker| self.leader(maker));
        self.leaving.contains(&value) || self.readers[value.0].iter().any(|&op| Some(self.leader(op)) != own)
    }

    /// Whether the clumps of `a` and `b` can run as one: no third has to run between them.
    pub fn can_join(&self, a: usize, b: usize) -> bool {
        let ends = [self.leader(a), self.leader(b)];
        let between = |leader: &usize| !ends.contains(leader);
        let mut pending: Vec<usize> = self.needs(a).chain(self.needs(b)).filter(between).collect();
        let mut seen = vec![false; self.leaders.len()];
        while let Some(leader) = pending.pop() {
            if ends.contains(&leader) {
                return false;
            } else if !std::mem::replace(&mut seen[leader], true) {
                pending.extend(self.needs(leader));
            }
        }
        true
    }

    /// Whether neither clump waits for the other at all.
    pub fn are_independent(&self, a: usize, b: usize) -> bool {
        let reads = |own, other| self.needs(own).any(|leader| leader == self.leader(other));
        !reads(a, b) && !reads(b, a) && self.can_join(a, b)
    }

    /// Adds the clump of `other` to that of `own`, whose leader stays.
    pub fn join(&mut self, own: usize, other: usize) {
        let (own, other) = (self.leader(own), self.leader(other));
        let moved = std::mem::take(&mut self.members[other]);
        for &op in &moved {
            self.leaders[op] = own;
        }
        self.members[own].extend(moved);
    }

    pub fn members(&self, op: usize) -> &[usize] {
        &self.members[self.leader(op)]
    }
}
