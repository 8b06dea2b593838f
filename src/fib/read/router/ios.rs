//! `show ip route` and `show ipv6 route` of Cisco IOS, IOS XR and ASA, Arista, FRR and their kin.
//!
//! A route is codes, a prefix, and its first path. That path and any others may follow on lines of
//! their own. IOS leaves out the length under a heading that gives it.

use super::routes::{Role, Routes, word_after};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::base::text::excerpt;
use crate::fib::read::address::{Written, class_length, resembles_prefix, without_length};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::hop::discards;
use crate::fib::read::rows::{Fault, Sample};
use crate::fib::read::tally::{FOR_SOME_SOURCES, NOT_SELECTED, NOT_UNICAST};
use crate::fib::{Family, Hops, Prefix};

/// What stands before a VRF's name in a heading.
const VRF_HEADINGS: [&str; 11] = [
    "Routing Table: ",
    "IPv6 Routing Table - ",
    "IP Route Table for VRF ",
    "Routing table for VRF=",
    "IPv4 unicast VRF ",
    "IPv6 unicast VRF ",
    "VRF name: ",
    "VRF: ",
    "[VRF: ",
    "VRF ",
    "IPv6 Routing Table for VRF ",
];
const LAST_RESORT: &str = "Gateway of last resort";
/// How lines start that give an address and no route.
const REMARKS: [&str; 4] = [LAST_RESORT, "Default gateway", "Routing entry for", "Default network"];
/// What to do about an ASA's names.
const NAMED: &str = "a name stands for the address; enter `no names` first";
/// How a path starts, after its distance and metric.
const PATH_STARTS: [&str; 7] = ["via", "is", "directly", "connected", "unreachable", "blackhole", "reject"];

pub fn is_in(sample: &Sample) -> bool {
    any_line(sample, |text| {
        let (codes, rest) = split_codes(text);
        let (prefix, rest) = first_word(rest);
        let rest = if rest.starts_with(|c: char| c.is_ascii_digit()) { first_word(rest).1 } else { rest };
        let has_metric = rest.starts_with('[') && first_word(rest).0.contains('/');
        let has_via = rest.starts_with("via ") && codes.starts_with(|c: char| c.is_ascii_uppercase());
        let is_route = has_metric || has_via || rest.starts_with("is directly connected");
        (!codes.is_empty() && resembles_prefix(prefix) && is_route)
            || text.starts_with(LAST_RESORT)
            || (text.starts_with("Codes: ") && text.to_lowercase().contains("c - connected"))
    })
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    let marks_selected = any_line(&sample, |text| {
        let (codes, rest) = split_codes(text);
        text.contains("> - selected") || (is_selected(codes) && resembles_prefix(first_word(rest).0))
    });
    let marks_inactive = any_line(&sample, |text| text.contains("i - Inactive"));
    let reader = Reader {
        marks_selected,
        marks_inactive,
        subnets: None,
        heading: None,
        multicast: false,
        wrapped: false,
    };
    session::read(reader, sample, table)
}

struct Reader {
    /// As in FRR, every route is listed, `>` marks the selected ones, and `*` the paths that forward.
    marks_selected: bool,
    /// As in Gaia, the code `i` means inactive and not IS-IS.
    marks_inactive: bool,
    subnets: Option<Subnets>,
    /// The line of a heading of subnets that has no route under it yet.
    heading: Option<u64>,
    multicast: bool,
    /// The last line ended in `is directly connected,`, so this one has the interface.
    wrapped: bool,
}

/// A heading such as `10.0.0.0/24 is subnetted`.
struct Subnets {
    /// The network of the address's class.
    network: Prefix,
    length: u32,
}

impl Dialect for Reader {
    const NAME: &str = "show ip route";

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let (codes, rest) = split_codes(text);
        let (word, after) = first_word(rest);
        if std::mem::take(&mut self.wrapped) && !resembles_prefix(word) {
            routes.path("", interface_in(text), Role::Forwards)?;
            return Ok(true);
        }
        if resembles_prefix(word) {
            if codes.is_empty() && after.contains("subnetted") {
                self.start_subnets(word, after)?;
                self.heading = Some(routes.line);
                return Ok(true);
            }
            return self.route(codes, word, after, routes);
        }
        if !codes.is_empty() && after.starts_with("255.") {
            return Err(Fault::Bad(NAMED.into()));
        }
        let is_path = word.starts_with('[') && word.contains('/') || PATH_STARTS.contains(&word);
        if is_path && routes.count > 0 && !codes.contains(|c: char| c.is_ascii_uppercase()) {
            return self.path(codes, rest, routes);
        }
        let text = text.trim_start();
        if text.starts_with("IPv") && text.contains(" multicast VRF ") {
            self.multicast = true;
        } else if let Some(name) = vrf_of(text) {
            (self.multicast, self.subnets) = (false, None);
            routes.enter_vrf(name)?;
        }
        Ok(REMARKS.iter().any(|start| text.starts_with(start)))
    }

    fn finish(&mut self, _: &mut Routes) -> Option<String> {
        self.heading.map(|line| format!("the heading on line {line} has no subnets under it"))
    }
}

impl Reader {
    fn start_subnets(&mut self, network: &str, rest: &str) -> Result<(), Fault> {
        self.subnets = None;
        if !rest.contains("variably") && network.contains('/') {
            let prefix = Written::parse(network).map_err(Fault::Unfinished)?.prefix;
            let network = Prefix::new(Family::Ipv4, prefix.first(), class_length(prefix.first()));
            self.subnets = Some(Subnets { network, length: prefix.length().min(32) });
        }
        Ok(())
    }

    fn route(&mut self, codes: &str, word: &str, rest: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let (prefix, rest) = self.prefix(word, rest).map_err(Fault::Unfinished)?;
        let is_inactive = self.marks_inactive && codes.contains(['i', 'H']);
        self.heading = None;
        if self.multicast {
            routes.skip(prefix.prefix, NOT_UNICAST)?;
        } else if is_inactive || (self.marks_selected && !is_selected(codes)) {
            routes.skip(prefix.prefix, NOT_SELECTED)?;
        } else if rest.starts_with("from ") {
            routes.skip(prefix.prefix, FOR_SOME_SOURCES)?;
        } else {
            routes.start(prefix, 0)?;
            return self.path(codes, rest, routes);
        }
        Ok(true)
    }

    /// The prefix that `word` starts, and what follows it.
    fn prefix<'a>(&self, word: &str, rest: &'a str) -> Result<(Written, &'a str), String> {
        let written = Written::parse(word)?;
        if word.contains('/') {
            return Ok((written, rest));
        }
        if rest.starts_with(|c: char| c.is_ascii_digit()) {
            let (mask, rest) = first_word(rest);
            return Ok((Written::of_parts(word, Some(mask))?, rest));
        }
        let address = written.prefix;
        if let Some(subnets) = self.subnets.as_ref().filter(|subnets| subnets.network.contains(address)) {
            return Ok((Written::new(Family::Ipv4, address.first(), subnets.length), rest));
        }
        if word.starts_with("255.") {
            return Err(NAMED.into());
        }
        let network = Written::new(Family::Ipv4, address.first(), class_length(address.first()));
        if address.family() == Family::Ipv6 || network.host_bits {
            return Err(format!(
                "{} has no length, and no `is subnetted` line above gives one",
                excerpt(word)
            ));
        }
        Ok((network, rest))
    }

    /// Reads a path, if `text` holds more than a distance and a metric.
    fn path(&mut self, codes: &str, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let mut text = text;
        while let Some(&(_, close)) =
            [('[', ']'), ('(', ')')].iter().find(|&&(open, _)| text.starts_with(open))
        {
            let unclosed = || Fault::Unfinished(format!("{} lacks its `{close}`", excerpt(text)));
            text = text.split_once(close).ok_or_else(unclosed)?.1.trim_start();
        }
        if text.is_empty() {
            return Ok(true);
        }
        let (lead, fields) = text.split_once(',').unwrap_or((text, ""));
        let (word, after) = first_word(lead);
        let mut interface = interface_in(fields);
        let gateway = match word {
            "via" => match first_word(after) {
                ("VTEP", after) => first_word(after).0,
                (gateway, _) => gateway,
            },
            "unreachable" | "blackhole" | "reject" => Hops::DISCARD,
            "is" if after.split(' ').any(discards) => Hops::DISCARD,
            "is" if after == "possibly down" => word_after(fields, "via").unwrap_or_default(),
            "is" if interface.is_empty() && text.ends_with(',') => {
                self.wrapped = true;
                return Ok(true);
            }
            "" if interface.is_empty() => return Ok(true),
            "" | "is" | "directly" | "connected" => "",
            _ => return Ok(false),
        };
        // The VRF or the link of a gateway may follow it, and Arista gives a tunnel's end a length.
        let gateway = gateway.split('%').next().unwrap_or(gateway);
        if !gateway.is_empty() && !resembles_prefix(gateway) {
            interface = "";
        }
        routes.path(without_length(gateway), interface, self.role(codes, word, text))?;
        if fields.contains("weight ") {
            routes.weigh(word_after(fields, "weight").unwrap_or_default());
        }
        Ok(true)
    }

    fn role(&self, codes: &str, first: &str, text: &str) -> Role {
        let mut role =
            if self.marks_selected && !codes.contains('*') { Role::StandIn } else { Role::Forwards };
        for word in text.split_ascii_whitespace().skip(2).map(|word| word.trim_end_matches(',')) {
            match word {
                "inactive" | "(!)" | "[RPR]" => return Role::Unused,
                "(recursive)" => role = Role::StandIn,
                "index" if first == "via" && text.contains("tunnel index") => role = Role::StandIn,
                _ => {}
            }
        }
        if self.marks_selected && codes.trim() == "b" { Role::Unused } else { role }
    }
}

/// The short words that open `text`, such as `O*E2` or `B E`, and the rest.
fn split_codes(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let mut rest = text;
    for _ in 0..4 {
        let (word, after) = first_word(rest);
        // FRR's longest is like `O[12]>*`.
        let is_code = (word.len() <= 4 || (word.len() <= 10 && word.contains('>')))
            && !word.contains([':', '/', '.', ','])
            && !word.starts_with(|c: char| c.is_ascii_digit())
            && !matches!(word, "" | "via" | "is");
        if !is_code {
            break;
        }
        rest = after;
    }
    text.split_at(text.len() - rest.len())
}

/// IOS XR's `(>)` is a diversion path, and not FRR's mark.
fn is_selected(codes: &str) -> bool {
    codes.contains('>') && !codes.contains("(>)")
}

/// The interface among a path's `fields`, which may come before or after its age.
fn interface_in(fields: &str) -> &str {
    let is_age = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_digit() || c == 'X')
            && word.bytes().all(|byte| byte.is_ascii_digit() || b":ywdhmsX".contains(&byte))
    };
    let mut words = fields.split(',').map(|field| first_word(field).0);
    words
        .find(|&word| !is_age(word) && !matches!(word, "weight" | "tag" | "label" | "cost" | "age"))
        .unwrap_or_default()
}

/// The name of the VRF whose routes follow the heading `text`.
fn vrf_of(text: &str) -> Option<&str> {
    let rest = VRF_HEADINGS.iter().find_map(|start| text.strip_prefix(start))?;
    let (name, after) = first_word(rest);
    let name = name.trim_matches(['"', ':', ']']);
    match (name, first_word(after)) {
        // With no VRFs, IOS heads the table `IPv6 Routing Table - 6 entries`.
        (_, ("entries", _)) => Some(""),
        ("default", ("table", number)) if number != "254:" => Some(number.trim_end_matches(':')),
        (_, ("" | "-" | "table", _)) => Some(name),
        _ => None,
    }
}
