//! What a built-in scheme is given, and what it fills in.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use super::census::Census;
use super::lead::Lead;
use super::params::Params;
use crate::base::{Error, Result};
use crate::cram::{Draft, Table};
use crate::fib::{Family, Route, Vrf};
use crate::pipeline::{Field, TableKind, Updater};

/// A built-in lookup scheme.
pub struct Builtin {
    pub name: &'static str,
    pub about: &'static str,
    /// The families that it supports. With no table given, it runs on the first.
    pub families: &'static [Family],
    /// The name and meaning of each parameter.
    pub params: &'static [(&'static str, &'static str)],
    /// Whether `build` gives an updater when there is headroom.
    pub updates: bool,
    /// Whether it can keep VRFs apart.
    pub vrfs: bool,
    pub(super) build: fn(&mut Build) -> Result<()>,
}

/// What memory costs, for a scheme that chooses its own layout.
pub trait Costs: Sync {
    /// The SRAM pages and TCAM blocks of a table.
    fn table(&self, kind: TableKind, key_bits: u32, data_bits: u32, entries: u64) -> (u64, u64);

    /// How many pages there are for each block.
    fn pages_per_block(&self) -> f64;
}

/// What a band of prefix lengths takes.
#[derive(Clone, Copy)]
pub enum BandUse {
    LeftOut,
    Table { pages: u64, blocks: u64 },
}

/// For each band, in the order in which they are weighed. `None` for one that is not allowed.
pub type BandMemory = Vec<Option<BandUse>>;

/// What the builds that only size programs for the same routes, chip and headroom can share.
#[derive(Default)]
pub struct Sizing {
    census: OnceLock<Census>,
    /// What each band that strata might choose would take.
    pub(super) band_memory: OnceLock<BandMemory>,
}

impl Sizing {
    /// The counts of `routes`, which must be the same in every call.
    pub(super) fn census(&self, family: Family, routes: &[Route]) -> &Census {
        self.census.get_or_init(|| Census::new(family, routes))
    }
}

/// One scheme being built for one family.
pub struct Build<'a> {
    pub family: Family,
    /// Sorted by VRF, and then so that a prefix comes just before the ones that it contains.
    pub routes: &'a [Route],
    pub params: &'a Params,
    /// The share of spare entries in each table, if routes will change.
    pub headroom: Option<f64>,
    pub costs: &'a dyn Costs,
    /// Present if the program will only be mapped, so that a scheme may leave its tables empty.
    pub sizing: Option<&'a Sizing>,
    pub draft: Draft,
    /// The value that each parameter took.
    pub used: Vec<(&'static str, String)>,
    pub updater: Option<Box<dyn Updater>>,
}

impl<'a> Build<'a> {
    /// A share of a small table is no room at all, so headroom is at least this many entries.
    const LEAST_SPARE: u64 = 64;

    /// The address bits that the paper's schemes search. Longer IPv6 routes go to a look-aside TCAM.
    pub fn width(&self) -> u32 {
        self.family.bits().min(64)
    }

    pub fn hop_bits(&self) -> u32 {
        self.draft.next_hop_bits()
    }

    /// The counts of the routes, if tables need only their sizes.
    pub fn census_for_sizing(&self) -> Option<&'a Census> {
        Some(self.sizing?.census(self.family, self.routes))
    }

    /// The routes whose length is in `lengths`.
    pub fn of_lengths(&self, lengths: RangeInclusive<u32>) -> impl Iterator<Item = Route> + use<'a> {
        self.routes.iter().copied().filter(move |route| lengths.contains(&route.prefix.length()))
    }

    /// The same, to fill a table whose size is known: none where only sizes are needed.
    pub fn to_store(&self, lengths: RangeInclusive<u32>) -> impl Iterator<Item = Route> + use<'a> {
        self.sizing.is_none().then(|| self.of_lengths(lengths)).into_iter().flatten()
    }

    /// The text for the destination's bits `from..to`, counted from its first; empty for no bits.
    pub fn address(&self, from: u32, to: u32) -> String {
        let (name, bits) = (Params::qualify(self.family, "dst"), self.family.bits());
        if from == to { String::new() } else { format!("{name}[{}:{}]", bits - 1 - from, bits - to) }
    }

    /// The key of the packet's VRF, if VRFs are kept apart, and its destination's first bits.
    pub fn lead(&self, address_bits: u32) -> Lead {
        Lead { vrf_bits: if self.draft.vrfs { Vrf::BITS } else { 0 }, address_bits }
    }

    /// The text of that key, for one address bit or more.
    pub fn lead_text(&self, address_bits: u32) -> String {
        let address = self.address(0, address_bits);
        if self.draft.vrfs { format!("{} ++ {address}", Field::VlanId.name()) } else { address }
    }

    /// The entries to provide where `needed` are in use.
    pub fn with_spare(&self, needed: u64) -> u64 {
        match self.headroom {
            Some(share) if share > 0.0 => {
                needed.saturating_add(((needed as f64 * share).ceil() as u64).max(Self::LEAST_SPARE))
            }
            _ => needed,
        }
    }

    /// Adds `table`, with spare room if it stores keys, and returns its position.
    pub fn add(&mut self, mut table: Table) -> usize {
        if table.stored.kind.keyed() {
            table.stored.size = self.with_spare(table.stored.size);
        }
        self.draft.table(table);
        self.draft.tables.len() - 1
    }

    /// Whether a table is worth having: it has entries, or may get some.
    pub fn needs(&self, table: &Table) -> bool {
        table.stored.size > 0 || self.headroom.is_some()
    }

    /// The whole-number parameter `name`.
    pub fn number(&mut self, name: &'static str, default: u32, range: RangeInclusive<u32>) -> Result<u32> {
        let parse = |text: &str| text.parse().ok().filter(|value| range.contains(value));
        let value = self.params.get(self.family, name).map_or(Some(default), parse).ok_or_else(|| {
            self.refuse(name, format!("it must be a whole number from {} to {}", range.start(), range.end()))
        })?;
        self.used.push((name, value.to_string()));
        Ok(value)
    }

    /// The error for a bad value of the parameter `name`.
    pub fn refuse(&self, name: &str, cause: impl Display) -> Error {
        let value = self.params.get(self.family, name).unwrap_or_default();
        Error::at(format!("--param {name}={value}"), format!("for {}, {cause}", self.family))
    }
}
