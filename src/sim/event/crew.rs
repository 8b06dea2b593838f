//! Runs many packets that see the same tables on several cores.

use std::sync::{Mutex, PoisonError};
use std::thread;

use crate::memory::Memory;
use crate::sim::datapath::Datapath;
use crate::sim::held::{Held, Ticket};

/// Fewer packets than this are done before another thread has started.
const WORTH_A_THREAD: usize = 1024;

pub struct Crew<'a> {
    /// It has the registers, and in the end all the counts.
    pub first: Datapath<'a>,
    /// None where packets have state.
    others: Vec<Datapath<'a>>,
}

impl<'a> Crew<'a> {
    pub fn new(first: Datapath<'a>, others: Vec<Datapath<'a>>) -> Self {
        Self { first, others }
    }

    pub fn size(&self) -> usize {
        1 + self.others.len()
    }

    /// Runs the packets of `tickets`, in their order if there is only one datapath.
    pub fn run(&mut self, memories: &[Memory], held: &mut Held, tickets: &[Ticket]) {
        let helpers = (tickets.len() / WORTH_A_THREAD).saturating_sub(1).min(self.others.len());
        if helpers == 0 {
            for together in tickets.chunk_by(|a, b| a.shares_batch(*b)) {
                self.first.run(
                    memories,
                    held.batch(together[0]),
                    together.iter().map(|ticket| ticket.index()),
                );
            }
            return;
        }
        let shares = Mutex::new(held.by_batch(tickets));
        let next = || shares.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let work = |datapath: &mut Datapath| {
            while let Some((batch, packets)) = next() {
                datapath.run(memories, batch, packets);
            }
        };
        thread::scope(|scope| {
            for other in &mut self.others[..helpers] {
                scope.spawn(|| work(other));
            }
            work(&mut self.first);
        });
    }

    /// Adds the others' counts to those of the first, once no more packets will come.
    pub fn disband(&mut self) {
        for other in self.others.drain(..) {
            self.first.effects.add(&other.effects);
        }
    }
}
