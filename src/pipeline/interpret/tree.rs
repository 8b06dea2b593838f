//! Finds the strongest entry with a mask that matches a key, for the interpreter.
//!
//! It is a decision tree on windows of key bits. Entries that ignore any bit of a node's window lie
//! under one more branch, which every key takes as well, so no entry is stored twice.

use std::cmp::Reverse;

use crate::base::cpu::prefetch;
use crate::pipeline::bits::read_limbs;
use crate::pipeline::entries::Entries;

/// A leaf of this many entries is not worth splitting.
const LEAF_ENTRIES: usize = 6;
/// The entries by which a node's window is chosen.
const SAMPLE: usize = 512;
/// Of windows that are equally good, the last is taken.
const WINDOW_BITS: [u32; 5] = [16, 12, 8, 4, 1];
const MOST_BRANCHES_AN_ENTRY: usize = 8;
/// A subtree this deep is a leaf, which bounds the stack.
const MOST_DEPTH: u32 = 200;
const NO_RANK: u32 = u32::MAX;
/// The position of the node that has no entries.
const EMPTY: u32 = 0;

pub struct Tree {
    /// The entries from the strongest to the weakest. An entry's *rank* is its position here.
    by_rank: Vec<usize>,
    limbs: usize,
    root: u32,
    nodes: Vec<Node>,
    /// For each split, a node for each value of its window, and then the one for entries that accept several.
    branches: Vec<u32>,
    /// For each leaf, its records by rising rank. Each is a rank, and then a mask and a value for each limb.
    records: Vec<u64>,
}

#[derive(Clone, Copy)]
struct Node {
    /// The least rank below it.
    strongest: u32,
    below: Below,
}

/// Where a node's branches or records lie.
#[derive(Clone, Copy)]
enum Below {
    Leaf { start: u32, end: u32 },
    Split { window: Window, first: u32 },
}

/// Some neighbouring bits of a key.
#[derive(Clone, Copy)]
struct Window {
    low: u16,
    bits: u16,
}

impl Window {
    fn values(self) -> usize {
        1 << self.bits
    }

    #[inline]
    fn of(self, limbs: &[u64]) -> usize {
        read_limbs(limbs, self.low.into(), self.bits.into()) as usize
    }
}

impl Tree {
    pub fn new(entries: &Entries, key_bits: u32) -> Self {
        let mut by_rank: Vec<usize> = (0..entries.len()).collect();
        by_rank.sort_by_key(|&entry| Reverse(entries.priority(entry)));
        let tree = Self {
            by_rank,
            limbs: key_bits.div_ceil(64) as usize,
            root: EMPTY,
            nodes: vec![Node { strongest: NO_RANK, below: Below::Leaf { start: 0, end: 0 } }],
            branches: Vec::new(),
            records: Vec::new(),
        };
        let mut grower = Grower { tree, entries, key_bits, counts: Vec::new() };
        let root = grower.grow((0..entries.len() as u32).collect(), 0);
        Self { root, ..grower.tree }
    }

    /// Asks for what the searches for `keys` read first, a step at a time so that their cache misses overlap.
    pub fn prefetch<'a>(&self, keys: impl Iterator<Item = &'a [u64]> + Clone) {
        let Below::Split { window, first } = self.nodes[self.root as usize].below else { return };
        let branches = keys.map(|key| first as usize + window.of(key));
        for branch in branches.clone() {
            prefetch(&self.branches, branch);
        }
        let nodes = branches.map(|branch| self.branches[branch] as usize);
        for node in nodes.clone() {
            prefetch(&self.nodes, node);
        }
        for node in nodes {
            if let Below::Leaf { start, .. } = self.nodes[node].below {
                prefetch(&self.records, start as usize);
            }
        }
    }

    pub fn find(&self, key: &[u64]) -> Option<usize> {
        self.by_rank.get(self.search(self.root, key, NO_RANK) as usize).copied()
    }

    /// The least of `best` and the ranks of the entries under `node` that match `key`.
    fn search(&self, node: u32, key: &[u64], mut best: u32) -> u32 {
        let mut node = self.nodes[node as usize];
        while node.strongest < best {
            match node.below {
                Below::Split { window, first } => {
                    let branches = &self.branches[first as usize..];
                    best = self.search(branches[window.of(key)], key, best);
                    node = self.nodes[branches[window.values()] as usize];
                }
                Below::Leaf { start, end } => {
                    let mut records =
                        self.records[start as usize..end as usize].chunks_exact(1 + 2 * self.limbs);
                    return records
                        .find(|record| matches(record, key))
                        .map_or(best, |record| best.min(record[0] as u32));
                }
            }
        }
        best
    }
}

#[inline]
fn matches(record: &[u64], key: &[u64]) -> bool {
    let (pairs, _) = record[1..].as_chunks();
    pairs.iter().zip(key).fold(0, |wrong, ([mask, value], key)| wrong | key & mask ^ value) == 0
}

struct Grower<'a> {
    tree: Tree,
    entries: &'a Entries,
    key_bits: u32,
    /// For each value of a window, the sampled entries that want it. All 0 between uses.
    counts: Vec<usize>,
}

impl Grower<'_> {
    /// Adds the tree of `ranks`, which rise, and returns its node.
    fn grow(&mut self, ranks: Vec<u32>, depth: u32) -> u32 {
        let Some(&strongest) = ranks.first() else { return EMPTY };
        let worth_splitting = ranks.len() > LEAF_ENTRIES && depth < MOST_DEPTH;
        let below = match worth_splitting.then(|| self.best_window(&ranks)).flatten() {
            Some(window) => self.split(ranks, window, depth),
            None => self.leaf(&ranks),
        };
        self.tree.nodes.push(Node { strongest, below });
        self.tree.nodes.len() as u32 - 1
    }

    fn split(&mut self, ranks: Vec<u32>, window: Window, depth: u32) -> Below {
        let mut parts = vec![Vec::new(); window.values() + 1];
        for rank in ranks {
            parts[self.wanted(rank, window).unwrap_or(window.values())].push(rank);
        }
        let branches: Vec<u32> = parts.into_iter().map(|part| self.grow(part, depth + 1)).collect();
        let first = self.tree.branches.len() as u32;
        self.tree.branches.extend(branches);
        Below::Split { window, first }
    }

    fn leaf(&mut self, ranks: &[u32]) -> Below {
        let Tree { by_rank, limbs, records, .. } = &mut self.tree;
        let start = records.len() as u32;
        for &rank in ranks {
            let entry = by_rank[rank as usize];
            let pairs = self.entries.mask(entry).iter().zip(self.entries.value(entry)).take(*limbs);
            records.push(rank.into());
            records.extend(pairs.flat_map(|(&mask, &value)| [mask, value]));
        }
        Below::Leaf { start, end: records.len() as u32 }
    }

    /// The value that the entry of `rank` wants in `window`, unless it accepts several.
    fn wanted(&self, rank: u32, window: Window) -> Option<usize> {
        let entry = self.tree.by_rank[rank as usize];
        (window.of(self.entries.mask(entry)) == window.values() - 1)
            .then(|| window.of(self.entries.value(entry)))
    }

    /// The window that spares a key like one of the entries the most others, if any spares some.
    fn best_window(&mut self, ranks: &[u32]) -> Option<Window> {
        let sample: Vec<u32> = ranks.iter().copied().step_by(ranks.len().div_ceil(SAMPLE)).collect();
        let key_bits = self.key_bits;
        let widths =
            WINDOW_BITS.into_iter().filter(|&bits| 1 << bits <= MOST_BRANCHES_AN_ENTRY * ranks.len());
        let windows = widths.flat_map(|bits| {
            (0..key_bits)
                .step_by(bits.min(4) as usize)
                .map(move |low| Window { low: low as u16, bits: bits as u16 })
        });
        let best = windows
            .map(|window| (self.pairs_parted(&sample, window), window))
            .max_by_key(|&(parted, _)| parted);
        best.filter(|&(parted, _)| parted > 0).map(|(_, window)| window)
    }

    /// The pairs of `sample` that want different values in `window`.
    fn pairs_parted(&mut self, sample: &[u32], window: Window) -> usize {
        let values: Vec<usize> = sample.iter().filter_map(|&rank| self.wanted(rank, window)).collect();
        self.counts.resize(self.counts.len().max(window.values()), 0);
        let mut parted = 0;
        for (earlier, &value) in values.iter().enumerate() {
            parted += earlier - self.counts[value];
            self.counts[value] += 1;
        }
        for value in values {
            self.counts[value] = 0;
        }
        parted
    }
}
