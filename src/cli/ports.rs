//! The flags on ports and on how frames arrive at them.

use std::path::PathBuf;

use clap::value_parser;

use crate::base::{Error, Result};
use crate::sim::{Arrivals, Load, Offering, PortMap};
use crate::study::{PortOptions, RunScope};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Ports")]
pub struct PortFlags {
    /// How much of the chip is simulated
    #[arg(long, default_value = "pipeline")]
    scope: RunScope,
    /// How frames are spaced, at the rate of --load or --line-rate
    #[arg(long, default_value = "even")]
    arrivals: Arrivals,
    /// The mean frames in a burst of --arrivals bursts [default: 32]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    burst_frames: Option<u32>,
    #[command(flatten)]
    pub map: PortMapFlag,
    /// All frames come in by this port [default: they are spread over all ports]
    #[arg(long, value_name = "N")]
    ingress_port: Option<u32>,
}

#[derive(clap::Args, Clone)]
pub struct PortMapFlag {
    /// Rows of next hop and egress port [default: next hops are dealt out over the ports]
    #[arg(long, value_name = "F")]
    pub port_map: Option<PathBuf>,
}

impl PortMapFlag {
    pub fn read(&self) -> Result<Option<PortMap>> {
        self.port_map.as_deref().map(PortMap::read).transpose()
    }
}

impl PortFlags {
    /// Whether any was given that only a run with traffic can use.
    pub fn any(&self) -> bool {
        self.scope == RunScope::Switch || self.arrivals != Arrivals::Even || self.ingress_port.is_some()
    }

    pub fn options(&self, load: Load) -> Result<PortOptions> {
        if load == Load::Replay && self.arrivals != Arrivals::Even {
            return Err(Error::input(
                "--replay and --aim-at-updates give each frame its own time; drop --arrivals",
            ));
        }
        if self.burst_frames.is_some() && self.arrivals != Arrivals::Bursts {
            return Err(Error::input("--burst-frames needs --arrivals bursts"));
        }
        if self.map.port_map.is_some() && self.scope != RunScope::Switch {
            return Err(Error::input(
                "--port-map needs --scope switch, as pipeline scope ends before the ports",
            ));
        }
        Ok(PortOptions {
            scope: self.scope,
            arrivals: self.arrivals,
            burst_frames: self.burst_frames.unwrap_or(Offering::DEFAULT_BURST_FRAMES),
            port_map: self.map.read()?,
            ingress_port: self.ingress_port,
        })
    }
}
