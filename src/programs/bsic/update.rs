//! BSIC's updates.
//!
//! Where a slice keeps its range ends, the nodes whose next hop changes are rewritten in place.
//! Otherwise its tree is rebuilt in free nodes, and one write to the initial table switches to it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::super::lead::Lead;
use super::super::ranges::{Ranges, of_routes, start_range};
use super::tree::{Forest, Tree};
use crate::fib::{NextHop, Prefix, RouteMap};
use crate::pipeline::{Full, Match, Updater, Write};

/// The initial table is the program's first, and the levels follow it.
const INITIAL: usize = 0;

pub struct Bsic {
    forest: Forest,
    /// The key of the initial table.
    lead: Lead,
    trees: BTreeMap<Prefix, Tree>,
    /// What the last update replaced in each slice.
    journal: Vec<(Prefix, Before)>,
}

enum Before {
    Tree(Option<Tree>),
    /// The ranges from this position on.
    Hops(usize, Ranges<NextHop>),
}

impl Bsic {
    pub fn new(forest: Forest, lead: Lead, trees: Vec<(Prefix, Tree)>) -> Self {
        Self { forest, lead, trees: trees.into_iter().collect(), journal: Vec::new() }
    }

    /// After a change inside `region`: the run of the slice's ranges that it touches, and what replaces them.
    fn splice(&self, routes: &RouteMap, slice: Prefix, region: Prefix) -> (Range<usize>, Ranges<NextHop>) {
        let fresh = |region| {
            let inside = routes.inside(region).filter(|route| route.prefix.length() <= self.forest.width);
            of_routes(region, routes.covering(region, 0), inside)
        };
        let Some(Tree { ranges: old, .. }) = self.trees.get(&slice) else { return (0..0, fresh(slice)) };
        // The run takes in a neighbour on each side, with which the new ranges may merge.
        let before = old.partition_point(|range| range.start < region.first());
        let mut run = before.saturating_sub(1)..old.len();
        let mut ranges = old[run.start..before].to_vec();
        for range in fresh(region) {
            start_range(&mut ranges, range.start, range.value);
        }
        if region.last() < slice.last() {
            run.end = old.partition_point(|range| range.start <= region.last() + 1);
            start_range(&mut ranges, region.last() + 1, old[run.end - 1].value);
        }
        (run, ranges)
    }

    /// Brings the tree of `slice` up to date, after a change inside `region`.
    fn refresh(
        &mut self,
        routes: &RouteMap,
        slice: Prefix,
        region: Prefix,
        writes: &mut Vec<Write>,
    ) -> Result<(), Full> {
        let (mut run, mut ranges) = self.splice(routes, slice, region);
        let same_ends = |old: &&mut Tree| {
            old.ranges[run.clone()].iter().map(|old| old.start).eq(ranges.iter().map(|new| new.start))
        };
        if let Some(tree) = self.trees.get_mut(&slice).filter(same_ends) {
            tree.ranges[run.clone()].swap_with_slice(&mut ranges);
            self.journal.push((slice, Before::Hops(run.start, ranges)));
        } else {
            let old = self.trees.get(&slice);
            let mut all = old.map_or_else(Vec::new, |old| old.ranges.clone());
            all.splice(run, ranges);
            run = 0..all.len();
            let deepest = self.forest.sizes.len();
            let tree = self.forest.plant(all).map_err(|level| Full(deepest.min(level + 1)))?;
            if let Some(old) = old {
                self.forest.fell(old);
            }
            self.journal.push((slice, Before::Tree(self.trees.insert(slice, tree))));
        }
        let (tree, first) = (&self.trees[&slice], writes.len());
        self.forest.visit(tree, &run, |level, node, data| {
            writes.push(Write::put(level + 1, Match::exact(node.into()), data))
        });
        // From the last table to the first, no write has to wait for the pipeline to drain.
        writes[first..].sort_by_cached_key(|write| Reverse(write.table));
        writes.push(Write::put(INITIAL, self.lead.entry(slice), &[0, tree.root()]));
        Ok(())
    }

    /// The initial table's entry for a prefix with no tree.
    fn plain_entry(&self, routes: &RouteMap, prefix: Prefix) -> Write {
        let key = self.lead.entry(prefix);
        match routes.get(prefix) {
            Some(hop) => Write::put(INITIAL, key, &[hop.number(), self.forest.null(0)]),
            None => Write::remove(INITIAL, key),
        }
    }
}

impl Updater for Bsic {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        self.journal.clear();
        self.forest.commit();
        let (k, width) = (self.forest.k, self.forest.width);
        if prefix.length() <= k {
            let below = self
                .trees
                .range(prefix..)
                .map(|(&slice, _)| slice)
                .take_while(|&slice| prefix.contains(slice));
            for slice in below.collect::<Vec<_>>() {
                self.refresh(routes, slice, slice, writes)?;
            }
            if !self.trees.contains_key(&prefix) {
                writes.push(self.plain_entry(routes, prefix));
            }
            return Ok(());
        }
        let slice = prefix.cut(k);
        if routes.inside(slice).any(|route| (k + 1..=width).contains(&route.prefix.length())) {
            return self.refresh(routes, slice, prefix, writes);
        }
        writes.push(self.plain_entry(routes, slice));
        let old = self.trees.remove(&slice);
        if let Some(old) = &old {
            self.forest.fell(old);
        }
        self.journal.push((slice, Before::Tree(old)));
        Ok(())
    }

    fn undo(&mut self) {
        self.forest.undo();
        while let Some((slice, before)) = self.journal.pop() {
            match before {
                Before::Tree(Some(old)) => _ = self.trees.insert(slice, old),
                Before::Tree(None) => _ = self.trees.remove(&slice),
                Before::Hops(first, old) => {
                    if let Some(tree) = self.trees.get_mut(&slice) {
                        tree.ranges[first..][..old.len()].copy_from_slice(&old);
                    }
                }
            }
        }
    }
}
