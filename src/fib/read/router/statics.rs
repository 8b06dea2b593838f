//! The static routes of a configuration: `ip route` and `ipv6 route` lines of IOS, NX-OS, Arista and
//! FRR, IOS XR's `router static`, and Junos's `set` lines. Every other line is passed over.

use super::routes::{FOR_SOME_SOURCES, NOT_SELECTED, NOT_UNICAST, Role, Routes, word_after};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::base::text::excerpt;
use crate::fib::read::address::{Written, is_address, resembles_prefix};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::hop::discards;
use crate::fib::read::outcome::Outcome;
use crate::fib::read::rows::{Fault, Sample};

/// How a configuration starts, whose routes may be far down.
const STARTS: [&str; 7] = [
    "Building configuration",
    "Current configuration",
    "!Command: show running-config",
    "! Command: show running-config",
    "frr version",
    "set version",
    "router static",
];
/// Words after a route's next hop that take a value.
const WITH_VALUE: [&str; 16] = [
    "name",
    "tag",
    "track",
    "label",
    "metric",
    "vrf",
    "table",
    "nexthop-vrf",
    "egress-vrf",
    "color",
    "segments",
    "profile",
    "source",
    "weight",
    "encap-source",
    "encap-behavior",
];
const ALONE: [&str; 7] = ["permanent", "global", "onlink", "bfd", "multi-hop", "unicast", "multicast"];
/// A route at this distance is never installed.
const UNUSABLE: u32 = 255;

pub fn is_in(sample: &Sample) -> bool {
    any_line(sample, |text| {
        let words: Vec<&str> = text.split_whitespace().collect();
        let is_route =
            matches!(words[..], ["ip" | "ipv6", "route", to, ..] if to == "vrf" || resembles_prefix(to));
        is_route
            || (text.starts_with("set ") && text.contains(" static route "))
            || STARTS.iter().any(|start| text.starts_with(start))
    })
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<Outcome> {
    session::read(Reader::default(), sample, table)
}

#[derive(Default)]
struct Reader {
    /// The VRF of the block that is open, and how far its first line is indented.
    vrf: String,
    vrf_indent: usize,
    in_router_static: bool,
    multicast: bool,
    /// Junos states each property of a route on a line of its own.
    junos: Option<JunosRoute>,
}

struct JunosRoute {
    vrf: String,
    prefix: Written,
    preference: u32,
    /// Next hops, each with its own preference if it has one.
    paths: Vec<(String, Option<u32>)>,
}

impl Dialect for Reader {
    const NAME: &str = "static routes";
    const REPEAT_RULE: Option<&str> = Some("the lowest distance is kept");

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let words: Vec<&str> = text.split_whitespace().collect();
        let indent = text.len() - text.trim_start().len();
        if first_word(text).0 == "!" && indent > 0 {
            return Ok(true);
        }
        if indent <= self.vrf_indent {
            self.vrf.clear();
        }
        if indent == 0 {
            (self.in_router_static, self.multicast) = (words == ["router", "static"], false);
        }
        match words[..] {
            ["vrf", name] | ["vrf", "context", name] if indent == 0 || self.in_router_static => {
                (self.vrf, self.vrf_indent) = (name.to_owned(), indent);
            }
            ["address-family", _, kind] if self.in_router_static => self.multicast = kind == "multicast",
            ["ip" | "ipv6", "route", "vrf", name, ref rest @ ..] => self.route(name, rest, routes)?,
            ["ip" | "ipv6", "route", ref rest @ ..] => self.route(&self.vrf, rest, routes)?,
            ["set", ..] if text.contains(" static route ") => self.junos_line(text, routes)?,
            ["no", "ip" | "ipv6", "route", to, ..] if resembles_prefix(to) => {
                return Err(Fault::Bad("this removes a route; save the configuration that results".into()));
            }
            ["deactivate", ..] if text.contains(" static") => {
                return Err(Fault::Bad(
                    "this deactivates static routes; save the output of `show route`".into(),
                ));
            }
            _ if self.in_router_static => self.route(&self.vrf, &words, routes)?,
            _ => {}
        }
        Ok(true)
    }

    fn finish(&mut self, routes: &mut Routes) -> Option<String> {
        let (Fault::Bad(cause) | Fault::Unfinished(cause)) = self.end_junos_route(routes).err()?;
        Some(cause)
    }
}

impl Reader {
    /// Reads a prefix, an interface or a gateway or both, a distance, and options.
    fn route(&self, vrf: &str, words: &[&str], routes: &mut Routes) -> Result<(), Fault> {
        let (prefix, rest) = match words {
            [prefix, rest @ ..] if prefix.contains('/') => (Written::parse(prefix), rest),
            [address, mask, rest @ ..] if resembles_prefix(address) => {
                (Written::of_parts(address, Some(mask)), rest)
            }
            [address] if resembles_prefix(address) => {
                (Err(format!("{} has no netmask", excerpt(address))), words)
            }
            // Such as `ip route static bfd`.
            _ => return Ok(()),
        };
        let prefix = prefix.map_err(Fault::Unfinished)?;
        let (mut gateway, mut interface, mut distance, mut vrf, mut weight) = ("", String::new(), 1, vrf, "");
        let mut rest =
            rest.iter().copied().take_while(|&word| !matches!(word, "description" | "!")).peekable();
        while let Some(word) = rest.next() {
            let has_hop = !gateway.is_empty() || !interface.is_empty();
            if word == "from" {
                return Ok(routes.skip(prefix.prefix, FOR_SOME_SOURCES)?);
            } else if word == "multicast" || self.multicast {
                return Ok(routes.skip(prefix.prefix, NOT_UNICAST)?);
            } else if WITH_VALUE.contains(&word) {
                let value = rest.next().unwrap_or_default();
                match word {
                    // On NX-OS and IOS XR, a VRF before the next hop or in a VRF's block is the next hop's.
                    "vrf" | "table" if has_hop && vrf.is_empty() => vrf = value,
                    "weight" => weight = value,
                    "name" if value.starts_with('"') && !value[1..].ends_with('"') => {
                        rest.find(|word| word.ends_with('"'));
                    }
                    _ => {}
                }
            } else if let (Ok(number), true) = (word.parse(), has_hop) {
                distance = number;
            } else if resembles_prefix(word) && gateway.is_empty() {
                gateway = word.split('/').next().unwrap_or(word);
            } else if interface.is_empty() && !ALONE.contains(&word) {
                interface = word.to_owned();
                // Where netmasks are used, an interface always has a number, which may stand apart.
                if !words[0].contains('/') && !word.contains(|c: char| c.is_ascii_digit()) && word != "dhcp" {
                    interface
                        .extend(rest.next_if(|next| !is_address(next) && next.starts_with(char::is_numeric)));
                }
            }
        }
        if distance >= UNUSABLE {
            return Ok(routes.skip(prefix.prefix, NOT_SELECTED)?);
        }
        routes.enter_vrf(vrf)?;
        routes.start(prefix, distance)?;
        routes.path(gateway, &interface, Role::Forwards)?;
        routes.weigh(weight);
        Ok(())
    }

    fn junos_line(&mut self, text: &str, routes: &mut Routes) -> Result<(), Fault> {
        const STATIC_PREFERENCE: u32 = 5;
        let (place, route) = text.split_once(" static route ").unwrap_or_default();
        let (prefix, property) = first_word(route);
        if word_after(place, "rib").is_some_and(|rib| !rib.ends_with(".0") || !rib.contains("inet")) {
            self.end_junos_route(routes)?;
            return Ok(routes.skip(excerpt(prefix), NOT_UNICAST)?);
        }
        let prefix = Written::parse(prefix).map_err(Fault::Unfinished)?;
        let vrf = word_after(place, "routing-instances").unwrap_or_default();
        if self.junos.as_ref().is_some_and(|route| route.prefix != prefix || route.vrf != vrf) {
            self.end_junos_route(routes)?;
        }
        let new =
            || JunosRoute { vrf: vrf.to_owned(), prefix, preference: STATIC_PREFERENCE, paths: Vec::new() };
        let route = self.junos.get_or_insert_with(new);
        let preference = word_after(property, "preference").and_then(|word| word.parse().ok());
        match first_word(property) {
            ("next-hop" | "next-table", hops) => {
                let hops = hops.split_whitespace().filter(|word| !matches!(*word, "[" | "]"));
                route.paths.extend(hops.map(|hop| (hop.to_owned(), None)));
            }
            ("qualified-next-hop", rest) => match route.paths.last_mut() {
                Some((hop, own)) if hop == first_word(rest).0 => *own = preference.or(*own),
                _ => route.paths.push((first_word(rest).0.to_owned(), preference)),
            },
            ("preference", _) => route.preference = preference.unwrap_or(route.preference),
            (kind, _) if discards(kind) || kind == "receive" => route.paths.push((kind.to_owned(), None)),
            _ => {}
        }
        Ok(())
    }

    fn end_junos_route(&mut self, routes: &mut Routes) -> Result<(), Fault> {
        let Some(route) = self.junos.take() else { return Ok(()) };
        if route.paths.is_empty() {
            return Err(Fault::Bad(format!("the route to {} has no next hop", route.prefix.prefix)));
        }
        routes.enter_vrf(&route.vrf)?;
        for (hop, preference) in &route.paths {
            routes.start(route.prefix, preference.unwrap_or(route.preference))?;
            routes.path(hop, "", Role::Forwards)?;
        }
        Ok(routes.close()?)
    }
}
