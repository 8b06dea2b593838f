//! Junos's `show route`: tables of destinations, each with its routes, of which `*` marks the active one.

use super::routes::{Role, Routes};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::base::text::{counted, excerpt};
use crate::fib::read::address::{Written, resembles_prefix};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::hop::discards;
use crate::fib::read::rows::{Fault, Sample};
use crate::fib::read::tally::{NOT_SELECTED, NOT_UNICAST};

pub fn is_in(sample: &Sample) -> bool {
    any_line(sample, |text| {
        let has_route = |(prefix, rest)| resembles_prefix(prefix) && str::starts_with(rest, "*[");
        table_of(text).is_some() || has_route(first_word(text))
    })
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    session::read(Reader::default(), sample, table)
}

/// The table's name, if `text` is a heading such as `red.inet.0: 7 destinations, 9 routes (7 active, ...`.
fn table_of(text: &str) -> Option<&str> {
    let (name, rest) = first_word(text);
    name.strip_suffix(':').filter(|_| first_word(rest).1.starts_with("destinations, "))
}

#[derive(Default)]
struct Reader {
    /// In a table of labels, VPN routes or the like.
    foreign: bool,
    destination: Option<Destination>,
    /// Whether the lines that follow are the paths of an active route.
    active: bool,
    /// Active routes by the headings' count, and as listed.
    stated: u64,
    listed: u64,
}

struct Destination {
    prefix: Written,
    has_route: bool,
    has_active: bool,
}

impl Dialect for Reader {
    const NAME: &str = "show route (Junos)";

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        if let Some(name) = table_of(text) {
            self.end_destination(routes)?;
            let instance = name.strip_suffix("inet.0").or(name.strip_suffix("inet6.0"));
            self.foreign = instance.is_none();
            if let Some(instance) = instance {
                routes.enter_vrf(instance.trim_end_matches('.'))?;
                let active = text.split_once('(').and_then(|(_, counts)| first_word(counts).0.parse().ok());
                self.stated = self.stated.saturating_add(active.unwrap_or(0));
            }
            return Ok(true);
        }
        if self.foreign {
            if text.contains("*[") {
                routes.skip(format!("line {}", routes.line), NOT_UNICAST)?;
            }
            return Ok(true);
        }
        let mut rest = text.trim_start();
        // A long prefix touches the mark after it.
        let end = rest.find([' ', '\t', '*', '+', '@', '#', '[']).unwrap_or(rest.len());
        if resembles_prefix(&rest[..end]) && rest[..end].contains('/') {
            self.end_destination(routes)?;
            let prefix = Written::parse(&rest[..end]).map_err(Fault::Unfinished)?;
            self.destination = Some(Destination { prefix, has_route: false, has_active: false });
            rest = rest[end..].trim_start();
        } else if rest.starts_with("A Destination") || rest.starts_with("A V Destination") {
            return Err(Fault::Bad("`show route terse` cuts next hops short; save `show route`".into()));
        }
        if rest.starts_with('(') && rest.contains(" announced)") {
            return Err(Fault::Bad("this is `show route detail` or `extensive`; save `show route`".into()));
        }
        let Some(destination) = &mut self.destination else { return Ok(false) };
        let unmarked = rest.trim_start_matches(['*', '+', '-', '@', '#']);
        if !unmarked.starts_with('[') {
            return self.path(rest, routes);
        }
        let marks = &rest[..rest.len() - unmarked.len()];
        self.active = marks.contains(['*', '+', '@', '#']);
        if self.active {
            // Where they differ, `@` is active for routing and `#` for forwarding.
            routes.start(destination.prefix, u32::from(marks.contains('@')))?;
            self.listed += u64::from(!destination.has_active);
        }
        (destination.has_route, destination.has_active) = (true, destination.has_active || self.active);
        Ok(true)
    }

    fn finish(&mut self, routes: &mut Routes) -> Option<String> {
        if self.listed < self.stated {
            let (stated, listed) = (counted(self.stated, "active route"), self.listed);
            routes.warn(format!(
                "the headings count {stated}, but it lists {listed}; it is filtered or cut short"
            ));
        }
        self.end_destination(routes).err()
    }
}

impl Reader {
    fn end_destination(&mut self, routes: &mut Routes) -> Result<(), String> {
        self.active = false;
        match self.destination.take() {
            Some(Destination { prefix, has_route: false, .. }) => {
                Err(format!("{} has no route", prefix.prefix))
            }
            Some(Destination { prefix, has_active: false, .. }) => routes.skip(prefix.prefix, NOT_SELECTED),
            _ => Ok(()),
        }
    }

    fn path(&self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        let role = match text {
            _ if text.contains("label-switched-path Bypass") => Role::Unused,
            _ if text.starts_with('>') => Role::Chosen,
            _ => Role::Forwards,
        };
        let text = text.trim_start_matches('>').trim_start();
        let mut words = text.split([' ', ',']).filter(|word| !word.is_empty());
        let (gateway, interface) = match [(); 4].map(|()| words.next().unwrap_or_default()) {
            ["", ..] | ["AS", "path:", ..] => return Ok(true),
            ["to", "table", table, _] => (table, ""),
            ["to", gateway, "via", interface] => (gateway, interface),
            ["to", ..] => return Err(Fault::Unfinished(format!("{} has no `via`", excerpt(text)))),
            ["via", interface, ..] | ["Local", "via", interface, _] => ("", interface),
            [kind, ..] if discards(kind) => (kind, ""),
            [kind @ ("Receive" | "Local" | "MultiRecv" | "Multicast" | "Indirect" | "Service"), ..] => {
                (kind, "")
            }
            _ => return Ok(false),
        };
        if self.active {
            routes.path(gateway, interface, role)?;
        }
        Ok(true)
    }
}
