//! What Linux's `ip route` and `ip -6 route` print.
//!
//! A route is an optional type, a destination, and keywords with values. A multipath route goes on
//! in `nexthop` lines, so a route is held until the next one starts.

use super::Outcome;
use super::address::{Written, is_address, resembles_prefix};
use super::collect::{Collector, Hop, Tally, Weight, parse_weight};
use super::rows::{Fault, Sample, as_shown};
use crate::base::Result;
use crate::base::text::{Line, excerpt};
use crate::fib::{Family, Hops};

const DISCARDING: [&str; 4] = ["blackhole", "unreachable", "prohibit", "throw"];
const NOT_FORWARDING: [&str; 5] = ["local", "broadcast", "multicast", "anycast", "nat"];
pub const KEYWORDS: [&str; 12] =
    ["via", "dev", "proto", "metric", "nhid", "scope", "table", "src", "from", "tos", "encap", "pref"];

/// Whether the sample is such output.
pub fn is_in(sample: &Sample) -> bool {
    let is_route = |line: &Line| {
        let text = as_shown(line.text);
        let mut words = text.split_whitespace().peekable();
        let typed = words.next_if(|word| is_type(word)).is_some();
        let destination = words.next().is_some_and(|word| word == "default" || Written::parse(word).is_ok());
        destination && words.next().map_or(typed, |word| KEYWORDS.contains(&word) && words.next().is_some())
    };
    sample.content().take(5).any(|line| is_route(&line))
}

fn is_type(word: &str) -> bool {
    word == "unicast" || DISCARDING.contains(&word) || NOT_FORWARDING.contains(&word)
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<Outcome> {
    table.repeat_rule = Some("the lowest metric is kept, then the first");
    let words = sample.content().flat_map(|line| line.text.split_whitespace());
    let family =
        words.filter_map(|word| Written::parse(word).ok()).map(|written| written.prefix.family()).next();
    let family = family.unwrap_or(Family::Ipv4);
    let mut reader = Reader { table, family, route: None, left_out: Tally::default() };
    let mut outcome = sample.each("ip route", |line| reader.line(line))?;
    if let Err(cause) = reader.finish_route() {
        outcome.cut.get_or_insert(cause);
    }
    let what = "left out: local, broadcast or multicast, of another table than main (which --vrfs keeps), or only for some sources";
    reader.table.notes.extend(reader.left_out.note("route", what));
    Ok(outcome)
}

struct Reader<'a, 'b> {
    table: &'a mut Collector<'b>,
    /// The family of the routes nearby, for a `default` that shows none of its own.
    family: Family,
    route: Option<Route>,
    left_out: Tally,
}

#[derive(Default)]
struct Route {
    line: u64,
    /// `None` for `default`.
    prefix: Option<Written>,
    family: Option<Family>,
    paths: Vec<(String, Weight)>,
    /// Empty for the main table.
    table: String,
    /// The number of a next-hop object, for a route that shows nothing else.
    group: Option<String>,
    metric: u32,
    left_out: bool,
}

impl Reader<'_, '_> {
    fn line(&mut self, line: Line) -> Result<(), Fault> {
        let text = as_shown(line.text);
        // `ip -oneline` puts a backslash in place of each line end.
        let words = text.split(|c: char| c.is_whitespace() || c == '\\').filter(|word| !word.is_empty());
        let words: Vec<&str> = words.take_while(|word| !word.starts_with(['#', ';'])).collect();
        let (kind, rest) = match words[..] {
            [] | ["cache", ..] => return Ok(()),
            ["nexthop", ..] => {
                let route =
                    self.route.as_mut().ok_or_else(|| "`nexthop` has no route above it".to_owned())?;
                return route.read(&words, line.ended);
            }
            [kind, ref rest @ ..] if is_type(kind) => (kind, rest),
            // A shell's prompt, with or without the command.
            [first, ..]
                if !resembles_prefix(first)
                    && words.iter().take(3).any(|word| word.ends_with(['$', '#'])) =>
            {
                return Ok(());
            }
            _ => ("unicast", &words[..]),
        };
        self.finish_route()?;
        let [destination, rest @ ..] = rest else {
            return Err(Fault::Unfinished(format!("`{kind}` has no prefix")));
        };
        let mut route =
            Route { line: line.number, left_out: NOT_FORWARDING.contains(&kind), ..Route::default() };
        if *destination != "default" {
            route.prefix = Some(Written::parse(destination).map_err(Fault::Unfinished)?);
        }
        route.read(rest, line.ended || DISCARDING.contains(&kind))?;
        if DISCARDING.contains(&kind) {
            route.paths = vec![(Hops::DISCARD.to_owned(), None)];
        }
        self.route = Some(route);
        Ok(())
    }

    fn finish_route(&mut self) -> Result<(), String> {
        let Some(mut route) = self.route.take() else { return Ok(()) };
        let written = route.prefix.unwrap_or(Written::everything(route.family.unwrap_or(self.family)));
        self.family = written.prefix.family();
        if route.left_out || (!route.table.is_empty() && !self.table.keeps_vrfs()) {
            self.left_out.add(format_args!("line {}", route.line));
            return Ok(());
        }
        if route.paths.is_empty() {
            let lacks = || format!("the route on line {} has no `via`, `dev` or `nexthop`", route.line);
            route.paths.push((route.group.ok_or_else(lacks)?, None));
        }
        self.table.enter_vrf(&route.table);
        for (hop, weight) in &route.paths {
            self.table.add_weighted(written, Hop::Text(hop), route.metric, *weight)?;
        }
        Ok(())
    }
}

impl Route {
    /// Takes in the keywords of one line.
    fn read(&mut self, words: &[&str], ended: bool) -> Result<(), Fault> {
        let (mut via, mut device, mut weight) = (None, None, None);
        let mut words = words.iter().copied().peekable();
        let family_of = |text: &str| text.parse().ok().map(|address| Family::split(address).0);
        // The fields of a tunnel, which include `src` and `tos`, say nothing of the route.
        let mut tunnel = false;
        while let Some(word) = words.next() {
            if word == "nexthop" {
                self.add_path(via.take().or(device.take()), weight.take());
                continue;
            } else if !KEYWORDS.contains(&word) && word != "weight" {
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
                "metric" => self.metric = value.parse().map_err(|_| wrong("number"))?,
                "nhid" => self.group = Some(format!("nhid {value}")),
                "weight" => weight = parse_weight(value).map_err(Fault::Unfinished)?,
                "table" => match value {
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
