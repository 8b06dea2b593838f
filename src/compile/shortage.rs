//! Why a program does not fit.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What a chip can run out of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Resource {
    Tables,
    HashedTables,
    TernaryTables,
    ExactKeyBytes,
    TernaryKeyBytes,
    Alus,
    Instructions,
    StatefulAlus,
    StatisticsAlus,
    Gateways,
    HashUnits,
    MatchUnits,
    SramPages,
    TcamBlocks,
    Stages,
    PhvBits,
    /// A packet meets a register, a counter or a meter once.
    StateAccesses,
}

impl Resource {
    /// What a stage or a cluster shares out besides its memory. They come first, in this order.
    pub const SHARED: [Resource; 12] = [
        Self::Tables,
        Self::HashedTables,
        Self::TernaryTables,
        Self::ExactKeyBytes,
        Self::TernaryKeyBytes,
        Self::Alus,
        Self::Instructions,
        Self::StatefulAlus,
        Self::StatisticsAlus,
        Self::Gateways,
        Self::HashUnits,
        Self::MatchUnits,
    ];
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Resource::SramPages => "SRAM pages",
            Resource::TcamBlocks => "TCAM blocks",
            Resource::Stages => "stages",
            Resource::Tables => "table slots",
            Resource::HashedTables => "hashed-table slots",
            Resource::TernaryTables => "ternary-table slots",
            Resource::ExactKeyBytes => "exact key bytes",
            Resource::TernaryKeyBytes => "ternary key bytes",
            Resource::Alus => "ALUs",
            Resource::Instructions => "instructions",
            Resource::StatefulAlus => "stateful ALUs",
            Resource::StatisticsAlus => "statistics ALUs",
            Resource::StateAccesses => "accesses to its state",
            Resource::Gateways => "gateways",
            Resource::HashUnits => "hash units",
            Resource::MatchUnits => "match units",
            Resource::PhvBits => "packet header vector bits",
        })
    }
}

/// What a shortage's figures count.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scope {
    /// The whole program's need, against the pipe.
    Pipe,
    /// The least piece of one table, against an empty stage, cluster or processor.
    Unit,
    /// One table's need, against what the others left it.
    Left,
}

/// Which table ran out of what, and by how much.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shortage {
    pub what: String,
    pub resource: Resource,
    pub needed: u64,
    pub available: u64,
    pub scope: Scope,
    /// Why no chip could run the program, however large.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl Shortage {
    pub(super) fn of(
        what: String,
        resource: Resource,
        needed: u64,
        available: u64,
        scope: Scope,
    ) -> Option<Self> {
        (needed > available).then_some(Self { what, resource, needed, available, scope, reason: None })
    }

    /// The shortage of a program that would have to touch the state `what` twice.
    pub(super) fn of_state(what: String, reason: String) -> Self {
        Self {
            what,
            resource: Resource::StateAccesses,
            needed: 2,
            available: 1,
            scope: Scope::Unit,
            reason: Some(reason),
        }
    }
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { what, resource, needed, available, scope, reason } = self;
        if let Some(reason) = reason {
            return write!(f, "{what} {reason}");
        }
        write!(f, "{what} ran out of {resource}, by {}: ", needed.saturating_sub(*available))?;
        match scope {
            Scope::Pipe => write!(f, "the program needs {needed} and a pipe offers {available}"),
            Scope::Unit => write!(f, "it needs {needed} in one place and the chip offers {available}"),
            Scope::Left => write!(f, "it needs {needed} and {available} are left within its reach"),
        }
    }
}
