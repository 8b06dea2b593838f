//! What `show ip route PREFIX` and `show route detail` print on IOS, IOS XR and FRR: a block for each route.

use super::routes::{Role, Routes, word_after};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::fib::read::address::{Written, is_address};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::hop::discards;
use crate::fib::read::rows::{Fault, Sample};

const START: &str = "Routing entry for ";

pub fn is_in(sample: &Sample) -> bool {
    any_line(sample, |text| text.starts_with(START))
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader { prefix: None }, sample, table)
}

struct Reader {
    /// The prefix of a block whose distance is still to come.
    prefix: Option<Written>,
}

impl Dialect for Reader {
    const NAME: &str = "show ip route, in detail";

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let text = text.trim_start();
        if let Some(rest) = text.strip_prefix(START) {
            let (prefix, rest) = first_word(rest.split(',').next().unwrap_or(rest));
            let written = match first_word(rest).0 {
                mask if is_address(mask) => Written::of_parts(prefix, Some(mask)),
                _ => Written::parse(prefix),
            };
            self.prefix = Some(written.map_err(Fault::Unfinished)?);
        } else if let Some(name) = text.strip_prefix("VRF: ").or(text.strip_prefix("Routing Table: ")) {
            routes.enter_vrf(name)?;
        } else if let Some(prefix) = self.prefix.take_if(|_| text.starts_with("Known via")) {
            if let Some(name) = word_after(text, "vrf") {
                routes.enter_vrf(name)?;
            }
            // FRR also prints the routes that lost.
            let distance = word_after(text, "distance").and_then(|word| word.parse::<u8>().ok()).unwrap_or(0);
            routes.start(prefix, if text.ends_with(", best") { 0 } else { 1 + u32::from(distance) })?;
        } else if let Some((_, count)) = text.split_once("traffic share count is ") {
            routes.weigh(count);
        } else {
            let path = text.trim_start_matches(['*', ' ']);
            let first = path.split([' ', ',']).next().unwrap_or(path);
            if is_address(first) || discards(first) || path.starts_with("directly connected") {
                let role = match path {
                    _ if path.contains("Backup") || path.contains("inactive") => Role::Unused,
                    _ if path.contains("(recursive)") => Role::StandIn,
                    _ => Role::Forwards,
                };
                let interface = word_after(path, "via").or(word_after(path, "connected")).unwrap_or_default();
                routes.path(if first == "directly" { "" } else { first }, interface, role)?;
                routes.weigh(word_after(path, "weight").unwrap_or_default());
            }
        }
        Ok(true)
    }

    fn finish(&mut self, _: &mut Routes) -> Option<String> {
        self.prefix.map(|written| format!("the entry for {} has no route", written.prefix))
    }
}
