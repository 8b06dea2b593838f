//! A chip with a program loaded: what the engines run.

use index_vec::IndexVec;

use crate::chip::{Chip, Core};
use crate::compile::{Checked, Plan};
use crate::memory::Memory;
use crate::pipeline::{Framing, Pipeline, Reg, Rows, TableId, TableKind};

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
    /// The pipeline's own parser and deparser, if it has them.
    pub framing: Option<&'a Framing>,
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
        Self { chip, pipeline, framing: pipeline.framing.as_deref(), mapping, tasks, recorded, denied, group }
    }

    /// Whether a packet's answer may depend on the packets before it.
    pub fn is_stateful(&self) -> bool {
        self.mapping.lowered.tables.iter().any(|table| table.shape.kind.remembers())
    }

    /// Whether the program itself may send a packet round again.
    pub fn loops(&self) -> bool {
        self.framing.is_some_and(|framing| framing.loops)
    }

    /// The cycles that a packet spends in the egress pipeline. One with no work is bypassed.
    pub fn egress_cycles(&self) -> u64 {
        let ops = &self.mapping.lowered.ops;
        let last =
            self.tasks.iter().rfind(|task| self.framing.is_some() && ops[task.op].runs_for(Framing::EGRESS));
        match (last, self.chip.core) {
            (None, _) => 0,
            (Some(_), Core::Rmt(_)) => self.pass_cycles(),
            (Some(last), Core::Drmt(drmt)) => {
                let busy = last.time
                    + if ops[last.op].table().is_some() { drmt.match_cycles } else { drmt.action_cycles };
                (self.chip.parser_cycles + busy + self.chip.deparser_cycles).into()
            }
        }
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
        match (self.chip.core, &self.mapping.plan) {
            (Core::Rmt(rmt), _) => self.pass_cycles() + u64::from(rmt.recirculation_cycles),
            // It waits for its processor's next start.
            (_, &Plan::Schedule { period, .. }) if self.loops() => {
                (self.pass_cycles() + 1).next_multiple_of(period.into())
            }
            _ => self.pass_cycles(),
        }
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
    /// For each stateful table, each pipe's own entries. A P4 program has one copy, as in bmv2.
    pub state: IndexVec<TableId, Vec<Rows>>,
}

impl Effects {
    pub fn new(machine: &Machine, memories: &[Memory]) -> Self {
        let copies = if machine.framing.is_some() { 1 } else { machine.chip.pipes as usize };
        let state = machine.mapping.lowered.tables.iter().zip(memories).map(|(table, memory)| {
            match table.shape.kind {
                TableKind::Stateful(_) => vec![memory.data.clone(); copies],
                _ => Vec::new(),
            }
        });
        let hits = machine.mapping.pieces.iter().map(|pieces| vec![0; pieces.len()]).collect();
        Self { lookups: memories.iter().map(|_| 0).collect(), hits, state: state.collect() }
    }

    /// Adds what packets added to the counters of `other`, which has no other state.
    pub fn add_counters(&mut self, other: &Effects, memories: &[Memory]) {
        let copies = self.state.iter_mut().zip(&other.state).zip(memories);
        for (sum, more, first) in
            copies.filter_map(|((sum, more), memory)| Some((sum.first_mut()?, more.first()?, &memory.data)))
        {
            for row in 0..sum.len() {
                let added = |field| {
                    sum.get(row, field).wrapping_add(more.get(row, field)).wrapping_sub(first.get(row, field))
                };
                sum.set(row, [added(0), added(1)]);
            }
        }
    }

    /// Adds the lookups and hits of `other`.
    pub fn add(&mut self, other: &Effects) {
        let counts = self.lookups.iter_mut().chain(self.hits.iter_mut().flatten());
        for (sum, count) in counts.zip(other.lookups.iter().chain(other.hits.iter().flatten())) {
            *sum += count;
        }
    }
}
