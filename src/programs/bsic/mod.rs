//! BSIC, binary search with an initial CAM (the paper's section 4).
//!
//! A TCAM on the first `k` bits gives a next hop or the root of a tree. A tree holds the left ends
//! of its slice's ranges, and level `d` of every tree is in table `d`, so that each table is read
//! once. The search keeps the next hop of the last node that starts at or before the address; "no
//! route" is a next hop like any other.

mod tree;
mod update;

use super::build::{Build, Builtin};
use super::look_aside::look_aside;
use super::ranges::{Slice, slices};
use crate::base::{Error, Result};
use crate::cram::Table;
use crate::fib::Family;
use tree::Forest;

pub const SCHEME: Builtin = Builtin {
    name: "bsic",
    about: "a TCAM on the first k bits, then binary search on ranges",
    families: &[Family::Ipv6, Family::Ipv4],
    params: &[("k", "bits of the initial TCAM (default 16 for IPv4, 24 for IPv6)")],
    updates: true,
    vrfs: true,
    build,
};

fn build(build: &mut Build) -> Result<()> {
    let width = build.width();
    let k = build.number("k", if build.family == Family::Ipv4 { 16 } else { 24 }, 1..=width - 1)?;
    let slices = slices(build.of_lengths(0..=width), k);
    let mut forest = Forest::new(k, width, level_sizes(build, slices.iter().map(|slice| slice.ranges.len())));
    let depth = forest.sizes.len();

    let lead = build.lead(k);
    let hop = ("hop", build.hop_bits());
    let mut initial =
        Table::ternary("initial", &build.lead_text(k), &[hop, ("root", forest.pointer_bits(0))])
            .default(&[0, forest.null(0)]);
    let mut levels: Vec<Table> = (0..depth).map(|level| level_table(&forest, level, hop)).collect();
    for route in build.of_lengths(0..=k) {
        if slices.binary_search_by_key(&route.prefix, |slice| slice.prefix).is_err() {
            initial.push(lead.entry(route.prefix), &[route.hop.number(), forest.null(0)]);
        }
    }
    let mut trees = Vec::new();
    for Slice { prefix: slice, ranges } in slices {
        if build.sizing.is_some() {
            initial.stored.size += 1;
            continue;
        }
        let tree = forest.plant(ranges).map_err(|_| Error::internal("a tree level is too small"))?;
        forest.visit(&tree, &(0..tree.nodes.len()), |level, node, data| {
            levels[level].insert(node.into(), data)
        });
        forest.commit();
        initial.push(lead.entry(slice), &[0, tree.root()]);
        if build.headroom.is_some() {
            trees.push((slice, tree));
        }
    }

    build.add(initial);
    build.draft.step("initial").lookup("initial").statement("next_hop = initial.hop");
    let rest = build.address(k, width);
    for (level, table) in levels.into_iter().enumerate() {
        let (name, next) = (table.stored.name.clone(), format!("node{}", level + 1));
        build.add(table);
        let step = build.draft.next_step(&name).lookup(&name);
        step.statement(format!("if {name}.hit && {rest} >= {name}.start: next_hop = {name}.hop"));
        if level + 1 < depth {
            step.statement(format!("{next} = {name}.left"));
            step.statement(format!("if {rest} >= {name}.start: {next} = {name}.right"));
            build.draft.register(&next, forest.pointer_bits(level + 1));
        }
    }
    build.updater = Some(Box::new(update::Bsic::new(forest, lead, trees)));
    look_aside(build, width);
    Ok(())
}

/// The nodes that each level needs for trees of these sizes.
fn level_sizes(build: &Build, trees: impl Iterator<Item = usize>) -> Vec<u64> {
    let mut sizes: Vec<u64> = Vec::new();
    let mut largest = 0;
    let mut add = |nodes: u64| {
        for (level, count) in tree::nodes_by_level(nodes).enumerate() {
            sizes.resize(sizes.len().max(level + 1), 0);
            sizes[level] += count;
        }
    };
    for nodes in trees {
        add(nodes as u64);
        largest = largest.max(nodes as u64);
    }
    // A tree is rebuilt beside the old one, so there must be room for the largest twice.
    if build.headroom.is_some() {
        add(build.with_spare(largest));
    }
    sizes.into_iter().map(|size| build.with_spare(size)).collect()
}

fn level_table(forest: &Forest, level: usize, hop: (&str, u32)) -> Table {
    let key = if level == 0 { "initial.root".to_owned() } else { format!("node{level}") };
    let (bits, null) = (forest.pointer_bits(level + 1), forest.null(level + 1));
    let fields = [("start", forest.width - forest.k), hop, ("left", bits), ("right", bits)];
    let count = forest.fields(level);
    Table::direct(&format!("level{level}"), &key, &fields[..count], forest.sizes[level])
        .default(&[0, 0, null, null][..count])
}

#[cfg(test)]
mod tests {
    use super::super::{Params, example, ranges};
    use super::*;

    #[test]
    fn the_papers_example_gives_its_initial_table_ranges_and_tree() {
        let fib = example::fib();
        let Slice { prefix: slice, ranges: of_slice } = &slices(fib.all().iter().copied(), 4)[1];
        assert_eq!(slice.top(4), 0b1001);
        let of_slice: Vec<_> = of_slice
            .iter()
            .map(|r| (ranges::bits(r.start, 4, 8), example::hop(&fib, r.value.number())))
            .collect();
        let expected = [
            (0, "C"),
            (0b0100, "A"),
            (0b0101, "D"),
            (0b1000, "-"),
            (0b1010, "B"),
            (0b1011, "C"),
            (0b1100, "-"),
        ];
        assert_eq!(of_slice, expected);

        let params = Params::parse(&["k=4"]).unwrap();
        let mut built = example::build(&fib, &params);
        build(&mut built).unwrap();
        let tables: Vec<_> = built.draft.tables.iter().map(|table| &table.stored.entries).collect();
        let initial: Vec<_> = (0..tables[0].len())
            .map(|e| {
                (
                    tables[0].matcher(e).value,
                    tables[0].matcher(e).mask,
                    example::hop(&fib, tables[0].data.get(e, 0)),
                )
            })
            .collect();
        assert_eq!(initial, [(0b0110, 0b1110, "B"), (0b0101, 15, "-"), (0b1001, 15, "-"), (0b1010, 15, "-")]);

        let mut nodes = vec![tables[0].data.get(2, 1) as usize];
        let mut tree = Vec::new();
        for level in &tables[1..] {
            tree.extend(
                nodes.iter().map(|&n| (level.data.get(n, 0) >> 24, example::hop(&fib, level.data.get(n, 1)))),
            );
            nodes = nodes.iter().flat_map(|&n| level.data.row(n).skip(2)).map(|n| n as usize).collect();
        }
        let expected = [
            (0b1000, "-"),
            (0b0100, "A"),
            (0b1011, "C"),
            (0, "C"),
            (0b0101, "D"),
            (0b1010, "B"),
            (0b1100, "-"),
        ];
        assert_eq!(tree, expected);
        example::assert_routes(&fib, &built.draft.validate().unwrap());
    }
}
