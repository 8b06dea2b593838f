//! A TCAM that holds routes as they are: the logical TCAM, and every look-aside TCAM (idiom I6).

use std::ops::RangeInclusive;

use super::build::Build;
use crate::cram::{Full, Match, Table, Updater, Write};
use crate::fib::{Prefix, RouteMap};

/// A ternary table with one entry for each route of some lengths.
pub struct PrefixTcam {
    table: usize,
    lengths: RangeInclusive<u32>,
}

impl PrefixTcam {
    /// Adds the table `name`, with the field `hop`, unless nothing needs it.
    pub fn add(build: &mut Build, name: &str, lengths: RangeInclusive<u32>) -> Option<Self> {
        let key_bits = *lengths.end();
        let mut table = Table::ternary(name, &build.address(0, key_bits), &[("hop", build.hop_bits())]);
        for route in build.of_lengths(lengths.clone()) {
            table.push(entry(route.prefix, key_bits), &[route.hop.number()]);
        }
        (!lengths.is_empty() && build.needs(&table)).then(|| Self { table: build.add(table), lengths })
    }
}

/// The ternary entry for `prefix`, in a table keyed by the address's first `key_bits` bits.
pub fn entry(prefix: Prefix, key_bits: u32) -> Match {
    Match::prefix(prefix.top(key_bits), prefix.length(), key_bits)
}

impl Updater for PrefixTcam {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        let key = entry(prefix, *self.lengths.end());
        writes.push(match routes.get(prefix) {
            Some(hop) => Write::put(self.table, key, &[hop.number()]),
            None => Write::remove(self.table, key),
        });
        Ok(())
    }
}

/// Gives each update to the updater of its length.
#[derive(Default)]
pub struct ByLength {
    /// The longest length of each updater, in rising order.
    pub parts: Vec<(u32, Box<dyn Updater>)>,
    last: usize,
}

impl Updater for ByLength {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        self.last = self.parts.partition_point(|part| part.0 < prefix.length());
        self.parts[self.last].1.update(routes, prefix, writes)
    }

    fn undo(&mut self) {
        self.parts[self.last].1.undo();
    }
}

/// Completes a program that handles routes of up to `longest` bits. The longer ones go to a TCAM
/// that is searched in the first step, and whose hit wins in the last.
pub fn look_aside(build: &mut Build, longest: u32) {
    let Some(tcam) = PrefixTcam::add(build, "look_aside", longest + 1..=build.family.bits()) else { return };
    if build.draft.steps.is_empty() {
        build.draft.step("look_aside");
    }
    let last = build.draft.steps.len() - 1;
    build.draft.steps[0].lookup("look_aside");
    build.draft.steps[last].statement("if look_aside.hit: next_hop = look_aside.hop");
    if let Some(main) = build.updater.take() {
        let parts = vec![(longest, main), (build.family.bits(), Box::new(tcam) as _)];
        build.updater = Some(Box::new(ByLength { parts, last: 0 }));
    }
}
