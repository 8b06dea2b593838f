//! DXR (Zec et al.): an array on the first `k` bits, then binary search in one table of ranges.
//!
//! A CRAM table is read once a packet, so each level of the search has its own copy of the ranges.
//! Every search takes the same steps, halving from the size of the largest slice; a probe past
//! the end of its own slice counts as too high.

use super::build::{Build, Builtin};
use super::ranges::{Slice, bits, expand, slices};
use crate::base::Result;
use crate::base::bits::{mask, width_of};
use crate::cram::Table;
use crate::fib::Family;

pub const SCHEME: Builtin = Builtin {
    name: "dxr",
    about: "an array on the first k bits, then binary search in copies of one range table (baseline)",
    families: &[Family::Ipv4],
    params: &[("k", "bits of the initial array, 1 to 24 (default 16)")],
    updates: false,
    vrfs: false,
    build,
};

fn build(build: &mut Build) -> Result<()> {
    let k = build.number("k", 16, 1..=24)?;
    let slices = slices(build.routes.iter().copied(), k);
    let total: u64 = slices.iter().map(|slice| slice.ranges.len() as u64).sum();
    let depth = slices.iter().map(|slice| width_of(slice.ranges.len() as u64)).max().unwrap_or(0);
    let (hop, index_bits) = (("hop", build.hop_bits()), width_of(total + (1 << depth)));

    let fields = [hop, ("probe", index_bits), ("end", index_bits)];
    let mut initial = Table::direct("initial", &build.address(0, k), &fields, 1 << k);
    expand(build.family, build.to_store(0..=k), k, |slot, hop| initial.insert(slot, &[hop.number(), 0, 0]));
    let mut copy = Table::direct("", "", &[("start", 32 - k), hop], total);
    if build.sizing.is_none() {
        let mut base = 0;
        for Slice { prefix, ranges } in &slices {
            let (first_probe, end) = (base + mask(depth - 1), base + ranges.len() as u64);
            initial.insert(prefix.top(k), &[0, first_probe, end]);
            for (range, index) in ranges.iter().zip(base..) {
                copy.insert(index.into(), &[bits(range.start, k, 32) as u64, range.value.number()]);
            }
            base = end;
        }
    }

    build.add(initial);
    build.draft.step("initial").lookup("initial").statement("next_hop = initial.hop");
    let mut probe = "initial.probe".to_owned();
    for level in 0..depth {
        let (name, next) = (format!("ranges{level}"), format!("probe{}", level + 1));
        let passed = format!("{probe} < initial.end && {} >= {name}.start", build.address(k, 32));
        copy.stored.name.clone_from(&name);
        build.add(Table { key: probe.clone(), ..copy.clone() });
        let step = build.draft.next_step(&name).lookup(&name);
        step.statement(format!("if {passed}: next_hop = {name}.hop"));
        if let Some(half) = (depth - level).checked_sub(2).map(|bits| 1u64 << bits) {
            step.statement(format!("{next} = {probe} - {half}"));
            step.statement(format!("if {passed}: {next} = {probe} + {half}"));
            build.draft.register(&next, index_bits);
        }
        probe = next;
    }
    Ok(())
}
