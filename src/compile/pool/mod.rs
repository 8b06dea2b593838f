//! Maps a program onto dRMT: operations into a modulo schedule, and tables into memory clusters.
//!
//! A cluster serves so many match units a cycle. Where the period is longer than the processors
//! are many, packets start less often than once a cycle, and each may ask more of it. So a program
//! that would overload the clusters gets a longer period.

mod clusters;
mod graph;

use index_vec::index_vec;

use super::layout::Layout;
use super::lowered::{Lowered, LoweredTable};
use super::mapping::{Footprint, Layouts, Moment, Pieces, Placed, Plan};
use super::room::{Demand, Shares};
use super::schedule::{Effort, Limits, Modulo, modulo};
use super::shortage::{Resource, Scope, Shortage};
use crate::base::Result;
use crate::chip::{Chip, Drmt, UNLIMITED};
use crate::pipeline::TableId;
use clusters::{Demands, Overflow, Pool};
use graph::Grouped;

/// The clusters of the largest imagined pool on which a program that does not fit is measured.
const LARGEST_POOL: u32 = 4096;

/// What the scheduler needs to know of a processor.
pub fn limits(drmt: &Drmt) -> Limits {
    let Drmt { match_units, match_unit_bits, action_fields, ipc, match_cycles, action_cycles, .. } = *drmt;
    Limits { match_units, match_unit_bits, action_fields, ipc, match_cycles, action_cycles }
}

pub fn place(lowered: &Lowered, layouts: &Layouts, chip: &Chip, drmt: &Drmt, seed: u64) -> Result<Placed> {
    let demand = |(table, &layout): (&LoweredTable, &Layout)| Demand {
        layout,
        each_piece: Shares::of([(Resource::MatchUnits, drmt.units_of(table.shape.key_bits))]),
        each_grain: Shares::default(),
    };
    let demands = lowered.tables.iter().zip(layouts).map(demand).collect();
    let tables = Tables { lowered, layouts, demands, chip, drmt };
    if let Some(shortage) = tables.too_big() {
        return Ok(Placed {
            pieces: index_vec![Vec::new(); layouts.len()],
            moments: vec![Moment::default(); lowered.ops.len()],
            plan: Plan::Schedule { period: 0, period_bound: 0, length: 0, length_bound: 0, span: 0 },
            shortage: Some(shortage),
        });
    }
    let grouped = graph::group(lowered, chip, drmt)?;
    let schedule_from =
        |least_period| modulo(&grouped.graph, &limits(drmt), least_period, Effort::Quick, seed);
    let mut schedule = schedule_from(1)?;
    let (pieces, shortage) = match tables.fill(schedule.period) {
        Ok((pieces, period)) => {
            if period > schedule.period {
                schedule = Modulo { period_bound: schedule.period_bound, ..schedule_from(period)? };
            }
            (pieces, None)
        }
        Err(overflow) => tables.too_large(&overflow),
    };
    Ok(timed(lowered, drmt, &grouped, &schedule, pieces, shortage))
}

/// The tables that are to go into the clusters.
struct Tables<'a> {
    lowered: &'a Lowered,
    layouts: &'a Layouts,
    demands: Demands,
    chip: &'a Chip,
    drmt: &'a Drmt,
}

impl Tables<'_> {
    fn name(&self, table: TableId) -> String {
        format!("table `{}`", self.lowered.tables[table].name)
    }

    /// The pool as one packet sees it in a schedule of `period`.
    fn pool(&self, period: u32) -> Pool {
        let Drmt { clusters, cluster_match_units, processors, .. } = *self.drmt;
        let units =
            u64::from(cluster_match_units) * u64::from(period.max(processors)) / u64::from(processors);
        Pool { clusters, match_units: units.try_into().unwrap_or(UNLIMITED) }
    }

    /// The first table that a processor cannot look up, or of which no cluster can hold a piece.
    fn too_big(&self) -> Option<Shortage> {
        // A cluster that serves any match units serves as many as are asked, given time.
        let match_units = if self.drmt.cluster_match_units > 0 { self.drmt.match_units } else { 0 };
        let empty = Pool { clusters: 1, match_units }.empty_cluster(self.chip);
        let refusal = |(table, demand)| empty.refusal(demand, &self.name(table), Scope::Unit);
        self.demands.iter_enumerated().find_map(refusal)
    }

    /// The pieces of each table, with the least period from `shortest` on at which the clusters serve them.
    fn fill(&self, shortest: u32) -> Result<(Pieces, u32), Overflow> {
        let fill = |period| self.pool(period).fill(&self.demands, self.chip);
        if let Ok(pieces) = fill(shortest) {
            return Ok((pieces, shortest));
        }
        // At this period one cluster could serve every table, so only memory can run out.
        let asked: u32 = self.demands.iter().map(|demand| demand.each_piece[Resource::MatchUnits]).sum();
        let ample = asked.div_ceil(self.drmt.cluster_match_units.max(1)) * self.drmt.processors;
        let (mut too_short, mut enough) = (shortest, ample.max(shortest));
        let mut pieces = fill(enough)?;
        while enough - too_short > 1 {
            let period = too_short.midpoint(enough);
            match fill(period) {
                Ok(found) => (pieces, enough) = (found, period),
                Err(_) => too_short = period,
            }
        }
        Ok((pieces, enough))
    }

    /// The pieces in a pool that is large enough, and what the real one ran out of.
    fn too_large(&self, overflow: &Overflow) -> (Pieces, Option<Shortage>) {
        let larger =
            std::iter::successors(Some(self.drmt.clusters + 1), |count| Some(count + count.div_ceil(32)));
        let least = Footprint::of_all(self.layouts, &index_vec![Vec::new(); self.demands.len()]);
        let pieces = larger
            .take_while(|&clusters| clusters <= LARGEST_POOL)
            .filter(|&clusters| u64::from(clusters) * u64::from(self.chip.sram_pages) >= least.pages)
            .filter(|&clusters| u64::from(clusters) * u64::from(self.chip.tcam_blocks) >= least.blocks)
            .find_map(|clusters| {
                Pool { clusters, match_units: UNLIMITED }.fill(&self.demands, self.chip).ok()
            })
            .unwrap_or_else(|| index_vec![Vec::new(); self.demands.len()]);
        let what = self.name(overflow.table);
        let shortage =
            Footprint::of_all(self.layouts, &pieces).shortage(self.chip, &what).unwrap_or_else(|| {
                self.demands[overflow.table].left_over(overflow.placed, &overflow.room, &what)
            });
        (pieces, Some(shortage))
    }
}

/// Gives each operation and piece the cycle of its node.
fn timed(
    lowered: &Lowered,
    drmt: &Drmt,
    grouped: &Grouped,
    schedule: &Modulo,
    mut pieces: Pieces,
    shortage: Option<Shortage>,
) -> Placed {
    let (mut moments, mut span) = (Vec::new(), 1);
    for (op, home) in lowered.ops.iter().zip(&grouped.homes) {
        let time = schedule.start[home.node];
        moments.push(Moment { time, level: home.level });
        span = span.max(time + if op.table().is_some() { drmt.match_cycles } else { drmt.action_cycles });
        if let Some(table) = op.table() {
            for piece in &mut pieces[table] {
                piece.time = time;
            }
        }
    }
    let Modulo { period, period_bound, length, length_bound, .. } = *schedule;
    Placed {
        pieces,
        moments,
        plan: Plan::Schedule { period, period_bound, length, length_bound, span },
        shortage,
    }
}
