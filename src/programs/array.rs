//! An array with a next hop for every unicast /24, as in DIR-24-8 (Gupta, Lin and McKeown).
//!
//! Its size does not depend on the routes. It ends at 224.0.0.0, which saves an eighth of it. The
//! routes from there on, and those longer than its index, go to a look-aside TCAM.
//!
//! With updates, the shortest routes have a TCAM of their own, which answers where the array has no
//! next hop. Otherwise a new default route would be 14 million writes.

use super::build::{Build, Builtin};
use super::prefix_tcam::PrefixTcam;
use super::ranges::{expand, expand_again};
use crate::base::Result;
use crate::cram::Table;
use crate::fib::{Family, Prefix, RouteMap};
use crate::pipeline::{Full, Match, Updater, Write};

pub const SCHEME: Builtin = Builtin {
    name: "array",
    about: "a next hop for every unicast /24, and a TCAM for longer routes",
    families: &[Family::Ipv4],
    params: &[("bits", "the address bits that index the array, 3 to 28 (default 24)")],
    updates: true,
    vrfs: false,
    build,
};

/// The length of 224.0.0.0/3, which holds the multicast and the reserved addresses.
const BEYOND_LENGTH: u32 = 3;
/// With updates, a route expands by at most this many bits.
const MOST_EXPANSION: u32 = 16;

/// The addresses past the array's end.
fn beyond() -> Prefix {
    Prefix::new(Family::Ipv4, u128::MAX, BEYOND_LENGTH)
}

/// The prefix lengths that the array holds.
#[derive(Clone, Copy)]
struct Lengths {
    shortest: u32,
    longest: u32,
}

/// The table that holds a route.
#[derive(PartialEq)]
enum Home {
    Short,
    Array,
    LookAside,
}

impl Lengths {
    fn home(self, prefix: Prefix) -> Home {
        if prefix.length() < self.shortest {
            Home::Short
        } else if prefix.length() > self.longest || beyond().contains(prefix) {
            Home::LookAside
        } else {
            Home::Array
        }
    }
}

fn build(build: &mut Build) -> Result<()> {
    let longest = build.number("bits", 24, BEYOND_LENGTH..=28)?;
    let shortest = match build.headroom {
        Some(_) => longest.saturating_sub(MOST_EXPANSION).max(BEYOND_LENGTH),
        None => 0,
    };
    let lengths = Lengths { shortest, longest };
    let short = shortest.checked_sub(1).and_then(|last| PrefixTcam::add(build, "short", 0..=last));
    let array = build.add(array(build, lengths));
    let look_aside = look_aside(build, lengths);
    let lead = build.lead(build.family.bits());
    let look_aside = build.needs(&look_aside).then(|| PrefixTcam { table: build.add(look_aside), lead });

    let step = build.draft.step("match");
    step.lookup("array").statement("next_hop = array.hop");
    if short.is_some() {
        step.lookup("short").statement("if array.hop == 0: next_hop = short.hop");
    }
    if look_aside.is_some() {
        step.lookup("look_aside").statement("if look_aside.hit: next_hop = look_aside.hop");
    }
    if let (Some(short), Some(look_aside)) = (short, look_aside) {
        build.updater = Some(Box::new(Array { lengths, short, array, look_aside }));
    }
    Ok(())
}

fn array(build: &Build, lengths: Lengths) -> Table {
    let size = beyond().top(lengths.longest);
    let key = build.address(0, lengths.longest);
    let mut table = Table::direct("array", &key, &[("hop", build.hop_bits())], size as u64);
    if build.sizing.is_none() && !table.stored.enormous {
        let routes = build.routes.iter().copied().filter(|route| lengths.home(route.prefix) == Home::Array);
        expand(build.family, routes, lengths.longest, |slot, hop| {
            if slot < size {
                table.insert(slot, &[hop.number()]);
            }
        });
    }
    table
}

fn look_aside(build: &Build, lengths: Lengths) -> Table {
    let key_bits = build.family.bits();
    let lead = build.lead(key_bits);
    let mut table = Table::ternary("look_aside", &build.address(0, key_bits), &[("hop", build.hop_bits())]);
    // A route such as the default one runs past the array's end, and the longest of them answers there.
    let mut covering = None;
    for route in build.routes {
        let home = lengths.home(route.prefix);
        if home == Home::LookAside {
            table.push(lead.entry(route.prefix), &[route.hop.number()]);
        }
        if route.prefix.length() <= BEYOND_LENGTH && route.prefix.contains(beyond()) {
            covering = (home == Home::Array).then_some(route.hop);
        }
    }
    if let Some(hop) = covering {
        table.push(lead.entry(beyond()), &[hop.number()]);
    }
    table
}

/// Each slot decides its own addresses, so any order of writes is safe.
struct Array {
    lengths: Lengths,
    short: PrefixTcam,
    /// The array's position among the tables.
    array: usize,
    look_aside: PrefixTcam,
}

impl Updater for Array {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        match self.lengths.home(prefix) {
            Home::Short => self.short.update(routes, prefix, writes)?,
            Home::Array => {
                let Lengths { shortest, longest } = self.lengths;
                for (slot, hop) in expand_again(routes, prefix, shortest..=longest, self.array)? {
                    writes.push(Write::put(self.array, Match::exact(slot), &[hop.number()]));
                }
            }
            Home::LookAside => self.look_aside.update(routes, prefix, writes)?,
        }
        Ok(())
    }
}
