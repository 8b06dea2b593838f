//! Maps a program onto dRMT: operations into a modulo schedule, and tables into memory clusters.
//!
//! Each lookup is one match. The ALU operations that could share an RMT stage, were memory no
//! limit, form one action, so an action is never deeper than the chip's ALUs.

use std::collections::HashMap;

use super::mapping::{Mapping, Moment, Piece, Plan, Resource, Scope, Shortage};
use super::room::{Demand, Room, left_over};
use super::schedule::{Edge, Effort, Graph, Kind, Limits, Node, Wait, modulo};
use crate::base::Result;
use crate::chip::{Chip, Drmt};

/// The clusters of the largest imagined pool on which a program that does not fit is measured.
const LARGEST_POOL: u32 = 4096;

/// What the scheduler needs to know of a processor.
pub fn limits(drmt: &Drmt) -> Limits {
    let Drmt { match_units, match_unit_bits, action_fields, ipc, match_cycles, action_cycles, .. } = *drmt;
    Limits { match_units, match_unit_bits, action_fields, ipc, match_cycles, action_cycles }
}

/// Fills in `mapping`. If the program does not fit, the mapping is that of a pool large enough for it.
pub fn place(mapping: &mut Mapping, chip: &Chip, drmt: &Drmt, seed: u64) -> Result<Option<Shortage>> {
    let tables = mapping.lowered.tables.iter().zip(&mapping.layouts);
    let demands: Vec<Demand> = tables.map(|(table, &layout)| Demand::new(table.1, layout, chip)).collect();
    let name = |table: usize| format!("table `{}`", mapping.lowered.tables[table].0);
    let too_big = (0..demands.len()).find_map(|table| {
        let units = drmt.units_of(mapping.lowered.tables[table].1.key_bits).into();
        let too_wide =
            Shortage::of(name(table), Resource::MatchUnits, units, drmt.match_units.into(), Scope::Unit);
        too_wide.or_else(|| Room::empty(chip).refusal(&demands[table], &name(table), Scope::Unit))
    });
    if too_big.is_some() {
        mapping.plan = Plan::Schedule { period: 0, period_bound: 0, length: 0, length_bound: 0, span: 0 };
        return Ok(too_big);
    }
    let fill =
        |clusters| fill(&demands, chip, clusters, false).or_else(|_| fill(&demands, chip, clusters, true));
    let shortage = match fill(drmt.clusters) {
        Err((table, placed, room)) => {
            let what = name(table);
            let larger = std::iter::successors(Some(drmt.clusters + 1), |clusters| {
                Some(clusters + clusters.div_ceil(32))
            });
            let pieces = larger
                .take_while(|&clusters| clusters <= LARGEST_POOL)
                .find_map(|clusters| fill(clusters).ok());
            if let Some(pieces) = pieces {
                mapping.pieces = pieces;
            }
            Some(
                mapping
                    .memory_shortage(chip, &what)
                    .unwrap_or_else(|| left_over(&demands[table], placed, &room, &what)),
            )
        }
        Ok(pieces) => {
            mapping.pieces = pieces;
            None
        }
    };
    schedule(mapping, chip, drmt, seed)?;
    Ok(shortage)
}

/// Puts the tables in `clusters` clusters, or gives the one that found no room, its slots that did,
/// and the cluster that had most to offer.
///
/// Each piece uses up match units as well as memory. Packed, the largest tables go first and each
/// takes the cluster that holds most of it. With `spread`, the smallest go first and are dealt out
/// evenly, which keeps the match units of full clusters from going to waste.
fn fill(
    demands: &[Demand],
    chip: &Chip,
    clusters: u32,
    spread: bool,
) -> Result<Vec<Vec<Piece>>, (usize, u64, Room)> {
    let mut rooms = vec![Room::empty(chip); clusters as usize];
    let mut order: Vec<usize> = (0..demands.len()).collect();
    let rank = |table: usize| {
        (demands[table].layout.blocks_wide == 0, demands[table].units(chip) * if spread { 1.0 } else { -1.0 })
    };
    order.sort_by(|&a, &b| rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1)));
    let mut pieces = vec![Vec::new(); demands.len()];
    for table in order {
        let (demand, mut placed) = (&demands[table], 0);
        if demand.units(chip) > f64::from(clusters) {
            return Err((table, 0, rooms.swap_remove(0)));
        }
        while placed < demand.layout.slots {
            let merit = |&unit: &usize| {
                let room = &rooms[unit];
                (
                    room.slots(demand).min(demand.layout.slots - placed),
                    if spread { room.match_units() } else { 0 },
                )
            };
            let unit = (0..rooms.len()).rev().max_by_key(merit).unwrap_or(0);
            let piece = rooms[unit]
                .take(demand, placed, unit as u32, 0)
                .ok_or_else(|| (table, placed, rooms[unit].clone()))?;
            placed = piece.slots.end;
            pieces[table].push(piece);
        }
    }
    Ok(pieces)
}

fn schedule(mapping: &mut Mapping, chip: &Chip, drmt: &Drmt, seed: u64) -> Result<()> {
    let (ops, needs) = (&mapping.lowered.ops, mapping.lowered.dependencies());
    let (mut nodes, mut edges, mut node_of) = (Vec::<Node>::new(), Vec::new(), Vec::new());
    let mut open_actions = HashMap::new();
    // Families share no action unless a step does, so that neither holds the other up.
    let apart = ops.iter().all(|op| op.family.is_some());
    for (index, op) in ops.iter().enumerate() {
        let inputs = needs[index].iter().map(|&(input, need)| (mapping.moments[input], need));
        let moment = Moment::earliest(op.table().is_some(), inputs, chip.alu_depth);
        mapping.moments[index] = moment;
        let group = (moment.time, op.family.filter(|_| apart));
        let open = open_actions.get(&group).filter(|_| op.table().is_none());
        let node = match open.map(|&node: &usize| (node, &mut nodes[node].kind)) {
            Some((node, Kind::Action { fields })) if *fields < drmt.action_fields => {
                *fields += 1;
                node
            }
            _ => {
                let key_bits = op.table().map(|table| mapping.lowered.tables[table].1.key_bits.max(1));
                let kind = key_bits.map_or(Kind::Action { fields: 1 }, |key_bits| Kind::Match { key_bits });
                open_actions.extend(key_bits.is_none().then_some((group, nodes.len())));
                nodes.push(Node { name: index.to_string(), kind });
                nodes.len() - 1
            }
        };
        node_of.push(node);
        for &(input, _) in needs[index].iter().filter(|need| node_of[need.0] != node) {
            let wait = if ops[input].table().is_some() { Wait::Match } else { Wait::Action };
            edges.push(Edge { from: node_of[input], to: node, wait });
        }
    }
    let found = modulo(&Graph::new(nodes, edges)?, &limits(drmt), Effort::Quick, seed)?;
    let mut span = 1;
    for (index, op) in ops.iter().enumerate() {
        let time = found.start[node_of[index]];
        mapping.moments[index].time = time;
        op.table()
            .into_iter()
            .for_each(|table| mapping.pieces[table].iter_mut().for_each(|piece| piece.time = time));
        span = span.max(time + if op.table().is_some() { drmt.match_cycles } else { drmt.action_cycles });
    }
    let (period_bound, length_bound) = (found.period_bound, found.length_bound);
    mapping.plan =
        Plan::Schedule { period: found.period, period_bound, length: found.length, length_bound, span };
    Ok(())
}
