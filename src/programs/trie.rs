//! The levels and nodes of a multibit trie, which MashUp and the plain trie store in their own ways.

use super::build::Build;
use super::ranges::{bits, flatten, runs};
use crate::base::Result;
use crate::fib::{Family, NextHop, Prefix, Route};

pub const STRIDES: (&str, &str) =
    ("strides", "bits of each level (default 16-4-4-8 for IPv4, 20-12-16-16 for IPv6)");

/// The address bits `from..to`, which one level examines.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    pub from: u32,
    pub to: u32,
}

/// What an entry gives: the best next hop within its node, and its child's number or 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Target {
    pub hop: NextHop,
    pub child: u32,
}

/// The routes and child pointers of one node. A route and a pointer with one key are one entry.
pub struct Node {
    pub path: Prefix,
    pub entries: Vec<(Prefix, Target)>,
}

/// The levels that the `strides` parameter asks for.
pub fn levels(build: &mut Build) -> Result<Vec<Level>> {
    let default = if build.family == Family::Ipv4 { "16-4-4-8" } else { "20-12-16-16" };
    let text = build.params.get(build.family, "strides").unwrap_or(default);
    let strides: Option<Vec<u32>> = text
        .split('-')
        .map(|stride| stride.trim().parse().ok().filter(|bits| (1..=64).contains(bits)))
        .collect();
    let strides =
        strides.ok_or_else(|| build.refuse("strides", format!("write it like {default}, each 1 to 64")))?;
    let (sum, width) = (strides.iter().sum::<u32>(), build.width());
    if sum != width {
        let one = super::Params::qualify(build.family, "strides");
        let cause =
            format!("the strides must add up to {width}, not {sum}; {one}=... sets them for one family");
        return Err(build.refuse("strides", cause));
    }
    build.used.push(("strides", strides.iter().map(u32::to_string).collect::<Vec<_>>().join("-")));
    let (mut levels, mut from) = (Vec::new(), 0);
    for stride in strides {
        levels.push(Level { from, to: from + stride });
        from += stride;
    }
    Ok(levels)
}

impl Level {
    pub fn stride(self) -> u32 {
        self.to - self.from
    }

    /// The shortest route that this level holds. The root holds the default route too.
    pub fn shortest(self) -> u32 {
        if self.from == 0 { 0 } else { self.from + 1 }
    }

    /// This level's bits of `prefix`.
    pub fn key(self, prefix: Prefix) -> u128 {
        bits(prefix.first(), self.from, self.to)
    }

    /// How many nodes this level has.
    pub fn count(self, build: &Build) -> u64 {
        let mut last = None;
        let paths =
            build.of_lengths(self.shortest()..=build.width()).map(|route| route.prefix.top(self.from));
        paths.filter(|&path| last.replace(path) != Some(path)).count() as u64
    }

    /// This level's nodes in order. Children are numbered from 1, in the next level's order.
    pub fn nodes(self, build: &Build) -> Vec<Node> {
        let mut nodes: Vec<Node> = Vec::new();
        let mut open: Vec<Route> = Vec::new();
        let mut children = 0;
        for route in build.of_lengths(self.shortest()..=build.width()) {
            let (path, key) = (route.prefix.cut(self.from), route.prefix.cut(self.to));
            let node = match nodes.last_mut() {
                Some(node) if node.path == path => node,
                _ => nodes.push_mut(Node { path, entries: Vec::new() }),
            };
            while open.pop_if(|top| !top.prefix.contains(key)).is_some() {}
            if route.prefix == key {
                open.push(route);
            }
            let hop = open.last().map_or(NextHop::NONE, |top| top.hop);
            let same_key = node.entries.pop_if(|(last, _)| *last == key);
            let mut target = same_key.map_or(Target { hop, child: 0 }, |(_, target)| target);
            if route.prefix != key && target.child == 0 {
                children += 1;
                target.child = children;
            }
            node.entries.push((key, target));
        }
        nodes
    }

    /// How many slots of `node` its entries cover once they are expanded.
    pub fn covered(self, node: &Node) -> u128 {
        let mut covered = 0;
        let mut outermost: Option<Prefix> = None;
        for &(key, _) in &node.entries {
            if !outermost.is_some_and(|outermost| outermost.contains(key)) {
                outermost = Some(key);
                covered += 1 << (self.to - key.length());
            }
        }
        covered
    }

    /// Visits each covered slot of `node`, by this level's bits.
    pub fn expand(self, node: &Node, mut visit: impl FnMut(u128, Target)) {
        let ranges = flatten(node.path, Target::default(), node.entries.iter().copied());
        for (slots, target) in
            runs(node.path, &ranges, self.to).filter(|(_, target)| *target != Target::default())
        {
            for slot in slots {
                visit(slot % (1 << self.stride()), target);
            }
        }
    }
}
