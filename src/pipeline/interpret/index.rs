//! Finds a key's entry for the interpreter. It shares no code with the simulated memories.

use rustc_hash::FxHashMap;

use super::tree::Tree;
use crate::base::bits::mask;
use crate::pipeline::entries::Key;
use crate::pipeline::table::{Table, TableKind};
use crate::pipeline::wire::Wire;

pub enum Index<'a> {
    /// The key is the entry's number, if it is below this size.
    Direct(u64),
    Exact {
        limbs: usize,
        entries: FxHashMap<&'a [u64], usize>,
    },
    Masked(Tree),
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
