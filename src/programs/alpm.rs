//! Algorithmic LPM: a TCAM of subtree roots that points to buckets in SRAM.
//!
//! The routes' binary trie is cut, from the leaves up, into subtrees that fit a bucket. The TCAM
//! finds the deepest root above an address, and that root's bucket is compared in parallel. A
//! subtree carries the route that covers its root, so no answer lies outside it, and several
//! subtrees can share a bucket.

use std::cmp::Reverse;

use super::build::{Build, Builtin};
use super::look_aside::look_aside;
use crate::base::Result;
use crate::base::bits::width_of;
use crate::cram::Table;
use crate::fib::{Family, NextHop, Prefix, Route};
use crate::pipeline::{Match, TableKind};

pub const SCHEME: Builtin = Builtin {
    name: "alpm",
    about: "a TCAM of subtree roots, then a bucket of prefixes in SRAM (baseline)",
    families: &Family::BOTH,
    params: &[
        ("bucket", "prefixes in a bucket, 2 to 64 (default 18)"),
        ("subtrees", "the most subtrees in a bucket, 1 to 64 (default 2)"),
    ],
    updates: false,
    vrfs: true,
    build,
};

/// Part of the trie, under `root`.
struct Subtree {
    root: Prefix,
    /// The longest route that contains the root, if the root is not a route itself.
    covering: Option<NextHop>,
    routes: Vec<Route>,
}

impl Subtree {
    fn entries(&self) -> impl Iterator<Item = Route> + '_ {
        self.covering
            .map(|hop| Route { prefix: self.root, hop })
            .into_iter()
            .chain(self.routes.iter().copied())
    }

    fn len(&self) -> usize {
        self.routes.len() + usize::from(self.covering.is_some())
    }
}

/// Cuts subtrees of at most `slots` entries from `routes`, which are all of a trie node's, and
/// returns what is left at the top. `covering` is the longest route above them.
fn cut(
    routes: &[Route],
    covering: Option<NextHop>,
    slots: usize,
    done: &mut Vec<Subtree>,
) -> Option<Subtree> {
    let (first, last) = (routes.first()?, routes.last()?);
    let root = first.prefix.cut((first.prefix.first() ^ last.prefix.first()).leading_zeros());
    let (own, below) = routes.split_at(usize::from(first.prefix == root));
    let mut top = Subtree { root, covering: covering.filter(|_| own.is_empty()), routes: own.to_vec() };
    if top.len() + below.len() <= slots {
        top.routes = routes.to_vec();
        return Some(top);
    }
    let middle = below.partition_point(|route| route.prefix.top(root.length() + 1) % 2 == 0);
    let covering = own.first().map(|route| route.hop).or(covering);
    let halves = [&below[..middle], &below[middle..]];
    let mut children: Vec<Subtree> =
        halves.iter().filter_map(|half| cut(half, covering, slots, done)).collect();
    children.sort_by_key(|child| child.routes.len());
    for child in children {
        if top.len() + child.routes.len() <= slots {
            top.routes.extend(child.routes);
        } else {
            done.push(child);
        }
    }
    (!top.routes.is_empty()).then_some(top)
}

/// A bucket that can take more subtrees.
#[derive(Clone, Copy)]
struct OpenBucket {
    number: u64,
    subtrees: u32,
}

/// The subtrees that have a bucket so far.
#[derive(Default)]
struct Packed {
    /// Each with the number of its bucket.
    subtrees: Vec<(Subtree, u64)>,
    buckets: u64,
}

impl Packed {
    /// Best-fit packing, largest first, into new buckets of `slots` entries and `most` subtrees.
    fn pack(&mut self, mut subtrees: Vec<Subtree>, slots: usize, most: u32) {
        subtrees.sort_by_key(|subtree| Reverse(subtree.len()));
        let mut by_free_slots: Vec<Vec<OpenBucket>> = vec![Vec::new(); slots + 1];
        for subtree in subtrees {
            let best_fit = (subtree.len()..=slots).find_map(|free| Some((free, by_free_slots[free].pop()?)));
            let (free, mut bucket) =
                best_fit.unwrap_or((slots, OpenBucket { number: self.buckets, subtrees: 0 }));
            self.buckets = self.buckets.max(bucket.number + 1);
            bucket.subtrees += 1;
            if bucket.subtrees < most {
                by_free_slots[free - subtree.len()].push(bucket);
            }
            self.subtrees.push((subtree, bucket.number));
        }
    }
}

fn build(build: &mut Build) -> Result<()> {
    let slots = build.number("bucket", 18, 2..=64)?;
    let most = build.number("subtrees", 2, 1..=64)?;
    let routes: Vec<Route> = build.of_lengths(0..=build.width()).collect();
    // No key needs more bits than the longest route has.
    let width = routes.iter().map(|route| route.prefix.length()).max().unwrap_or(0).max(1);
    // A bucket serves one VRF, so its entries need not store that.
    let mut packed = Packed::default();
    for routes in routes.chunk_by(|a, b| a.prefix.vrf() == b.prefix.vrf()) {
        let mut own = Vec::new();
        let top = cut(routes, None, slots as usize, &mut own);
        own.extend(top);
        packed.pack(own, slots as usize, most);
    }

    let Packed { subtrees, buckets: count } = packed;
    let (index_bits, address) = (width_of(count.saturating_sub(1)), build.address(0, width));
    let mut roots = Table::ternary("roots", &build.lead_text(width), &[("bucket", index_bits)]);
    let (kind, key) = (TableKind::Bucketed { index_bits, slots }, format!("roots.bucket ++ {address}"));
    let hop = [("hop", build.hop_bits())];
    let mut buckets = Table::new("buckets", kind, &key, &hop, count * u64::from(slots)).when("roots.hit");
    roots.stored.size = subtrees.len() as u64;
    let to_store = if build.sizing.is_none() { subtrees } else { Vec::new() };
    for (subtree, number) in to_store {
        roots.push(build.lead(width).entry(subtree.root), &[number]);
        for route in subtree.entries() {
            let value = u128::from(number) << width | route.prefix.top(width);
            let key = Match::prefix(value, index_bits + route.prefix.length(), index_bits + width);
            buckets.push(key, &[route.hop.number()]);
        }
    }
    build.add(roots);
    build.add(buckets);
    build.draft.step("find_bucket").lookup("roots");
    build.draft.next_step("find_hop").lookup("buckets").statement("next_hop = buckets.hop");
    look_aside(build, build.width());
    Ok(())
}
