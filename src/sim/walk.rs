//! Runs tasks for one packet at a time. A lookup reaches only the piece that its task names.

use super::journey::{Probe, Visit};
use super::parser::read_field;
use super::{Batch, Effects, Machine, Task};
use crate::base::bits::mask;
use crate::compile::Action;
use crate::cram::{Field, Kind};
use crate::fib::{Family, NextHop};
use crate::memory::Memory;

/// A packet's values on its way.
pub struct Walk {
    family: Family,
    pipe: usize,
    values: Vec<u64>,
    /// Kept only for a watched packet.
    pub visits: Option<Vec<Visit>>,
}

impl Walk {
    /// Starts packet `index` of `batch`, which the parser accepted.
    pub fn new(machine: &Machine, batch: &Batch, index: usize, watched: bool) -> Self {
        let packet = &batch.packets[index];
        let mut values: Vec<u64> = Field::ALL.iter().map(|&field| read_field(batch, index, field)).collect();
        values.resize(machine.mapping.lowered.values.len(), 0);
        let family = packet.family.unwrap_or(Family::Ipv4);
        Self { family, pipe: packet.pipe.into(), values, visits: watched.then(Vec::new) }
    }

    pub fn perform(
        &mut self,
        task: Task,
        cycle: u64,
        machine: &Machine,
        memories: &[Memory],
        effects: &mut Effects,
    ) {
        let (lowered, values) = (&machine.mapping.lowered, &mut self.values);
        let op = &lowered.ops[task.op];
        if !op.runs_for(self.family) {
            return;
        }
        let active = op.when.iter().all(|test| test.holds(values));
        let mut probe = None;
        match &op.action {
            Action::Alu { result, a, with, otherwise } => {
                let a = a.read(values) as u64;
                let value = with.as_ref().map_or(a, |(operator, b)| operator.apply(a, b.read(values) as u64));
                values[result.0] = if active { value } else { otherwise.read(values) as u64 }
                    & mask(lowered.values[result.0].1);
            }
            Action::Lookup { table, key, operand, hit, data, .. } => {
                let (memory, shape, key) = (&memories[*table], &lowered.tables[*table].1, key.read(values));
                let slots = &machine.mapping.pieces[*table][task.piece].slots;
                let slot = (active && values[hit.0] == 0).then(|| memory.find_among(key, slots)).flatten();
                let mut rows = &memory.data;
                if let (Some(slot), Kind::Stateful(modify)) = (slot, shape.kind) {
                    let state = &mut effects.state[*table][self.pipe];
                    let old = state.get(slot as usize, 0);
                    state.set(
                        slot as usize,
                        [modify.apply(old, operand.read(values) as u64, shape.data_bits())],
                    );
                    rows = state;
                }
                if let Some(row) = slot.or((task.piece == 0).then(|| memory.miss())) {
                    values[hit.0] = slot.is_some().into();
                    data.iter().zip(rows.row(row as usize)).for_each(|(reg, value)| values[reg.0] = value);
                }
                effects.lookups[*table] += u64::from(active && task.piece == 0);
                effects.hits[*table][task.piece] += u64::from(slot.is_some());
                probe = active.then_some(Probe { key, slot });
            }
        }
        if let Some(visits) = &mut self.visits {
            let values = op.outputs().into_iter().map(|reg| (reg, values[reg.0])).collect();
            visits.push(Visit { task, cycle, probe, active, values });
        }
    }

    /// The next hop, once every task is done.
    pub fn answer(&self, machine: &Machine) -> NextHop {
        let answer = machine.mapping.lowered.answers.iter().find(|answer| answer.0 == self.family);
        NextHop(answer.map_or(0, |answer| answer.1.read(&self.values) as u32))
    }
}
