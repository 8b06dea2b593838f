//! What a BGP collector records, and the choice of one of its peers.

use std::net::IpAddr;

use rustc_hash::FxHashMap;

use super::address::Written;
use super::bgp::Distinguisher;
use super::hop::Hop;
use crate::base::text::counted;
use crate::fib::Prefix;

/// One peer's path to a prefix.
#[derive(Debug, Clone, Copy)]
pub struct PeerPath<'a> {
    pub peer: IpAddr,
    /// Tells a peer's paths to one prefix apart under ADD-PATH, and is 0 without it.
    pub id: u32,
    pub prefix: Written,
    /// That of a VPN route.
    pub distinguisher: Option<Distinguisher>,
    pub hop: Hop<'a>,
    /// The AS path's length as BGP counts it: 1 for a set, nothing for a confederation.
    pub length: u32,
}

impl PeerPath<'_> {
    /// The name of its VRF, which is empty for the default one.
    #[inline]
    pub fn vrf_name(&self) -> String {
        self.distinguisher.map(|distinguisher| distinguisher.to_string()).unwrap_or_default()
    }
}

/// A record of an MRT file, or a line that `bgpdump -m` made of one.
#[derive(Debug, Clone, Copy)]
pub enum Event<'a> {
    Route(PeerPath<'a>),
    Announce(PeerPath<'a>),
    Withdraw(PeerPath<'a>),
}

/// The peers of a file, and which is wanted.
pub struct Peers {
    wanted: Option<IpAddr>,
    seen: FxHashMap<IpAddr, Seen>,
    paths: u64,
}

#[derive(Default)]
struct Seen {
    count: u64,
    /// The last prefix and path identifier, so that added paths to one prefix count once.
    last: Option<(Prefix, u32)>,
}

impl Peers {
    pub fn new(wanted: Option<IpAddr>) -> Self {
        Self { wanted, seen: FxHashMap::default(), paths: 0 }
    }

    /// Counts `path`, and tells whether it is wanted.
    #[inline]
    pub fn takes(&mut self, path: &PeerPath) -> bool {
        let seen = self.seen.entry(path.peer).or_default();
        let last = seen.last.replace((path.prefix.prefix, path.id));
        seen.count +=
            u64::from(!last.is_some_and(|(prefix, id)| prefix == path.prefix.prefix && id != path.id));
        self.paths += 1;
        self.wanted.is_none_or(|wanted| wanted.to_canonical() == path.peer.to_canonical())
    }

    /// Refuses a wanted peer that the file lacks, listing those it has with their counts of `noun`.
    /// A file with no peers at all gets a warning.
    pub fn check(&self, noun: &str) -> Result<Option<String>, String> {
        let Some(wanted) = self.wanted else { return Ok(None) };
        if self.seen.is_empty() {
            return Ok(Some("--peer has no effect, because this file names no peers".into()));
        }
        if self.seen.keys().any(|peer| peer.to_canonical() == wanted.to_canonical()) {
            return Ok(None);
        }
        let mut peers: Vec<_> =
            self.seen.iter().map(|(peer, seen)| (std::cmp::Reverse(seen.count), peer)).collect();
        peers.sort();
        let list: String =
            peers.iter().map(|(count, peer)| format!("\n  {peer:<24} {}", counted(count.0, noun))).collect();
        Err(format!("no {noun}s from peer {wanted}; give --peer one of these:{list}"))
    }

    /// The end of the report's line, which counts records as `noun`; empty if there are no peers.
    pub fn describe(&self, noun: &str) -> String {
        let all = format!("{} from {}", counted(self.paths, noun), counted(self.seen.len() as u64, "peer"));
        match (self.seen.len(), self.wanted) {
            (0, _) => String::new(),
            (_, Some(peer)) => format!(" (peer {peer}, of {all})"),
            (_, None) => format!(" (shortest AS path, of {all})"),
        }
    }
}
