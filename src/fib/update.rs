//! Changes to a routing table.

use super::{NextHop, Prefix};

/// An announcement or a withdrawal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Update {
    /// The prefix that changes.
    pub prefix: Prefix,
    /// Its new next hop, or `None` for a withdrawal.
    pub hop: Option<NextHop>,
}
