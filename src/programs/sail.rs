//! SAIL (Yang et al.), with everything in SRAM.
//!
//! Each length up to 24 has a bitmap and an array of next hops. A /24 that holds longer routes is
//! expanded into a chunk of 256 next hops (pivot pushing).

use super::bitmap::Bitmap;
use super::build::{Build, Builtin};
use super::ranges::{runs, slices};
use crate::base::Result;
use crate::base::bits::width_of;
use crate::cram::Table;
use crate::fib::Family;

pub const SCHEME: Builtin = Builtin {
    name: "sail",
    about: "a bitmap and a next-hop array for each length (baseline)",
    families: &[Family::Ipv4],
    params: &[],
    updates: false,
    vrfs: false,
    build,
};

const PIVOT: u32 = 24;
/// The addresses in a prefix of that length.
const CHUNK: u64 = 1 << (32 - PIVOT);

fn build(build: &mut Build) -> Result<()> {
    let hop = [("hop", build.hop_bits())];
    build.draft.step("find_length");
    build.draft.next_step("find_hop");
    let add_hops = |build: &mut Build, table: Table| {
        let name = &table.stored.name;
        build.draft.steps[1].lookup(name).statement(format!("if {name}.hit: next_hop = {name}.hop"));
        build.add(table);
    };
    for length in 0..=PIVOT {
        let mut bitmap = Bitmap::new(length);
        let mut hops = Table::direct(&format!("hops{length}"), &build.address(0, length), &hop, 1 << length);
        for route in build.to_store(length..=length) {
            bitmap.set(route.prefix.top(length), true);
            hops.insert(route.prefix.top(length), &[route.hop.number()]);
        }
        let present = bitmap.add(build, false);
        build.draft.steps[0].lookup(&bitmap.name());
        add_hops(build, hops.when(&present));
    }

    let slices = slices(build.routes.iter().copied(), PIVOT);
    if let Some(last) = (slices.len() as u64).checked_sub(1) {
        let mut chunks = Table::exact("chunks", &build.address(0, PIVOT), &[("number", width_of(last))]);
        let key = format!("chunks.number ++ {}", build.address(PIVOT, 32));
        let mut hops = Table::direct("hops32", &key, &hop, (last + 1) * CHUNK).when("chunks.hit");
        for (slice, number) in slices.iter().zip(0u64..) {
            chunks.insert(slice.prefix.top(PIVOT), &[number]);
            for (addresses, hop) in runs(slice.prefix, &slice.ranges, 32) {
                for address in addresses {
                    hops.insert((number * CHUNK + address as u64 % CHUNK).into(), &[hop.number()]);
                }
            }
        }
        build.add(chunks);
        build.draft.steps[0].lookup("chunks");
        add_hops(build, hops);
    }
    Ok(())
}
