//! What each RMT stage waits on, and its delay.
//!
//! Stages overlap in time unless one waits for another. A stage waits on a match key if one of its
//! keys was made since the last stage that waited on one. Otherwise it waits on an action if, since
//! the last stage that waited at all, one of its operands was made or one of its results may have
//! been written. A physical stage has the longest wait that any pass asks of it.

use super::attempt::{Placement, Problem};
use crate::compile::mapping::StageWait;
use crate::compile::op::Need;
use crate::pipeline::TableKind;

/// What the operations of one logical stage need.
#[derive(Debug, Clone, Copy, Default)]
struct Needs {
    /// The last earlier stage that made one of its keys.
    key_from: Option<u32>,
    /// The last earlier stage that made one of its operands, or writes what it writes.
    action_from: Option<u32>,
    /// It matches on a value that no ALU computes.
    plain_key: bool,
}

/// The wait of each physical stage.
pub fn waits(problem: &Problem, placement: &Placement) -> Vec<StageWait> {
    let rmt = problem.rmt;
    let mut waits = vec![StageWait::Nothing; rmt.stages as usize];
    let (mut last_match_wait, mut last_wait) = (0, 0);
    for (needs, stage) in needs(problem, placement).into_iter().zip(0..) {
        let unit = stage % rmt.stages;
        let forced = unit == 0
            || (rmt.middle_stage_waits && unit == rmt.stages / 2)
            || (rmt.plain_keys_wait && needs.plain_key);
        let wait = if forced || needs.key_from >= Some(last_match_wait) {
            (last_match_wait, last_wait) = (stage, stage);
            StageWait::Match
        } else if needs.action_from >= Some(last_wait) {
            last_wait = stage;
            StageWait::Action
        } else {
            StageWait::Nothing
        };
        waits[unit as usize] = waits[unit as usize].max(wait);
    }
    waits
}

fn needs(problem: &Problem, placement: &Placement) -> Vec<Needs> {
    let (lowered, makers) = (problem.lowered, problem.lowered.makers());
    let logical = placement.stages.iter().copied().max().unwrap_or(0).max(problem.rmt.stages);
    let mut all = vec![Needs::default(); logical as usize];
    for (op, moment) in lowered.ops.iter().zip(&placement.moments) {
        let pieces = op.table().map_or(&[][..], |table| &placement.pieces[table]);
        let first = pieces.first().map_or(moment.time, |piece| piece.time);
        let mut plain_key = false;
        for input in op.inputs() {
            let maker = makers[input.value.0];
            let made = maker.map(|maker| placement.moments[maker].time).filter(|&made| made < first);
            let needs = &mut all[first as usize];
            match input.need {
                Need::Key => {
                    needs.key_from = needs.key_from.max(made);
                    plain_key |= maker.is_none_or(|maker| lowered.ops[maker].table().is_some());
                }
                Need::Operand | Need::Turn | Need::Alu | Need::Kept => {
                    needs.action_from = needs.action_from.max(made);
                }
                Need::Order => {}
            }
        }
        for stage in first..=moment.time {
            all[stage as usize].plain_key |= plain_key;
        }
        // Each piece of a table writes the same registers.
        for stage in first..moment.time {
            all[stage as usize + 1].action_from = Some(stage);
        }
    }
    all
}

/// The delay of each physical stage, in cycles.
pub fn delays(problem: &Problem, placement: &Placement, waits: &[StageWait]) -> Vec<u32> {
    let rmt = problem.rmt;
    let mut ternary = vec![false; waits.len()];
    for (table, pieces) in problem.lowered.tables.iter().zip(&placement.pieces) {
        for piece in pieces {
            ternary[piece.unit as usize] |= table.shape.kind == TableKind::Ternary;
        }
    }
    let delay = |(wait, ternary): (&StageWait, bool)| {
        let cycles = match wait {
            StageWait::Match => rmt.match_wait_cycles,
            StageWait::Action => rmt.action_wait_cycles,
            StageWait::Nothing => rmt.no_wait_cycles,
        };
        cycles + if ternary { rmt.tcam_cycles } else { 0 }
    };
    waits.iter().zip(ternary).map(delay).collect()
}
