//! A route in the words of Linux's `ip`: an optional type, a destination, and keywords with values.

use super::address::{Written, is_address};
use super::collect::{Collector, LOWEST_METRIC_IS_KEPT};
use super::hop::{Hop, Weight, parse_weight};
use super::rows::Fault;
use super::tally::Tally;
use crate::base::text::excerpt;
use crate::fib::{Family, Hops};

const DISCARDING: [&str; 4] = ["blackhole", "unreachable", "prohibit", "throw"];
const NOT_FORWARDING: [&str; 5] = ["local", "broadcast", "multicast", "anycast", "nat"];
/// The words that `ip route` prints after a destination.
pub const KEYWORDS: [&str; 12] =
    ["via", "dev", "proto", "metric", "nhid", "scope", "table", "src", "from", "tos", "encap", "pref"];
/// Those that come later in a line, or only in commands.
const MORE_KEYWORDS: [&str; 4] = ["weight", "vrf", "priority", "preference"];

pub fn is_type(word: &str) -> bool {
    word == "unicast" || DISCARDING.contains(&word) || NOT_FORWARDING.contains(&word)
}

/// The words of a line, up to a comment. `ip -oneline` puts a backslash in place of each line end.
pub fn words_of(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| c.is_whitespace() || c == '\\').filter(|word| !word.is_empty());
    words.take_while(|word| !word.starts_with(['#', ';'])).collect()
}

/// Hands routes to a table.
pub struct IpRoutes<'a, 'b> {
    table: &'a mut Collector<'b>,
    /// The family of the routes nearby, for a `default` that shows none of its own.
    family: Family,
    left_out: Tally,
}

impl<'a, 'b> IpRoutes<'a, 'b> {
    pub fn new(table: &'a mut Collector<'b>, family: Family) -> Self {
        Self { table, family, left_out: Tally::default() }
    }

    pub fn add(&mut self, mut route: IpRoute) -> Result<(), String> {
        self.table.repeat_rule = Some(LOWEST_METRIC_IS_KEPT);
        let written = route.destination(self.family);
        self.family = written.prefix.family();
        // Most tables beside the main one serve policy rules, so merging them would mislead.
        if route.left_out || (!route.table.is_empty() && !self.table.keeps_vrfs()) {
            self.left_out.add(written.prefix);
            return Ok(());
        }
        if route.paths.is_empty() {
            let (prefix, line) = (written.prefix, route.line);
            let lacks = || format!("the route to {prefix} on line {line} has no `via`, `dev` or `nexthop`");
            route.paths.push((route.group.ok_or_else(lacks)?, None));
        }
        self.table.enter_vrf(&route.table);
        for (hop, weight) in &route.paths {
            self.table.add_weighted(written, Hop::Text(hop), route.metric, *weight)?;
        }
        Ok(())
    }

    /// Adds the warning for the routes that were left out.
    pub fn finish(self) {
        let what = "left out: local, broadcast or multicast, only for some sources, or of another table than \
            main, which --vrfs keeps";
        self.table.notes.extend(self.left_out.note("route", what));
    }
}

#[derive(Default)]
pub struct IpRoute {
    line: u64,
    /// `None` for `default`.
    prefix: Option<Written>,
    pub family: Option<Family>,
    paths: Vec<(String, Weight)>,
    /// Empty for the main table.
    pub table: String,
    /// The number of a next-hop object, for a route that shows nothing else.
    group: Option<String>,
    pub metric: u32,
    left_out: bool,
}

impl IpRoute {
    /// Reads the route that starts on `line`. Unless that is `ended`, it must have a next hop.
    pub fn parse(words: &[&str], line: u64, ended: bool) -> Result<Self, Fault> {
        let (kind, rest) = match words {
            [kind, rest @ ..] if is_type(kind) => (*kind, rest),
            _ => ("unicast", words),
        };
        let [destination, rest @ ..] = rest else {
            return Err(Fault::Unfinished(format!("`{kind}` has no prefix")));
        };
        let mut route = IpRoute { line, left_out: NOT_FORWARDING.contains(&kind), ..IpRoute::default() };
        if *destination != "default" {
            route.prefix = Some(Written::parse(destination).map_err(Fault::Unfinished)?);
        }
        route.read(rest, ended || DISCARDING.contains(&kind))?;
        if DISCARDING.contains(&kind) {
            route.paths = vec![(Hops::DISCARD.to_owned(), None)];
        }
        Ok(route)
    }

    /// Its prefix, where a `default` that shows no family is of `usual`.
    pub fn destination(&self, usual: Family) -> Written {
        self.prefix.unwrap_or(Written::everything(self.family.unwrap_or(usual)))
    }

    /// Whether this has a path that `other` has, or `other` names none.
    pub fn has_path_of(&self, other: &IpRoute) -> bool {
        other.paths.iter().all(|(wanted, _)| self.paths.iter().any(|(hop, _)| hop == wanted))
    }

    /// Takes in the keywords of one line.
    pub fn read(&mut self, words: &[&str], ended: bool) -> Result<(), Fault> {
        let (mut via, mut device, mut weight) = (None, None, None);
        let mut words = words.iter().copied().peekable();
        let family_of = |text: &str| text.parse().ok().map(|address| Family::split(address).0);
        // The fields of a tunnel, which include `src` and `tos`, say nothing of the route.
        let mut tunnel = false;
        while let Some(word) = words.next() {
            if word == "nexthop" {
                self.add_path(via.take().or(device.take()), weight.take());
                continue;
            } else if !KEYWORDS.contains(&word) && !MORE_KEYWORDS.contains(&word) {
                continue;
            }
            // `ip` names the gateway's family only where it differs from the route's.
            let other = words.next_if(|&next| word == "via" && matches!(next, "inet" | "inet6"));
            let value = words.next().ok_or_else(|| Fault::Unfinished(format!("`{word}` has no value")))?;
            let wrong =
                |what: &str| Fault::Unfinished(format!("{} after `{word}` is no {what}", excerpt(value)));
            match word {
                "via" if !is_address(value) => return Err(wrong("IP address")),
                "via" => {
                    via = Some(value);
                    let own = if other == Some("inet6") { Some(Family::Ipv4) } else { family_of(value) };
                    self.family = self.family.or(own);
                }
                "dev" => device = Some(value),
                "metric" | "priority" | "preference" => {
                    self.metric = value.parse().map_err(|_| wrong("number"))?
                }
                "nhid" => self.group = Some(format!("nhid {value}")),
                "weight" => weight = parse_weight(value).map_err(Fault::Unfinished)?,
                "table" | "vrf" => match value {
                    "main" | "254" => {}
                    "local" | "255" => self.left_out = true,
                    // Linux's table `default` is not the one that is used by default.
                    "default" => self.table = "253".into(),
                    _ => self.table = value.into(),
                },
                "encap" => tunnel = true,
                "from" | "tos" if !tunnel => self.left_out |= value != "all",
                "src" if !tunnel => self.family = self.family.or(family_of(value)),
                "pref" => self.family = Some(Family::Ipv6),
                // Only IPv4 routes show a scope.
                "scope" => self.family = self.family.or(Some(Family::Ipv4)),
                _ => {}
            }
        }
        if !ended && self.paths.is_empty() && self.group.is_none() && via.or(device).is_none() {
            return Err(Fault::Unfinished("its route has no next hop".into()));
        }
        self.add_path(via.or(device), weight);
        Ok(())
    }

    fn add_path(&mut self, hop: Option<&str>, weight: Weight) {
        self.paths.extend(hop.map(|hop| (hop.to_owned(), weight)));
    }
}
