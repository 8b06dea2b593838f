//! RESAIL (the paper's section 3).
//!
//! Step 1 reads one bitmap for each length from `min_bmp` to 24, and marks the longest prefix that
//! is present: its bits, a 1, and zeros up to 25 bits. Step 2 finds that key in one hash table.
//! Shorter routes are expanded to `min_bmp`, and longer ones are in a look-aside TCAM.
//!
//! A bit is set only while its key is in the hash table, so updates add the key first and remove it last.

use super::bitmap::Bitmap;
use super::build::{Build, Builtin};
use super::look_aside::look_aside;
use super::ranges::{expand, expand_again};
use crate::base::Result;
use crate::cram::Table;
use crate::fib::{Family, NextHop, Prefix, RouteMap};
use crate::pipeline::{Full, Match, Updater, Write};

pub const SCHEME: Builtin = Builtin {
    name: "resail",
    about: "bitmaps find the length, one hash table the next hop",
    families: &[Family::Ipv4],
    params: &[
        ("min_bmp", "the shortest bitmap, 0 to 24 (default 13)"),
        (
            "direct",
            "1 indexes the bitmaps directly; 0 keeps them in hashed tables, as its authors did (default 0)",
        ),
    ],
    updates: true,
    vrfs: false,
    build,
};

/// The longest bitmap.
const PIVOT: u32 = 24;

fn build(build: &mut Build) -> Result<()> {
    let min_bmp = build.number("min_bmp", 13, 0..=PIVOT)?;
    let direct = build.number("direct", 0, 0..=1)? == 1;
    build.used.retain(|&(name, _)| name != "direct" || direct);
    construct(build, min_bmp, PIVOT, direct);
    Ok(())
}

/// Bit marking: the hash key of the `length`-bit prefix `slot`.
fn marked(slot: u128, length: u32, pivot: u32) -> u128 {
    (slot << 1 | 1) << (pivot - length)
}

fn construct(build: &mut Build, min_bmp: u32, pivot: u32, direct: bool) {
    let mut bitmaps: Vec<Bitmap> = (min_bmp..=pivot).map(Bitmap::new).collect();
    let mut hash = Table::exact("hash", "key", &[("hop", build.hop_bits())]);
    let mut store = |slot, length: u32, hop: NextHop| {
        bitmaps[(length - min_bmp) as usize].set(slot, true);
        hash.insert(marked(slot, length, pivot), &[hop.number()]);
    };
    if let Some(census) = build.census_for_sizing() {
        hash.stored.size = census.expanded(0..=min_bmp) + census.routes(min_bmp + 1..=pivot);
    } else {
        expand(build.family, build.of_lengths(0..=min_bmp), min_bmp, |slot, hop| store(slot, min_bmp, hop));
        for route in build.of_lengths(min_bmp + 1..=pivot) {
            store(route.prefix.top(route.prefix.length()), route.prefix.length(), route.hop);
        }
    }

    build.draft.register("key", pivot + 1);
    build.draft.step("find_length");
    for bitmap in &bitmaps {
        let present = bitmap.add(build, !direct);
        let mark = format!("0b1{}", "0".repeat((pivot - bitmap.length) as usize));
        let key =
            if bitmap.length == 0 { mark } else { format!("{} ++ {mark}", build.address(0, bitmap.length)) };
        build.draft.steps[0].lookup(&bitmap.name()).statement(format!("if {present}: key = {key}"));
    }
    build.add(hash);
    build.draft.next_step("find_hop").lookup("hash").statement("next_hop = hash.hop");
    build.updater = Some(Box::new(Resail { bitmaps, min_bmp, pivot, journal: Vec::new() }));
    look_aside(build, pivot);
}

/// The bitmaps are the program's first tables, and the hash table follows them.
struct Resail {
    bitmaps: Vec<Bitmap>,
    min_bmp: u32,
    pivot: u32,
    /// The words that the last update changed.
    journal: Vec<OldWord>,
}

struct OldWord {
    bitmap: usize,
    position: usize,
    value: u32,
}

impl Updater for Resail {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        self.journal.clear();
        let length = prefix.length().max(self.min_bmp);
        let (table, hash) = ((length - self.min_bmp) as usize, self.bitmaps.len());
        let shortest = if table == 0 { 0 } else { length };
        let mut removals = Vec::new();
        for (slot, hop) in expand_again(routes, prefix, shortest..=length, hash)? {
            let key = Match::exact(marked(slot, length, self.pivot));
            match hop {
                NextHop::NONE => removals.push(Write::remove(hash, key)),
                hop => writes.push(Write::put(hash, key, &[hop.number()])),
            }
            let position = Bitmap::word_of(slot);
            if self.journal.last().is_none_or(|last| last.position != position) {
                self.journal.push(OldWord {
                    bitmap: table,
                    position,
                    value: self.bitmaps[table].words[position],
                });
            }
            self.bitmaps[table].set(slot, hop != NextHop::NONE);
        }
        for &OldWord { position, .. } in &self.journal {
            let word = self.bitmaps[table].words[position];
            writes.push(Write::put(table, Match::exact(position as u128), &[word.into()]));
        }
        writes.append(&mut removals);
        Ok(())
    }

    fn undo(&mut self) {
        for old in self.journal.drain(..) {
            self.bitmaps[old.bitmap].words[old.position] = old.value;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::example;
    use super::*;

    #[test]
    fn the_papers_example_gives_its_hash_table() {
        let fib = example::fib();
        let params = Default::default();
        let mut build = example::build(&fib, &params);
        construct(&mut build, 0, 6, false);
        let table = |name| &build.draft.tables.iter().find(|table| table.stored.name == name).unwrap().stored;
        let hash = &table("hash").entries;
        let entries: Vec<_> = (0..hash.len())
            .map(|e| (hash.matcher(e).value, example::hop(&fib, hash.data.get(e, 0))))
            .collect();
        assert_eq!(entries, [(0b0101001, "A"), (0b0111000, "B"), (0b1001001, "C"), (0b1001011, "D")]);
        assert_eq!(table("look_aside").size, 4);

        let program = build.draft.validate().unwrap();
        let metrics = program.metrics();
        // Bitmaps 0 to 6, five hash slots of 7 + 3 bits, and the look-aside's next hops.
        assert_eq!((metrics.sram_bits, metrics.steps), (127 + 5 * 10 + 4 * 3, 2));
        example::assert_routes(&fib, &program);
    }
}
