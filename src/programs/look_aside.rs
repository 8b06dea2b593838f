//! The TCAM for the routes that are too long for a scheme's own tables (the paper's idiom I6).

use rustc_hash::FxHashMap;

use super::build::Build;
use super::lead::Lead;
use super::prefix_tcam::PrefixTcam;
use super::updaters::Dispatcher;
use crate::base::bits::{mask, width_of};
use crate::cram::Table;
use crate::fib::{Family, Prefix, RouteMap};
use crate::pipeline::{Full, Match, Updater, Write};

/// The bits of an IPv6 subnet, and of an address within it.
const HALF: u32 = 64;
const ANSWER: &str = "if look_aside.hit: next_hop = look_aside.hop";

/// Completes a program that handles routes of up to `longest` bits. The longer ones go to a TCAM,
/// whose hit wins in the last step.
pub fn look_aside(build: &mut Build, longest: u32) {
    let updater = if build.draft.vrfs && build.family == Family::Ipv6 {
        by_subnet(build)
    } else {
        plain(build, longest)
    };
    if let Some(updater) = updater
        && let Some(main) = build.updater.take()
    {
        let mut both = Dispatcher::default();
        both.add(build.family, longest, main);
        both.add(build.family, build.family.bits(), updater);
        build.updater = Some(Box::new(both));
    }
}

fn look_up_first(build: &mut Build, table: &str) {
    if build.draft.steps.is_empty() {
        build.draft.step(table);
    }
    build.draft.steps[0].lookup(table);
}

fn plain(build: &mut Build, longest: u32) -> Option<Box<dyn Updater>> {
    let tcam = PrefixTcam::add(build, "look_aside", longest + 1..=build.family.bits())?;
    look_up_first(build, "look_aside");
    build.draft.steps.last_mut()?.statement(ANSWER);
    Some(Box::new(tcam))
}

/// A VRF and a whole IPv6 address would take a fourth TCAM block for each entry. So a hash table
/// gives each /64 that has longer routes a tag, which stands for it and its VRF in the TCAM.
fn by_subnet(build: &mut Build) -> Option<Box<dyn Updater>> {
    let mut tags: FxHashMap<Prefix, u64> = FxHashMap::default();
    let routes: Vec<_> = build.of_lengths(HALF + 1..=2 * HALF).collect();
    let count = routes.chunk_by(|a, b| a.prefix.cut(HALF) == b.prefix.cut(HALF)).count() as u64;
    let (lead, tag_bits) = (build.lead(HALF), width_of(build.with_spare(count)));
    let mut subnets = Table::exact("subnets", &build.lead_text(HALF), &[("tag", tag_bits)]);
    let key = format!("subnets.tag ++ {}", build.address(HALF, 2 * HALF));
    let mut tcam = Table::ternary("look_aside", &key, &[("hop", build.hop_bits())]);
    for route in routes {
        let (subnet, unused) = (route.prefix.cut(HALF), tags.len() as u64 + 1);
        let tag = *tags.entry(subnet).or_insert(unused);
        if tag == unused {
            subnets.push(subnet_key(lead, subnet), &[tag]);
        }
        tcam.push(tagged(tag, tag_bits, route.prefix), &[route.hop.number()]);
    }
    if !build.needs(&tcam) {
        return None;
    }
    let (subnets, tcam) = (build.add(subnets), build.add(tcam));
    look_up_first(build, "subnets");
    build.draft.next_step("look_aside").lookup("look_aside").statement(ANSWER);
    let free_tags = (count + 1..=mask(tag_bits)).rev().collect();
    Some(Box::new(Subnets { subnets, tcam, lead, tag_bits, tags, free_tags, last: None }))
}

fn subnet_key(lead: Lead, subnet: Prefix) -> Match {
    Match::exact(lead.key(subnet.vrf(), subnet.top(HALF)))
}

fn tagged(tag: u64, tag_bits: u32, prefix: Prefix) -> Match {
    let value = u128::from(tag) << HALF | u128::from(prefix.first() as u64);
    Match::prefix(value, tag_bits + prefix.length() - HALF, tag_bits + HALF)
}

/// A subnet gets its tag after its first route is in the TCAM, and loses it after the last has left.
struct Subnets {
    /// The positions of the two tables.
    subnets: usize,
    tcam: usize,
    lead: Lead,
    tag_bits: u32,
    tags: FxHashMap<Prefix, u64>,
    free_tags: Vec<u64>,
    /// The subnet that the last update gave a tag, or took it from.
    last: Option<Prefix>,
}

impl Subnets {
    /// Gives `subnet` a tag if it has none, and otherwise takes its tag back.
    fn toggle(&mut self, subnet: Prefix) -> Result<(), Full> {
        match self.tags.remove(&subnet) {
            Some(tag) => self.free_tags.push(tag),
            None => {
                let tag = self.free_tags.pop().ok_or(Full(self.subnets))?;
                self.tags.insert(subnet, tag);
            }
        }
        self.last = Some(subnet);
        Ok(())
    }
}

impl Updater for Subnets {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        self.last = None;
        let subnet = prefix.cut(HALF);
        if !self.tags.contains_key(&subnet) {
            self.toggle(subnet)?;
        }
        let (tag, subnet_key) = (self.tags[&subnet], subnet_key(self.lead, subnet));
        let key = tagged(tag, self.tag_bits, prefix);
        if let Some(hop) = routes.get(prefix) {
            writes.extend([
                Write::put(self.tcam, key, &[hop.number()]),
                Write::put(self.subnets, subnet_key, &[tag]),
            ]);
            return Ok(());
        }
        writes.push(Write::remove(self.tcam, key));
        if routes.inside(subnet).all(|route| route.prefix == subnet) {
            writes.push(Write::remove(self.subnets, subnet_key));
            self.toggle(subnet)?;
        }
        Ok(())
    }

    fn undo(&mut self) {
        if let Some(subnet) = self.last {
            // The tag that it had is the last one freed.
            let _ = self.toggle(subnet);
        }
        self.last = None;
    }
}
