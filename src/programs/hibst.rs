//! Hi-BST, reconstructed from the paper's description: one balanced tree, with one node for each
//! prefix and one level to a table.
//!
//! Each prefix has two ends, where the longest match may change. The ends are sorted, and a node
//! holds two neighbours, each with the next hop from there on. The tree is complete, so a child's
//! position is its parent's with one more bit, and no pointer is stored.

use super::build::{Build, Builtin};
use super::look_aside::look_aside;
use super::ranges::{bits, everything, of_routes};
use crate::base::Result;
use crate::cram::Table;
use crate::fib::{Family, NextHop};

pub const SCHEME: Builtin = Builtin {
    name: "hibst",
    about: "one balanced tree with a node for each prefix (baseline, a reconstruction)",
    families: &[Family::Ipv6, Family::Ipv4],
    params: &[],
    updates: false,
    vrfs: false,
    build,
};

fn build(build: &mut Build) -> Result<()> {
    let width = build.width();
    let (nodes, hop_bits) = (build.of_lengths(0..=width).count(), build.hop_bits());
    let fields = [("low", width), ("low_hop", hop_bits), ("high", width), ("high_hop", hop_bits)];
    let mut levels: Vec<Table> = (0..usize::BITS - nodes.leading_zeros())
        .map(|level| {
            let key = if level == 0 { String::new() } else { format!("node{level}") };
            let size = (1 << level).min(nodes + 1 - (1 << level));
            Table::direct(&format!("level{level}"), &key, &fields, size as u64)
        })
        .collect();
    if build.sizing.is_none() {
        fill(build, &mut levels, nodes);
    }

    let (address, depth) = (build.address(0, width), levels.len());
    for (level, table) in levels.into_iter().enumerate() {
        let (name, next) = (table.stored.name.clone(), format!("node{}", level + 1));
        let here = if level == 0 { String::new() } else { format!("{} ++ ", table.key) };
        build.add(table);
        let step = build.draft.next_step(&name).lookup(&name);
        for end in ["low", "high"] {
            step.statement(format!(
                "if {name}.hit && {address} >= {name}.{end}: next_hop = {name}.{end}_hop"
            ));
        }
        if level + 1 < depth {
            step.statement(format!("{next} = {here}0b0"));
            step.statement(format!("if {address} >= {name}.low: {next} = {here}0b1"));
            build.draft.register(&next, level as u32 + 1);
        }
    }
    look_aside(build, width);
    Ok(())
}

/// Puts the routes' ends in the `levels` of a tree of so many `nodes`.
fn fill(build: &Build, levels: &mut [Table], nodes: usize) {
    let width = build.width();
    let ranges = of_routes(everything(build.family), NextHop::NONE, build.of_lengths(0..=width));
    let ends = build
        .of_lengths(0..=width)
        .flat_map(|route| [route.prefix.first(), route.prefix.last().wrapping_add(1)]);
    let mut ends: Vec<u128> = ends.collect();
    ends.sort_unstable();
    let mut ends = ends.into_iter().map(|end| {
        let hop = ranges[ranges.partition_point(|range| range.start <= end) - 1].value;
        [bits(end, 0, width) as u64, hop.number()]
    });
    in_order(1, nodes, &mut |node| {
        let (level, data) = (node.ilog2(), ends.by_ref().take(2).flatten().collect::<Vec<_>>());
        levels[level as usize].insert((node - (1 << level)) as u128, &data);
    });
}

/// Visits the subtree of `node` from left to right, in a complete tree numbered from 1 to `nodes`.
fn in_order(node: usize, nodes: usize, visit: &mut impl FnMut(usize)) {
    if node <= nodes {
        in_order(2 * node, nodes, visit);
        visit(node);
        in_order(2 * node + 1, nodes, visit);
    }
}
