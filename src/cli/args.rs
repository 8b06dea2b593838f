//! The flags that several subcommands share.

use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{Args, value_parser};

use super::ports::PortFlags;
use crate::chip::Chip;
use crate::fib::Hops;
use crate::sim::{Engine, Load};
use crate::study::{Families, Job, RunOptions, parallel};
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

/// A share, as `10%`, `0.1`, or past 1 as a percentage.
pub fn headroom(text: &str) -> Result<f64, String> {
    let number = real(0.0..=1000.0)(text.trim_end_matches('%'))?;
    Ok(if text.ends_with('%') || number > 1.0 { number / 100.0 } else { number })
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Chip and program")]
pub struct Target {
    /// A chip file, or a built-in chip: tofino2 (default), tofino1, ideal-rmt, drmt, ideal-drmt
    #[arg(long, value_name = "C", num_args = 1, value_delimiter = None)]
    pub chip: Vec<String>,
    /// Override a field of the chip, such as stages=14
    #[arg(long, value_name = "FIELD=VALUE")]
    pub set: Vec<String>,
    /// A scheme (default resail, or with --vrfs strata; see `rmtsim list`), a pair such as resail+bsic, auto, a program file, or a P4 program as .json or .p4
    #[arg(long, value_name = "P")]
    pub program: Vec<String>,
    /// A program file that runs before the router, on the same chip; may be repeated
    #[arg(long, value_name = "P")]
    pub with: Vec<PathBuf>,
    /// A P4 program's entries: simple_switch_CLI commands, or a runtime JSON file; may be repeated
    #[arg(long, value_name = "F")]
    pub entries: Vec<PathBuf>,
    /// The LPM table of a P4 program that takes the routes, and perhaps its action and that action's arguments
    #[arg(long, value_name = "'TABLE [ACTION [ARG...]]'")]
    pub fib_table: Vec<String>,
    /// Set a parameter of a program, such as k=24, or ipv6.k=24 for one family
    #[arg(long, value_name = "NAME=VALUE")]
    pub param: Vec<String>,
    /// Limit recirculation [default: the chip's limit]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(Chip::MAX_PASSES)))]
    pub max_passes: Option<u32>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Routing table")]
pub struct Tables {
    /// A routing table in any common format; may be repeated [default: a synthetic one of the paper's size]
    #[arg(long, value_name = "F")]
    pub fib: Vec<PathBuf>,
    /// The address families to load [default: those that the table holds and the program supports]
    #[arg(long)]
    pub family: Option<Families>,
    /// How many next hops are shared among routes that come with none
    #[arg(long, value_name = "N", default_value_t = Hops::DEFAULT_COUNT, value_parser = value_parser!(u32).range(1..=16_000_000))]
    pub next_hops: u32,
    /// The peer whose view is taken from a dump of several [default: the shortest AS path]
    #[arg(long, value_name = "IP")]
    pub peer: Option<IpAddr>,
    /// Take the whole records of a table that is cut short
    #[arg(long)]
    pub allow_truncated: bool,
    /// Keep each VRF's routes apart; a packet's VRF is its outer VLAN ID
    #[arg(long)]
    pub vrfs: bool,
    /// Keep all of a prefix's equally good paths, as a group
    #[arg(long)]
    pub ecmp: bool,
    /// Seeds everything that is random
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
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
    /// Skip the check of each packet's answer
    #[arg(long)]
    pub no_verify: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    #[command(flatten)]
    pub ports: PortFlags,
    #[command(flatten)]
    pub generated: Generated,
}

impl Simulation {
    pub fn load(&self) -> Load {
        let load = self.load.map(Load::PerCycle).or(self.line_rate.map(Load::LineRate));
        load.unwrap_or(if self.replay { Load::Replay } else { Load::Waiting })
    }

    pub fn threads(&self) -> usize {
        self.jobs.map_or_else(parallel::cores, usize::from)
    }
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
    /// Spare room in each table, as 10% or 0.1 [default: 10% with updates, else none]
    #[arg(long, value_name = "SHARE", value_parser = headroom)]
    pub headroom: Option<f64>,
    /// Send the synthetic packets to each prefix at about the time when it changes
    #[arg(long, requires = "updates")]
    pub aim_at_updates: bool,
}

impl Changes {
    pub fn headroom(&self) -> Option<f64> {
        self.headroom.or(self.updates.as_ref().map(|_| Job::DEFAULT_HEADROOM))
    }
}
