//! Places operations in RMT stages, by list scheduling.
//!
//! Operations are taken in order of how many stages must still follow them, and each goes to the
//! first stage that its inputs allow and from which its table fits in consecutive stages. Logical
//! stage `s` draws on physical stage `s mod stages`, so recirculation needs no search of its own.
//! Several orders are tried, and the one with the fewest passes and then the fewest stages wins.

use std::cmp::Ordering;

use super::delay::delays;
use super::mapping::{Mapping, Moment, Piece, Plan, Resource, Scope, Shortage};
use super::op::Need;
use super::room::{Demand, Room, left_over};
use crate::chip::{Chip, Rmt};
use crate::fib::Family;

/// The stages of the imagined pipe on which a program that does not fit is measured.
const LONGEST_PIPE: u32 = 4096;
/// The orders that are tried, unless the program has very many operations.
const ORDERS: usize = 48;

struct Placer<'a> {
    mapping: &'a Mapping,
    chip: &'a Chip,
    needs: Vec<Vec<(usize, Need)>>,
    /// One for each table.
    demands: Vec<Demand>,
}

struct Placement {
    moments: Vec<Moment>,
    pieces: Vec<Vec<Piece>>,
    /// The logical stages of each family.
    stages: [u32; 2],
}

/// The operation that found no place, and if it is a lookup, what its table lacked.
struct Stuck(usize, Option<Shortage>);

/// Fills in `mapping`. If the program does not fit, the mapping is that of a pipe long enough for it.
pub fn place(mapping: &mut Mapping, chip: &Chip, rmt: &Rmt) -> Option<Shortage> {
    let tables = mapping.lowered.tables.iter().zip(&mapping.layouts);
    let demands = tables.map(|(table, &layout)| Demand::new(table.1, layout, chip)).collect();
    let placer = Placer { mapping, chip, needs: mapping.lowered.dependencies(), demands };
    let limit = rmt.stages * rmt.max_passes;
    let (placement, stuck) = match placer.best(rmt.stages, limit) {
        Ok(placement) => (Some(placement), None),
        Err(stuck) => (placer.best(LONGEST_PIPE, LONGEST_PIPE).ok(), Some(stuck)),
    };
    let too_big = (0..mapping.lowered.ops.len()).find_map(|op| {
        let demand = &placer.demands[mapping.lowered.ops[op].table()?];
        Room::empty(chip).refusal(demand, &mapping.lowered.describe(op), Scope::Unit)
    });
    let stages = match placement {
        Some(placement) => {
            (mapping.moments, mapping.pieces) = (placement.moments, placement.pieces);
            placement.stages.map(u64::from)
        }
        None => {
            let (pages, blocks) = mapping.total_memory();
            let by_memory = pages
                .div_ceil(chip.sram_pages.max(1).into())
                .max(blocks.div_ceil(chip.tcam_blocks.max(1).into()));
            [by_memory; 2]
        }
    };
    let (passes, stages) =
        (stages.map(|stages| stages.div_ceil(rmt.stages.into()).max(1)), stages[0].max(stages[1]));
    let delays = if stuck.is_none() { delays(mapping, rmt) } else { Vec::new() };
    mapping.plan = Plan::Stages { stages, passes, delays };

    let Stuck(op, lacked) = stuck?;
    let what = mapping.lowered.describe(op);
    let too_long = |needed| Shortage::of(what.clone(), Resource::Stages, needed, limit.into(), Scope::Pipe);
    let shortage = too_big.or_else(|| mapping.memory_shortage(chip, &what)).or_else(|| too_long(stages));
    shortage.or(lacked).or_else(|| too_long(u64::from(limit) + 1))
}

impl Placer<'_> {
    /// The best placement in `limit` logical stages of a pipe of `physical` ones.
    fn best(&self, physical: u32, limit: u32) -> Result<Placement, Stuck> {
        let cost = |placement: &Placement| {
            let passes = placement.stages.map(|stages| stages.div_ceil(physical));
            let stages = placement.stages;
            (passes[0].max(passes[1]), passes[0] + passes[1], stages[0].max(stages[1]), stages[0] + stages[1])
        };
        let mut best = self.attempt(&self.order(0), physical, limit);
        for variant in 1..ORDERS.min(4 + 20_000 / (self.needs.len() + 1)) {
            let other = self.attempt(&self.order(variant), physical, limit);
            if other
                .as_ref()
                .is_ok_and(|other| best.as_ref().ok().is_none_or(|best| cost(other) < cost(best)))
            {
                best = other;
            }
        }
        best
    }

    /// The operations, the most urgent first and each after its inputs. The variants weigh a table's
    /// size differently, may put one family or the TCAMs first, and later ones add seeded noise.
    fn order(&self, variant: usize) -> Vec<usize> {
        let ops = &self.mapping.lowered.ops;
        let mut random = fastrand::Rng::with_seed(variant as u64);
        let size_weight = [1.0, 0.0][variant % 2];
        let favoured = [None, Some(Family::Ipv4), Some(Family::Ipv6)][variant / 4 % 3];
        let mut urgency = vec![0.0f64; ops.len()];
        for op in (0..ops.len()).rev() {
            if let Some(demand) = ops[op].table().map(|table| &self.demands[table]) {
                let units = demand.units(self.chip);
                urgency[op] += units * size_weight + 0.5 / (1.0 + units);
                urgency[op] +=
                    if variant / 2 % 2 == 1 && demand.layout.blocks_wide > 0 { 2.0 + units } else { 0.0 };
                urgency[op] += if variant >= 12 { 3.0 * random.f64() } else { 0.0 };
            }
            for &(input, need) in &self.needs[op] {
                let gap = match need {
                    Need::Kept => 0.0,
                    Need::Alu if ops[input].table().is_some() => 0.0,
                    Need::Alu => 1.0 / f64::from(self.chip.alu_depth),
                    Need::Key | Need::Operand | Need::Order => 1.0,
                };
                urgency[input] = urgency[input].max(urgency[op] + gap);
            }
        }
        // An input is at least as urgent as its reader and comes before it, and the sort is stable.
        let mut order: Vec<usize> = (0..ops.len()).collect();
        let shared = ops.iter().any(|op| op.family.is_none());
        let waits = |op: usize| !shared && favoured.is_some_and(|family| !ops[op].runs_for(family));
        order.sort_by(|&a, &b| {
            waits(a).cmp(&waits(b)).then(urgency[b].partial_cmp(&urgency[a]).unwrap_or(Ordering::Equal))
        });
        order
    }

    fn attempt(&self, order: &[usize], physical: u32, limit: u32) -> Result<Placement, Stuck> {
        let ops = &self.mapping.lowered.ops;
        let mut rooms = vec![Room::empty(self.chip); physical as usize];
        let (moments, pieces) = (vec![Moment::default(); ops.len()], vec![Vec::new(); self.demands.len()]);
        let mut placement = Placement { moments, pieces, stages: [0; 2] };
        for &op in order {
            let inputs = self.needs[op].iter().map(|&(input, need)| (placement.moments[input], need));
            let mut moment = Moment::earliest(ops[op].table().is_some(), inputs, self.chip.alu_depth);
            if moment.time >= limit {
                return Err(Stuck(op, None));
            }
            if let Some(table) = ops[op].table() {
                let demand = &self.demands[table];
                let pieces = cut(demand, &mut rooms, moment.time, limit).map_err(|(placed, room)| {
                    Stuck(op, Some(left_over(demand, placed, &room, &self.mapping.lowered.describe(op))))
                })?;
                moment.time += pieces.last().map_or(0, |piece| piece.time - moment.time);
                placement.pieces[table] = pieces;
            }
            placement.moments[op] = moment;
            for family in Family::BOTH.into_iter().filter(|&family| ops[op].runs_for(family)) {
                placement.stages[family as usize] = placement.stages[family as usize].max(moment.time + 1);
            }
        }
        Ok(placement)
    }
}

/// Cuts a table into the first run of stages, from `start` and before `limit`, that holds all of it.
/// Fails with the most slots that any run held, and the stage at which that run ended.
fn cut(demand: &Demand, rooms: &mut [Room], mut start: u32, limit: u32) -> Result<Vec<Piece>, (u64, Room)> {
    let physical = rooms.len() as u32;
    let mut most = (0, rooms[(start % physical) as usize].clone());
    while start < limit {
        let (mut pieces, mut saved, mut placed) = (Vec::new(), Vec::new(), 0);
        for time in start..limit {
            let unit = time % physical;
            let before = rooms[unit as usize].clone();
            let Some(piece) = rooms[unit as usize].take(demand, placed, unit, time) else { break };
            placed = piece.slots.end;
            pieces.push(piece);
            saved.push((unit, before));
            if placed == demand.layout.slots {
                return Ok(pieces);
            }
        }
        start += pieces.len() as u32;
        if placed > most.0 {
            most = (placed, rooms[(start.min(limit - 1) % physical) as usize].clone());
        }
        saved.into_iter().rev().for_each(|(unit, room)| rooms[unit as usize] = room);
        start += 1;
    }
    Err(most)
}
