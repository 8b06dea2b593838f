//! Choosing one route for each prefix of a file.
//!
//! Each path comes with a rank; the lowest wins, and the first among equals. Paths are appended to a
//! list, which is sorted and thinned whenever it has doubled, so memory follows the number of
//! prefixes and not of paths, in whatever order they come.

use std::fmt::Display;
use std::net::IpAddr;

use rustc_hash::FxHashMap;

use super::address::Written;
use crate::base::text::counted;
use crate::fib::{Fib, Hops, NextHop, Prefix, Route};

/// Above a full Internet table, so that one is sorted only once.
const FIRST_THINNING: usize = if cfg!(test) { 64 } else { 1 << 21 };
/// The longest text of a next hop.
const MAX_HOP_BYTES: usize = 1024;

/// A next hop as a file gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hop<'a> {
    None,
    Text(&'a str),
    Address(IpAddr),
}

impl Hop<'_> {
    /// Its number in `hops`, or [`NextHop::NONE`] if the file gives none.
    #[inline]
    pub fn intern(self, hops: &mut Hops) -> Result<NextHop, String> {
        Ok(match self {
            Hop::None | Hop::Text("") => NextHop::NONE,
            Hop::Text("unreachable" | "prohibit") => hops.intern(Hops::DISCARD),
            Hop::Text(text) if text.len() > MAX_HOP_BYTES => {
                return Err(format!("the next hop is longer than the limit of {MAX_HOP_BYTES} bytes"));
            }
            Hop::Text(text) => hops.intern(text),
            Hop::Address(address) => hops.intern(&address.to_string()),
        })
    }
}

/// How often something happened, and the first case.
#[derive(Default)]
pub struct Tally {
    count: u64,
    first: String,
}

impl Tally {
    pub fn add(&mut self, case: impl Display) {
        if self.count == 0 {
            self.first = case.to_string();
        }
        self.count += 1;
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The warning, if there was any case: the count of `noun`, then `what` became of them.
    pub fn note(&self, noun: &str, what: &str) -> Option<String> {
        (self.count > 0).then(|| format!("{} {what} (first: {})", counted(self.count, noun), self.first))
    }

    /// The warning for a tally of prefixes with host bits.
    pub fn host_bits_note(&self) -> Option<String> {
        self.note("prefix", "with host bits set past the length; the bits are cleared")
    }
}

struct Candidate {
    prefix: Prefix,
    hop: NextHop,
    rank: u32,
}

/// The routes of one file.
pub struct Collector<'a> {
    names: &'a mut Hops,
    addresses: FxHashMap<IpAddr, NextHop>,
    list: Vec<Candidate>,
    thin_at: usize,
    host_bits: Tally,
    repeats: Tally,
    /// Which of a repeated prefix's routes is kept, for the warning. BGP dumps set none, because
    /// several paths for a prefix are what they are for.
    pub repeat_rule: Option<&'static str>,
    /// Warnings, without the file's name.
    pub notes: Vec<String>,
}

impl<'a> Collector<'a> {
    /// The next hops of the routes are numbers in `names`.
    pub fn new(names: &'a mut Hops) -> Self {
        Self {
            names,
            addresses: FxHashMap::default(),
            list: Vec::new(),
            thin_at: FIRST_THINNING,
            host_bits: Tally::default(),
            repeats: Tally::default(),
            repeat_rule: None,
            notes: Vec::new(),
        }
    }

    /// Offers a path.
    #[inline]
    pub fn add(&mut self, Written { prefix, host_bits }: Written, hop: Hop, rank: u32) -> Result<(), String> {
        if host_bits {
            self.host_bits.add(prefix);
        }
        // A dump lists the paths of a prefix together, so most lose here, before they cost anything.
        if let Some(last) = self.list.last().filter(|last| last.prefix == prefix) {
            self.repeats.add(prefix);
            if last.rank <= rank {
                return Ok(());
            }
            self.list.pop();
        }
        let hop = match hop {
            Hop::Address(address) => {
                *self.addresses.entry(address).or_insert_with(|| self.names.intern(&address.to_string()))
            }
            _ => hop.intern(self.names)?,
        };
        self.list.push(Candidate { prefix, hop, rank });
        if self.list.len() >= self.thin_at {
            self.thin();
            if self.list.len() > Fib::MAX_ROUTES {
                return Err(too_many());
            }
            self.thin_at = (2 * self.list.len()).clamp(FIRST_THINNING, Fib::MAX_ROUTES / 8 * 9);
        }
        Ok(())
    }

    fn thin(&mut self) {
        self.list.sort_by_key(|candidate| candidate.prefix);
        self.list.dedup_by(|later, kept| {
            if later.prefix != kept.prefix {
                return false;
            }
            self.repeats.add(later.prefix);
            if later.rank < kept.rank {
                (kept.hop, kept.rank) = (later.hop, later.rank);
            }
            true
        });
    }

    /// The sorted routes, where [`NextHop::NONE`] stands for no next hop, and the warnings.
    pub fn finish(mut self) -> (Vec<Route>, Vec<String>) {
        self.thin();
        self.notes.extend(self.host_bits.host_bits_note());
        if let Some(rule) = self.repeat_rule {
            self.notes.extend(
                self.repeats.note("duplicate route", &format!("left out; for a repeated prefix, {rule}")),
            );
        }
        (self.list.iter().map(|&Candidate { prefix, hop, .. }| Route { prefix, hop }).collect(), self.notes)
    }
}

/// Why a table is refused for its size.
pub fn too_many() -> String {
    format!("the table has more than the limit of {}", counted(Fib::MAX_ROUTES as u64, "route"))
}
