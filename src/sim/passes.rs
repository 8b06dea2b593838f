//! Runs one packet by itself, a pass at a time, which the batched datapath cannot do.

use super::journey::Journey;
use super::machine::{Effects, Machine, Place};
use super::packet::Batch;
use super::time::Cycle;
use super::walk::Walk;
use crate::memory::Memory;

/// Runs `pass`, counted from 0, which the packet began at `entered`.
pub fn run(
    walk: &mut Walk,
    pass: usize,
    entered: Cycle,
    machine: &Machine,
    memories: &[Memory],
    effects: &mut Effects,
) {
    let first = machine.tasks.partition_point(|task| machine.place(task.time).pass < pass);
    for together in machine.tasks[first..].chunk_by(|a, b| a.time == b.time) {
        let Place { pass: own, offset } = machine.place(together[0].time);
        if own > pass {
            break;
        }
        for &task in together {
            walk.perform(task, entered.0 + offset, machine, memories, effects);
        }
    }
}

/// Runs every pass of packet `index`, which has its cycles, and notes its way.
pub fn follow(
    batch: &Batch,
    index: usize,
    machine: &Machine,
    memories: &[Memory],
    effects: &mut Effects,
) -> Walk {
    let mut walk = Walk::new(machine, batch, index, true);
    for (pass, entered) in batch.entries(index, machine.loop_cycles()).into_iter().enumerate() {
        run(&mut walk, pass, entered, machine, memories, effects);
    }
    walk
}

/// Gives packet `index` its answer, if it made all its passes, and keeps its way if it is watched.
pub fn conclude(walk: Walk, batch: &mut Batch, index: usize, machine: &Machine) {
    if !batch.packets[index].cut_short {
        let hop = walk.answer(machine, batch.recorded_mut(index));
        let denied = machine.denied.is_some_and(|position| batch.recorded(index)[position] != 0);
        batch.packets[index].answer(hop, denied, &machine.pipeline.hops);
    }
    batch.journeys.extend(walk.visits.map(|visits| Journey { index, visits }));
}
