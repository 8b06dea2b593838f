//! `show route` of BIRD 1, 2 and 3.
//!
//! A route is a prefix (left out if it is that of the route above), a kind or a path, `[protocol time]`,
//! and `*` if it is selected. Paths, and with `all` attributes, follow on lines of their own.

use super::routes::{Role, Routes, word_after};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::fib::read::address::{Written, has_length};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::hop::discards;
use crate::fib::read::rows::{Fault, Sample};
use crate::fib::read::tally::{FOR_SOME_SOURCES, NOT_SELECTED, NOT_UNICAST};

pub fn is_in(sample: &Sample) -> bool {
    any_line(sample, |text| {
        let (prefix, rest) = first_word(text);
        has_length(prefix) && is_kind(first_word(rest).0) && marks_of(rest).is_some()
    })
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader { network: None, selected: false }, sample, table)
}

fn is_kind(word: &str) -> bool {
    matches!(word, "unicast" | "multipath" | "recursive" | "via" | "dev" | "from") || discards(word)
}

/// What follows `[protocol time]`, if `text` has that and a preference after it.
fn marks_of(text: &str) -> Option<&str> {
    let (_, after) = text.split_once(" [")?.1.split_once(']')?;
    Some(after.split_once('(')?.0)
}

struct Reader {
    /// The prefix of the routes that follow, unless they are left out.
    network: Option<Written>,
    /// Whether one of them was selected.
    selected: bool,
}

impl Dialect for Reader {
    const NAME: &str = "show route (BIRD)";

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let (word, after) = first_word(text);
        if word == "Table" && after.ends_with(':') {
            self.end_network(routes)?;
            let name = after.trim_end_matches(':');
            routes.enter_vrf(if matches!(name, "master" | "master4" | "master6") { "" } else { name })?;
            return Ok(true);
        }
        if word.ends_with(':') && !word.contains("::") || word.starts_with('(') {
            return Ok(true);
        }
        let Some(marks) = marks_of(text) else {
            let is_path = matches!(word, "via" | "dev") && !text.contains('[');
            return if is_path { path(text, routes) } else { Ok(false) };
        };
        let mut route = text;
        if !is_kind(word) {
            self.end_network(routes)?;
            route = after;
            // ROAs, flow rules, labels and VPN routes have other keys than a prefix alone.
            if after.starts_with("from ") {
                routes.skip(word, FOR_SOME_SOURCES)?;
            } else if word.contains('/') && is_kind(first_word(after).0) {
                (self.network, self.selected) = (Some(Written::parse(word)?), false);
            } else {
                routes.skip(format!("line {}", routes.line), NOT_UNICAST)?;
            }
        }
        // `!` marks a selected route that the kernel refused.
        match self.network {
            Some(prefix) if marks.contains(['*', '!']) => {
                self.selected = true;
                routes.start(prefix, 0)?;
                path(route, routes)?;
            }
            _ => routes.pass_over()?,
        }
        Ok(true)
    }

    fn finish(&mut self, routes: &mut Routes) -> Option<String> {
        self.end_network(routes).err()
    }
}

impl Reader {
    fn end_network(&mut self, routes: &mut Routes) -> Result<(), String> {
        match self.network.take() {
            Some(network) if !self.selected => routes.skip(network.prefix, NOT_SELECTED),
            _ => Ok(()),
        }
    }
}

/// Reads the path that `text` starts with, if it starts with one.
fn path(text: &str, routes: &mut Routes) -> Result<bool, Fault> {
    let (kind, rest) = first_word(text);
    let name = first_word(rest).0;
    match kind {
        "via" => routes.path(name, word_after(rest, "on").unwrap_or_default(), Role::Forwards)?,
        "dev" => routes.path("", name, Role::Forwards)?,
        _ if discards(kind) => routes.path(kind, "", Role::Forwards)?,
        _ => return Ok(false),
    }
    routes.weigh(word_after(rest, "weight").unwrap_or_default());
    Ok(true)
}
