//! Choosing one route for each prefix of a file.
//!
//! Each path comes with a rank; the lowest wins. Equals of one VRF form a group under `--ecmp`, and
//! otherwise the first wins. Paths are appended to a list, which is sorted and thinned whenever it
//! has doubled, so memory follows the number of paths that are kept, in whatever order they come.

use std::net::IpAddr;
use std::num::NonZeroU32;

use rustc_hash::FxHashMap;

use super::address::Written;
use super::hop::{Hop, Weight};
use super::tally::Tally;
use super::vrfs::{Roll, VrfPlace};
use crate::base::text::counted;
use crate::fib::{Fib, Hops, Member, NextHop, Prefix, Route};

/// Rules for [`Collector::repeat_rule`].
pub const FIRST_IS_KEPT: &str = "the first is kept";
pub const LOWEST_METRIC_IS_KEPT: &str = "the lowest metric is kept, then the first";

/// Above a full Internet table, so that one is sorted only once.
const FIRST_THINNING: usize = if cfg!(test) { 64 } else { 1 << 21 };

#[derive(Clone, Copy)]
struct Candidate {
    prefix: Prefix,
    hop: NextHop,
    rank: u32,
    weight: Weight,
    vrf: VrfPlace,
    /// How many equally good paths it has won against, where groups are not kept.
    ties: u32,
}

/// The paths that lost, by cause.
#[derive(Default)]
struct Losses {
    repeats: Tally,
    other_vrfs: Tally,
    /// The last loser to another VRF, so that a route of several paths counts once.
    last: Option<(Prefix, VrfPlace)>,
}

impl Losses {
    /// Weighs `later` against `kept`, a best path so far to the same prefix.
    #[inline]
    fn judge(&mut self, kept: &mut Candidate, later: &Candidate, ecmp: bool) -> Verdict {
        let verdict = if later.rank < kept.rank { Verdict::Better } else { Verdict::Loses };
        if later.vrf != kept.vrf {
            let loser = if verdict == Verdict::Better { kept.vrf } else { later.vrf };
            if self.last.replace((later.prefix, loser)) != Some((later.prefix, loser)) {
                self.other_vrfs.add(later.prefix);
            }
            return verdict;
        }
        let has_hops = later.hop != NextHop::NONE && kept.hop != NextHop::NONE;
        let is_another = later.hop != kept.hop || later.weight.is_some();
        if later.rank != kept.rank || !has_hops || !is_another {
            self.repeats.add(later.prefix);
            return verdict;
        }
        if ecmp {
            return Verdict::Joins;
        }
        kept.ties = kept.ties.saturating_add(1).saturating_add(later.ties);
        Verdict::Loses
    }
}

#[derive(PartialEq)]
enum Verdict {
    Better,
    Joins,
    Loses,
}

/// Paths, where each run with one prefix holds only the best of that run.
#[derive(Default)]
struct Best {
    list: Vec<Candidate>,
    /// Where the paths of the last prefix start.
    run: usize,
}

/// The routes of one file.
pub struct Collector<'a> {
    names: &'a mut Hops,
    roll: &'a mut Roll,
    ecmp: bool,
    addresses: FxHashMap<IpAddr, NextHop>,
    best: Best,
    thin_at: usize,
    /// The name of the VRF that paths go to, and its place once it has had one.
    vrf_name: String,
    vrf: Option<VrfPlace>,
    /// How many VRFs the files before this one had.
    vrfs_before: usize,
    host_bits: Tally,
    losses: Losses,
    /// Which of a repeated prefix's routes is kept, for the warning. BGP dumps set none, because
    /// several paths for a prefix are what they are for.
    pub repeat_rule: Option<&'static str>,
    /// Warnings, without the file's name.
    pub notes: Vec<String>,
}

impl<'a> Collector<'a> {
    /// The next hops of the routes are numbers in `names`, and their VRFs are places in `roll`.
    pub fn new(names: &'a mut Hops, roll: &'a mut Roll, ecmp: bool) -> Self {
        Self {
            names,
            vrfs_before: roll.count(),
            roll,
            ecmp,
            addresses: FxHashMap::default(),
            best: Best::default(),
            thin_at: FIRST_THINNING,
            vrf_name: String::new(),
            vrf: None,
            host_bits: Tally::default(),
            losses: Losses::default(),
            repeat_rule: None,
            notes: Vec::new(),
        }
    }

    pub fn keeps_vrfs(&self) -> bool {
        self.roll.apart
    }

    pub fn keeps_groups(&self) -> bool {
        self.ecmp
    }

    /// Sends the paths that follow to the VRF called `name`. An empty name is the default VRF.
    #[inline]
    pub fn enter_vrf(&mut self, name: &str) {
        if name != self.vrf_name {
            name.clone_into(&mut self.vrf_name);
            self.vrf = None;
        }
    }

    /// Offers a path that states no weight.
    #[inline]
    pub fn add(&mut self, written: Written, hop: Hop, rank: u32) -> Result<(), String> {
        self.add_weighted(written, hop, rank, None)
    }

    /// Offers a path.
    #[inline]
    pub fn add_weighted(
        &mut self,
        written: Written,
        hop: Hop,
        rank: u32,
        weight: Weight,
    ) -> Result<(), String> {
        if written.host_bits {
            self.host_bits.add(written.prefix);
        }
        let vrf = match self.vrf {
            Some(place) => place,
            None => *self.vrf.insert(self.roll.place(&self.vrf_name)?),
        };
        let prefix = if self.roll.apart { written.prefix.in_vrf(vrf.as_vrf()) } else { written.prefix };
        let mut path = Candidate { prefix, hop: NextHop::NONE, rank, weight, vrf, ties: 0 };
        // A dump lists the paths of a prefix together, so most lose before their next hop is looked up.
        if !self.best.list.last().is_some_and(|last| last.prefix == prefix && last.rank < rank) {
            path.hop = match hop {
                Hop::Address(address) => {
                    *self.addresses.entry(address).or_insert_with(|| self.names.intern(&address.to_string()))
                }
                _ => hop.intern(self.names)?,
            };
        }
        let end = self.best.list.len();
        self.best.list.push(path);
        let end = self.best.admit(end, end, &mut self.losses, self.ecmp);
        self.best.list.truncate(end);
        if end >= self.thin_at {
            self.thin();
            let kept = self.best.list.len();
            if kept > Fib::MAX_ROUTES {
                return Err(too_many());
            }
            self.thin_at = (2 * kept).clamp(FIRST_THINNING, Fib::MAX_ROUTES / 8 * 9);
        }
        Ok(())
    }

    fn thin(&mut self) {
        self.best.list.sort_by_key(|candidate| candidate.prefix);
        self.best.run = 0;
        let mut end = 0;
        for at in 0..self.best.list.len() {
            end = self.best.admit(end, at, &mut self.losses, self.ecmp);
        }
        self.best.list.truncate(end);
    }

    /// The sorted routes, where [`NextHop::NONE`] stands for no next hop, and the warnings.
    pub fn finish(mut self) -> (Vec<Route>, Vec<String>) {
        self.thin();
        let (mut routes, mut ties) = (Vec::with_capacity(self.best.list.len()), Tally::default());
        for paths in self.best.list.chunk_by_mut(|a, b| a.prefix == b.prefix) {
            let Candidate { prefix, mut hop, .. } = paths[0];
            ties.add_many(paths[0].ties.into(), prefix);
            if paths.len() > 1 {
                hop = self.names.intern_group(members(paths, &mut self.losses.repeats));
            }
            routes.push(Route { prefix, hop });
        }
        self.notes.extend(self.host_bits.host_bits_note());
        if let Some(rule) = self.repeat_rule {
            let what = format!("left out; for a repeated prefix, {rule}");
            self.notes.extend(self.losses.repeats.note("duplicate route", &what));
        }
        let what = "left out, since a repeated prefix keeps only its first; --ecmp keeps them all";
        self.notes.extend(ties.note("equally good path", what));
        if !self.roll.apart && self.roll.count() > self.vrfs_before.max(1) {
            let lost = self.losses.other_vrfs.note("route", "left out for another VRF's");
            self.notes.push(self.roll.merged_note(lost));
        }
        (routes, self.notes)
    }
}

impl Best {
    /// Adds the path at `from` to the paths before `end`, if it is among its prefix's best, and
    /// returns their new end.
    #[inline]
    fn admit(&mut self, mut end: usize, from: usize, losses: &mut Losses, ecmp: bool) -> usize {
        let path = self.list[from];
        if end == 0 || self.list[self.run].prefix != path.prefix {
            self.run = end;
        } else {
            match losses.judge(&mut self.list[self.run], &path, ecmp) {
                Verdict::Better => end = self.run,
                Verdict::Joins => {}
                Verdict::Loses => return end,
            }
        }
        self.list[end] = path;
        end + 1
    }
}

/// The members that one prefix's `paths` give. A next hop that comes again with no weight is a repeat.
fn members(paths: &mut [Candidate], repeats: &mut Tally) -> Vec<Member> {
    paths.sort_by_key(|path| path.hop);
    let mut members = Vec::<Member>::new();
    for path in paths {
        if path.weight.is_none() && members.last().is_some_and(|last| last.hop == path.hop) {
            repeats.add(path.prefix);
        } else {
            members.push(Member { hop: path.hop, weight: path.weight.map_or(1, NonZeroU32::get) });
        }
    }
    members
}

/// Why a table is refused for its size.
pub fn too_many() -> String {
    format!("the table has more than the limit of {}", counted(Fib::MAX_ROUTES as u64, "route"))
}
