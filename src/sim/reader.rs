//! Makes batches that are ready for an engine: read, parsed and offered.

use std::sync::atomic::Ordering;

use super::engine::Setup;
use super::event::Timing;
use super::machine::Machine;
use super::offer::Offer;
use super::packet::{Batch, Verdict};
use super::parser::Parser;
use super::rig::Rig;
use crate::base::Result;
use crate::fib::Family;
use crate::traffic::Source;

pub struct Reader<'a> {
    machine: &'a Machine<'a>,
    setup: &'a Setup<'a>,
    source: &'a mut dyn Source,
    parser: Parser,
    offer: Offer<'a>,
    timing: Option<Timing<'a>>,
    /// The number of the next packet.
    first: u64,
    egress_cycles: u64,
    /// Once there are no more batches: whether it was stopped early, or why it failed.
    end: Option<Result<bool>>,
}

impl<'a> Reader<'a> {
    /// With `answers_first`, packets go from here to the datapath, so it times them as far as it can:
    /// wholly in pipeline scope, and in switch scope through the pipe, if nothing there depends on the buffer.
    pub fn new(
        machine: &'a Machine,
        rig: &'a Rig,
        setup: &'a Setup,
        source: &'a mut dyn Source,
        answers_first: bool,
    ) -> Self {
        let can_time = !rig.is_switch() || !(rig.source_waits() || rig.recirculates);
        let timing = (answers_first && can_time).then(|| Timing::new(machine, rig));
        Self {
            machine,
            setup,
            source,
            parser: Parser::of(machine.pipeline),
            offer: Offer::new(rig, machine.chip),
            timing,
            first: 0,
            egress_cycles: machine.egress_cycles(),
            end: None,
        }
    }

    /// The next batch, in the buffers of a `spent` one.
    pub fn next(&mut self, spent: Batch) -> Option<Batch> {
        if self.end.is_some() {
            return None;
        }
        let mut batch = spent.reused(self.first);
        self.end = match self.source.fill(&mut batch.frames) {
            Err(error) => Some(Err(error)),
            Ok(()) if batch.frames.list.is_empty() => Some(Ok(false)),
            Ok(()) => self.setup.stop.load(Ordering::Relaxed).then_some(Ok(true)),
        };
        if self.end.is_some() {
            return None;
        }
        self.first += batch.frames.list.len() as u64;
        self.parser.parse(&mut batch);
        batch.prepare_records(self.machine.recorded.len());
        plan_passes(&mut batch, self.machine);
        if self.machine.framing.is_some() {
            batch.framed.reset(batch.packets.len(), self.egress_cycles);
        }
        self.offer.time(&mut batch);
        if let Some(timing) = &mut self.timing {
            timing.admit(&mut batch);
        }
        if let Some(share) = self.source.progress() {
            (self.setup.progress)("simulating", share);
        }
        Some(batch)
    }

    /// Whether it was stopped early, or why it failed. `None` if there may be more batches.
    pub fn end(self) -> Option<Result<bool>> {
        self.end
    }
}

/// Gives each packet that the parser accepts the passes that it needs. The engines go by these alone.
fn plan_passes(batch: &mut Batch, machine: &Machine) {
    if machine.framing.is_some() {
        // Its own parser takes every frame. The standard one only finds the address for the reports.
        let passes = machine.mapping.most_passes().min(u8::MAX.into()) as u8;
        for packet in &mut batch.packets {
            (packet.verdict, packet.passes) = (Verdict::Forward, passes);
        }
        return;
    }
    let passes = Family::BOTH.map(|family| machine.mapping.passes(family.into()) as u8);
    for packet in &mut batch.packets {
        if let (Verdict::Forward, Some(family)) = (packet.verdict, packet.family) {
            packet.passes = passes[family as usize];
        }
    }
}
