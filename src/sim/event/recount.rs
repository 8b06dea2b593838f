//! Mends a batch whose packets got their answers before they were timed.
//!
//! That lets every core run the program in either scope. But a packet that the switch then dropped
//! did not make all the lookups that were counted for it, and a watched one has no record of its way.

use crate::base::cpu::Vectors;
use crate::memory::Memory;
use crate::sim::datapath::Datapath;
use crate::sim::journey::{Journey, Watch};
use crate::sim::machine::{Effects, Machine};
use crate::sim::packet::{Batch, Packet, Verdict};
use crate::sim::passes;
use crate::sim::walk::Walk;

pub struct Recount<'a> {
    machine: &'a Machine<'a>,
    memories: &'a [Memory],
    watch: Option<Watch>,
    /// Runs the dropped packets again, and so counts what was counted for them.
    assumed: Datapath<'a>,
    /// What they did before they were dropped.
    made: Effects,
    /// What the watched packets do, which has been counted.
    unwanted: Effects,
}

impl<'a> Recount<'a> {
    pub fn new(machine: &'a Machine, memories: &'a [Memory], vectors: Vectors, watch: Option<Watch>) -> Self {
        let (assumed, made) = (Datapath::new(machine, memories, vectors), Effects::new(machine, memories));
        Self { machine, memories, watch, assumed, unwanted: made.clone(), made }
    }

    pub fn mend(&mut self, batch: &mut Batch) {
        let dropped = std::mem::take(&mut batch.unfinished);
        let as_dropped: Vec<Packet> = dropped.iter().map(|&index| batch.packets[index]).collect();
        for &index in &dropped {
            batch.packets[index].verdict = Verdict::Forward;
        }
        self.assumed.run(self.memories, batch, dropped.iter().copied());
        for (&index, packet) in dropped.iter().zip(as_dropped) {
            batch.packets[index] = packet;
            if packet.cut_short {
                let mut walk = Walk::new(self.machine, batch, index, false);
                for pass in 0..packet.passes.into() {
                    passes::run(&mut walk, pass, packet.enter, self.machine, self.memories, &mut self.made);
                }
            }
        }
        let Batch { first, packets, mismatches, .. } = batch;
        mismatches.retain(|wrong| packets[(wrong.packet - *first) as usize].has_answer());
        self.follow_watched(batch);
    }

    fn follow_watched(&mut self, batch: &mut Batch) {
        let numbers = batch.first..batch.first + batch.packets.len() as u64;
        let Some(watch) = self.watch.as_mut().filter(|watch| watch.may_take(&numbers)) else { return };
        for index in 0..batch.packets.len() {
            let packet = &batch.packets[index];
            if packet.passes > 0 && watch.take(batch.first + index as u64, packet.enter.0) {
                let walk = passes::follow(batch, index, self.machine, self.memories, &mut self.unwanted);
                batch.journeys.extend(walk.visits.map(|visits| Journey { index, visits }));
            }
        }
    }

    /// Corrects the `effects` of all the answers.
    pub fn correct(&self, effects: &mut Effects) {
        effects.add(&self.made);
        let assumed = &self.assumed.effects;
        let counts = effects.lookups.iter_mut().chain(effects.hits.iter_mut().flatten());
        for (count, extra) in counts.zip(assumed.lookups.iter().chain(assumed.hits.iter().flatten())) {
            *count -= extra;
        }
    }
}
