//! The flags on traffic and on route updates, and the parsers of values that several subcommands share.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::builder::RangedI64ValueParser;
use clap::{Args, value_parser};

use super::ports::PortFlags;
use crate::sim::{Engine, Load};
use crate::study::{Job, RunOptions, parallel};
use crate::traffic::{FrameSize, Pattern, Synthetic};

/// Far more packets than a run can finish, and few enough that no counter overflows.
const MAX_PACKETS: u64 = 1_000_000_000_000;

/// A parser of real numbers within `range`.
pub fn real(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let wanted = || format!("it must be a number from {} to {}", range.start(), range.end());
        text.parse().ok().filter(|value| range.contains(value)).ok_or_else(wanted)
    }
}

/// The parser of `--jobs`.
pub fn threads() -> RangedI64ValueParser<u16> {
    value_parser!(u16).range(1..=1024)
}

/// A share, as `10%`, `0.1`, or past 1 as a percentage.
fn headroom(text: &str) -> Result<f64, String> {
    let number = real(0.0..=1000.0)(text.trim_end_matches('%'))?;
    Ok(if text.ends_with('%') || number > 1.0 { number / 100.0 } else { number })
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Synthetic traffic")]
pub struct Generated {
    /// How many packets [default: 1000000]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(..=MAX_PACKETS))]
    pub packets: Option<u64>,
    /// How destinations are drawn [default: prefixes]
    #[arg(long)]
    pub pattern: Option<Pattern>,
    /// The exponent of --pattern zipf [default: 1]
    #[arg(long, value_name = "S")]
    pub zipf_exponent: Option<f64>,
    /// The share of packets that no route covers, from 0 to 1 [default: 0]
    #[arg(long, value_name = "F")]
    pub miss_share: Option<f64>,
    /// Bytes in a frame, or imix [default: 64]
    #[arg(long, value_name = "BYTES")]
    pub frame_size: Option<FrameSize>,
    /// How many five-tuples the packets share [default: one for each packet]
    #[arg(long, value_name = "N")]
    pub flows: Option<u32>,
}

impl Generated {
    /// Whether any was given.
    pub fn any(&self) -> bool {
        let Self { packets, pattern, zipf_exponent, miss_share, frame_size, flows } = self;
        packets.is_some()
            || pattern.is_some()
            || zipf_exponent.is_some()
            || miss_share.is_some()
            || frame_size.is_some()
            || flows.is_some()
    }

    pub fn spec(&self, seed: u64) -> Synthetic {
        let default = Synthetic::default();
        Synthetic {
            packets: self.packets.unwrap_or(default.packets),
            pattern: self.pattern.unwrap_or(default.pattern),
            zipf_exponent: self.zipf_exponent.unwrap_or(default.zipf_exponent),
            miss_share: self.miss_share.unwrap_or(default.miss_share),
            size: self.frame_size.unwrap_or(default.size),
            flows: self.flows,
            seed,
        }
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Simulation")]
pub struct Simulation {
    /// A pcap or pcapng capture, or a text file of addresses [default: synthetic traffic]
    #[arg(long, value_name = "T", conflicts_with_all = ["packets", "pattern", "zipf_exponent", "miss_share", "flows", "frame_size"])]
    pub trace: Option<PathBuf>,
    /// Offer this many packets a cycle to each pipe [default: as many as the chip takes]
    #[arg(long, value_name = "X", value_parser = real(Load::PER_CYCLE), group = "offer")]
    pub load: Option<f64>,
    /// Offer frames at this fraction of every port's speed
    #[arg(long, value_name = "F", value_parser = real(Load::SHARES), group = "offer")]
    pub line_rate: Option<f64>,
    /// Offer each frame at its capture time
    #[arg(long, group = "offer")]
    pub replay: bool,
    /// The engine that times the packets
    #[arg(long, default_value = "event")]
    pub engine: Engine,
    #[command(flatten)]
    pub work: Work,
    #[command(flatten)]
    pub ports: PortFlags,
    #[command(flatten)]
    pub generated: Generated,
}

impl Simulation {
    /// Whether any was given that only a run with traffic can use.
    pub fn asks_for_traffic(&self) -> bool {
        self.trace.is_some() || self.load() != Load::Waiting || self.ports.any() || self.generated.any()
    }

    /// The files that it reads.
    pub fn paths(&self) -> Vec<&Path> {
        self.trace.iter().chain(&self.ports.map.port_map).map(PathBuf::as_path).collect()
    }

    pub fn load(&self) -> Load {
        let load = self.load.map(Load::PerCycle).or(self.line_rate.map(Load::LineRate));
        load.unwrap_or(if self.replay { Load::Replay } else { Load::Waiting })
    }
}

/// How a simulation is carried out. Neither flag changes what becomes of a packet.
#[derive(Args, Clone)]
pub struct Work {
    /// Skip the check of each packet's answer
    #[arg(long)]
    pub no_verify: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads())]
    jobs: Option<u16>,
}

impl Work {
    pub fn threads(&self) -> usize {
        self.jobs.map_or_else(parallel::cores, usize::from)
    }
}

#[derive(Args, Clone, Copy, Default)]
pub struct Room {
    /// Spare room in each table, as 10% or 0.1 [default: 10% with updates, else none]
    #[arg(long, value_name = "SHARE", value_parser = headroom)]
    pub headroom: Option<f64>,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Route updates")]
pub struct Changes {
    /// Route updates to apply while packets flow: `A prefix [hop]` and `W prefix` lines, bgpdump or MRT
    #[arg(long, value_name = "F")]
    pub updates: Option<PathBuf>,
    /// Cycles from one update to the next
    #[arg(long, value_name = "N", default_value_t = RunOptions::DEFAULT_UPDATE_INTERVAL, value_parser = value_parser!(u64).range(..=1_000_000_000))]
    pub update_interval: u64,
    #[command(flatten)]
    pub room: Room,
    /// Send the synthetic packets to each prefix at about the time when it changes
    #[arg(long, requires = "updates")]
    pub aim_at_updates: bool,
}

impl Changes {
    pub fn headroom(&self) -> Option<f64> {
        self.room.headroom.or(self.updates.as_ref().map(|_| Job::DEFAULT_HEADROOM))
    }
}
