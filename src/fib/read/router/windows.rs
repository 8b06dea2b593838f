//! `route print` of Windows.
//!
//! Its headings are in the user's language, so rows are told by their shape. Each family lists its
//! active routes, and after a rule the persistent ones, which are among the active if they are in use.

use super::routes::{Role, Routes};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::fib::Family;
use crate::fib::read::address::{Written, has_length, is_address};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::{Collector, LOWEST_METRIC_IS_KEPT};
use crate::fib::read::file_read::FileRead;
use crate::fib::read::rows::{Fault, Sample};

pub fn is_in(sample: &Sample) -> bool {
    let is_row = |text: &str| text.split_whitespace().count() > 3 && Row::of(text).is_some();
    any_line(sample, is_rule) && any_line(sample, |text| text.starts_with("IPv")) && any_line(sample, is_row)
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader { active: None, done: None, wrapped: None }, sample, table)
}

fn is_rule(text: &str) -> bool {
    first_word(text).0.starts_with("=====")
}

struct Row<'a> {
    prefix: Written,
    /// An address, or words such as `On-link`. It is missing where the row wraps.
    gateway: Option<&'a str>,
    interface: String,
    metric: u32,
}

impl<'a> Row<'a> {
    fn of(text: &'a str) -> Option<Self> {
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            [address, mask, gateway, .., interface, metric] if is_address(mask) && is_address(interface) => {
                let (prefix, metric) = (Written::of_parts(address, Some(mask)).ok()?, metric.parse().ok()?);
                Some(Self { prefix, gateway: Some(gateway), interface: interface.to_owned(), metric })
            }
            [index, metric, prefix, ref gateway @ ..] if has_length(prefix) => {
                let interface = format!("if{}", index.parse::<u32>().ok()?);
                let (prefix, metric) = (Written::parse(prefix).ok()?, metric.parse().ok()?);
                Some(Self { prefix, gateway: gateway.first().copied(), interface, metric })
            }
            _ => None,
        }
    }
}

struct Reader {
    /// The family whose active routes are being listed, and the one whose list has ended.
    active: Option<Family>,
    done: Option<Family>,
    /// The interface of a row whose gateway is on the next line.
    wrapped: Option<String>,
}

impl Dialect for Reader {
    const NAME: &str = "route print";
    const REPEAT_RULE: Option<&str> = Some(LOWEST_METRIC_IS_KEPT);

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let path = |routes: &mut Routes, gateway: &str, interface: &str| {
            routes.path(if is_address(gateway) { gateway } else { "" }, interface, Role::Forwards)
        };
        if is_rule(text) {
            self.done = self.active.take().or(self.done);
        } else if let Some(interface) = self.wrapped.take() {
            path(routes, first_word(text).0, &interface)?;
        } else if let Some(row) = Row::of(text).filter(|row| Some(row.prefix.prefix.family()) != self.done) {
            self.active = Some(row.prefix.prefix.family());
            routes.start(row.prefix, row.metric)?;
            match row.gateway {
                Some(gateway) => path(routes, gateway, &row.interface)?,
                None => self.wrapped = Some(row.interface),
            }
        } else if text.starts_with("IPv") {
            self.done = None;
        } else {
            return Ok(self.active.is_none() && self.done.is_some());
        }
        Ok(true)
    }
}
