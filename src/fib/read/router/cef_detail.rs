//! Cisco's `show ip cef detail` and `show ipv6 cef`: a prefix, and under it its paths among other facts.

use super::routes::{Role, Routes};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::fib::read::address::{Written, has_length, is_address, resembles_prefix, without_length};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::rows::{Fault, Sample};

pub fn is_in(sample: &Sample) -> bool {
    let starts = ["attached to ", "receive for "];
    let is_path = |text: &str| {
        let is_nexthop = matches!(first_word(text), ("nexthop", rest) if is_address(first_word(rest).0));
        is_nexthop || starts.iter().any(|start| text.starts_with(start)) || text == "no route"
    };
    let is_detail = |text: &str| has_length(prefix_of(text)) && text.contains(", epoch ");
    any_line(sample, is_detail) || (any_line(sample, has_length) && any_line(sample, is_path))
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader { recursive: String::new() }, sample, table)
}

fn prefix_of(text: &str) -> &str {
    text.split(',').next().unwrap_or(text)
}

struct Reader {
    /// The address that the line above resolves, if it is `recursive via` one.
    recursive: String,
}

impl Dialect for Reader {
    const NAME: &str = "show ip cef detail";

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let resolved = std::mem::take(&mut self.recursive);
        if !text.starts_with([' ', '\t']) {
            if resembles_prefix(prefix_of(text)) {
                routes.start(Written::parse(prefix_of(text)).map_err(Fault::Unfinished)?, 0)?;
                if text.ends_with(", receive") {
                    routes.path("receive", "", Role::StandIn)?;
                }
                return Ok(true);
            }
            if let ("VRF", name) = first_word(text) {
                routes.enter_vrf(name.trim_end_matches(':'))?;
            }
            return Ok(false);
        }
        let mut words = text.split([' ', '\t', ',']).filter(|word| !word.is_empty());
        match [(); 3].map(|()| words.next().unwrap_or_default()) {
            _ if routes.count == 0 => {}
            ["nexthop", gateway, interface] => routes.path(gateway, interface, Role::Forwards)?,
            ["attached", "to", interface] => routes.path(&resolved, interface, Role::Forwards)?,
            ["recursive", "via", gateway] if is_address(gateway) => {
                self.recursive = gateway.to_owned();
                routes.path(gateway, "", Role::StandIn)?;
            }
            [kind @ ("receive" | "multicast" | "drop" | "discard"), "" | "for", _] => {
                routes.path(kind, "", Role::Forwards)?;
            }
            ["no", "route", ""] | ["valid", "drop" | "null" | "discard", "adjacency"] => {
                routes.path("drop", "", Role::Forwards)?;
            }
            // Older systems and IOS XR write a path as `via`, and say below it what `0.0.0.0` means.
            ["via", "0.0.0.0" | "0.0.0.0/32", _] => routes.path("0.0.0.0", "", Role::StandIn)?,
            ["via", hop, _] => {
                let role = if text.contains("backup") { Role::Unused } else { Role::Forwards };
                routes.path(without_length(hop), "", role)?;
            }
            _ => {}
        }
        Ok(true)
    }
}
