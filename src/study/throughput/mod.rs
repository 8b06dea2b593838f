//! The highest rate with no loss, by the binary search of RFC 2544, and latency against load.
//!
//! A design's packets run its program once, and are checked. Each trial then sends those packets from
//! port to port at its own load and frame size, since an answer depends on neither.

mod tester;

use serde::Serialize;

use super::job::Job;
use super::parallel;
use super::progress::Pieces;
use super::record::Report;
use super::run::{RunOptions, Traffic};
use super::watcher::Watcher;
use crate::base::Result;
use crate::compile::Outcome;
use crate::sim::{Load, Machine, Ports};
use crate::traffic::{FrameSize, Synthetic};
use tester::{Answered, LEAST_SHARE, Tester};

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
/// The loads at which latency is measured, as shares of the throughput.
const LOADS: [f64; 7] = [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95];

pub struct Options<'a> {
    pub sizes: &'a [FrameSize],
    /// The packets of each trial. By default, a fixed number for each of the chip's pipes.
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
    /// The bytes of a frame, or for a mix their mean.
    pub frame_bytes: u32,
    pub frame_size: String,
    pub line_rate_share: f64,
    pub mpps: f64,
    /// The rate without the gaps between frames.
    pub gbps: f64,
    /// The mean latency at that rate.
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

/// The rates and latencies of one program on one chip.
pub struct Benchmark {
    /// The report of the run that gave the packets their answers.
    pub report: Report,
    /// One for each frame size, unless the work was stopped.
    pub rates: Vec<Rate>,
    pub latencies: Vec<Loaded>,
}

/// The benchmark of each of `jobs`, in their order.
pub fn measure(jobs: &[Job], options: &Options) -> Result<Vec<Benchmark>> {
    let pieces = Pieces::new(options.watcher, "searching", jobs.len() * options.sizes.len());
    let threads = parallel::threads_each(options.threads, jobs.len());
    parallel::try_map(jobs, options.threads, |job| benchmark(job, options, threads, &pieces))
}

fn benchmark(job: &Job, options: &Options, threads: usize, pieces: &Pieces) -> Result<Benchmark> {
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
        pieces.advance();
        rate
    });
    let rates = rates.into_iter().map_while(|rate| rate).collect::<Result<Vec<_>>>()?;

    let plotted = options.sizes.iter().position(|&size| size == FrameSize::Imix).unwrap_or(0);
    let latencies = match rates.get(plotted) {
        Some(rate) if rate.line_rate_share > 0.0 && !options.watcher.stopped() => {
            parallel::try_map(&LOADS, threads, |&load| tester.latency(options.sizes[plotted], rate, load))?
        }
        _ => Vec::new(),
    };
    Ok(Benchmark { report, rates, latencies })
}
