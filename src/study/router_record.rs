//! The parts of a report that `--with` and `--ecmp` add. The rules of [`super::record`] hold here too.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::cram::Metrics;

/// One of the programs that share a chip.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Program {
    pub name: String,
    pub params: Map<String, Value>,
    pub cram: Metrics,
    pub sram_pages: u64,
    pub tcam_blocks: u64,
    /// Logical stages, from 0. `None` on dRMT, and for a program that takes none.
    pub first_stage: Option<u32>,
    pub last_stage: Option<u32>,
}

/// A table's distinct ECMP groups.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Groups {
    pub groups: u64,
    /// The members of all groups together.
    pub members: u64,
    /// The members of the largest group.
    pub largest: u64,
}

/// How the packets that were forwarded by a group spread over its paths.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Balance {
    pub packets: u64,
    pub groups_used: u64,
    pub busiest: Vec<GroupUse>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct GroupUse {
    pub group: String,
    pub packets: u64,
    /// The largest gap between a path's packets and those that its weight asks for, as a share of the latter.
    pub deviation: f64,
    pub paths: Vec<PathUse>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PathUse {
    pub next_hop: String,
    pub weight: u32,
    pub packets: u64,
}
