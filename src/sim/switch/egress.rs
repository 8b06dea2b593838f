//! Which port a forwarded packet leaves by.

use crate::base::bits::mix;
use crate::fib::NextHop;
use crate::sim::ports::{PortId, Ports};

#[derive(Debug, Clone)]
pub enum Egress {
    /// By its next hop. Those that are not `listed`, by number, are dealt out over the `serving` ports.
    ByNextHop { listed: Vec<Option<PortId>>, serving: Vec<PortId> },
    /// By the port that it came in by, so that each port sends exactly what it receives.
    Mirrored,
    /// By a port drawn at random, in proportion to its speed. `shares` rise to 1.
    Mesh { serving: Vec<PortId>, shares: Vec<f64>, seed: u64 },
}

impl Egress {
    pub fn by_next_hop(ports: &Ports, listed: Vec<Option<PortId>>) -> Self {
        Self::ByNextHop { listed, serving: ports.serving().map(|port| port.id).collect() }
    }

    pub fn mesh(ports: &Ports, seed: u64) -> Self {
        let (total, mut sum) = (ports.gbps(), 0.0);
        let shares = ports.serving().map(|port| {
            sum += port.speed.gbps;
            sum / total
        });
        Self::Mesh { shares: shares.collect(), serving: ports.serving().map(|port| port.id).collect(), seed }
    }

    /// The port for packet `number` of the trace, which came in by `ingress`.
    #[inline]
    pub fn port(&self, hop: NextHop, ingress: PortId, number: u64) -> PortId {
        match self {
            Self::ByNextHop { listed, serving } => match listed.get(hop.0 as usize) {
                Some(&Some(port)) => port,
                _ => serving[(hop.0.saturating_sub(1) % serving.len() as u32) as usize],
            },
            Self::Mirrored => ingress,
            Self::Mesh { serving, shares, seed } => {
                let draw = (mix(mix(*seed) ^ number) >> 11) as f64 / (1u64 << 53) as f64;
                serving[shares.partition_point(|&share| share <= draw).min(serving.len() - 1)]
            }
        }
    }
}
