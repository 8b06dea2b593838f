//! Puts tables into dRMT's memory clusters.

use index_vec::{IndexVec, index_vec};

use crate::chip::Chip;
use crate::compile::mapping::Pieces;
use crate::compile::room::{Demand, Room, Shares};
use crate::compile::shortage::Resource;
use crate::pipeline::TableId;

pub type Demands = IndexVec<TableId, Demand>;

/// A pool of `clusters`, each of which can be asked for `match_units` by one packet.
#[derive(Debug, Clone, Copy)]
pub struct Pool {
    pub clusters: u32,
    pub match_units: u32,
}

/// The table that found no room.
pub struct Overflow {
    pub table: TableId,
    /// Its slots that did.
    pub placed: u64,
    /// The cluster that had most to offer.
    pub room: Room,
}

/// Each piece uses up match units as well as memory, and either can run out first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Policy {
    /// The largest tables go first, and each takes the cluster that holds most of it.
    Pack,
    /// The smallest go first and are dealt out evenly, so that no full cluster has match units left.
    Spread,
}

impl Pool {
    pub fn empty_cluster(self, chip: &Chip) -> Room {
        Room::empty(chip, Shares::of([(Resource::MatchUnits, self.match_units)]))
    }

    /// The pieces of each table.
    pub fn fill(self, demands: &Demands, chip: &Chip) -> Result<Pieces, Overflow> {
        self.fill_by(Policy::Pack, demands, chip).or_else(|_| self.fill_by(Policy::Spread, demands, chip))
    }

    fn fill_by(self, policy: Policy, demands: &Demands, chip: &Chip) -> Result<Pieces, Overflow> {
        let mut rooms = vec![self.empty_cluster(chip); self.clusters as usize];
        let mut pieces = index_vec![Vec::new(); demands.len()];
        for table in order(policy, demands, chip) {
            let (demand, mut placed) = (&demands[table], 0);
            if demand.units(chip) > f64::from(self.clusters) {
                return Err(Overflow { table, placed, room: self.empty_cluster(chip) });
            }
            while placed < demand.layout.slots {
                let merit = |&unit: &usize| {
                    let idle =
                        if policy == Policy::Spread { rooms[unit].shares[Resource::MatchUnits] } else { 0 };
                    (rooms[unit].slots(demand, placed), idle)
                };
                let unit = (0..rooms.len()).rev().max_by_key(merit).unwrap_or(0);
                let Some(piece) = rooms[unit].take(demand, placed, unit as u32, 0) else {
                    return Err(Overflow { table, placed, room: rooms.swap_remove(unit) });
                };
                placed = piece.slots.end;
                pieces[table].push(piece);
            }
        }
        Ok(pieces)
    }
}

/// TCAMs go first, since they need pages beside their blocks.
fn order(policy: Policy, demands: &Demands, chip: &Chip) -> Vec<TableId> {
    let in_sram = |table: TableId| demands[table].layout.blocks_wide == 0;
    let size =
        |table: TableId| demands[table].units(chip) * if policy == Policy::Spread { 1.0 } else { -1.0 };
    let mut order: Vec<TableId> = demands.indices().collect();
    order.sort_by(|&a, &b| in_sram(a).cmp(&in_sram(b)).then(size(a).total_cmp(&size(b))));
    order
}
