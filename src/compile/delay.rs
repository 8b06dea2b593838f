//! The delay of each RMT stage.
//!
//! Stages overlap in time unless one waits for another. A stage waits on a match key if one of its
//! keys was made since the last stage that waited on one; and otherwise on an operand, if one of
//! those was made since the last stage that waited at all. The first stage waits on the parser's
//! keys. A physical stage has the longest delay that any pass asks of it.

use super::Mapping;
use super::op::Need;
use crate::chip::Rmt;
use crate::cram::Kind;

pub fn delays(mapping: &Mapping, rmt: &Rmt) -> Vec<u32> {
    let lowered = &mapping.lowered;
    let logical = mapping.moments.iter().map(|moment| moment.time + 1).max().unwrap_or(0).max(rmt.stages);
    // For each stage, the last earlier one that made one of its keys, and one of its operands.
    let (mut keys, mut operands) = (vec![None; logical as usize], vec![None; logical as usize]);
    let mut ternary = vec![false; rmt.stages as usize];
    for ((op, needs), moment) in lowered.ops.iter().zip(lowered.dependencies()).zip(&mapping.moments) {
        let pieces = op.table().map_or(&[][..], |table| &mapping.pieces[table]);
        let stage = pieces.first().map_or(moment.time, |piece| piece.time);
        for (input, need) in needs.into_iter().filter(|need| need.1 != Need::Order) {
            let made = Some(mapping.moments[input].time).filter(|&made| made < stage);
            let last =
                if need == Need::Key { &mut keys[stage as usize] } else { &mut operands[stage as usize] };
            *last = made.max(*last);
        }
        if op.table().is_some_and(|table| lowered.tables[table].1.kind == Kind::Ternary) {
            pieces.iter().for_each(|piece| ternary[piece.unit as usize] = true);
        }
    }
    let mut delays = vec![0; rmt.stages as usize];
    let (mut last_key_wait, mut last_wait) = (0, 0);
    for stage in 0..logical {
        let unit = (stage % rmt.stages) as usize;
        let wait = if unit == 0 || keys[stage as usize] >= Some(last_key_wait) {
            (last_key_wait, last_wait) = (stage, stage);
            rmt.match_wait_cycles
        } else if operands[stage as usize] >= Some(last_wait) {
            last_wait = stage;
            rmt.action_wait_cycles
        } else {
            rmt.no_wait_cycles
        };
        delays[unit] = delays[unit].max(wait + if ternary[unit] { rmt.tcam_cycles } else { 0 });
    }
    delays
}
