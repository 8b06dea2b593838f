//! MashUp's updates.
//!
//! New nodes are written from the deepest up, so a pointer never leads to a node that is half there.
//! A node that empties loses its pointer. A node keeps its kind of memory, except that an SRAM node
//! moves to the TCAM when one route's expansion alone breaks the 3× rule.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::super::ranges::expand_again;
use super::super::trie::Target;
use super::{Keys, belongs_in_sram};
use crate::base::bits::mask;
use crate::fib::{Prefix, Route, RouteMap};
use crate::pipeline::{Full, Updater, Write};

/// Where a node is stored.
#[derive(Debug, Clone, Copy)]
pub struct Home {
    pub tag: u32,
    pub in_sram: bool,
}

/// The position of a table of level `index`. Each level has its SRAM table and then its TCAM table.
fn table_of(index: usize, in_sram: bool) -> usize {
    2 * index + usize::from(!in_sram)
}

/// One level.
struct Nodes {
    keys: Keys,
    homes: FxHashMap<Prefix, Home>,
    free_tags: Vec<u32>,
}

impl Nodes {
    /// A tag for the new node at `path`. A root's is the number of its VRF.
    fn take_tag(&mut self, path: Prefix) -> Option<u32> {
        if self.keys.level.from == 0 { Some(path.vrf().number().into()) } else { self.free_tags.pop() }
    }

    fn return_tag(&mut self, tag: u32) {
        if self.keys.level.from > 0 {
            self.free_tags.push(tag);
        }
    }
}

#[derive(Default)]
pub struct Mashup {
    levels: Vec<Nodes>,
    /// What the last update did to nodes.
    journal: Vec<Change>,
}

struct Change {
    /// The node's level.
    index: usize,
    path: Prefix,
    done: Done,
}

enum Done {
    Made,
    Removed(Home),
    MovedToTcam,
}

impl Mashup {
    pub(super) fn add_level(&mut self, keys: Keys, homes: Vec<(Prefix, Home)>) {
        let free_tags = (homes.len() as u32 + 1..=mask(keys.tag_bits) as u32).rev().collect();
        self.levels.push(Nodes { keys, homes: homes.into_iter().collect(), free_tags });
    }

    /// The tag of the child that the entry `key` of level `index` leads to, or 0.
    fn child(&self, index: usize, key: Prefix) -> u32 {
        self.levels.get(index + 1).and_then(|below| below.homes.get(&key)).map_or(0, |home| home.tag)
    }

    /// Makes the node at `path` of level `index`, whose first entry will be `key`.
    fn make_node(&mut self, index: usize, path: Prefix, key: Prefix) -> Result<Home, Full> {
        let nodes = &mut self.levels[index];
        let in_sram = belongs_in_sram(1 << (nodes.keys.level.to - key.length()), 1);
        let tag = nodes.take_tag(path).ok_or(Full(table_of(index, in_sram)))?;
        let home = Home { tag, in_sram };
        nodes.homes.insert(path, home);
        self.journal.push(Change { index, path, done: Done::Made });
        Ok(home)
    }

    fn remove_node(&mut self, index: usize, path: Prefix, home: Home) {
        self.levels[index].homes.remove(&path);
        self.levels[index].return_tag(home.tag);
        self.journal.push(Change { index, path, done: Done::Removed(home) });
    }

    /// The routes that the node at `path` of level `index` holds or leads to.
    fn routes_under<'a>(
        &self,
        routes: &'a RouteMap,
        index: usize,
        path: Prefix,
    ) -> impl Iterator<Item = Route> + use<'a> {
        let width = self.levels.last().map_or(0, |nodes| nodes.keys.level.to);
        let lengths = self.levels[index].keys.level.shortest()..=width;
        routes.inside(path).filter(move |route| lengths.contains(&route.prefix.length()))
    }

    /// Moves the SRAM node of the route `key` to the TCAM, if expanding that route would cost too much.
    /// A TCAM hit overrides the SRAM's, so the longest entries go first, and the slots are cleared last.
    fn move_to_tcam(
        &mut self,
        routes: &RouteMap,
        index: usize,
        home: Home,
        key: Prefix,
        writes: &mut Vec<Write>,
    ) -> Result<bool, Full> {
        let keys = self.levels[index].keys;
        let (level, path) = (keys.level, key.cut(keys.level.from));
        let covered = 1 << (level.to - key.length());
        if belongs_in_sram(covered, 1) {
            return Ok(false);
        }
        let inside = self.routes_under(routes, index, path);
        let mut entries: Vec<Prefix> = inside.map(|route| route.prefix.cut(level.to)).collect();
        entries.dedup();
        if belongs_in_sram(covered, entries.len()) {
            return Ok(false);
        }
        entries.sort_by_key(|entry| Reverse(entry.length()));
        let moved = Home { in_sram: false, ..home };
        for &entry in &entries {
            self.rewrite(routes, index, moved, entry, writes)?;
        }
        let sram = table_of(index, true);
        for &entry in &entries {
            for (slot, _) in expand_again(routes, entry, level.shortest()..=level.to, sram)? {
                writes.push(Write::remove(sram, keys.slot(home.tag, slot % (1 << level.stride()))));
            }
        }
        self.levels[index].homes.insert(path, moved);
        self.journal.push(Change { index, path, done: Done::MovedToTcam });
        Ok(true)
    }

    /// Rewrites the entries that a change to `key`, a route or a pointer, affects in one node.
    fn rewrite(
        &self,
        routes: &RouteMap,
        index: usize,
        home: Home,
        key: Prefix,
        writes: &mut Vec<Write>,
    ) -> Result<(), Full> {
        let keys = self.levels[index].keys;
        let (level, table) = (keys.level, table_of(index, home.in_sram));
        let mut write = |entry, target: Target, present: bool| {
            let put = Write::put(table, entry, &Keys::data(target)[..keys.fields]);
            writes.push(if present { put } else { Write::remove(table, entry) });
        };
        if home.in_sram {
            for (slot, hop) in expand_again(routes, key, level.shortest()..=level.to, table)? {
                let slot = Prefix::new(key.family(), slot << (128 - level.to), level.to).in_vrf(key.vrf());
                let target = Target { hop, child: self.child(index, slot) };
                write(keys.slot(home.tag, level.key(slot)), target, target != Target::default());
            }
            return Ok(());
        }
        // The pointers below a route carry its next hop.
        let mut entries = vec![key];
        if key.length() < level.to {
            let longer = routes.inside(key).filter(|route| route.prefix.length() > level.to);
            entries.extend(longer.map(|route| route.prefix.cut(level.to)));
            entries.dedup();
        }
        for entry in entries {
            let target =
                Target { hop: routes.covering(entry, level.shortest()), child: self.child(index, entry) };
            write(keys.ternary(home.tag, entry), target, target.child != 0 || routes.get(entry).is_some());
        }
        Ok(())
    }
}

impl Updater for Mashup {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        self.journal.clear();
        let deepest = self.levels.partition_point(|nodes| nodes.keys.level.to < prefix.length());
        // A level above is touched only if the node below it was made or removed.
        for index in (0..=deepest).rev() {
            let Keys { level, tag_bits, .. } = self.levels[index].keys;
            let (path, key) = (prefix.cut(level.from), prefix.cut(level.to));
            let existing = self.levels[index].homes.get(&path).copied();
            let home = match existing {
                Some(home) => home,
                None => self.make_node(index, path, key)?,
            };
            let may_move = home.in_sram && tag_bits > 0 && routes.get(key).is_some();
            if may_move && self.move_to_tcam(routes, index, home, key, writes)? {
                break;
            }
            self.rewrite(routes, index, home, key, writes)?;
            if existing.is_some() {
                if self.routes_under(routes, index, path).next().is_some() {
                    break;
                }
                self.remove_node(index, path, home);
            }
        }
        Ok(())
    }

    fn undo(&mut self) {
        while let Some(Change { index, path, done }) = self.journal.pop() {
            let nodes = &mut self.levels[index];
            match done {
                Done::Made => {
                    if let Some(home) = nodes.homes.remove(&path) {
                        nodes.return_tag(home.tag);
                    }
                }
                Done::Removed(home) => {
                    nodes.take_tag(path);
                    nodes.homes.insert(path, home);
                }
                Done::MovedToTcam => _ = nodes.homes.entry(path).and_modify(|home| home.in_sram = true),
            }
        }
    }
}
