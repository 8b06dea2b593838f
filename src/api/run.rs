//! The traffic of a simulation, for the library.

use std::ops::Range;
use std::path::PathBuf;

use crate::base::{Error, Result};
use crate::sim::{Load, Watch};
use crate::study::{Job, RunOptions, RunScope, Traffic};
use crate::traffic::Synthetic;

/// The traffic of a simulation. By default it is offered as fast as the chip takes it.
#[derive(Clone)]
pub struct Run(pub(super) RunOptions<'static>);

impl Run {
    /// This many 64-byte frames, drawn evenly from the table's prefixes.
    pub fn synthetic(packets: u64) -> Self {
        let traffic =
            Traffic::Synthetic(Synthetic { packets, seed: Job::DEFAULT_SEED, ..Synthetic::default() });
        Self(RunOptions { traffic, ..RunOptions::default() })
    }

    /// The frames of a capture, or a text file with one address a line.
    pub fn trace(path: impl Into<PathBuf>) -> Self {
        Self(RunOptions { traffic: Traffic::File(path.into()), ..RunOptions::default() })
    }

    /// Offers this many packets a cycle to each pipe, as `--load` does.
    #[must_use]
    pub fn load(self, packets_per_cycle: f64) -> Self {
        Self(RunOptions { load: Load::PerCycle(packets_per_cycle), ..self.0 })
    }

    /// Offers frames at this share of every port's speed, as `--line-rate` does.
    #[must_use]
    pub fn line_rate(self, share: f64) -> Self {
        Self(RunOptions { load: Load::LineRate(share), ..self.0 })
    }

    /// Seeds the synthetic traffic. The default is 1.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        if let Traffic::Synthetic(spec) = &mut self.0.traffic {
            spec.seed = seed;
        }
        self
    }

    /// The cycles from one update to the next, for a design that has updates. The default is 2,000.
    #[must_use]
    pub fn update_interval(self, cycles: u32) -> Self {
        Self(RunOptions { update_interval: cycles.into(), ..self.0 })
    }

    /// Whether to check each packet against an independent longest-prefix match, as is the default.
    #[must_use]
    pub fn verify(self, verify: bool) -> Self {
        Self(RunOptions { verify, ..self.0 })
    }

    /// Whether to go on from the deparser through the buffer to the ports, as `--scope switch` does.
    #[must_use]
    pub fn port_to_port(mut self, whole_switch: bool) -> Self {
        self.0.ports.scope = if whole_switch { RunScope::Switch } else { RunScope::Pipeline };
        self
    }

    /// Emits the ways of these `packets`, counted from 0, to the calling thread's `tracing`
    /// subscriber: at level TRACE, under the target `rmtsim::timeline`. Each is a `packet` span with
    /// `visit` and `lookup` events, whose fields give simulated cycles.
    #[must_use]
    pub fn timeline(self, packets: Range<u64>) -> Self {
        Self(RunOptions { watch: Some(Watch { packets, cycles: 0..u64::MAX, most: u64::MAX }), ..self.0 })
    }

    pub(super) fn check(&self) -> Result<()> {
        let (name, value, range) = match self.0.load {
            Load::PerCycle(load) => ("load", load, Load::PER_CYCLE),
            Load::LineRate(share) => ("line_rate", share, Load::SHARES),
            Load::Waiting | Load::Replay => return Ok(()),
        };
        let cause = || format!("it must be a number from {} to {}", range.start(), range.end());
        if range.contains(&value) { Ok(()) } else { Err(Error::at(format!("Run::{name}({value})"), cause())) }
    }
}
