//! What a run asks of the ports.

use crate::base::Result;
use crate::sim::{Arrivals, Egress, Load, Machine, Offering, PortMap, Ports};

/// How much of the chip is simulated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum RunScope {
    /// From a pipe's queue to its deparser
    #[default]
    Pipeline,
    /// From port to port, through the buffer
    Switch,
}

#[derive(Debug, Clone)]
pub struct PortOptions {
    pub scope: RunScope,
    pub arrivals: Arrivals,
    pub burst_frames: u32,
    pub port_map: Option<PortMap>,
    pub ingress_port: Option<u32>,
}

impl Default for PortOptions {
    fn default() -> Self {
        Self {
            scope: RunScope::default(),
            arrivals: Arrivals::default(),
            burst_frames: Offering::DEFAULT_BURST_FRAMES,
            port_map: None,
            ingress_port: None,
        }
    }
}

impl PortOptions {
    /// Random arrivals need a rate of their own, so with none they come at line rate.
    pub fn offering(&self, load: Load, seed: u64) -> Offering {
        let Self { arrivals, burst_frames, ingress_port, .. } = *self;
        let load =
            if load == Load::Waiting && arrivals != Arrivals::Even { Load::LineRate(1.0) } else { load };
        Offering { load, arrivals, burst_frames, ingress_port, seed }
    }

    /// `None` in pipeline scope.
    pub fn egress(&self, machine: &Machine, warnings: &mut Vec<String>) -> Result<Option<Egress>> {
        let ports = Ports::new(machine.chip);
        Ok(match (self.scope, &self.port_map) {
            (RunScope::Pipeline, _) => None,
            (RunScope::Switch, None) => Some(Egress::by_next_hop(&ports, Vec::new())),
            (RunScope::Switch, Some(map)) => Some(map.egress(&ports, &machine.pipeline.hops, warnings)?),
        })
    }

    /// All that decides a result, as text, and no file's name.
    pub fn identity(&self) -> String {
        let pairs: Vec<_> = self.port_map.iter().flat_map(PortMap::pairs).collect();
        format!("{:?}", (self.scope, self.arrivals, self.burst_frames, self.ingress_port, pairs))
    }
}
