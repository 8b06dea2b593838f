//! Finds a key's entry for the interpreter. It shares no code with the simulated memories.

use std::slice::ChunksExact;

use rustc_hash::FxHashMap;

use super::exact::Exact;
use super::tree::Tree;
use crate::base::bits::mask;
use crate::fib::{Address, Family, NextHop, Oracle, Prefix, Route, Vrf};
use crate::pipeline::entries::{Entries, Match, low_128};
use crate::pipeline::table::{Table, TableKind};

pub enum Index<'a> {
    /// The key is the entry's number, if it is below this size.
    Direct(u64),
    Exact(Exact<'a>),
    Masked(Tree),
    /// Each entry is a route of the `family` whose addresses hold the key, with its number for a next hop.
    Prefixes {
        oracle: Box<Oracle>,
        family: Family,
        key_bits: u32,
    },
    /// The entries of each group, and the key's bits that pick one.
    Groups {
        hash_bits: u32,
        members: FxHashMap<u128, Vec<usize>>,
    },
}

/// The limbs in which entries keep a key of `bits` bits.
pub fn limbs_of(bits: u32) -> usize {
    bits.div_ceil(64).max(2) as usize
}

impl<'a> Index<'a> {
    pub fn new(table: &'a Table, key_bits: u32) -> Self {
        let entries = &*table.entries;
        match table.kind {
            TableKind::Direct | TableKind::Stateful(_) => Self::Direct(table.size),
            TableKind::Hashed => Self::Exact(Exact::new(entries)),
            TableKind::Ternary | TableKind::Bucketed { .. } => Self::of_prefixes(entries, key_bits)
                .unwrap_or_else(|| Self::Masked(Tree::new(entries, key_bits))),
            TableKind::Selector { hash_bits, .. } => {
                let mut members: FxHashMap<u128, Vec<usize>> = FxHashMap::default();
                for entry in 0..entries.len() {
                    members.entry(entries.matcher(entry).value).or_default().push(entry);
                }
                Self::Groups { hash_bits, members }
            }
        }
    }

    /// The index of entries that are all prefixes, of which the longest wins.
    fn of_prefixes(entries: &Entries, key_bits: u32) -> Option<Self> {
        let family = Family::BOTH.into_iter().find(|family| (1..=family.bits()).contains(&key_bits))?;
        let route = |entry: usize| {
            let Match { value, mask, priority } = entries.matcher(entry);
            let (length, first) = (mask.count_ones(), entries.matcher(0));
            let is_prefix = length <= key_bits && mask == Match::prefix(value, length, key_bits).mask;
            let by_length = i64::from(priority) - i64::from(length)
                == i64::from(first.priority) - i64::from(first.mask.count_ones());
            let prefix = || Prefix::new(family, value << (u128::BITS - key_bits), length);
            (is_prefix && by_length).then(|| Route { prefix: prefix(), hop: NextHop(entry as u32 + 1) })
        };
        let mut routes: Vec<Route> = (0..entries.len()).map(route).collect::<Option<_>>()?;
        routes.sort_by_key(|route| route.prefix);
        routes.dedup_by_key(|route| route.prefix);
        Some(Self::Prefixes { oracle: Box::new(Oracle::new(routes, &[])), family, key_bits })
    }

    /// Adds to `found` the entry of each of `keys`, which are given as limbs.
    pub fn find_all(&self, keys: ChunksExact<u64>, found: &mut Vec<Option<usize>>) {
        match self {
            Self::Direct(size) => found.extend(keys.map(|key| {
                (key[0] < *size && key[1..].iter().all(|&limb| limb == 0)).then_some(key[0] as usize)
            })),
            Self::Exact(exact) => {
                for key in keys.clone() {
                    exact.prefetch(key);
                }
                found.extend(keys.map(|key| exact.find(key)));
            }
            Self::Masked(tree) => {
                tree.prefetch(keys.clone());
                found.extend(keys.map(|key| tree.find(key)));
            }
            &Self::Prefixes { ref oracle, family, key_bits } => {
                let address = |key| Address {
                    family,
                    vrf: Vrf::DEFAULT,
                    bits: low_128(key) << (u128::BITS - key_bits),
                };
                let mut owners = Vec::new();
                oracle.find_owners(&keys.map(address).collect::<Vec<_>>(), &mut owners);
                found
                    .extend(owners.into_iter().map(|owner| (oracle.answer(owner).0 as usize).checked_sub(1)));
            }
            Self::Groups { hash_bits, members } => found.extend(keys.map(|key| {
                let members = members.get(&(low_128(key) >> hash_bits))?;
                Some(members[((key[0] & mask(*hash_bits)) % members.len() as u64) as usize])
            })),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;

    use super::*;
    use crate::base::bits::wide_mask;
    use crate::pipeline::entries::split;

    const KEY_BITS: u32 = 104;

    /// Two prefixes side by side and then some bits, as in an access list.
    fn rule_mask(random: &mut fastrand::Rng) -> u128 {
        let mut prefix = || u128::from(u32::MAX.unbounded_shl([0, 8, 13, 32][random.usize(..4)]));
        prefix() << 72 | prefix() << 40 | [0xffff, 0xff_0000_fc00][random.usize(..2)]
    }

    #[test]
    fn a_table_of_any_size_gives_the_entry_that_a_scan_gives() {
        let random = &mut fastrand::Rng::with_seed(1);
        for kind in [TableKind::Hashed, TableKind::Ternary] {
            for count in [0, 1, 7, 300, 10_000] {
                let mut table = Table::new("t", kind, &[], 0);
                let mut any_key = || random.u128(..) & wide_mask(KEY_BITS);
                let mut keys: Vec<u128> = (0..count + 100).map(|_| any_key()).collect();
                for &key in &keys[..count] {
                    let mask = rule_mask(random);
                    let rule = Match { value: key & mask, mask, priority: random.u32(..50) };
                    table.push(if kind.masked() { rule } else { Match::exact(key) }, &[]);
                }
                random.shuffle(&mut keys);
                keys.truncate(300);

                let scan = |&key: &u128| {
                    let rules = (0..count).map(|entry| (entry, table.entries.matcher(entry)));
                    let matching = rules.filter(|(_, rule)| key & rule.mask == rule.value);
                    matching.min_by_key(|(_, rule)| Reverse(rule.priority)).map(|(entry, _)| entry)
                };
                let limbs: Vec<u64> = keys.iter().copied().flat_map(split).collect();
                let mut found = Vec::new();
                Index::new(&table, KEY_BITS).find_all(limbs.chunks_exact(2), &mut found);
                assert_eq!(found, keys.iter().map(scan).collect::<Vec<_>>(), "{kind:?}, {count} entries");
            }
        }
    }
}
