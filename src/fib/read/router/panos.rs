//! `show routing route` of Palo Alto's PAN-OS, where the flag `A` marks an active route.

use super::routes::{Role, Routes};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::fib::read::address::{Written, resembles_prefix};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::rows::{Fault, Sample};
use crate::fib::read::tally::{NOT_SELECTED, NOT_UNICAST};

pub fn is_in(sample: &Sample) -> bool {
    any_line(sample, |text| text.starts_with("flags: A:active"))
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader, sample, table)
}

struct Reader;

impl Dialect for Reader {
    const NAME: &str = "show routing route";

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        if let Some(rest) = text.strip_prefix("VIRTUAL ROUTER: ") {
            routes.enter_vrf(rest.split(" (id ").next().unwrap_or(rest))?;
        }
        let (prefix, rest) = first_word(text);
        if !resembles_prefix(prefix) {
            return Ok(false);
        }
        let prefix = Written::parse(prefix).map_err(Fault::Unfinished)?;
        let (gateway, rest) = match first_word(rest) {
            ("vr", rest) => first_word(rest),
            other => other,
        };
        // The metric, the age and the next AS are numbers, and any of them may be missing.
        let words = || rest.split_whitespace().filter(|word| word.parse::<u64>().is_err());
        let is_flags = |word: &str| word.chars().all(|c| "A?CHS~ROBEMio12".contains(c));
        let has_flag = |flag: char| words().any(|word| is_flags(word) && word.contains(flag));
        if !words().any(is_flags) {
            return Err(Fault::Unfinished("the route has no flags".into()));
        } else if has_flag('M') {
            routes.skip(prefix.prefix, NOT_UNICAST)?;
        } else if has_flag('A') {
            routes.start(prefix, 0)?;
            // A connected route shows the firewall's own address.
            let interface = words().find(|word| !is_flags(word)).unwrap_or_default();
            routes.path(if has_flag('C') { "0.0.0.0" } else { gateway }, interface, Role::Forwards)?;
        } else {
            routes.skip(prefix.prefix, NOT_SELECTED)?;
        }
        Ok(true)
    }
}
