//! The highest rate with no loss, by the binary search of RFC 2544, and latency against load.
//!
//! A design's packets run its program once, and are checked. Each trial then sends those packets from
//! port to port at its own load and frame size, since an answer depends on neither.
//!
//! The RFC's trials last a minute, and ours some microseconds, in which the buffer would hide an
//! overload. So a trial also fails if its delay is growing, as that must end in loss.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::Serialize;

use super::job::Job;
use super::parallel;
use super::port_use::ratio;
use super::record::Report;
use super::run::{RunOptions, Traffic};
use super::watcher::Watcher;
use crate::base::Result;
use crate::compile::Outcome;
use crate::sim::{
    Arrivals, Batch, Egress, GAP_BYTES, Histogram, Load, Machine, Offering, Packet, Ports, Sink, Verdict,
    retime,
};
use crate::traffic::{FrameSize, Synthetic};

/// RFC 2544's sizes for Ethernet, a jumbo frame, and a mix.
pub const FRAME_SIZES: [FrameSize; 9] = [
    FrameSize::Fixed(64),
    FrameSize::Fixed(128),
    FrameSize::Fixed(256),
    FrameSize::Fixed(512),
    FrameSize::Fixed(1024),
    FrameSize::Fixed(1280),
    FrameSize::Fixed(1518),
    FrameSize::Fixed(9000),
    FrameSize::Imix,
];
const PACKETS_PER_PIPE: u64 = 20_000;
/// The search ends when it knows the rate to this share of itself, or finds it to be below `LEAST_SHARE`.
const RESOLUTION: f64 = 0.001;
const LEAST_SHARE: f64 = 1e-6;
/// A delay that gains less than this in each cycle is steady.
const STEADY: f64 = 2e-4;
/// The loads at which latency is measured, as shares of the throughput.
const LOADS: [f64; 7] = [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95];

pub struct Options<'a> {
    pub sizes: &'a [FrameSize],
    /// Of each trial. By default they go by the chip's pipes.
    pub packets: Option<u64>,
    pub verify: bool,
    pub threads: usize,
    pub watcher: Watcher<'a>,
}

/// The throughput at one frame size.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Rate {
    pub chip: String,
    pub program: String,
    /// The mean, for a mix.
    pub frame_bytes: u32,
    pub frame_size: String,
    pub line_rate_share: f64,
    pub mpps: f64,
    /// Of frame bytes.
    pub gbps: f64,
    /// The mean at that rate.
    pub latency_ns: f64,
    pub limited_by: String,
    pub fits: bool,
}

/// The latency at one load, with Poisson arrivals and ports drawn at random.
#[derive(Debug, Clone, Serialize)]
pub struct Loaded {
    pub chip: String,
    pub program: String,
    pub frame_size: String,
    pub line_rate_share: f64,
    pub mean_ns: f64,
    pub p99_ns: f64,
    pub dropped: u64,
}

/// One chip and program.
pub struct Benchmark {
    /// Of the run that gave the packets their answers.
    pub report: Report,
    /// One for each frame size, unless the work was stopped.
    pub rates: Vec<Rate>,
    pub latencies: Vec<Loaded>,
}

/// The benchmark of each of `jobs`, in their order.
pub fn measure(jobs: &[Job], options: &Options) -> Result<Vec<Benchmark>> {
    let (done, steps) = (AtomicUsize::new(0), jobs.len() * options.sizes.len());
    let step = || {
        (options.watcher.progress)(
            "searching",
            (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / steps as f64,
        )
    };
    let threads = (options.threads / jobs.len().max(1)).max(1);
    parallel::map(jobs, options.threads, |job| benchmark(job, options, threads, &step)).into_iter().collect()
}

/// A run's packets with their answers, and the sizes of the mix.
#[derive(Default)]
struct Answered {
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
    fn mean_bytes(&self, size: FrameSize) -> f64 {
        match size {
            FrameSize::Fixed(bytes) => bytes.into(),
            FrameSize::Imix => ratio(
                self.mixed_bytes.iter().map(|&bytes| f64::from(bytes)).sum(),
                self.mixed_bytes.len() as f64,
            ),
        }
    }
}

fn benchmark(job: &Job, options: &Options, threads: usize, step: &(dyn Fn() + Sync)) -> Result<Benchmark> {
    let mut design = job.design()?;
    let packets = options.packets.unwrap_or(PACKETS_PER_PIPE * u64::from(job.chip.pipes));
    let spec = Synthetic { packets, size: FrameSize::Imix, seed: job.seed, ..Synthetic::default() };
    let run = RunOptions {
        traffic: Traffic::Synthetic(spec),
        // So slow that no port could be overrun, which is of no account here.
        load: Load::LineRate(LEAST_SHARE),
        verify: options.verify,
        threads,
        watcher: options.watcher.quiet(),
        ..RunOptions::default()
    };
    let mut answered = Answered::default();
    let report = design.run(job.fib, &run, &mut [&mut answered])?.report;
    let blank = |size: FrameSize| Rate {
        chip: report.chip.clone(),
        program: report.label(),
        frame_bytes: answered.mean_bytes(size).round() as u32,
        frame_size: size.to_string(),
        limited_by: report.mapping.limited_by.clone(),
        fits: report.mapping.fits,
        ..Rate::default()
    };
    let Outcome::Fits(mapping) = &design.outcome else {
        let rates = options.sizes.iter().map(|&size| blank(size)).collect();
        return Ok(Benchmark { report, rates, latencies: Vec::new() });
    };
    let machine = Machine::new(&design.chip, &design.built.pipeline, mapping);
    let tester =
        Tester { machine: &machine, answered: &answered, ports: Ports::new(job.chip), seed: job.seed };
    let rates = parallel::map(options.sizes, threads, |&size| {
        let rate = (!options.watcher.stopped()).then(|| tester.search(size, blank(size)));
        step();
        rate
    });
    let rates = rates.into_iter().map_while(|rate| rate).collect::<Result<Vec<_>>>()?;

    let plotted = options.sizes.iter().position(|&size| size == FrameSize::Imix).unwrap_or(0);
    let latencies =
        match rates.get(plotted).filter(|rate| rate.line_rate_share > 0.0 && !options.watcher.stopped()) {
            Some(rate) => {
                parallel::map(&LOADS, threads, |load| tester.latency(options.sizes[plotted], rate, *load))
            }
            None => Vec::new(),
        };
    Ok(Benchmark { latencies: latencies.into_iter().collect::<Result<_>>()?, report, rates })
}

/// Means over some packets of a trial, in cycles.
#[derive(Default, Clone, Copy)]
struct Quarter {
    packets: f64,
    arrival: f64,
    /// Until the pipe took them, and until they were gone.
    wait: f64,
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

struct Tester<'a> {
    machine: &'a Machine<'a>,
    answered: &'a Answered,
    ports: Ports,
    seed: u64,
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
    fn search(&self, size: FrameSize, mut rate: Rate) -> Result<Rate> {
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
            None => rate.limited_by = "the ports".into(),
            Some(Loss::InTheBuffer) if recirculates => rate.limited_by = "the recirculation ports".into(),
            Some(Loss::InTheBuffer) => rate.limited_by = "the buffer".into(),
            Some(Loss::AtThePipe) => {}
        }
        Ok(rate)
    }

    /// The latency at `load` times the throughput in `rate`.
    fn latency(&self, size: FrameSize, rate: &Rate, load: f64) -> Result<Loaded> {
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
