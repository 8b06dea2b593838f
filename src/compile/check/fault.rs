//! What the checker finds wrong.

use std::fmt;

/// The part of a mapping that breaks a rule.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Culprit {
    Mapping,
    /// A table or an operation, as messages name it.
    Named(String),
    /// A physical stage or a cluster.
    Unit(u32),
}

/// A rule that is broken.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Rule {
    GapInSlots,
    TooFewSlots,
    MissingWays,
    OverflowsItsMemory {
        unit: u32,
    },
    PastTheLastUnit,
    Overfull {
        resource: &'static str,
        used: u64,
        limit: u64,
    },
    SharedMemory {
        resource: &'static str,
    },
    WrongLevel(u32),
    WrongEnd,
    RunsBefore(String),
    MixesTables,
    BehindAnotherGateway,
    ComputesWithState,
    NotConsecutive,
    NotAtOnce,
    SpansWith(String),
    PastTheLastStage,
    TooManyPasses,
    WaitsTooLittle,
    LeavesTooSoon,
    OtherArchitecture,
    /// The scheduler's own checker says what.
    Schedule(String),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    pub culprit: Culprit,
    pub rule: Rule,
}

pub type Finding = Result<(), Fault>;

impl Culprit {
    pub fn table(name: &str) -> Self {
        Self::Named(format!("table `{name}`"))
    }

    pub fn breaks<T>(self, rule: Rule) -> Result<T, Fault> {
        Err(Fault { culprit: self, rule })
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.culprit {
            Culprit::Mapping => write!(f, "it ")?,
            Culprit::Named(name) => write!(f, "{name} ")?,
            Culprit::Unit(unit) => write!(f, "unit {unit} ")?,
        }
        match &self.rule {
            Rule::GapInSlots => write!(f, "has a gap in its slots"),
            Rule::TooFewSlots => write!(f, "has too few slots"),
            Rule::MissingWays => write!(f, "lacks some of its ways"),
            Rule::OverflowsItsMemory { unit } => write!(f, "overflows its memory in unit {unit}"),
            Rule::PastTheLastUnit => write!(f, "lies past the last unit"),
            Rule::Overfull { resource, used, limit } => {
                write!(f, "is overfull: it uses {used} {resource} of {limit}")
            }
            Rule::SharedMemory { resource } => write!(f, "gives some {resource} to two tables"),
            Rule::WrongLevel(level) => write!(f, "is at ALU level {level}"),
            Rule::WrongEnd => write!(f, "ends at the wrong time"),
            Rule::RunsBefore(other) => write!(f, "runs before {other} is done"),
            Rule::MixesTables => write!(f, "reads the data of two tables of its own stage"),
            Rule::BehindAnotherGateway => {
                write!(f, "reads a table of its own stage from behind another gateway")
            }
            Rule::ComputesWithState => write!(f, "computes with a register table of its own stage"),
            Rule::NotConsecutive => write!(f, "is not in its own consecutive stages"),
            Rule::NotAtOnce => write!(f, "is not read at once in all its clusters"),
            Rule::SpansWith(other) => write!(f, "spans stages while {other} does"),
            Rule::PastTheLastStage => write!(f, "lies past its packets' last stage"),
            Rule::TooManyPasses => write!(f, "takes too many passes"),
            Rule::WaitsTooLittle => write!(f, "does not wait long enough for what it needs"),
            Rule::LeavesTooSoon => write!(f, "lets a packet leave its processor too soon"),
            Rule::OtherArchitecture => write!(f, "is for the other architecture"),
            Rule::Schedule(cause) => write!(f, "has a bad schedule: {cause}"),
        }
    }
}

/// The fault of `culprit` if it has `used` more than the `limit` of a resource.
pub fn within(culprit: Culprit, resource: &'static str, used: u64, limit: u64) -> Finding {
    if used <= limit { Ok(()) } else { culprit.breaks(Rule::Overfull { resource, used, limit }) }
}
