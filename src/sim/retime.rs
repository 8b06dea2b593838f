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
    for (number, packets) in answered.chunks(BATCH).map(Some).chain([None]).enumerate() {
        let batch = packets.map(|packets| {
            let first = number * BATCH;
            let mut batch = spare.pop().unwrap_or_default().reused(first as u64);
            let frame =
                |n| Frame { span: 0..0, wire_bytes: frame_bytes(n), time_ns: 0, link: Link::Ethernet };
            batch.frames.list.clear();
            batch.frames.list.extend((first..first + packets.len()).map(frame));
            batch.packets.clear();
            batch.packets.extend_from_slice(packets);
            offer.time(&mut batch);
            batch
        });
        for done in switch.advance(batch, &mut Known) {
            if take(&done).is_break() {
                return Ok(());
            }
            spare.push(done);
        }
    }
    Ok(())
}
