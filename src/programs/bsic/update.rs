//! BSIC's updates.
//!
//! Where a slice keeps its range ends, the nodes whose next hop changes are rewritten in place.
//! Otherwise its tree is rebuilt in free nodes, and one write to the initial table switches to it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::super::prefix_tcam::entry;
use super::super::ranges::{Ranges, of_routes, start_range};
use super::tree::{Forest, Tree};
use crate::cram::{Full, Match, Updater, Write};
use crate::fib::{NextHop, Prefix, RouteMap};

/// The initial table is the program's first, and the levels follow it.
const INITIAL: usize = 0;

pub struct Bsic {
    forest: Forest,
    trees: BTreeMap<Prefix, Tree>,
    /// The trees as they were before the last update.
    journal: Vec<(Prefix, Option<Tree>)>,
}

impl Bsic {
    pub fn new(forest: Forest, trees: Vec<(Prefix, Tree)>) -> Self {
        Self { forest, trees: trees.into_iter().collect(), journal: Vec::new() }
    }

    /// The ranges of `slice` after a change inside `region`.
    fn ranges(&self, routes: &RouteMap, slice: Prefix, region: Prefix) -> Ranges<NextHop> {
        let fresh = |region| {
            let inside = routes.inside(region).filter(|route| route.prefix.length() <= self.forest.width);
            of_routes(region, routes.covering(region, 0), inside)
        };
        let Some(Tree { ranges: old, .. }) = self.trees.get(&slice) else { return fresh(slice) };
        let mut ranges = Vec::with_capacity(old.len() + 2);
        ranges.extend(&old[..old.partition_point(|range| range.0 < region.first())]);
        fresh(region).into_iter().for_each(|(start, hop)| start_range(&mut ranges, start, hop));
        if region.last() < slice.last() {
            let after = old.partition_point(|range| range.0 <= region.last() + 1);
            start_range(&mut ranges, region.last() + 1, old[after - 1].1);
            ranges.extend(&old[after..]);
        }
        ranges
    }

    /// Brings the tree of `slice` up to date, after a change inside `region`.
    fn refresh(
        &mut self,
        routes: &RouteMap,
        slice: Prefix,
        region: Prefix,
        writes: &mut Vec<Write>,
    ) -> Result<(), Full> {
        let ranges = self.ranges(routes, slice, region);
        let same_ends =
            |old: &&Tree| old.ranges.iter().map(|range| range.0).eq(ranges.iter().map(|range| range.0));
        let old = self.trees.get(&slice);
        let kept = old.filter(same_ends);
        let tree = match kept {
            Some(old) => Tree { ranges, nodes: old.nodes.clone() },
            None => {
                let deepest = self.forest.sizes.len();
                self.forest.plant(ranges).map_err(|level| Full(deepest.min(level + 1)))?
            }
        };
        let first = writes.len();
        self.forest.visit(&tree, |level, position, node, data| {
            if kept.is_none_or(|old| old.ranges[position] != tree.ranges[position]) {
                writes.push(Write::put(level + 1, Match::exact(node.into()), data));
            }
        });
        // From the last table to the first, no write has to wait for the pipeline to drain.
        writes[first..].sort_by_key(|write| Reverse(write.table));
        writes.push(Write::put(INITIAL, entry(slice, self.forest.k), &[0, tree.root()]));
        if let (Some(old), None) = (old, kept) {
            self.forest.fell(old);
        }
        self.journal.push((slice, self.trees.insert(slice, tree)));
        Ok(())
    }

    /// The initial table's entry for a prefix with no tree.
    fn plain_entry(&self, routes: &RouteMap, prefix: Prefix) -> Write {
        let key = entry(prefix, self.forest.k);
        match routes.get(prefix) {
            Some(hop) => Write::put(INITIAL, key, &[hop.number(), self.forest.null(0)]),
            None => Write::remove(INITIAL, key),
        }
    }
}

impl Updater for Bsic {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        self.journal.clear();
        self.forest.forget();
        let (k, width) = (self.forest.k, self.forest.width);
        if prefix.length() <= k {
            let below =
                self.trees.range(prefix..).map(|tree| *tree.0).take_while(|&slice| prefix.contains(slice));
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
        old.iter().for_each(|old| self.forest.fell(old));
        self.journal.push((slice, old));
        Ok(())
    }

    fn undo(&mut self) {
        self.forest.undo();
        while let Some((slice, old)) = self.journal.pop() {
            self.trees.remove(&slice);
            self.trees.extend(old.map(|tree| (slice, tree)));
        }
    }
}
