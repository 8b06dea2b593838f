//! The last step of every batch, taken in trace order.

use crate::base::Result;
use crate::sim::engine::Sink;
use crate::sim::forwarder;
use crate::sim::machine::Machine;
use crate::sim::packet::Batch;
use crate::sim::tally::Tally;
use crate::sim::verify::Verifier;

/// Checks and counts the batches that are done, and hands them to the sinks.
pub struct Collector<'a, 'program, 'sink> {
    pub machine: &'a Machine<'a>,
    pub verifier: Option<Verifier<'program>>,
    pub unchecked_from: Option<u64>,
    pub tally: Tally,
    pub sinks: &'a mut [&'sink mut dyn Sink],
}

impl Collector<'_, '_, '_> {
    pub fn take(&mut self, batch: &mut Batch) -> Result<()> {
        if self.machine.framing.is_some() {
            forwarder::conclude(batch, self.machine);
        }
        if let Some(verifier) = &mut self.verifier {
            verifier.check(batch);
            // A packet that was dropped between passes changed some registers and not others, and
            // the interpreter can only run a whole program.
            let half_run = || batch.packets.iter().position(|packet| packet.cut_short);
            if let Some(index) = self.machine.is_stateful().then(half_run).flatten() {
                let number = batch.first + index as u64;
                batch.mismatches.retain(|wrong| wrong.packet < number);
                (self.verifier, self.unchecked_from) = (None, Some(number));
            }
        }
        self.tally.add(batch, self.machine);
        self.sinks.iter_mut().try_for_each(|sink| sink.take(batch, self.machine))
    }
}
