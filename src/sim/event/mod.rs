//! The event-driven engine, for runs in which the order of packets matters.
//!
//! A write is seen by exactly the packets that enter after some cycle, so with updates the packets
//! run in the order of their entry, with the writes between them.

mod timing;

pub use timing::Timing;

use std::collections::VecDeque;

use super::datapath::Datapath;
use super::flow::Sequential;
use super::journey::{Journey, Watch};
use super::walk::Walk;
use super::{Batch, Controller, Effects, Machine, Verdict};
use crate::memory::Memory;

pub struct Event<'a> {
    machine: &'a Machine<'a>,
    timing: Timing,
    datapath: Datapath<'a>,
    watch: Option<Watch>,
    /// The batches that have packets still to run, each with how many.
    held: VecDeque<(Batch, usize)>,
    /// The number of the first held batch.
    first_held: usize,
    /// Those packets: the entry cycle, the batch's number, the position in it, and whether it is watched.
    pending: Vec<(u64, usize, usize, bool)>,
}

impl<'a> Event<'a> {
    pub fn new(machine: &'a Machine, timing: Timing, datapath: Datapath<'a>, watch: Option<Watch>) -> Self {
        Self { machine, timing, datapath, watch, held: VecDeque::new(), first_held: 0, pending: Vec::new() }
    }

    fn hold(&mut self, mut batch: Batch) {
        self.timing.admit(&mut batch);
        let (number, before) = (self.first_held + self.held.len(), self.pending.len());
        for (index, packet) in
            batch.packets.iter().enumerate().filter(|packet| packet.1.verdict == Verdict::Forward)
        {
            let watched =
                self.watch.as_mut().is_some_and(|watch| watch.take(batch.first + index as u64, packet.enter));
            self.pending.push((packet.enter, number, index, watched));
        }
        self.held.push_back((batch, self.pending.len() - before));
    }

    /// Runs the first `count` pending packets.
    fn run(&mut self, count: usize, memories: &mut [Memory], mut controller: Option<&mut Controller>) {
        let mut done = 0;
        while done < count {
            let (enter, number, index, watched) = self.pending[done];
            let until =
                controller.as_mut().map_or(u64::MAX, |controller| controller.catch_up(enter, memories));
            let (batch, left) = &mut self.held[number - self.first_held];
            let together = |next: &&(u64, usize, usize, bool)| next.0 < until && next.1 == number && !next.3;
            let run =
                &self.pending[done..][..self.pending[done..count].iter().take_while(together).count().max(1)];
            if watched {
                let mut walk = Walk::new(self.machine, batch, index, true);
                for &task in &self.machine.tasks {
                    walk.perform(
                        task,
                        enter + self.machine.offset(task.time),
                        self.machine,
                        memories,
                        &mut self.datapath.effects,
                    );
                }
                batch.packets[index].answer(walk.answer(self.machine), &self.machine.program.draft.hops);
                batch.journeys.extend(walk.visits.map(|visits| Journey { index, visits }));
            } else {
                self.datapath.run(memories, batch, run.iter().map(|packet| packet.2));
            }
            *left -= run.len();
            done += run.len();
        }
        self.pending.drain(..count);
    }
}

impl Sequential for Event<'_> {
    fn advance(
        &mut self,
        batch: Option<Batch>,
        memories: &mut [Memory],
        controller: Option<&mut Controller>,
    ) -> Vec<Batch> {
        let last = batch.is_none();
        batch.into_iter().for_each(|batch| self.hold(batch));
        let mut count = self.pending.len();
        if controller.is_some() {
            self.pending.sort_by_key(|packet| packet.0);
            count = self.pending.partition_point(|packet| last || packet.0 < self.timing.settled());
        }
        self.run(count, memories, controller);
        let done = self.held.iter().take_while(|held| held.1 == 0).count();
        self.first_held += done;
        self.held.drain(..done).map(|held| held.0).collect()
    }

    fn effects(&self) -> &Effects {
        &self.datapath.effects
    }
}
