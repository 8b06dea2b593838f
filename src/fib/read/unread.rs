//! Files that are known and not read, with the way to one that is.

use super::address::{Written, has_length, is_address, resembles_prefix};
use super::cells::{Cells, SPACES, first_word};
use super::layout::{Layout, is_empty_row, is_remark};
use super::rows::Sample;
use crate::base::Result;

/// What a line of such a file holds, and what to tell the user.
struct Sign {
    marks: &'static [&'static str],
    advice: &'static str,
}

/// What to do about a table that is not known.
pub const ADVICE: &str = "save the output of `show ip route` or `ip route`, or lines of `prefix next-hop`";
const AS_COLUMNS: &str = "save its active routes as lines of `prefix next-hop`";

const SIGNS: [Sign; 13] = [
    Sign {
        marks: &["Iface", "Destination", "RefCnt"],
        advice: "/proc/net/route; save the output of `ip route`",
    },
    Sign {
        marks: &["Destination", "RtRef", "NhRef"],
        advice: "Junos's `show route forwarding-table`; save the output of `show route`",
    },
    Sign {
        marks: &["routing-options {"],
        advice: "a Junos configuration in braces; save the output of `show configuration | display set`",
    },
    Sign {
        marks: &["BGP routing table entry for"],
        advice: "the details of BGP paths; save the output of `show bgp` without `detail` or a prefix",
    },
    Sign {
        marks: &["Route Flags:", "download to fib"],
        advice: "Huawei's `display ip routing-table`; save only the header and rows of its short form",
    },
    Sign { marks: &["dst-address="], advice: "MikroTik's `print detail` or `print terse`" },
    Sign { marks: &["Dest-Routes for"], advice: "ScreenOS's `get route`" },
    Sign { marks: &["routes selected for forwarding"], advice: "AOS-CX's `show ip route`" },
    Sign {
        marks: &["OSPF", "routing table ====="],
        advice: "OSPF's own routes; save the output of `show ip route`",
    },
    Sign { marks: &["Multicast Routing Table"], advice: "a table of multicast routes; save `show ip route`" },
    Sign { marks: &["Local Label", "Remote Label"], advice: "LDP's label bindings; save `show ip route`" },
    Sign {
        marks: &["Network  ", "Next Hop  ", "From  ", "AS Path"],
        advice: "the routes that are advertised to a neighbour; save the output of `show bgp`",
    },
    Sign { marks: &["<?xml"], advice: "XML; save the command's output as text" },
];

/// Fails if the sample is such a file.
pub fn refuse(sample: &Sample) -> Result<()> {
    for line in sample.content() {
        // The name of a next hop may hold any words.
        let is_row = Written::parse(first_word(line.text).0).is_ok();
        let sign =
            SIGNS.iter().find(|sign| !is_row && sign.marks.iter().all(|mark| line.text.contains(mark)));
        if let Some(advice) = sign.map(|sign| sign.advice).or_else(|| by_shape(line.text)) {
            let way_out = if advice.contains(';') { String::new() } else { format!("; {AS_COLUMNS}") };
            return Err(sample.error(line.number, format!("this looks like {advice}{way_out}")));
        }
    }
    let mut rows = sample.content().filter(|line| line.text.starts_with(|c: char| c.is_ascii_digit()));
    let (masks, others): (Vec<_>, Vec<_>) = rows.by_ref().partition(|line| has_wildcard_mask(line.text));
    if masks.len() > others.len() {
        let cause = "this looks like addresses with wildcard masks, as in an ACL; write `0.0.0.255` as `/24`";
        return Err(sample.error(masks[0].number, cause));
    }
    Ok(())
}

/// Fails for what has addresses in columns, and is no list of routes that `layout` reads for sure.
pub fn refuse_columns(sample: &Sample, layout: &Layout) -> Result<()> {
    let lines = || sample.content().filter(|line| !is_remark(line.text) && !is_empty_row(line.text));
    let Some(first) = lines().find(|line| line.number >= layout.start) else { return Ok(()) };
    let rows = lines().filter(|line| line.number >= layout.start);
    let rows: Vec<Cells> = rows.map(|line| Cells::of(line.text, layout.separator)).collect();
    let refuse = |what: &str| Err(sample.error(first.number, format!("this looks like {what}; {ADVICE}")));
    let any_row = |test: &dyn Fn(&Cells) -> bool| rows.iter().any(test);
    if !any_row(&|row| row.iter().any(|cell| resembles_prefix(cell) || cell == "default")) {
        return refuse("text with no routes in it");
    }
    if layout.prefix > 0 && any_row(&|row| row.get(0).starts_with(['*', '>'])) {
        return refuse("the table of a router that is not known, with marks on the routes in use");
    }
    let header = layout.header.as_deref().unwrap_or_default().to_lowercase();
    // A tab or a colon may be part of what a command prints, and other separators are chosen.
    let is_own = layout.separator != SPACES && (layout.header.is_some() || !"\t:".contains(layout.separator));
    if is_own || ["hop", "gateway", "via"].iter().any(|name| header.contains(name)) {
        return Ok(());
    }
    // What commands print has a heading or many columns, and a list of host routes needs neither.
    let has_heading = lines().any(|line| line.number < layout.start);
    let is_wide = layout.prefix > 1 || any_row(&|row| row.len() > 3);
    let has_lengths = layout.length.is_some() || any_row(&|row| row.iter().any(has_length));
    let has_gateways = !any_row(&|row| row.len() > 1 && !row.iter().all(is_address));
    let is_printed = has_heading && (layout.separator == SPACES || any_row(&|row| row.get(1).contains("  ")));
    if !has_lengths && !has_gateways && (is_printed || is_wide || layout.prefix > 0 && layout.width > 2) {
        return refuse("a list of hosts, neighbours or interfaces, with no prefix in it");
    }
    if layout.separator != SPACES {
        return Ok(());
    }
    let is_under_unknown_names =
        has_heading && layout.header.is_none() && !is_address(rows[0].get(layout.hop.unwrap_or(0)));
    if is_wide && (layout.prefix > 0 || is_under_unknown_names) {
        return refuse("a command's output with prefixes in it, but with no column of next hops");
    }
    Ok(())
}

fn by_shape(text: &str) -> Option<&'static str> {
    let (first, rest) = first_word(text);
    let second = first_word(rest).0;
    if first.strip_prefix('@').is_some_and(|source| Written::parse(source).is_ok()) && second.contains('/') {
        Some("ClassBench rules, which are no routes; `cut -f2` gives their destination prefixes")
    } else if first.len() == 32 && second.len() == 2 && first.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        Some("/proc/net/ipv6_route; save the output of `ip -6 route`")
    } else if (first == "ip" || first == "ipv6") && second == "prefix-list" {
        Some("a prefix list from a configuration; `grep -o '[0-9a-f.:]*/[0-9]*'` gives its prefixes")
    } else if is_resaved_bgpkit(text) {
        Some("bgpkit-parser's lines, saved with other separators or quotes; give the file as it was printed")
    } else {
        None
    }
}

/// Whether `text` starts with `A`, a time and a peer. Read as columns, its AS path would be the next hop.
fn is_resaved_bgpkit(text: &str) -> bool {
    let mut cells = text.split(['|', ',', ';', '\t']).map(|cell| cell.trim_matches([' ', '"']));
    let [action, time, peer] = [(); 3].map(|()| cells.next().unwrap_or_default());
    action == "A" && time.len() >= 10 && time.parse::<f64>().is_ok() && is_address(peer)
}

fn has_wildcard_mask(text: &str) -> bool {
    let mut cells = text.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty());
    let (Some(address), Some(Ok(mask))) = (cells.next(), cells.next().map(str::parse::<std::net::Ipv4Addr>))
    else {
        return false;
    };
    let mask = mask.to_bits();
    is_address(address) && (1..1 << 24).contains(&mask) && (mask + 1).is_power_of_two()
}
