//! Strata: one table for each band of prefix lengths, all searched at once, the longest hit winning.
//!
//! A band's routes are expanded to its longest length (controlled prefix expansion, Srinivasan and
//! Varghese) and hashed (hashing by length, Waldvogel et al.), or kept as they are in a TCAM. The
//! first band may be a directly indexed array. No lookup waits for another, so the program is one
//! step, and needs only as many stages as its memory fills.

mod band;
mod choose;

use std::borrow::Cow;
use std::ops::RangeInclusive;

use super::build::{Build, Builtin, Sizing};
use super::lead::Lead;
use super::look_aside::look_aside;
use super::prefix_tcam::PrefixTcam;
use super::ranges::{expand, expand_again, with_parents};
use super::updaters::Dispatcher;
use crate::base::Result;
use crate::cram::Table;
use crate::fib::{Family, Fib, NextHop, Prefix, Route, RouteMap};
use crate::pipeline::{Full, Match, TableKind, Updater, Write};
use band::Band;

pub const SCHEME: Builtin = Builtin {
    name: "strata",
    about: "one hashed, direct or ternary table for each band of lengths, in one step",
    families: &Family::BOTH,
    params: &[
        ("lengths", "each band's memory and longest length, such as d16-h22-h24-t32 (default: the cheapest)"),
        ("block_cost", "a TCAM block's cost, in percent of its share of a stage's SRAM (default 100)"),
        ("table_cost", "the cost of one more table, in SRAM pages (default 2)"),
        ("prune", "1 leaves out routes that a covering route makes redundant (default 0)"),
    ],
    updates: true,
    vrfs: true,
    build,
};

fn build(build: &mut Build) -> Result<()> {
    let prune = build.number("prune", 0, 0..=1)? == 1;
    if prune && build.headroom.is_some() {
        return Err(build.refuse("prune", "routes cannot be left out of a table that gets updates"));
    }
    let routes: Cow<[Route]> = if prune { pruned(build.routes).into() } else { build.routes.into() };
    let block_cost = f64::from(build.number("block_cost", 100, 0..=1_000_000)?) / 100.0;
    let table_cost = build.number("table_cost", 2, 0..=1_000_000)?;
    // What builds share is for all the routes, so pruned ones are counted afresh.
    let unshared = Sizing::default();
    let sizing = build.sizing.filter(|_| !prune).unwrap_or(&unshared);
    let census = sizing.census(build.family, &routes);
    let bands = match build.params.get(build.family, "lengths") {
        Some(text) => band::parse(text, build)?,
        None => {
            let memory = sizing.band_memory.get_or_init(|| choose::memory(census, build));
            choose::cheapest(memory, build, block_cost * build.costs.pages_per_block(), table_cost.into())
        }
    };
    // The lengths say all that the costs decided.
    build.used.retain(|&(name, _)| name == "prune" && prune);
    build.used.push(("lengths", bands.iter().map(Band::text).collect::<Vec<_>>().join("-")));

    let mut inner =
        Build { routes: &routes, draft: build.draft.clone(), used: Vec::new(), updater: None, ..*build };
    inner.draft.step("match");
    let mut updater = Dispatcher::default();
    for band in bands {
        if let Some(of_band) = add_band(&mut inner, &band, band.entries(census, build)) {
            updater.add(build.family, *band.lengths.end(), of_band);
        }
    }
    inner.updater = Some(Box::new(updater));
    if inner.draft.vrfs {
        look_aside(&mut inner, build.width());
    }
    (build.draft, build.updater) = (inner.draft, inner.updater);
    Ok(())
}

/// `routes` without those that have the next hop of the route around them.
fn pruned(routes: &[Route]) -> Vec<Route> {
    let needed = with_parents(routes.iter().copied())
        .filter(|(route, parent)| parent.is_none_or(|parent| parent.hop != route.hop));
    needed.map(|(route, _)| route).collect()
}

/// Adds the table of `band`, which has this many `entries`, unless nothing needs it.
fn add_band(build: &mut Build, band: &Band, entries: u64) -> Option<Box<dyn Updater>> {
    let (name, longest) = (band.text(), *band.lengths.end());
    let updater: Box<dyn Updater> = if band.kind == TableKind::Ternary && build.sizing.is_none() {
        Box::new(PrefixTcam::add(build, &name, band.lengths.clone())?)
    } else {
        let mut table =
            Table::new(&name, band.kind, &build.lead_text(longest), &[("hop", build.hop_bits())], entries);
        table.stored.enormous |= band.kind == TableKind::Hashed && entries > Fib::MAX_ROUTES as u64;
        if !table.stored.enormous && build.sizing.is_none() {
            let routes = build.of_lengths(band.lengths.clone());
            expand(build.family, routes, longest, |slot, hop| table.insert(slot, &[hop.number()]));
        }
        if !build.needs(&table) {
            return None;
        }
        Box::new(Expanded {
            table: build.add(table),
            lead: build.lead(longest),
            lengths: band.lengths.clone(),
        })
    };
    build.draft.steps[0].lookup(&name).statement(format!("if {name}.hit: next_hop = {name}.hop"));
    Some(updater)
}

/// A band whose routes are expanded. Each slot decides its own addresses, so any order of writes is safe.
struct Expanded {
    table: usize,
    lead: Lead,
    lengths: RangeInclusive<u32>,
}

impl Updater for Expanded {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        let slots = expand_again(routes, prefix, self.lengths.clone(), self.table)?;
        let key = |slot| Match::exact(self.lead.key(prefix.vrf(), slot));
        writes.extend(slots.into_iter().map(|(slot, hop)| match hop {
            NextHop::NONE => Write::remove(self.table, key(slot)),
            hop => Write::put(self.table, key(slot), &[hop.number()]),
        }));
        Ok(())
    }
}
