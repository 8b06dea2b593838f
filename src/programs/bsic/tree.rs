//! Balanced trees over ranges, with their nodes taken from one table for each level.
//!
//! A tree's shape follows from its size: the root of a run of ranges is its middle one.

use std::ops::Range;

use super::super::ranges::{AddressRange, Ranges, bits};
use crate::base::bits::{mask, width_of};
use crate::fib::NextHop;

/// The ranges of one slice, and where each is stored.
#[derive(Debug, Clone)]
pub struct Tree {
    pub ranges: Ranges<NextHop>,
    /// For each range, its entry in its level's table.
    pub nodes: Vec<u32>,
}

impl Tree {
    pub fn root(&self) -> u64 {
        self.nodes[self.nodes.len() / 2].into()
    }
}

/// How many of a balanced tree's `nodes` are on each level.
pub fn nodes_by_level(nodes: u64) -> impl Iterator<Item = u64> {
    (0..u64::BITS - nodes.leading_zeros()).map(move |level| (1 << level).min(nodes - mask(level)))
}

/// Visits the level, the position and the two subtrees of each node of `run` that is among `wanted`.
fn walk(
    run: Range<usize>,
    wanted: &Range<usize>,
    level: usize,
    visit: &mut impl FnMut(usize, usize, [Range<usize>; 2]),
) {
    if run.start.max(wanted.start) < run.end.min(wanted.end) {
        let middle = middle(&run);
        let children = [run.start..middle, middle + 1..run.end];
        for child in &children {
            walk(child.clone(), wanted, level + 1, visit);
        }
        if wanted.contains(&middle) {
            visit(level, middle, children);
        }
    }
}

fn middle(run: &Range<usize>) -> usize {
    run.start + run.len() / 2
}

/// The level tables, and which of their entries are free.
pub struct Forest {
    pub k: u32,
    pub width: u32,
    pub sizes: Vec<u64>,
    free: Vec<Vec<u32>>,
    /// What was done since `commit`.
    journal: Vec<Change>,
}

enum Change {
    Took { level: usize, node: u32 },
    Freed { level: usize },
}

impl Forest {
    pub fn new(k: u32, width: u32, sizes: Vec<u64>) -> Self {
        let free = sizes.iter().map(|&size| (0..size as u32).rev().collect()).collect();
        Self { k, width, sizes, free, journal: Vec::new() }
    }

    pub fn pointer_bits(&self, level: usize) -> u32 {
        width_of(self.sizes.get(level).copied().unwrap_or(0))
    }

    /// The pointer to no node. It is past the end of the level's table, so it misses.
    pub fn null(&self, level: usize) -> u64 {
        mask(self.pointer_bits(level))
    }

    /// The data fields of a node: start, next hop and, except on the last level, two children.
    pub fn fields(&self, level: usize) -> usize {
        if level + 1 < self.sizes.len() { 4 } else { 2 }
    }

    /// Takes entries for a tree of `ranges`, or names the level that has too few.
    pub fn plant(&mut self, ranges: Ranges<NextHop>) -> Result<Tree, usize> {
        let room = |level: usize| self.free.get(level).map_or(0, Vec::len) as u64;
        if let Some(level) = nodes_by_level(ranges.len() as u64).enumerate().position(|(l, n)| n > room(l)) {
            return Err(level);
        }
        let mut nodes = vec![0; ranges.len()];
        walk(0..ranges.len(), &(0..ranges.len()), 0, &mut |level, position, _| {
            nodes[position] = self.free[level].pop().unwrap_or_default();
            self.journal.push(Change::Took { level, node: nodes[position] });
        });
        Ok(Tree { ranges, nodes })
    }

    /// Frees the entries of `tree`.
    pub fn fell(&mut self, tree: &Tree) {
        walk(0..tree.nodes.len(), &(0..tree.nodes.len()), 0, &mut |level, position, _| {
            self.free[level].push(tree.nodes[position]);
            self.journal.push(Change::Freed { level });
        });
    }

    /// Visits the level, the entry and the data of the nodes at the `wanted` positions.
    pub fn visit(&self, tree: &Tree, wanted: &Range<usize>, mut visit: impl FnMut(usize, u32, &[u64])) {
        walk(0..tree.nodes.len(), wanted, 0, &mut |level, position, children| {
            let AddressRange { start, value: hop } = tree.ranges[position];
            let [left, right] = children.map(|run| {
                if run.is_empty() { self.null(level + 1) } else { tree.nodes[middle(&run)].into() }
            });
            let data = [bits(start, self.k, self.width) as u64, hop.number(), left, right];
            visit(level, tree.nodes[position], &data[..self.fields(level)]);
        });
    }

    /// Makes what was planted and felled so far final.
    pub fn commit(&mut self) {
        self.journal.clear();
    }

    /// Takes back what was planted and felled since `commit`.
    pub fn undo(&mut self) {
        while let Some(change) = self.journal.pop() {
            match change {
                Change::Took { level, node } => self.free[level].push(node),
                Change::Freed { level } => _ = self.free[level].pop(),
            }
        }
    }
}
