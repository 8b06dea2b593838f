//! The user's choices in reading tables and updates.

use std::net::IpAddr;

use crate::fib::Hops;

/// How to read tables and updates.
#[derive(Debug, Clone)]
pub struct ReadOptions {
    /// How many next hops are shared among routes that come with none.
    pub next_hops: u32,
    /// The one BGP peer whose routes are taken.
    pub peer: Option<IpAddr>,
    /// Whether to take the whole records of a file that is cut short.
    pub allow_truncated: bool,
    /// Whether to keep each VRF's routes apart.
    pub vrfs: bool,
    /// Whether to keep all of a prefix's equally good paths, as a group.
    pub ecmp: bool,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { next_hops: Hops::DEFAULT_COUNT, peer: None, allow_truncated: false, vrfs: false, ecmp: false }
    }
}
