//! What can bound a rate, and the words in which a record's `limited_by` names it.

use std::fmt;

use crate::base::text::counted;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Limit {
    // Of a mapping.
    Clock,
    Processors { period: u32, processors: u32 },
    Passes { stages: u64, of_a_pipe: u32, passes: u64 },
    // Of a run.
    EmptyTrace,
    OfferedLoad,
    FullPorts,
    FullEgressPort(u32),
    FullEgressPorts { count: usize },
    FullRecirculationPorts,
    Burst,
    // Of a search for the throughput.
    Ports,
    RecirculationPorts,
    Buffer,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Clock => write!(f, "the clock: a pipe takes one packet a cycle"),
            Self::Processors { period, processors } => {
                write!(
                    f,
                    "processors: a period of {period} cycles on {}",
                    counted(processors.into(), "processor")
                )
            }
            Self::Passes { stages, of_a_pipe, passes } => {
                write!(f, "recirculation: {stages} stages on a pipe of {of_a_pipe} take {passes} passes")
            }
            Self::EmptyTrace => write!(f, "the trace, which is empty"),
            Self::OfferedLoad => write!(f, "the offered load"),
            Self::FullPorts => write!(f, "the ports, which are full with frames of this size"),
            Self::FullEgressPort(port) => write!(f, "egress port {port}, which is full"),
            Self::FullEgressPorts { count } => write!(f, "{count} of the egress ports, which are full"),
            Self::FullRecirculationPorts => write!(f, "the recirculation ports, which are full"),
            Self::Burst => write!(f, "the buffer, which had no room for a burst"),
            Self::Ports => write!(f, "the ports"),
            Self::RecirculationPorts => write!(f, "the recirculation ports"),
            Self::Buffer => write!(f, "the buffer"),
        }
    }
}
