//! Every operation runs after its inputs are ready, and a packet can carry what lies between.

use super::fault::{Culprit, Finding, Rule, within};
use crate::chip::{Chip, Drmt};
use crate::compile::mapping::{Mapping, Moment};
use crate::compile::op::{Need, Op};

/// The stages or cycles from the start of an operation until another one may use its result.
pub struct Latency {
    lookup: u32,
    alu: u32,
    /// A lookup's result can steer what runs at the same time, as within an RMT stage.
    shares_its_time: bool,
}

impl Latency {
    pub fn of_stages() -> Self {
        Self { lookup: 1, alu: 1, shares_its_time: true }
    }

    pub fn of_processors(drmt: &Drmt) -> Self {
        Self { lookup: drmt.match_cycles, alu: drmt.action_cycles, shares_its_time: false }
    }

    pub fn of(&self, op: &Op) -> u32 {
        if op.table().is_some() { self.lookup } else { self.alu }
    }
}

/// The time at which operation `op` starts, which for a lookup is that of its first piece.
pub fn start_of(mapping: &Mapping, op: usize) -> u32 {
    let first = mapping.lowered.ops[op].table().and_then(|table| mapping.pieces[table].first());
    first.map_or(mapping.moments[op].time, |piece| piece.time)
}

pub fn check(mapping: &Mapping, chip: &Chip, latency: &Latency) -> Finding {
    let lowered = &mapping.lowered;
    let makers = lowered.makers();
    for (index, (op, at)) in lowered.ops.iter().zip(&mapping.moments).enumerate() {
        let culprit = || Culprit::Named(lowered.describe(index));
        let levels = if op.matches() { 0..=0 } else { 1..=chip.alu_depth };
        if !levels.contains(&at.level) {
            return culprit().breaks(Rule::WrongLevel(at.level));
        }
        if op.table().and_then(|table| mapping.pieces[table].last()).is_some_and(|last| last.time != at.time)
        {
            return culprit().breaks(Rule::WrongEnd);
        }
        let start = Moment { time: start_of(mapping, index), level: at.level };
        for input in op.inputs() {
            let Some(maker) = makers[input.value.0] else { continue };
            let made = mapping.moments[maker];
            let together = made.time == start.time && (latency.shares_its_time || made.level > 0);
            let chained = match input.need {
                Need::Alu => made.level < start.level,
                Need::Kept | Need::Turn => made.level <= start.level,
                Need::Key | Need::Operand | Need::Order => false,
            };
            let done = made.time + latency.of(&lowered.ops[maker]) <= start.time;
            if maker >= index || !(done || together && chained) {
                return culprit().breaks(Rule::RunsBefore(lowered.describe(maker)));
            }
        }
    }
    check_header_vector(mapping, &makers, chip)
}

fn check_header_vector(mapping: &Mapping, makers: &[Option<usize>], chip: &Chip) -> Finding {
    let lowered = &mapping.lowered;
    let mut last_read: Vec<Option<u32>> = vec![None; lowered.values.len()];
    for (op, at) in lowered.ops.iter().zip(&mapping.moments) {
        for input in op.inputs().into_iter().filter(|input| input.need != Need::Order) {
            last_read[input.value.0] = last_read[input.value.0].max(Some(at.time));
        }
    }
    for value in lowered.answers.iter().flat_map(|answer| answer.reads()) {
        last_read[value.0] = Some(u32::MAX);
    }
    let mut times: Vec<u32> = mapping.moments.iter().map(|moment| moment.time + 1).chain([0]).collect();
    times.sort_unstable();
    times.dedup();
    let made = |value: usize| makers[value].map(|maker| mapping.moments[maker].time);
    for time in times {
        let carried =
            (0..makers.len()).filter(|&value| made(value) < Some(time) && last_read[value] >= Some(time));
        let bits = carried.map(|value| u64::from(lowered.values[value].bits)).sum();
        within(Culprit::Mapping, "packet header vector bits", bits, chip.phv_bits.into())?;
    }
    Ok(())
}
