//! `show ip route` and `show ipv6 route` of Cisco NX-OS: a prefix, then its paths, with `*` on the best.

use super::routes::{Role, Routes};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::fib::read::address::{Written, resembles_prefix, without_length};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::rows::{Fault, Sample};

pub fn is_in(sample: &Sample) -> bool {
    any_line(sample, |text| prefix_of(text).is_some() || text.starts_with("'*' denotes best ucast"))
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader, sample, table)
}

fn prefix_of(text: &str) -> Option<&str> {
    let (prefix, rest) = text.split_once(',')?;
    (rest.starts_with(" ubest/mbest") || rest.contains(" ucast next-hops")).then_some(prefix.trim())
}

struct Reader;

impl Dialect for Reader {
    const NAME: &str = "show ip route (NX-OS)";

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        if let (mark @ ("*via" | "**via" | "via"), rest) = first_word(text) {
            let mut fields = rest.split(',').map(str::trim);
            // A gateway may have its VRF or a length after it.
            let gateway = fields.next().unwrap_or_default();
            let mut gateway = without_length(gateway.split('%').next().unwrap_or(gateway));
            let interface = fields.next().filter(|field| !field.starts_with('[')).unwrap_or_default();
            if !rest.contains(']') {
                return Err(Fault::Unfinished("the path has no [preference/metric]".into()));
            }
            // These show the router's own address in the gateway's place.
            if !interface.is_empty() && fields.any(|field| matches!(field, "direct" | "local")) {
                gateway = "";
            }
            routes.path(gateway, interface, if mark == "*via" { Role::Forwards } else { Role::Unused })?;
        } else if let Some(prefix) = prefix_of(text) {
            routes.start(Written::parse(prefix)?, 0)?;
        } else if let Some((_, name)) = text.split_once(" Table for VRF ") {
            routes.enter_vrf(name.trim_matches('"'))?;
        } else {
            // `detail` adds lines under a path.
            return Ok(text.starts_with("      ") && !resembles_prefix(first_word(text).0));
        }
        Ok(true)
    }
}
