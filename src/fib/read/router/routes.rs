//! The route that is being read, with its paths, and the count of those that are left out.

use std::fmt::Display;
use std::num::NonZeroU32;
use std::ops::Range;

use crate::base::text::excerpt;
use crate::fib::Hops;
use crate::fib::read::address::{Written, is_part_of_address};
use crate::fib::read::collect::Collector;
use crate::fib::read::hop::{Hop, Weight, discards};
use crate::fib::read::rows::Fault;
use crate::fib::read::tally::{NOT_SELECTED, Tally};

/// What a router does with one of a route's paths. Earlier kinds are preferred.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The one of several equal paths that it marks as its choice.
    Chosen,
    Forwards,
    /// Stands in if no path forwards, as a recursive next hop does for those that it resolves to.
    StandIn,
    /// Inactive, or a backup.
    Unused,
}

struct Path {
    /// Where the next hop's text is in [`Routes::texts`].
    text: Range<usize>,
    weight: Weight,
    role: Role,
}

enum Open {
    Nothing,
    /// A route that is left out, whose paths mean nothing.
    Skipped,
    Route {
        prefix: Written,
        rank: u32,
        line: u64,
    },
}

pub struct Routes<'a, 'b> {
    table: &'a mut Collector<'b>,
    /// The number of the line that is being read.
    pub line: u64,
    /// How many routes have started, with those left out.
    pub count: u64,
    open: Open,
    paths: Vec<Path>,
    texts: String,
    left_out: Vec<(&'static str, Tally)>,
}

impl<'a, 'b> Routes<'a, 'b> {
    pub fn new(table: &'a mut Collector<'b>) -> Self {
        let (paths, texts, left_out) = Default::default();
        Self { table, line: 0, count: 0, open: Open::Nothing, paths, texts, left_out }
    }

    /// Sends the routes that follow to the VRF called `name`. An empty name is the default VRF.
    pub fn enter_vrf(&mut self, name: &str) -> Result<(), String> {
        self.close()?;
        self.table.enter_vrf(name);
        Ok(())
    }

    /// Starts a route. Among those for one prefix, the lowest `rank` wins.
    #[inline]
    pub fn start(&mut self, prefix: Written, rank: u32) -> Result<(), String> {
        self.close()?;
        self.open = Open::Route { prefix, rank, line: self.line };
        self.count += 1;
        Ok(())
    }

    /// Starts a route that is left out, and counts it under `why`.
    pub fn skip(&mut self, route: impl Display, why: &'static str) -> Result<(), String> {
        self.pass_over()?;
        self.count_left_out(route, why);
        Ok(())
    }

    /// Starts a route that loses to another for its prefix, and so needs no count.
    pub fn pass_over(&mut self) -> Result<(), String> {
        self.close()?;
        self.open = Open::Skipped;
        self.count += 1;
        Ok(())
    }

    fn count_left_out(&mut self, route: impl Display, why: &'static str) {
        let at = self.left_out.iter().position(|(known, _)| *known == why).unwrap_or_else(|| {
            self.left_out.push((why, Tally::default()));
            self.left_out.len() - 1
        });
        self.left_out[at].1.add(route);
    }

    /// Adds a path to the route. Its next hop is its gateway, or with none, its interface.
    #[inline]
    pub fn path(&mut self, gateway: &str, interface: &str, role: Role) -> Result<(), Fault> {
        match self.open {
            Open::Nothing => return Err(Fault::Bad("this path has no route above it".into())),
            Open::Skipped => return Ok(()),
            Open::Route { .. } => {}
        }
        let hop = match gateway {
            _ if discards(interface) => Hops::DISCARD,
            "" | "0.0.0.0" | "::" | "0::" | "[::]" | "*" | "-" if !interface.is_empty() => interface,
            "" => return Err(Fault::Unfinished("the path has no next hop".into())),
            _ if is_part_of_address(gateway) => {
                return Err(Fault::Unfinished(format!("{} is no next hop", excerpt(gateway))));
            }
            _ => gateway,
        };
        // One link-local address on two links is two paths.
        let is_link_local = hop.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("fe80:"));
        let start = self.texts.len();
        self.texts += hop;
        self.paths.push(Path {
            text: start..self.texts.len(),
            weight: is_link_local.then_some(NonZeroU32::MIN),
            role,
        });
        Ok(())
    }

    /// Gives the last path the weight in `text`, if that is one.
    pub fn weigh(&mut self, text: &str) {
        if let (Some(path), Ok(weight)) = (self.paths.last_mut(), text.parse()) {
            path.weight = Some(weight);
        }
    }

    /// Ends the route, and hands its paths to the table.
    #[inline]
    pub fn close(&mut self) -> Result<(), String> {
        let Open::Route { prefix, rank, line } = std::mem::replace(&mut self.open, Open::Nothing) else {
            return Ok(());
        };
        self.paths.sort_by_key(|path| path.role);
        let Some(best) = self.paths.first().map(|path| path.role) else {
            return Err(format!("the route to {} on line {line} has no next hop", prefix.prefix));
        };
        if best == Role::Unused {
            self.count_left_out(prefix.prefix, NOT_SELECTED);
        } else {
            for path in self.paths.iter().take_while(|path| path.role <= best.max(Role::Forwards)) {
                self.table.add_weighted(
                    prefix,
                    Hop::Text(&self.texts[path.text.clone()]),
                    rank,
                    path.weight,
                )?;
            }
        }
        self.paths.clear();
        self.texts.clear();
        Ok(())
    }

    pub fn warn(&mut self, note: String) {
        self.table.notes.push(note);
    }

    /// Adds the warnings for the routes that were left out.
    pub fn finish(self) {
        self.table.notes.extend(self.left_out.iter().filter_map(|(why, tally)| tally.note("route", why)));
    }
}

/// The word after `key` in `text`, without the commas around them.
#[inline]
pub fn word_after<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let mut words = text.split([' ', '\t', ',']).filter(|word| !word.is_empty());
    words.find(|&word| word == key)?;
    words.next()
}
