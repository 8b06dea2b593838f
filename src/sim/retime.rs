//! Sends packets whose answers are known through the switch again, at another load or size.

use std::ops::ControlFlow;

use super::event::{Known, Switch};
use super::machine::Machine;
use super::offer::Offer;
use super::packet::{Batch, Packet};
use super::rig::{Offering, Rig};
use super::switch::Egress;
use crate::base::Result;
use crate::traffic::{Frame, Link};

/// Small, so that a trial that fails is soon over.
const BATCH: usize = 1024;

/// Times the `answered` packets of a run that dropped none for lack of room. Packet `n` has a frame of
/// `frame_bytes(n)`. `take` gets each batch that is done, and may end the trial.
pub fn retime(
    machine: &Machine,
    answered: &[Packet],
    frame_bytes: impl Fn(usize) -> u32,
    offering: Offering,
    egress: &Egress,
    mut take: impl FnMut(&Batch) -> ControlFlow<()>,
) -> Result<()> {
    let rig = Rig::new(machine, offering, Some(egress.clone()))?;
    let (mut offer, mut switch) = (Offer::new(&rig, machine.chip), Switch::new(machine, &rig, egress));
    let mut spare: Vec<Batch> = Vec::new();
    let mut chunks = answered.chunks(BATCH).zip((0..).step_by(BATCH));
    loop {
        let batch = chunks.next().map(|(packets, first)| {
            let mut batch = spare.pop().unwrap_or_default().reused(first as u64);
            refill(&mut batch, packets, (first..).map(&frame_bytes));
            offer.time(&mut batch);
            batch
        });
        // With no more to come, the switch gives up all that it still holds.
        let is_last = batch.is_none();
        for done in switch.advance(batch, &mut Known) {
            if take(&done).is_break() {
                return Ok(());
            }
            spare.push(done);
        }
        if is_last {
            return Ok(());
        }
    }
}

/// Makes `batch` hold `packets`, with frames that have these `sizes` and no bytes.
fn refill(batch: &mut Batch, packets: &[Packet], sizes: impl Iterator<Item = u32>) {
    let frame = |wire_bytes| Frame { span: 0..0, wire_bytes, time_ns: 0, link: Link::Ethernet };
    batch.frames.list.clear();
    batch.frames.list.extend(sizes.take(packets.len()).map(frame));
    batch.packets.clear();
    batch.packets.extend_from_slice(packets);
}
