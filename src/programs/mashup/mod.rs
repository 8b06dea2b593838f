//! MashUp, a multibit trie of TCAM and SRAM nodes (the paper's section 5).
//!
//! A node is expanded into SRAM if it then covers fewer than three slots for each of its entries,
//! and stays in TCAM otherwise. The nodes of a level are coalesced into one table of each kind and
//! told apart by a tag. A tag names one node of the level, so at most one of the two tables hits;
//! tag 0 names none. Where VRFs are kept apart, each has a root, whose tag is the VRF's number.

mod update;

use super::build::{Build, Builtin};
use super::look_aside::look_aside;
use super::trie::{Level, Node, STRIDES, Target, levels};
use crate::base::Result;
use crate::base::bits::{mask, width_of};
use crate::cram::Table;
use crate::fib::{Family, Prefix};
use crate::pipeline::{Match, Pipeline};

pub const SCHEME: Builtin = Builtin {
    name: "mashup",
    about: "a multibit trie of TCAM and SRAM nodes",
    families: &Family::BOTH,
    params: &[STRIDES],
    updates: true,
    vrfs: true,
    build,
};

/// A TCAM bit has three times the transistors of an SRAM bit (idiom I2).
const TCAM_COST: u128 = 3;
/// With updates, a root in SRAM has room for every slot if its stride is no more than this.
const WIDEST_WHOLE_ROOT: u32 = 16;

fn belongs_in_sram(covered: u128, entries: usize) -> bool {
    covered < TCAM_COST * entries as u128
}

/// How one level's entries are keyed.
#[derive(Debug, Clone, Copy)]
struct Keys {
    level: Level,
    /// For the root, the bits of a VRF or else 0.
    tag_bits: u32,
    /// The data fields: a next hop and, except on the last level, a child's tag.
    fields: usize,
}

impl Keys {
    fn slot(self, tag: u32, slot: u128) -> Match {
        Match::exact(u128::from(u64::from(tag) & mask(self.tag_bits)) << self.level.stride() | slot)
    }

    fn ternary(self, tag: u32, prefix: Prefix) -> Match {
        let value = self.slot(tag, self.level.key(prefix)).value;
        Match::prefix(
            value,
            self.tag_bits + prefix.length() - self.level.from,
            self.tag_bits + self.level.stride(),
        )
    }

    fn data(target: Target) -> [u64; 2] {
        [target.hop.number(), target.child.into()]
    }
}

fn build(build: &mut Build) -> Result<()> {
    let levels = levels(build)?;
    let nodes = levels.iter().map(|level| level.nodes(build));
    let nodes: Vec<Vec<Node>> =
        nodes.take_while(|nodes| !nodes.is_empty() || build.headroom.is_some()).collect();
    let tag_bits: Vec<u32> =
        nodes.iter().map(|nodes| width_of(build.with_spare(nodes.len() as u64))).collect();
    let mut updater = update::Mashup::default();
    for (index, (&level, nodes)) in levels.iter().zip(&nodes).enumerate() {
        let mut fields = vec![("hop", build.hop_bits())];
        fields.extend(tag_bits.get(index + 1).map(|&bits| ("child", bits)));
        let keys = Keys {
            level,
            tag_bits: if index == 0 { build.lead(0).bits() } else { tag_bits[index] },
            fields: fields.len(),
        };
        let bits = build.address(level.from, level.to);
        let key = if index == 0 { build.lead_text(level.to) } else { format!("tag{index} ++ {bits}") };
        let mut sram = Table::exact(&format!("sram{index}"), &key, &fields);
        let mut tcam = Table::ternary(&format!("tcam{index}"), &key, &fields);
        let homes = store_nodes(build, nodes, keys, &mut sram, &mut tcam);
        // A default route would cover every slot of the root, which no share of its entries allows for.
        let is_only_root = keys.tag_bits == 0 && sram.stored.size > 0;
        if is_only_root && level.stride() <= WIDEST_WHOLE_ROOT && build.headroom > Some(0.0) {
            sram.stored.size = 1 << level.stride();
        }
        updater.add_level(keys, homes);
        add_level(build, index, [sram, tcam], tag_bits.get(index + 1).copied());
    }
    build.updater = Some(Box::new(updater));
    look_aside(build, build.width());
    Ok(())
}

/// Puts each of a level's `nodes` in one of its two tables. With updates, returns where each went.
fn store_nodes(
    build: &Build,
    nodes: &[Node],
    keys: Keys,
    sram: &mut Table,
    tcam: &mut Table,
) -> Vec<(Prefix, update::Home)> {
    let level = keys.level;
    let mut homes = Vec::new();
    for (node, number) in nodes.iter().zip(1..) {
        let tag = if level.from == 0 { node.path.vrf().number().into() } else { number };
        let covered = level.covered(node);
        let in_sram = belongs_in_sram(covered, node.entries.len());
        match (in_sram, build.sizing) {
            (true, Some(_)) => sram.stored.size += covered as u64,
            (false, Some(_)) => tcam.stored.size += node.entries.len() as u64,
            (true, None) => level.expand(node, |slot, target| {
                sram.push(keys.slot(tag, slot), &Keys::data(target)[..keys.fields])
            }),
            (false, None) => {
                for &(prefix, target) in &node.entries {
                    tcam.push(keys.ternary(tag, prefix), &Keys::data(target)[..keys.fields]);
                }
            }
        }
        if build.headroom.is_some() {
            homes.push((node.path, update::Home { tag, in_sram }));
        }
    }
    homes
}

/// A table's action writes its results, so that the two tables can be tried in turn. An entry that only
/// leads to a child has no next hop, and must not hide the one from the levels above. So a level in the
/// middle keeps its hop aside, and the next step looks at it.
fn add_level(build: &mut Build, index: usize, tables: [Table; 2], child_bits: Option<u32>) {
    let (next, mut hop) = (format!("tag{}", index + 1), Pipeline::NEXT_HOP.to_owned());
    if let Some(bits) = child_bits {
        build.draft.register(&next, bits);
        if index > 0 {
            hop = format!("hop{index}");
            build.draft.register(&hop, build.hop_bits());
        }
    }
    let step = build.draft.next_step(&format!("level{index}"));
    if index > 1 {
        step.statement(format!("if hop{0} != 0: next_hop = hop{0}", index - 1));
    }
    for table in tables {
        if build.needs(&table) {
            let name = &table.stored.name;
            let step = build.draft.steps[index].lookup(name);
            step.statement(format!("if {name}.hit: {hop} = {name}.hop"));
            if child_bits.is_some() {
                step.statement(format!("if {name}.hit: {next} = {name}.child"));
            }
            build.add(table);
        }
    }
}
