use std::collections::HashMap;

use super::*;
use crate::base::bits::wide_mask;
use crate::compile::Shape;
use crate::cram::Table;
use crate::pipeline::{Full, Write, split};

fn memory(table: &Table, key_bits: u32, chip: &Chip) -> Memory {
    let shape = Shape::plain(table.stored.kind, key_bits, table.stored.data_bits(), table.stored.size);
    Memory::load(&table.stored, key_bits, &Layout::new(&shape, chip), chip).unwrap()
}

fn value(memory: &Memory, key: u128) -> u64 {
    memory.data.get(memory.find(key) as usize, 0)
}

#[test]
fn a_nearly_full_hash_table_moves_keys_and_loses_none() {
    for (name, key_bits, data_bits) in [("tofino2", 25, 20), ("tofino2", 128, 64), ("ideal-rmt", 40, 20)] {
        let chip = Chip::load(name, &["hash_occupancy=0.95"]).unwrap();
        let mut table = Table::exact("t", "", &[("v", data_bits)]);
        let key = |entry: u64| (u128::from(entry) * 0x1_0000_0000_0000_0003) & wide_mask(key_bits);
        (1..=35_000).for_each(|entry| table.insert(key(entry), &[entry]));
        let memory = memory(&table, key_bits, &chip);
        assert!(memory.miss() < 41_000, "{name}: {} slots", memory.miss());
        for entry in 1..70_000 {
            assert_eq!(value(&memory, key(entry)), if entry <= 35_000 { entry } else { 0 });
        }
    }
}

#[test]
fn the_directory_gives_the_slot_that_the_ways_give_after_every_write() {
    let chip = Chip::load("tofino2", &["hash_occupancy=0.97", "page_words=16"]).unwrap();
    // Keys that are their own tags, and keys that are not.
    for key_bits in [12, 58, 128] {
        let random = &mut fastrand::Rng::with_seed(key_bits.into());
        let ends = [0, wide_mask(key_bits)];
        let keys: Vec<u128> = (0..900).map(|_| random.u128(..) & wide_mask(key_bits)).chain(ends).collect();
        let mut table = Table::exact("t", "", &[("v", 16)]);
        table.stored.size = 300;
        let mut live = [memory(&table, key_bits, &chip)];
        let (mut writer, mut moves) = (Writer::new(&live, &chip), 0);
        for round in 1..20_000 {
            let (key, mut changes) = (Match::exact(keys[random.usize(..keys.len())]), Vec::new());
            let write =
                if random.u32(..4) == 0 { Write::remove(0, key) } else { Write::put(0, key, &[round]) };
            let _ = writer.plan(&[write], &mut changes);
            for change in &changes {
                live[0].apply(change);
                moves += usize::from(change.is_move);
                let asked: Vec<u128> = changes
                    .iter()
                    .filter_map(|change| change.entry)
                    .map(|entry| entry.key.value)
                    .chain([key.value])
                    .collect();
                assert_found_as_in_the_ways(&live[0], &asked);
            }
        }
        assert_found_as_in_the_ways(&live[0], &keys);
        assert!(moves > 100, "{key_bits} bits: {moves} moves");
    }
}

fn assert_found_as_in_the_ways(memory: &Memory, keys: &[u128]) {
    let in_ways = |&key| memory.find_among(&split(key), &(0..memory.miss())).unwrap_or(memory.miss());
    let expected: Vec<u64> = keys.iter().map(in_ways).collect();
    assert_eq!(keys.iter().map(|&key| memory.find(key)).collect::<Vec<_>>(), expected);
    let values: Vec<u64> = (0..2).flat_map(|limb| keys.iter().map(move |&key| split(key)[limb])).collect();
    let [mut slots, mut first, mut second] = [(); 3].map(|()| vec![0; keys.len()]);
    memory.find_all(KeyColumns { values: &values, lanes: keys.len() }, &mut slots, [&mut first, &mut second]);
    assert_eq!(slots, expected);
}

#[test]
fn a_tcam_gives_the_old_or_the_new_answer_after_every_write_until_it_is_full() {
    let chip = Chip::load("tofino2", &["block_entries=24"]).unwrap();
    let mut live = [memory(&Table::ternary("t", "", &[("v", 16)]), 8, &chip)];
    let mut writer = Writer::new(&live, &chip);
    let mut entries: HashMap<Match, u64> = HashMap::new();
    let longest = |entries: &HashMap<Match, u64>, key: u128| {
        entries
            .iter()
            .filter(|e| key & e.0.mask == e.0.value)
            .max_by_key(|e| e.0.priority)
            .map_or(0, |e| *e.1)
    };
    let (mut random, mut moves, mut refusals) = (fastrand::Rng::with_seed(1), 0, 0);
    for round in 1..1500 {
        let mut key = || Match::prefix(random.u128(..8) * 37 % 256, random.u32(..=8), 8);
        let writes =
            [Write::put(0, key(), &[round]), Write::remove(0, key()), Write::put(0, key(), &[round])];
        let (mut states, mut changes) = (vec![entries.clone()], Vec::new());
        for write in &writes {
            let mut next = states[states.len() - 1].clone();
            next.remove(&write.key);
            next.extend(write.data.map(|data| (write.key, data[0])));
            states.push(next);
        }
        let fits = states.iter().all(|state| state.len() <= 24);
        assert_eq!(writer.plan(&writes, &mut changes), if fits { Ok(()) } else { Err(Full(0)) });
        for change in &changes {
            live[0].apply(change);
            assert!(
                states.iter().any(|state| (0..256).all(|key| value(&live[0], key) == longest(state, key)))
            );
        }
        entries = states.swap_remove(if fits { 3 } else { 0 });
        assert!((0..256).all(|key| value(&live[0], key) == longest(&entries, key)));
        moves += changes.iter().filter(|change| change.is_move).count();
        refusals += usize::from(!fits);
    }
    assert!(moves > 100 && refusals > 10, "{moves} moves, {refusals} refusals");
}

#[test]
fn a_tcam_with_any_masks_gives_its_first_matching_row_from_any_row_on() {
    let random = &mut fastrand::Rng::with_seed(1);
    for count in [0, 1, 64, 65, 5000, 33_000] {
        // Few bits, so that most keys match several rows.
        let sparse = |random: &mut fastrand::Rng| random.u64(..) & 0xff00_8103_00f0_00ff;
        let mask = |random: &mut fastrand::Rng| [0, 0xff, u64::MAX, sparse(random)][random.usize(..4)];
        let limbs: Vec<[[u64; 2]; 2]> = (0..count)
            .map(|_| {
                let masks = [mask(random) | 0xf0_0000, mask(random) | 0x0f];
                [masks.map(|mask| sparse(random) & mask), masks]
            })
            .collect();
        let rows: Vec<_> = limbs.iter().map(|[value, mask]| vectors::Row { value, mask }).collect();
        let index = Vectors::new(&rows, 128);
        let first_match = |key: &[u64; 2], first: usize| {
            (first..count)
                .find(|&row| (0..2).all(|limb| key[limb] & rows[row].mask[limb] == rows[row].value[limb]))
        };
        let keys: Vec<[u64; 2]> = (0..300).map(|_| [sparse(random), sparse(random)]).collect();
        for key in &keys {
            let first = random.usize(..=count) * random.usize(..2);
            assert_eq!(index.find(key, first), first_match(key, first));
        }
        let values: Vec<u64> = (0..2).flat_map(|limb| keys.iter().map(move |key| key[limb])).collect();
        let mut found = vec![0; keys.len()];
        index.find_all(KeyColumns { values: &values, lanes: keys.len() }, &mut found, count as u64);
        let expected: Vec<u64> = keys.iter().map(|key| first_match(key, 0).unwrap_or(count) as u64).collect();
        assert_eq!(found, expected);
    }
}
