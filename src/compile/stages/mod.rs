//! Places operations in RMT stages, by list scheduling.
//!
//! Operations are taken in order of how many stages must still follow them, and each goes to the
//! first stage that its inputs allow and from which its table fits in consecutive stages. Logical
//! stage `s` draws on physical stage `s mod stages`, so recirculation needs no search of its own.
//! Several orders are tried, and the one with the fewest passes and then the fewest stages wins.

mod attempt;
mod demand;
mod order;
mod waits;

use index_vec::{IndexVec, index_vec};

use super::lowered::Lowered;
use super::mapping::{Footprint, Layouts, Moment, Placed, Plan};
use super::room::Room;
use super::shortage::{Resource, Scope, Shortage};
use crate::chip::{Chip, Rmt};
use crate::pipeline::ClassId;
use attempt::{Pipe, Placement, Problem, Stuck};
use demand::Asked;

/// The imagined pipe on which a program that does not fit is measured.
const LONGEST_PIPE: Pipe = Pipe { physical: 4096, logical: 4096 };
/// A program that takes more of it than this is measured in one order only, since each is slow.
const NEAR_STAGES: u32 = 128;
/// The orders that are tried, unless the program has very many operations.
const ORDERS: usize = 48;

pub fn place(lowered: &Lowered, layouts: &Layouts, chip: &Chip, rmt: &Rmt) -> Placed {
    let asked = demand::asked(lowered, layouts, chip);
    let problem = Problem { lowered, chip, rmt, needs: lowered.dependencies(), asked };
    match best(&problem, Pipe { physical: rmt.stages, logical: rmt.stages * rmt.max_passes }) {
        Ok(placement) => {
            let waits = waits::waits(&problem, &placement);
            let delays = waits::delays(&problem, &placement, &waits);
            let (stages, passes) = extent(placement.stages.iter().map(|&stages| stages.into()), rmt);
            let plan = Plan::Stages { stages, passes, waits, delays };
            Placed { pieces: placement.pieces, moments: placement.moments, plan, shortage: None }
        }
        Err(stuck) => too_large(&problem, layouts, stuck),
    }
}

/// Given the logical `stages` of each class: the most of any, and the passes of each.
fn extent(stages: impl Iterator<Item = u64> + Clone, rmt: &Rmt) -> (u64, IndexVec<ClassId, u64>) {
    (
        stages.clone().max().unwrap_or(0),
        stages.map(|stages| stages.div_ceil(rmt.stages.into()).max(1)).collect(),
    )
}

/// The best placement that any order gives; or where none does, why the first failed.
fn best(problem: &Problem, pipe: Pipe) -> Result<Placement, Stuck> {
    let cost = |placement: &Placement| {
        let stages = || placement.stages.iter().copied();
        let passes = || stages().map(|stages| stages.div_ceil(pipe.physical));
        (passes().max(), passes().sum::<u32>(), stages().max(), stages().sum::<u32>())
    };
    let attempt = |variant| {
        let order = order::order(variant, problem.lowered, &problem.needs, &problem.asked, problem.chip);
        problem.attempt(&order, pipe)
    };
    let mut best = attempt(0);
    let is_near = best.as_ref().is_ok_and(|first| first.stages.iter().all(|&stages| stages <= NEAR_STAGES));
    if pipe.physical == LONGEST_PIPE.physical && !is_near {
        return best;
    }
    for variant in 1..ORDERS.min(4 + 20_000 / (problem.needs.len() + 1)) {
        if let Ok(other) = attempt(variant)
            && best.as_ref().ok().is_none_or(|best| cost(&other) < cost(best))
        {
            best = Ok(other);
        }
    }
    best
}

/// What a program that does not fit would take of a longer pipe, and what it ran out of.
fn too_large(problem: &Problem, layouts: &Layouts, stuck: Stuck) -> Placed {
    let Problem { lowered, chip, rmt, .. } = *problem;
    let too_big = too_big_for_a_stage(problem);
    let measured = if too_big.is_none() { best(problem, LONGEST_PIPE).ok() } else { None };
    let (moments, pieces, stages) = match measured {
        Some(placement) => (placement.moments, placement.pieces, Some(placement.stages)),
        None => (vec![Moment::default(); lowered.ops.len()], index_vec![Vec::new(); layouts.len()], None),
    };
    let memory = Footprint::of_all(layouts, &pieces);
    let by_pages = memory.pages.div_ceil(chip.sram_pages.max(1).into());
    let by_blocks = memory.blocks.div_ceil(chip.tcam_blocks.max(1).into());
    let of_class =
        |class: usize| stages.as_ref().map_or(by_pages.max(by_blocks), |stages| stages[class].into());
    let (stages, passes) = extent((0..lowered.classes).map(of_class), rmt);

    let (what, limit) = (lowered.describe(stuck.op), u64::from(rmt.stages * rmt.max_passes));
    let too_long = |needed| Shortage::of(what.clone(), Resource::Stages, needed, limit, Scope::Pipe);
    let shortage = too_big
        .or_else(|| memory.shortage(chip, &what))
        .or_else(|| too_long(stages))
        .or(stuck.lacked)
        .or_else(|| too_long(limit + 1));
    let plan = Plan::Stages { stages, passes, waits: Vec::new(), delays: Vec::new() };
    Placed { pieces, moments, plan, shortage }
}

/// The first operation that even an empty stage refuses.
fn too_big_for_a_stage(problem: &Problem) -> Option<Shortage> {
    let empty = Room::empty(problem.chip, demand::offered(problem.rmt));
    problem.asked.iter().enumerate().find_map(|(op, asked)| {
        let what = problem.lowered.describe(op);
        match asked {
            Asked::Lookup { demand, .. } => empty.refusal(demand, &what, Scope::Unit),
            Asked::Alu(alu) => {
                let alone = alu.always.plus(alu.first_of_action, 1).plus(alu.first_of_register, 1);
                empty.shares.refusal(alone, &what, Scope::Unit)
            }
        }
    })
}
