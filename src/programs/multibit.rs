//! A plain multibit trie: every node is a full array in SRAM, and each level is one table.

use super::build::{Build, Builtin};
use super::look_aside::look_aside;
use super::trie::{STRIDES, levels};
use crate::base::Result;
use crate::base::bits::width_of;
use crate::cram::Table;
use crate::fib::Family;

pub const SCHEME: Builtin = Builtin {
    name: "multibit",
    about: "a multibit trie of full arrays (baseline)",
    families: &Family::BOTH,
    params: &[STRIDES],
    updates: false,
    vrfs: false,
    build,
};

fn build(build: &mut Build) -> Result<()> {
    let levels = levels(build)?;
    let nodes: Vec<u64> =
        levels.iter().map(|level| level.count(build)).take_while(|&count| count > 0).collect();
    let mut tables = Vec::new();
    for (index, level) in levels.iter().enumerate().take(nodes.len()) {
        let mut fields = vec![("hop", build.hop_bits())];
        if let Some(children) = nodes.get(index + 1) {
            fields.extend([("more", 1), ("child", width_of(children - 1))]);
        }
        let size = u64::try_from(u128::from(nodes[index]) << level.stride()).unwrap_or(u64::MAX);
        let (name, bits) = (format!("level{index}"), build.address(level.from, level.to));
        tables.push(match index.checked_sub(1) {
            None => Table::direct(&name, &bits, &fields, size),
            Some(above) => Table::direct(&name, &format!("level{above}.child ++ {bits}"), &fields, size)
                .when(&format!("level{above}.more")),
        });
    }
    // With one enormous level the trie cannot run, so only its size matters.
    let filled = build.sizing.is_none() && tables.iter().all(|table| !table.stored.enormous);
    for (mut table, level) in tables.into_iter().zip(levels) {
        let nodes = if filled { level.nodes(build) } else { Vec::new() };
        let fields = table.stored.fields.len();
        for (number, node) in nodes.iter().enumerate().rev() {
            level.expand(node, |slot, target| {
                let data =
                    [target.hop.number(), (target.child > 0).into(), target.child.saturating_sub(1).into()];
                table.insert((number as u128) << level.stride() | slot, &data[..fields]);
            });
        }
        let name = table.stored.name.clone();
        build.add(table);
        build
            .draft
            .next_step(&name)
            .lookup(&name)
            .statement(format!("if {name}.hop != 0: next_hop = {name}.hop"));
    }
    look_aside(build, build.width());
    Ok(())
}
