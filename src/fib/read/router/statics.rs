//! The static routes of a configuration: `ip route` and `ipv6 route` lines of IOS, NX-OS, Arista and
//! FRR, IOS XR's `router static`, and Junos's `set` lines. Every other line is passed over.

use super::junos_set::SetLines;
use super::routes::{Role, Routes};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::base::text::excerpt;
use crate::fib::read::address::{Written, has_length, is_address, resembles_prefix, without_length};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::rows::{Fault, Sample};
use crate::fib::read::tally::{FOR_SOME_SOURCES, NOT_SELECTED, NOT_UNICAST};
use crate::fib::read::unread::ADVICE;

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
const REMOVES: &str = "this removes a route; save the configuration that results";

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

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader::default(), sample, table)
}

#[derive(Default)]
struct Reader {
    /// The VRF of the block that is open, and how far its first line is indented.
    vrf: String,
    vrf_indent: usize,
    in_router_static: bool,
    multicast: bool,
    junos: SetLines,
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
            ["set", ..] if text.contains(" static route ") => self.junos.line(text, routes)?,
            ["no", "ip" | "ipv6", "route", "vrf", _, to, ..] | ["no", "ip" | "ipv6", "route", to, ..]
                if resembles_prefix(to) =>
            {
                return Err(Fault::Bad(REMOVES.into()));
            }
            // A script often clears the old routes before it sets any.
            ["delete", ..]
                if words.contains(&"static") && (routes.count > 0 || self.junos.has_open_route()) =>
            {
                return Err(Fault::Bad(REMOVES.into()));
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
        self.junos.end_route(routes).err().map(Fault::into_cause)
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
            [first, ..] if has_destination(words) => {
                let cause = "stands where a prefix should, in a form of static route that is not read";
                return Err(Fault::Bad(format!("{} {cause}; {ADVICE}", excerpt(first))));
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
                gateway = without_length(word);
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
}

/// Whether `words` hold a prefix, or an address and its netmask.
fn has_destination(words: &[&str]) -> bool {
    let is_netmask = |word: &str| is_address(word) && (word.starts_with("255.") || word == "0.0.0.0");
    matches!(words, ["default", _, ..])
        || words.iter().any(|word| has_length(word))
        || words.windows(2).any(|pair| is_address(pair[0]) && is_netmask(pair[1]))
}
