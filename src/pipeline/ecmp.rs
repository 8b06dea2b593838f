//! The operations that pick one path of an ECMP group, by a hash of the packet's flow.

use super::digest::{Digest, HashFunction};
use super::entries::Match;
use super::expr::Expr;
use super::form::{Effect, Lookup, Operation, Pipeline};
use super::standard::{Field, address};
use super::table::{Table, TableKind};
use super::wire::Wire;
use crate::fib::{Hops, Member, NextHop};

const FLOW_HASH: HashFunction = HashFunction::Crc32;
/// A selector cannot be cut between stages, so groups are dealt out to tables of at most this size.
const GROUPS_IN_A_TABLE: usize = 1 << 14;
const MEMBERS_IN_A_TABLE: u64 = 1 << 16;
/// A group with more entries than this is only given its size, since no chip holds it.
const MOST_MEMBERS: u64 = 1 << 22;

impl Pipeline {
    /// Replaces a next hop that is a group by one of its members. Does nothing if there is no group.
    pub fn pick_paths(&mut self) {
        if self.hops.groups().len() == 0 {
            return;
        }
        let next_hop = self.outputs.next_hop;
        let hop_bits = self.registers[next_hop.0].bits;
        let mut name = "ecmp".to_owned();
        while self.names().any(|taken| *taken == name) {
            name.push('_');
        }
        let flow = self.declare(format!("{name}_flow"), FLOW_HASH.bits());
        for family in self.families() {
            let [source, destination] = address(family);
            let rest = [Field::Protocol, Field::SrcPort, Field::DstPort].map(Field::wire);
            let input = rest.into_iter().fold(source.join(destination), Wire::join);
            self.assign(vec![self.is_of(family.into())], flow, Expr::Digest(Digest::of(FLOW_HASH, input)));
        }
        let group = self.declare(format!("{name}_group"), hop_bits);
        self.assign(Vec::new(), group, Expr::Wire(self.wire(next_hop)));
        self.outputs.group = Some(group);

        for (index, groups) in deal_out(&self.hops).into_iter().enumerate() {
            let name = if index == 0 { name.clone() } else { format!("{name}{}", index + 1) };
            let table = self.tables.push(selector(&name, &groups, &self.hops, hop_bits));
            let hit = self.declare(format!("{name}.hit"), 1);
            let member = self.declare(format!("{name}.hop"), hop_bits);
            let key = self.wire(group).join(self.wire(flow));
            let lookup = Lookup { table, key, operand: Wire::default(), hit, data: vec![member] };
            self.operations.push(Operation { guard: Vec::new(), effect: Effect::Lookup(lookup) });
            self.assign(vec![Expr::Wire(self.wire(hit))], next_hop, Expr::Wire(self.wire(member)));
        }
        if let Some(router) = self.sections.last_mut() {
            router.operations.end = self.operations.len();
        }
    }
}

/// A group, and its entries: a member of weight `w` has `w` of them.
#[derive(Clone, Copy)]
struct Group {
    hop: NextHop,
    entries: u64,
}

/// The groups of each table.
fn deal_out(hops: &Hops) -> Vec<Vec<Group>> {
    let (mut tables, mut current, mut filled) = (Vec::new(), Vec::new(), 0);
    for (hop, members) in hops.groups() {
        let entries: u64 = members.iter().map(|member| u64::from(member.weight)).sum();
        if current.len() == GROUPS_IN_A_TABLE || (filled > 0 && filled + entries > MEMBERS_IN_A_TABLE) {
            tables.push(std::mem::take(&mut current));
            filled = 0;
        }
        current.push(Group { hop, entries });
        filled += entries;
    }
    tables.push(current);
    tables
}

fn selector(name: &str, groups: &[Group], hops: &Hops, hop_bits: u32) -> Table {
    let size = groups.iter().map(|group| group.entries).sum();
    let largest = groups.iter().map(|group| group.entries).max().unwrap_or(0).try_into().unwrap_or(u32::MAX);
    let kind = TableKind::Selector { groups: groups.len() as u32, largest, hash_bits: FLOW_HASH.bits() };
    let mut table = Table::new(name, kind, &[("hop", hop_bits)], size);
    table.enormous |= size > MOST_MEMBERS;
    if table.enormous {
        return table;
    }
    for group in groups {
        for &Member { hop, weight } in hops.group(group.hop).unwrap_or_default() {
            for _ in 0..weight {
                table.push(Match::exact(group.hop.number().into()), &[hop.number()]);
            }
        }
    }
    table
}
