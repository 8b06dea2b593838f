//! The batched datapath: many packets, one operation at a time.
//!
//! What a packet computes does not depend on when, until a table is written. So the packets between
//! two writes can run together, with their values as columns: loops vectorise, and the cache misses
//! of different packets overlap.

mod chosen;
mod code;
mod columns;
mod lanes;
mod source;
mod translate;
mod view;

use super::machine::{Effects, Machine};
use super::packet::{Batch, Verdict};
use crate::base::cpu::Vectors;
use crate::fib::{Family, NextHop};
use crate::memory::Memory;
use crate::pipeline::{ClassId, Reg, Trips};
use code::Code;
use columns::{Column, LANES};
use lanes::{Lanes, Room};
use source::Source;
use translate::translate;

pub struct Datapath<'a> {
    machine: &'a Machine<'a>,
    vectors: Vectors,
    /// For each family.
    code: [Code; 2],
    columns: Vec<Column>,
    room: Box<Room>,
    /// Whether both families change the same state, so that neither may overtake the other.
    in_order: bool,
    /// For each family, the packets that wait for a full set of lanes.
    waiting: [Vec<u32>; 2],
    /// One packet's values, for the update of a register.
    values: Vec<u64>,
    pub effects: Effects,
}

impl<'a> Datapath<'a> {
    pub fn new(machine: &'a Machine, memories: &[Memory], vectors: Vectors) -> Self {
        let code = Family::BOTH.map(|family| translate(machine, memories, family.into()));
        Self {
            machine,
            vectors,
            columns: vec![Column::default(); code[0].columns.max(code[1].columns)],
            code,
            room: Box::default(),
            in_order: machine.is_stateful(),
            waiting: Default::default(),
            values: vec![0; machine.mapping.lowered.values.len()],
            effects: Effects::new(machine, memories),
        }
    }

    /// Runs those of the `packets` of `batch` that reach the program, and sets their next hops.
    pub fn run(&mut self, memories: &[Memory], batch: &mut Batch, packets: impl IntoIterator<Item = usize>) {
        for index in packets {
            let packet = &batch.packets[index];
            let Some(family) = packet.family.filter(|_| packet.verdict == Verdict::Forward) else { continue };
            let family = family as usize;
            if self.in_order {
                self.flush(memories, batch, 1 - family);
            }
            self.waiting[family].push(index as u32);
            if self.waiting[family].len() == LANES {
                self.flush(memories, batch, family);
            }
        }
        for family in Family::BOTH {
            self.flush(memories, batch, family as usize);
        }
    }

    /// Runs `trips` through `class`, and writes its `outputs` into their registers.
    pub fn run_trips(&mut self, memories: &[Memory], class: ClassId, trips: &mut Trips, outputs: &[Reg]) {
        let width = trips.width;
        for rows in trips.values.chunks_mut(LANES * width) {
            let source = Source::Trips { rows, width };
            self.vectors.run(Lanes { datapath: self, memories, source, class: class.index() });
            for (view, reg) in self.code[class.index()].recorded.iter().zip(outputs) {
                for (row, &value) in rows.chunks_exact_mut(width).zip(&self.columns[view.column].0) {
                    row[reg.0] = view.of(value);
                }
            }
        }
    }

    fn flush(&mut self, memories: &[Memory], batch: &mut Batch, family: usize) {
        if self.waiting[family].is_empty() {
            return;
        }
        let packets = std::mem::take(&mut self.waiting[family]);
        let source = Source::Frames { batch, packets: &packets };
        self.vectors.run(Lanes { datapath: self, memories, source, class: family });
        self.waiting[family] = packets;
        let (code, packets) = (&self.code[family], &mut self.waiting[family]);
        for (position, view) in code.recorded.iter().enumerate() {
            for (&index, &value) in packets.iter().zip(&self.columns[view.column].0) {
                batch.recorded_mut(index as usize)[position] = view.of(value);
            }
        }
        let (next_hop, hops) = (code.next_hop, &self.machine.pipeline.hops);
        for (index, &value) in packets.drain(..).zip(&self.columns[next_hop.column].0) {
            let denied =
                self.machine.denied.is_some_and(|position| batch.recorded(index as usize)[position] != 0);
            batch.packets[index as usize].answer(NextHop(next_hop.of(value) as u32), denied, hops);
        }
    }
}
