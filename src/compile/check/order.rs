//! Every operation runs after its inputs are ready, and within what a pipe can do at once.

use super::super::op::{Need, Op};
use super::super::schedule::{Graph, Kind, Node, check_modulo};
use super::super::{Mapping, Plan, limits};
use super::{Verdict, require};
use crate::chip::{Chip, Core, Drmt, Rmt};
use crate::fib::Family;

pub fn check(mapping: &Mapping, chip: &Chip) -> Verdict {
    let lowered = &mapping.lowered;
    // The stages or cycles from the start of an operation until another one may use its result.
    let latency = |op: &Op| match chip.core {
        Core::Rmt(_) => 1,
        Core::Drmt(drmt) if op.table().is_some() => drmt.match_cycles,
        Core::Drmt(drmt) => drmt.action_cycles,
    };
    let mut makers: Vec<Option<usize>> = vec![None; lowered.values.len()];
    let mut last_read: Vec<Option<u32>> = vec![None; lowered.values.len()];
    for (index, (op, at)) in lowered.ops.iter().zip(&mapping.moments).enumerate() {
        let name = || lowered.describe(index);
        let pieces = op.table().map_or(&[][..], |table| &mapping.pieces[table]);
        let levels = if op.table().is_some() { 0..=0 } else { 1..=chip.alu_depth };
        require(levels.contains(&at.level), || format!("{} is at ALU level {}", name(), at.level))?;
        require(pieces.last().is_none_or(|last| last.time == at.time), || {
            format!("{} ends at the wrong time", name())
        })?;
        let start = pieces.first().map_or(at.time, |first| first.time);
        for (reg, need) in op.inputs() {
            last_read[reg.0] = last_read[reg.0].max((need != Need::Order).then_some(at.time));
            let Some(maker) = makers[reg.0] else { continue };
            let made = mapping.moments[maker];
            // On RMT a stage's actions can use its lookups' data; on dRMT a match takes its own time.
            let together = made.time == start && (matches!(chip.core, Core::Rmt(_)) || made.level > 0);
            let chained = together
                && (need == Need::Alu && made.level < at.level
                    || need == Need::Kept && made.level <= at.level);
            let ready = chained || made.time + latency(&lowered.ops[maker]) <= start;
            require(ready, || format!("{} runs before {} is done", name(), lowered.describe(maker)))?;
        }
        op.outputs().into_iter().for_each(|reg| makers[reg.0] = Some(index));
    }

    lowered
        .answers
        .iter()
        .flat_map(|answer| answer.1.reads())
        .for_each(|reg| last_read[reg.0] = Some(u32::MAX));
    let made = |value: usize| makers[value].map(|maker| mapping.moments[maker].time);
    for time in mapping.moments.iter().map(|moment| moment.time + 1).chain([0]) {
        let carried =
            (0..makers.len()).filter(|&value| made(value) < Some(time) && last_read[value] >= Some(time));
        let bits: u32 = carried.map(|value| lowered.values[value].1).sum();
        require(bits <= chip.phv_bits, || format!("a packet carries {bits} bits at time {time}"))?;
    }

    match (&mapping.plan, &chip.core) {
        (Plan::Stages { stages, passes, .. }, Core::Rmt(rmt)) => check_stages(mapping, rmt, *stages, *passes),
        (Plan::Schedule { period, span, .. }, Core::Drmt(drmt)) => {
            let done =
                lowered.ops.iter().zip(&mapping.moments).all(|(op, at)| at.time + latency(op) <= *span);
            require(done, || "a packet leaves its processor too soon".into())?;
            check_schedule(mapping, drmt, *period)
        }
        _ => Err("it is for the other architecture".into()),
    }
}

fn check_stages(mapping: &Mapping, rmt: &Rmt, stages: u64, passes: [u64; 2]) -> Verdict {
    for (table, pieces) in mapping.lowered.tables.iter().zip(&mapping.pieces) {
        let consecutive = pieces.windows(2).all(|pair| pair[0].time + 1 == pair[1].time);
        let own_memory = pieces.iter().all(|piece| piece.unit == piece.time % rmt.stages);
        require(consecutive && own_memory, || format!("`{}` is not in its own consecutive stages", table.0))?;
    }
    require(passes.iter().all(|&passes| passes <= rmt.max_passes.into()), || {
        "it takes too many passes".into()
    })?;
    for (index, (op, at)) in mapping.lowered.ops.iter().zip(&mapping.moments).enumerate() {
        let reaches =
            |family| !op.runs_for(family) || u64::from(at.time / rmt.stages) < passes[family as usize];
        let reached = u64::from(at.time) < stages && Family::BOTH.into_iter().all(reaches);
        require(reached, || {
            format!("{} lies past its packets' last stage", mapping.lowered.describe(index))
        })?;
    }
    Ok(())
}

fn check_schedule(mapping: &Mapping, drmt: &Drmt, period: u32) -> Verdict {
    let at_once =
        mapping.pieces.iter().all(|pieces| pieces.windows(2).all(|pair| pair[0].time == pair[1].time));
    require(at_once, || "a table's clusters are not read at once".into())?;
    let nodes = mapping.lowered.ops.iter().enumerate().map(|(index, op)| {
        let key_bits = op.table().map(|table| mapping.lowered.tables[table].1.key_bits.max(1));
        Node {
            name: index.to_string(),
            kind: key_bits.map_or(Kind::Action { fields: 1 }, |key_bits| Kind::Match { key_bits }),
        }
    });
    let graph = Graph::new(nodes.collect(), Vec::new()).map_err(|error| error.to_string())?;
    let start: Vec<u32> = mapping.moments.iter().map(|moment| moment.time).collect();
    check_modulo(&graph, &limits(drmt), period, &start)
}
