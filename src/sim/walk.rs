//! Runs tasks for one packet at a time. A lookup reaches only the piece that its task names.

use super::journey::{Probe, Visit};
use super::machine::{Effects, Machine, Task};
use super::packet::Batch;
use super::parser::read_field;
use crate::compile::Action;
use crate::fib::{Family, NextHop};
use crate::memory::Memory;
use crate::pipeline::{ClassId, Field, Key, Modify, Reg, TableKind};

/// A packet's values on its way.
pub struct Walk {
    class: ClassId,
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
        let class = packet.family.unwrap_or(Family::Ipv4).into();
        Self { class, pipe: packet.pipe.into(), values, visits: watched.then(Vec::new) }
    }

    /// Starts a trip through `class`, with the `registers` of the pipeline's own parser.
    pub fn of_trip(machine: &Machine, class: ClassId, registers: &[u64], watched: bool) -> Self {
        let mut values = registers.to_vec();
        values.resize(machine.mapping.lowered.values.len(), 0);
        Self { class, pipe: 0, values, visits: watched.then(Vec::new) }
    }

    /// Writes the trip's `outputs` into its `registers`, once every task is done.
    pub fn end_trip(&self, machine: &Machine, outputs: &[Reg], registers: &mut [u64]) {
        let answer = machine.mapping.lowered.answer(self.class);
        for (reg, wire) in outputs.iter().zip(answer.iter().flat_map(|answer| &answer.recorded)) {
            registers[reg.0] = wire.read_word(&self.values);
        }
    }

    /// Runs `task` in `cycle`, if its operation is for this packet's class.
    pub fn perform(
        &mut self,
        task: Task,
        cycle: u64,
        machine: &Machine,
        memories: &[Memory],
        effects: &mut Effects,
    ) {
        let lowered = &machine.mapping.lowered;
        let op = &lowered.ops[task.op];
        if !op.runs_for(self.class) {
            return;
        }
        // This is all the work of an ALU. Of a lookup, it only tests the guard.
        let active = op.compute(&mut self.values, &lowered.values);
        let probe = self.look_up(task, active, machine, memories, effects);
        if let Some(visits) = &mut self.visits {
            let values = op.outputs().into_iter().map(|reg| (reg, self.values[reg.0])).collect();
            visits.push(Visit { task, cycle, probe, active, values });
        }
    }

    /// Asks the piece of `task`, if that is a lookup. One that is not `active` misses, and gives no probe.
    fn look_up(
        &mut self,
        task: Task,
        active: bool,
        machine: &Machine,
        memories: &[Memory],
        effects: &mut Effects,
    ) -> Option<Probe> {
        let (lowered, values) = (&machine.mapping.lowered, &mut self.values);
        let Action::Lookup { table, key: wire, operand, update, hit, data, .. } =
            &lowered.ops[task.op].action
        else {
            return None;
        };
        let (memory, is_first_piece) = (&memories[table.index()], task.piece == 0);
        let mut key = [0; Key::LIMBS];
        wire.read_limbs(values, &mut key);

        // The first piece to hit wins. Until one does, the registers hold what the first gave for a miss.
        let slots = &machine.mapping.pieces[*table][task.piece].slots;
        let slot = if active && values[hit.0] == 0 { memory.find_among(&key, slots) } else { None };
        if let Some(row) = slot.or(is_first_piece.then(|| memory.miss())) {
            values[hit.0] = slot.is_some().into();
            for (reg, value) in data.iter().zip(memory.data.row(row as usize)) {
                values[reg.0] = value;
            }
        }
        if let (Some(slot), TableKind::Stateful(modify)) = (slot, lowered.tables[*table].shape.kind) {
            let (state, slot) = (&mut effects.state[*table][self.pipe], slot as usize);
            values[data[0].0] = match modify {
                Modify::Exchange => state.get(slot, 0),
                _ => modify.change_row(state, slot, operand.read(values)),
            };
            if let Some(update) = update {
                state.set(slot, [update.evaluate(values, &lowered.values)]);
            }
        }
        effects.lookups[*table] += u64::from(active && is_first_piece);
        effects.hits[*table][task.piece] += u64::from(slot.is_some());
        active.then_some(Probe { key: Key::from_limbs(key), slot })
    }

    /// The next hop, once every task is done. The registers that the pipeline records go to `recorded`.
    pub fn answer(&self, machine: &Machine, recorded: &mut [u64]) -> NextHop {
        let Some(answer) = machine.mapping.lowered.answer(self.class) else { return NextHop::NONE };
        for (value, wire) in recorded.iter_mut().zip(&answer.recorded) {
            *value = wire.read(&self.values) as u64;
        }
        NextHop(answer.next_hop.read(&self.values) as u32)
    }
}
