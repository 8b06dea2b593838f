//! A chip with a program loaded: what the engines run.

use index_vec::IndexVec;

use crate::chip::{Chip, Core};
use crate::compile::{Checked, Plan};
use crate::memory::Memory;
use crate::pipeline::{Pipeline, Reg, Rows, TableId, TableKind};

/// One operation, or for a lookup one piece of its table, at its place in a packet's way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Task {
    pub op: usize,
    pub piece: usize,
    /// The logical stage, or the cycle of the schedule.
    pub time: u32,
}

/// The parts of a loaded chip that never change.
pub struct Machine<'a> {
    pub chip: &'a Chip,
    pub pipeline: &'a Pipeline,
    pub mapping: &'a Checked,
    /// In the order in which a packet meets them.
    pub tasks: Vec<Task>,
    /// The registers that are recorded for each packet, and the positions of two of them.
    pub recorded: Vec<Reg>,
    pub denied: Option<usize>,
    pub group: Option<usize>,
}

impl<'a> Machine<'a> {
    pub fn new(chip: &'a Chip, pipeline: &'a Pipeline, mapping: &'a Checked) -> Self {
        let mut tasks = Vec::new();
        for (op, operation) in mapping.lowered.ops.iter().enumerate() {
            match operation.table().map(|table| mapping.pieces[table].iter().enumerate()) {
                Some(pieces) => tasks.extend(pieces.map(|(piece, at)| Task { op, piece, time: at.time })),
                None => tasks.push(Task { op, piece: 0, time: mapping.moments[op].time }),
            }
        }
        tasks.sort_by_key(|task| (task.time, mapping.moments[task.op].level));
        let recorded = pipeline.recorded();
        let position = |output: Option<Reg>| recorded.iter().position(|&reg| Some(reg) == output);
        let (denied, group) = (position(pipeline.outputs.denied), position(pipeline.outputs.group));
        Self { chip, pipeline, mapping, tasks, recorded, denied, group }
    }

    pub fn is_stateful(&self) -> bool {
        self.mapping.lowered.tables.iter().any(|table| matches!(table.shape.kind, TableKind::Stateful(_)))
    }

    /// The cycles from entering the parser to leaving the deparser, on one pass.
    pub fn pass_cycles(&self) -> u64 {
        let core: u64 = match &self.mapping.plan {
            Plan::Stages { delays, .. } => delays.iter().map(|&delay| u64::from(delay)).sum(),
            Plan::Schedule { span, .. } => (*span).into(),
        };
        u64::from(self.chip.parser_cycles) + core + u64::from(self.chip.deparser_cycles)
    }

    /// The cycles from one entry of a recirculating packet to its next.
    pub fn loop_cycles(&self) -> u64 {
        self.pass_cycles()
            + if let Core::Rmt(rmt) = self.chip.core { rmt.recirculation_cycles.into() } else { 0 }
    }

    /// Where on a packet's way a task of this `time` runs. A stage's delay is its wait for the
    /// stages before it, so its work comes in the last cycle of that delay.
    pub fn place(&self, time: u32) -> Place {
        let parser = u64::from(self.chip.parser_cycles);
        match &self.mapping.plan {
            Plan::Stages { delays, .. } => {
                let (pass, stage) = (time as usize / delays.len(), time as usize % delays.len());
                let waited: u64 = delays[..=stage].iter().map(|&delay| u64::from(delay)).sum();
                Place { pass, offset: parser + waited - 1 }
            }
            Plan::Schedule { .. } => Place { pass: 0, offset: parser + u64::from(time) },
        }
    }

    /// The cycles from a packet's first entry until a task of this `time`, if it never waits.
    pub fn offset(&self, time: u32) -> u64 {
        let Place { pass, offset } = self.place(time);
        pass as u64 * self.loop_cycles() + offset
    }
}

/// A point on a packet's way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Place {
    /// From 0.
    pub pass: usize,
    /// The cycles since that pass began.
    pub offset: u64,
}

/// What packets leave behind in the tables, summed over the pipes.
#[derive(Debug, Clone)]
pub struct Effects {
    /// For each table, the lookups that were made. Each reads all of its pieces.
    pub lookups: IndexVec<TableId, u64>,
    /// For each table and piece, the lookups that it answered.
    pub hits: IndexVec<TableId, Vec<u64>>,
    /// For each stateful table, each pipe's own entries.
    pub state: IndexVec<TableId, Vec<Rows>>,
}

impl Effects {
    pub fn new(machine: &Machine, memories: &[Memory]) -> Self {
        let state = machine.mapping.lowered.tables.iter().zip(memories).map(|(table, memory)| {
            match table.shape.kind {
                TableKind::Stateful(_) => vec![memory.data.clone(); machine.chip.pipes as usize],
                _ => Vec::new(),
            }
        });
        let hits = machine.mapping.pieces.iter().map(|pieces| vec![0; pieces.len()]).collect();
        Self { lookups: memories.iter().map(|_| 0).collect(), hits, state: state.collect() }
    }

    /// Adds the counts of `other`, which has no state.
    pub fn add(&mut self, other: &Effects) {
        let counts = self.lookups.iter_mut().chain(self.hits.iter_mut().flatten());
        counts
            .zip(other.lookups.iter().chain(other.hits.iter().flatten()))
            .for_each(|(sum, count)| *sum += count);
    }
}
