//! Cisco's forwarding tables: `show ip cef`, IOS XR's `show cef`, and NX-OS's `show forwarding route`.
//!
//! A row is a prefix, a next hop or a word in its place, and an interface. A row with no prefix is
//! another path of the route above.

use super::routes::{Role, Routes};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::fib::read::address::{Written, resembles_prefix, without_length};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::rows::{Fault, Sample};

/// What stands in a next hop's place, in lower case.
const KINDS: [&str; 7] = ["attached", "receive", "drop", "discard", "multicast", "broadcast", "punt"];

pub fn is_in(sample: &Sample) -> bool {
    let is_own_row = |text: &str| {
        let (prefix, rest) = first_word(text);
        resembles_prefix(prefix) && (is_kind(first_word(rest).0) || rest == "no route")
    };
    // People head their own tables with the same words.
    any_line(sample, is_header) && any_line(sample, |text| is_own_row(text) || vrf_of(text).is_some())
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader, sample, table)
}

fn is_header(text: &str) -> bool {
    let letters = text.replace([' ', '|', '-'], "").to_lowercase();
    text.starts_with("Prefix ") && letters.starts_with("prefixnexthopinterface")
}

fn is_kind(word: &str) -> bool {
    KINDS.iter().any(|kind| kind.eq_ignore_ascii_case(word))
}

/// The VRF of a heading such as `IPv4 routes for table red/base`.
fn vrf_of(text: &str) -> Option<&str> {
    let table =
        text.strip_prefix("IPv4").or(text.strip_prefix("IPv6"))?.strip_prefix(" routes for table ")?;
    Some(table.trim_end_matches("/base"))
}

struct Reader;

impl Dialect for Reader {
    const NAME: &str = "show ip cef";

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        // NX-OS puts `*` before a recursive route.
        let (prefix, mut rest) = first_word(text.trim_start_matches('*'));
        if text.starts_with("        ") && routes.count > 0 {
            rest = text;
        } else if prefix.contains('/') && resembles_prefix(prefix) {
            routes.start(Written::parse(prefix).map_err(Fault::Unfinished)?, 0)?;
        } else {
            if let Some(name) = vrf_of(text) {
                routes.enter_vrf(name)?;
            }
            return Ok(false);
        }
        let (hop, after) = first_word(rest);
        let interface = first_word(after).0;
        let role = if after.ends_with("(!)") { Role::Unused } else { Role::Forwards };
        match hop {
            // A long prefix has its path on the next line.
            "" => {}
            "no" if interface == "route" => routes.path("no route", "", role)?,
            _ if hop.eq_ignore_ascii_case("attached") && !interface.is_empty() => {
                routes.path("", interface, role)?
            }
            _ if is_kind(hop) => routes.path(&hop.to_lowercase(), "", role)?,
            _ if resembles_prefix(hop) => routes.path(without_length(hop), interface, role)?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}
