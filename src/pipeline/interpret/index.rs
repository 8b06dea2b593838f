//! Finds a key's entry for the interpreter. It shares no code with the simulated memories.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::base::bits::mask;
use crate::pipeline::entries::{Entries, Key};
use crate::pipeline::table::{Table, TableKind};
use crate::pipeline::wire::Wire;

pub enum Index<'a> {
    /// The key is the entry's number, if it is below this size.
    Direct(u64),
    Exact {
        limbs: usize,
        entries: FxHashMap<&'a [u64], usize>,
    },
    Masked(Tree<'a>),
    /// The entries of each group, and the key's bits that pick one.
    Groups {
        hash_bits: u32,
        members: FxHashMap<u128, Vec<usize>>,
    },
}

/// The limbs in which entries keep a key of `bits` bits.
fn limbs_of(bits: u32) -> usize {
    bits.div_ceil(64).max(2) as usize
}

impl<'a> Index<'a> {
    pub fn new(table: &'a Table, key_bits: u32) -> Self {
        let entries = &*table.entries;
        match table.kind {
            TableKind::Direct | TableKind::Stateful(_) => Self::Direct(table.size),
            TableKind::Hashed => Self::Exact {
                limbs: limbs_of(key_bits),
                entries: (0..entries.len()).map(|entry| (entries.value(entry), entry)).collect(),
            },
            TableKind::Ternary | TableKind::Bucketed { .. } => Self::Masked(Tree::new(entries, key_bits)),
            TableKind::Selector { hash_bits, .. } => {
                let mut members: FxHashMap<u128, Vec<usize>> = FxHashMap::default();
                for entry in 0..entries.len() {
                    members.entry(entries.matcher(entry).value).or_default().push(entry);
                }
                Self::Groups { hash_bits, members }
            }
        }
    }

    pub fn find(&self, key: &Wire, registers: &[u64]) -> Option<usize> {
        let mut limbs = [0; Key::LIMBS];
        key.read_limbs(registers, &mut limbs);
        match self {
            Self::Direct(size) => {
                (limbs[0] < *size && limbs[1..].iter().all(|&limb| limb == 0)).then_some(limbs[0] as usize)
            }
            Self::Exact { limbs: count, entries } => entries.get(&limbs[..*count]).copied(),
            Self::Masked(tree) => tree.find(&limbs),
            Self::Groups { hash_bits, members } => {
                let members = members.get(&(key.read(registers) >> hash_bits))?;
                Some(members[((limbs[0] & mask(*hash_bits)) % members.len() as u64) as usize])
            }
        }
    }
}

/// A leaf of this many entries is not worth splitting.
const LEAF_ENTRIES: usize = 8;
/// The entries by which a node's bit is chosen.
const SAMPLE: usize = 64;

/// A decision tree on single key bits. Entries that ignore a node's bit lie under a third branch,
/// which every key takes as well, so no entry is stored twice.
pub struct Tree<'a> {
    entries: &'a Entries,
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
    /// Ranks, rising.
    Leaf(Vec<usize>),
    /// The branches for entries that want 0 at `bit`, that want 1, and that do not care.
    Split { bit: u32, branches: Box<[Node; 3]> },
}

const EITHER: usize = 2;

fn bit_of(limbs: &[u64], bit: u32) -> usize {
    (limbs[bit as usize / 64] >> (bit % 64) & 1) as usize
}

impl<'a> Tree<'a> {
    fn new(entries: &'a Entries, key_bits: u32) -> Self {
        let mut by_rank: Vec<usize> = (0..entries.len()).collect();
        by_rank.sort_by_key(|&entry| Reverse(entries.priority(entry)));
        let branch = |rank: usize, bit: u32| {
            let entry = by_rank[rank];
            if bit_of(entries.mask(entry), bit) == 0 { EITHER } else { bit_of(entries.value(entry), bit) }
        };
        let root = grow((0..entries.len()).collect(), key_bits, &branch);
        Self { entries, by_rank, root }
    }

    fn find(&self, key: &[u64]) -> Option<usize> {
        let mut best = usize::MAX;
        self.search(&self.root, key, &mut best);
        self.by_rank.get(best).copied()
    }

    /// Lowers `best` to the rank of any stronger entry under `node` that matches `key`.
    fn search(&self, node: &Node, key: &[u64], best: &mut usize) {
        if node.strongest >= *best {
            return;
        }
        match &node.below {
            Below::Split { bit, branches } => {
                self.search(&branches[bit_of(key, *bit)], key, best);
                self.search(&branches[EITHER], key, best);
            }
            Below::Leaf(ranks) => {
                let matches = |&&rank: &&usize| {
                    let (value, mask) =
                        (self.entries.value(self.by_rank[rank]), self.entries.mask(self.by_rank[rank]));
                    key.iter().zip(mask).zip(value).all(|((key, mask), value)| key & mask == *value)
                };
                *best = ranks.iter().find(matches).map_or(*best, |&rank| rank.min(*best));
            }
        }
    }
}

/// The tree of `ranks`. `branch` says which way an entry goes at a bit.
fn grow(ranks: Vec<usize>, key_bits: u32, branch: &impl Fn(usize, u32) -> usize) -> Node {
    let strongest = ranks.first().copied().unwrap_or(usize::MAX);
    // The best bit spares a key the most entries, whichever value it has there.
    let spared = |bit: u32| {
        let mut counts = [0; 3];
        for &rank in ranks.iter().step_by(ranks.len().div_ceil(SAMPLE)) {
            counts[branch(rank, bit)] += 1;
        }
        (counts[0].min(counts[1]), bit)
    };
    let best = if ranks.len() > LEAF_ENTRIES { (0..key_bits).map(spared).max() } else { None };
    let Some((1.., bit)) = best else { return Node { strongest, below: Below::Leaf(ranks) } };
    let mut parts: [Vec<usize>; 3] = Default::default();
    for rank in ranks {
        parts[branch(rank, bit)].push(rank);
    }
    let branches = Box::new(parts.map(|part| grow(part, key_bits, branch)));
    Node { strongest, below: Below::Split { bit, branches } }
}
