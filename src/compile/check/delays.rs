//! Each RMT stage waits long enough for what earlier stages make.

use super::fault::{Culprit, Finding, Rule};
use super::order::start_of;
use crate::chip::Rmt;
use crate::compile::mapping::{Mapping, StageWait};
use crate::compile::op::Need;
use crate::pipeline::TableKind;

pub fn check(mapping: &Mapping, rmt: &Rmt, waits: &[StageWait], delays: &[u32]) -> Finding {
    if waits.len() != rmt.stages as usize || delays.len() != waits.len() {
        return Culprit::Mapping.breaks(Rule::WaitsTooLittle);
    }
    check_cycles(mapping, rmt, waits, delays)?;
    let (lowered, makers) = (&mapping.lowered, mapping.lowered.makers());
    let wait = |stage: u32| waits[(stage % rmt.stages) as usize];
    for (index, op) in lowered.ops.iter().enumerate() {
        let (first, last) = (start_of(mapping, index), mapping.moments[index].time);
        let mut waited = (first + 1..=last).all(|stage| wait(stage) >= StageWait::Action);
        for input in op.inputs().into_iter().filter(|input| input.need != Need::Order) {
            let maker = makers[input.value.0];
            let needed = if input.need == Need::Key { StageWait::Match } else { StageWait::Action };
            if let Some(made) = maker.map(|maker| mapping.moments[maker].time).filter(|&made| made < first) {
                waited &= (made + 1..=first).any(|stage| wait(stage) >= needed);
            }
            let computed = maker.is_some_and(|maker| lowered.ops[maker].table().is_none());
            if rmt.plain_keys_wait && input.need == Need::Key && !computed {
                waited &= (first..=last).all(|stage| wait(stage) == StageWait::Match);
            }
        }
        if !waited {
            return Culprit::Named(lowered.describe(index)).breaks(Rule::WaitsTooLittle);
        }
    }
    Ok(())
}

/// The stages that always wait do so, and each stage's delay is that of its wait and its TCAM.
fn check_cycles(mapping: &Mapping, rmt: &Rmt, waits: &[StageWait], delays: &[u32]) -> Finding {
    let tables = mapping.lowered.tables.iter().zip(&mapping.pieces);
    let ternary =
        tables.filter(|(table, _)| table.shape.kind == TableKind::Ternary).flat_map(|(_, pieces)| pieces);
    let mut tcam_cycles = vec![0; waits.len()];
    for piece in ternary {
        tcam_cycles[piece.unit as usize] = rmt.tcam_cycles;
    }
    for stage in 0..rmt.stages {
        let always = stage == 0 || (rmt.middle_stage_waits && stage == rmt.stages / 2);
        let wait = waits[stage as usize];
        let cycles = match wait {
            StageWait::Match => rmt.match_wait_cycles,
            StageWait::Action => rmt.action_wait_cycles,
            StageWait::Nothing => rmt.no_wait_cycles,
        };
        if (always && wait != StageWait::Match)
            || delays[stage as usize] < cycles + tcam_cycles[stage as usize]
        {
            return Culprit::Unit(stage).breaks(Rule::WaitsTooLittle);
        }
    }
    Ok(())
}
