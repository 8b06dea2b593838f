//! The standard parser as a graph. The simulator runs hand-tuned code, which a test holds equal to this.

use super::headers::{HeaderName, Temporary};
use super::states::StateName;
use crate::fib::Family;
use crate::pipeline::graph::ParserGraph;
use crate::pipeline::parsing::Parsed;

/// The standard parser's graph, and what a deparser asks of a frame that it has parsed.
pub struct Description {
    pub graph: ParserGraph,
}

impl Description {
    /// With `mpls`, it looks for IP behind a label stack.
    pub fn new(mpls: bool) -> Self {
        let graph = ParserGraph {
            registers: Temporary::SourceRouted.reg().0 + 1,
            headers: HeaderName::ALL.iter().map(|name| name.header()).collect(),
            states: StateName::ALL.iter().map(|name| name.state(mpls)).collect(),
        };
        Self { graph }
    }

    pub fn parse_ethernet(&self, frame: &[u8]) -> Parsed {
        self.graph.parse(frame, StateName::Ethernet.id(), 0)
    }

    /// Parses a frame of another link layer, whose header of `family` starts at `offset`.
    pub fn parse_ip(&self, frame: &[u8], family: Family, offset: usize) -> Parsed {
        let start = if family == Family::Ipv4 { StateName::Ipv4 } else { StateName::Ipv6 };
        self.graph.parse(frame, start.id(), offset)
    }

    /// Where the transport header starts, if the packet has one.
    pub fn transport_offset(parsed: &Parsed) -> Option<usize> {
        parsed.found.iter().find(|found| found.header == HeaderName::Transport.id()).map(|found| found.offset)
    }

    /// Whether the rest of the packet is in other fragments.
    pub fn is_fragment(parsed: &Parsed) -> bool {
        parsed.registers[Temporary::MoreFragments.reg().0] != 0
    }

    /// Whether the transport checksum covers another destination than the IP header's.
    pub fn is_source_routed(parsed: &Parsed) -> bool {
        parsed.registers[Temporary::SourceRouted.reg().0] != 0
    }
}
