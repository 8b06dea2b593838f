//! The trials of one design, and the search among them.
//!
//! The RFC's trials last a minute, and ours some microseconds, in which the buffer would hide an
//! overload. So a trial also fails if its delay is growing, as that must end in loss.

use std::ops::ControlFlow;

use super::{Loaded, Rate};
use crate::base::Result;
use crate::sim::{
    Arrivals, Batch, Egress, GAP_BYTES, Histogram, Load, Machine, Offering, Packet, Ports, Sink, Verdict,
    retime,
};
use crate::study::limit::Limit;
use crate::study::port_use::ratio;
use crate::traffic::FrameSize;

/// The search ends when it knows the rate to this share of itself, or finds it to be below `LEAST_SHARE`.
const RESOLUTION: f64 = 0.001;
pub const LEAST_SHARE: f64 = 1e-6;
/// A delay that gains less than this in each cycle is steady.
const STEADY: f64 = 2e-4;

/// A run's packets with their answers, and the sizes of the mix.
#[derive(Default)]
pub struct Answered {
    packets: Vec<Packet>,
    mixed_bytes: Vec<u32>,
}

impl Sink for Answered {
    fn take(&mut self, batch: &Batch, _: &Machine) -> Result<()> {
        self.packets.extend(&batch.packets);
        self.mixed_bytes.extend(batch.frames.list.iter().map(|frame| frame.wire_bytes));
        Ok(())
    }
}

impl Answered {
    pub fn mean_bytes(&self, size: FrameSize) -> f64 {
        match size {
            FrameSize::Fixed(bytes) => bytes.into(),
            FrameSize::Imix => ratio(
                self.mixed_bytes.iter().map(|&bytes| f64::from(bytes)).sum(),
                self.mixed_bytes.len() as f64,
            ),
        }
    }
}

/// Means over some packets of a trial, in cycles.
#[derive(Default, Clone, Copy)]
struct Quarter {
    packets: f64,
    arrival: f64,
    /// How long they waited until the pipe took them.
    wait: f64,
    /// How long it was until they were gone.
    delay: f64,
}

/// Where a trial lost packets, or would in time.
#[derive(Clone, Copy, PartialEq)]
enum Loss {
    AtThePipe,
    InTheBuffer,
}

enum Trial {
    /// `growth` is what the delay gained in each cycle.
    Passed {
        growth: f64,
        latency_cycles: f64,
    },
    Failed(Loss),
}

pub struct Tester<'a> {
    pub machine: &'a Machine<'a>,
    pub answered: &'a Answered,
    pub ports: Ports,
    pub seed: u64,
}

impl Tester<'_> {
    fn offer(
        &self,
        size: FrameSize,
        share: f64,
        arrivals: Arrivals,
        egress: &Egress,
        take: impl FnMut(&Batch) -> ControlFlow<()>,
    ) -> Result<()> {
        let offering = Offering { arrivals, seed: self.seed, ..Load::LineRate(share).into() };
        let frame_bytes = |number: usize| match size {
            FrameSize::Fixed(bytes) => bytes,
            FrameSize::Imix => self.answered.mixed_bytes[number],
        };
        retime(self.machine, &self.answered.packets, frame_bytes, offering, egress, take)
    }

    fn trial(&self, size: FrameSize, share: f64) -> Result<Trial> {
        let (mut quarters, mut lost) = ([Quarter::default(); 4], None);
        self.offer(size, share, Arrivals::Even, &Egress::Mirrored, |batch| {
            for (index, packet) in batch.packets.iter().enumerate() {
                let gone = match packet.verdict {
                    Verdict::QueueFull => return stop(&mut lost, Loss::AtThePipe),
                    Verdict::BufferFull => return stop(&mut lost, Loss::InTheBuffer),
                    Verdict::Forward => batch.left(index),
                    _ => packet.depart.max(packet.enter),
                };
                let quarter = &mut quarters[(batch.first as usize + index) * 4 / self.answered.packets.len()];
                quarter.packets += 1.0;
                quarter.arrival += packet.arrive.0 as f64;
                quarter.wait += (packet.enter - packet.arrive) as f64;
                quarter.delay += (gone - packet.arrive) as f64;
            }
            ControlFlow::Continue(())
        })?;
        if let Some(loss) = lost {
            return Ok(Trial::Failed(loss));
        }
        // The first quarter fills the chip.
        let [_, early, _, late] = quarters;
        let rise =
            |sum: fn(&Quarter) -> f64| ratio(sum(&late), late.packets) - ratio(sum(&early), early.packets);
        let (elapsed, delay, wait) = (rise(|q| q.arrival), rise(|q| q.delay), rise(|q| q.wait));
        Ok(if delay <= STEADY * elapsed {
            Trial::Passed {
                growth: ratio(delay.max(0.0), elapsed),
                latency_cycles: ratio(late.delay, late.packets),
            }
        } else {
            Trial::Failed(if wait > delay / 2.0 { Loss::AtThePipe } else { Loss::InTheBuffer })
        })
    }

    /// Fills in `rate`, which comes with the mapping's own limit.
    pub fn search(&self, size: FrameSize, mut rate: Rate) -> Result<Rate> {
        let (mut passed, mut failed, mut share, mut loss) = (0.0, 1.0, 1.0, None);
        while failed - passed > RESOLUTION * failed && share > LEAST_SHARE {
            match self.trial(size, share)? {
                Trial::Passed { growth, latency_cycles } => {
                    passed = share;
                    // What a slowly growing queue took in was not carried.
                    rate.line_rate_share = if loss.is_some() { share / (1.0 + growth) } else { share };
                    rate.latency_ns = latency_cycles / self.machine.chip.clock_ghz;
                }
                Trial::Failed(place) => (failed, loss) = (share, Some(place)),
            }
            share = (passed + failed) / 2.0;
        }
        let frame_bytes = self.answered.mean_bytes(size);
        rate.mpps =
            rate.line_rate_share * self.ports.gbps() * 1e3 / (8.0 * (frame_bytes + f64::from(GAP_BYTES)));
        rate.gbps = rate.mpps * frame_bytes * 8.0 / 1e3;
        let recirculates = self.answered.packets.iter().any(|packet| packet.passes > 1);
        match loss {
            None => rate.limited_by = Limit::Ports.to_string(),
            Some(Loss::InTheBuffer) if recirculates => {
                rate.limited_by = Limit::RecirculationPorts.to_string()
            }
            Some(Loss::InTheBuffer) => rate.limited_by = Limit::Buffer.to_string(),
            Some(Loss::AtThePipe) => {}
        }
        Ok(rate)
    }

    /// The latency at `load` times the throughput in `rate`.
    pub fn latency(&self, size: FrameSize, rate: &Rate, load: f64) -> Result<Loaded> {
        let (mut cycles, mut dropped, share) = (Histogram::default(), 0, load * rate.line_rate_share);
        self.offer(size, share, Arrivals::Poisson, &Egress::mesh(&self.ports, self.seed), |batch| {
            for (index, packet) in batch.packets.iter().enumerate() {
                match packet.verdict {
                    Verdict::Forward => cycles.add(batch.left(index) - packet.arrive),
                    Verdict::QueueFull | Verdict::BufferFull => dropped += 1,
                    _ => {}
                }
            }
            ControlFlow::Continue(())
        })?;
        let clock_ghz = self.machine.chip.clock_ghz;
        Ok(Loaded {
            chip: rate.chip.clone(),
            program: rate.program.clone(),
            frame_size: rate.frame_size.clone(),
            line_rate_share: share,
            mean_ns: ratio(cycles.sum as f64, cycles.total as f64) / clock_ghz,
            p99_ns: cycles.percentile(99) as f64 / clock_ghz,
            dropped,
        })
    }
}

fn stop(lost: &mut Option<Loss>, loss: Loss) -> ControlFlow<()> {
    *lost = Some(loss);
    ControlFlow::Break(())
}
