//! The offered load: the cycle at which each packet is due at its pipe. Both engines take it as input.
//!
//! A pipe's ports take turns, so they act as one link of their summed speed.

use super::Batch;
use crate::chip::Chip;

/// A frame shorter than this is padded on the wire.
const LEAST_FRAME_BYTES: u32 = 64;
/// The preamble and the gap between frames.
const GAP_BYTES: u64 = 20;
/// A capture's clock that goes back by more than this has been reset, and is not just jittering.
const RESET_NS: u64 = 1_000_000_000;
/// No packet is due later than this, so that sums of cycles cannot overflow.
const LAST_CYCLE: f64 = (1u64 << 61) as f64;

/// How packets are offered.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Load {
    /// As fast as the ports allow, but waiting for the chip, so that nothing drops.
    #[default]
    Waiting,
    /// This many packets a cycle to each pipe.
    PerCycle(f64),
    /// This fraction of every port's speed.
    LineRate(f64),
    /// Each at its capture time.
    Replay,
}

pub struct Offer {
    load: Load,
    clock_ghz: f64,
    cycles_per_byte: f64,
    /// For each pipe, the packets or wire bytes offered so far.
    sent: Vec<u64>,
    /// The latest capture time, and the time that has passed up to it.
    latest_ns: Option<u64>,
    elapsed_ns: u64,
}

impl Offer {
    pub fn new(load: Load, chip: &Chip) -> Self {
        let share = if let Load::LineRate(share) = load { share } else { 1.0 };
        let cycles_per_byte = 8.0 * chip.clock_ghz / (f64::from(chip.ports) * chip.port_gbps * share);
        let sent = vec![0; chip.pipes as usize];
        Self { load, clock_ghz: chip.clock_ghz, cycles_per_byte, sent, latest_ns: None, elapsed_ns: 0 }
    }

    /// Sets each packet's `arrive` to the cycle at which it is due. In a pipe these never fall.
    pub fn time(&mut self, batch: &mut Batch) {
        for ((packet, frame), number) in batch.packets.iter_mut().zip(&batch.frames.list).zip(batch.first..) {
            packet.pipe = (number % self.sent.len() as u64) as u8;
            let sent = &mut self.sent[usize::from(packet.pipe)];
            let mut send = |amount: u64| std::mem::replace(sent, *sent + amount) as i64 as f64;
            let due = match self.load {
                Load::Waiting | Load::LineRate(_) => {
                    send(u64::from(frame.wire_bytes.max(LEAST_FRAME_BYTES)) + GAP_BYTES)
                        * self.cycles_per_byte
                }
                Load::PerCycle(rate) => send(1) / rate,
                Load::Replay => {
                    let (time, latest) = (frame.time_ns, self.latest_ns.unwrap_or(frame.time_ns));
                    if time != 0 && (time >= latest || latest - time > RESET_NS) {
                        self.elapsed_ns = self.elapsed_ns.saturating_add(time.saturating_sub(latest));
                        self.latest_ns = Some(time);
                    }
                    self.elapsed_ns as f64 * self.clock_ghz
                }
            };
            // The nudge keeps a whole number of cycles from rounding down.
            packet.arrive = (due + 1e-6).min(LAST_CYCLE) as i64 as u64;
        }
    }
}
