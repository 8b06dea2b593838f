//! Finds the strongest entry with a mask that matches a key, for the interpreter.
//!
//! It is a decision tree on windows of key bits. Entries that ignore any bit of a node's window lie
//! under one more branch, which every key takes as well, so no entry is stored twice.

use std::cmp::Reverse;

use crate::pipeline::entries::Entries;

/// A leaf of this many entries is not worth splitting.
const LEAF_ENTRIES: usize = 6;
/// The entries by which a node's window is chosen.
const SAMPLE: usize = 128;
const WINDOW_BITS: [u32; 3] = [8, 4, 1];
/// A subtree this deep is a leaf, which bounds the stack.
const MOST_DEPTH: u32 = 200;

pub struct Tree {
    /// The entries from the strongest to the weakest. An entry's *rank* is its position here.
    by_rank: Vec<usize>,
    root: Node,
}

struct Node {
    /// The least rank below it.
    strongest: usize,
    below: Below,
}

enum Below {
    /// Records side by side, by rising rank. Each is a rank, and then a mask and a value for each limb.
    Leaf { records: Box<[u64]>, limbs: u32 },
    /// A branch for each value of the window, and then the one for entries that accept several.
    Split { window: Window, branches: Box<[Node]> },
}

/// Some neighbouring bits of one limb.
#[derive(Clone, Copy)]
struct Window {
    low: u32,
    bits: u32,
}

impl Window {
    fn values(self) -> usize {
        1 << self.bits
    }

    #[inline]
    fn of(self, limbs: &[u64]) -> usize {
        (limbs[self.low as usize / 64] >> (self.low % 64)) as usize & (self.values() - 1)
    }
}

impl Tree {
    pub fn new(entries: &Entries, key_bits: u32) -> Self {
        let mut by_rank: Vec<usize> = (0..entries.len()).collect();
        by_rank.sort_by_key(|&entry| Reverse(entries.priority(entry)));
        let root = Grower { entries, by_rank: &by_rank, key_bits }.grow((0..entries.len()).collect(), 0);
        Self { by_rank, root }
    }

    pub fn find(&self, key: &[u64]) -> Option<usize> {
        let mut best = usize::MAX;
        self.root.search(key, &mut best);
        self.by_rank.get(best).copied()
    }
}

impl Node {
    /// Lowers `best` to the rank of any stronger entry under it that matches `key`.
    fn search(&self, key: &[u64], best: &mut usize) {
        let mut node = self;
        while node.strongest < *best {
            match &node.below {
                Below::Split { window, branches } => {
                    branches[window.of(key)].search(key, best);
                    node = &branches[window.values()];
                }
                Below::Leaf { records, limbs } => {
                    let matches = |record: &&[u64]| {
                        let (pairs, _) = record[1..].as_chunks();
                        pairs
                            .iter()
                            .zip(key)
                            .fold(0, |wrong, ([mask, value], key)| wrong | key & mask ^ value)
                            == 0
                    };
                    if let Some(record) = records.chunks_exact(1 + 2 * *limbs as usize).find(matches) {
                        *best = (*best).min(record[0] as usize);
                    }
                    return;
                }
            }
        }
    }
}

struct Grower<'a> {
    entries: &'a Entries,
    by_rank: &'a [usize],
    key_bits: u32,
}

impl Grower<'_> {
    /// The tree of `ranks`, which rise.
    fn grow(&self, ranks: Vec<usize>, depth: u32) -> Node {
        let strongest = ranks.first().copied().unwrap_or(usize::MAX);
        let worth_splitting = ranks.len() > LEAF_ENTRIES && depth < MOST_DEPTH;
        let Some(window) = worth_splitting.then(|| self.best_window(&ranks)).flatten() else {
            return Node { strongest, below: self.leaf(&ranks) };
        };
        let mut parts = vec![Vec::new(); window.values() + 1];
        for rank in ranks {
            parts[self.branch(rank, window)].push(rank);
        }
        let branches = parts.into_iter().map(|part| self.grow(part, depth + 1)).collect();
        Node { strongest, below: Below::Split { window, branches } }
    }

    fn branch(&self, rank: usize, window: Window) -> usize {
        let entry = self.by_rank[rank];
        let wants_one_value = window.of(self.entries.mask(entry)) == window.values() - 1;
        if wants_one_value { window.of(self.entries.value(entry)) } else { window.values() }
    }

    /// The window that spares a key like one of the entries the most others, if any spares some.
    fn best_window(&self, ranks: &[usize]) -> Option<Window> {
        let sample: Vec<usize> = ranks.iter().copied().step_by(ranks.len().div_ceil(SAMPLE)).collect();
        let mut counts = Vec::new();
        let mut pairs_parted = |window: Window| {
            counts.clear();
            counts.resize(window.values() + 1, 0usize);
            for &rank in &sample {
                counts[self.branch(rank, window)] += 1;
            }
            let particular = &counts[..window.values()];
            particular.iter().sum::<usize>().pow(2)
                - particular.iter().map(|count| count * count).sum::<usize>()
        };
        // A node has no more branches than it has entries to fill them.
        let widths = WINDOW_BITS.into_iter().filter(|&bits| 1 << bits <= 2 * ranks.len());
        let windows = widths
            .flat_map(|bits| (0..self.key_bits).step_by(bits as usize).map(move |low| Window { low, bits }));
        let best = windows.map(|window| (pairs_parted(window), window)).max_by_key(|&(parted, _)| parted);
        best.filter(|&(parted, _)| parted > 0).map(|(_, window)| window)
    }

    fn leaf(&self, ranks: &[usize]) -> Below {
        let limbs = self.key_bits.div_ceil(64);
        let mut records = Vec::new();
        for &rank in ranks {
            let (mask, value) =
                (self.entries.mask(self.by_rank[rank]), self.entries.value(self.by_rank[rank]));
            records.push(rank as u64);
            records.extend(
                mask.iter().zip(value).take(limbs as usize).flat_map(|(&mask, &value)| [mask, value]),
            );
        }
        Below::Leaf { records: records.into(), limbs }
    }
}
