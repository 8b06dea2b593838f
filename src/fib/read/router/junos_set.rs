//! The static routes among Junos's `set` lines, each of which states one property of a route.

use super::routes::{Role, Routes, word_after};
use crate::base::text::excerpt;
use crate::fib::read::address::Written;
use crate::fib::read::cells::first_word;
use crate::fib::read::hop::discards;
use crate::fib::read::rows::Fault;
use crate::fib::read::tally::{NOT_SELECTED, NOT_UNICAST};

const STATIC_PREFERENCE: u32 = 5;

#[derive(Default)]
pub struct SetLines {
    /// The route of the last line.
    open: Option<StaticRoute>,
}

struct StaticRoute {
    vrf: String,
    prefix: Written,
    preference: u32,
    is_installed: bool,
    /// Next hops, each with its own preference if it has one.
    paths: Vec<(String, Option<u32>)>,
}

impl SetLines {
    pub fn has_open_route(&self) -> bool {
        self.open.is_some()
    }

    pub fn line(&mut self, text: &str, routes: &mut Routes) -> Result<(), Fault> {
        let (place, route) = text.split_once(" static route ").unwrap_or_default();
        let (prefix, property) = first_word(route);
        if word_after(place, "rib").is_some_and(|rib| !rib.ends_with(".0") || !rib.contains("inet")) {
            self.end_route(routes)?;
            return Ok(routes.skip(excerpt(prefix), NOT_UNICAST)?);
        }
        let prefix = Written::parse(prefix).map_err(Fault::Unfinished)?;
        let vrf = word_after(place, "routing-instances").unwrap_or_default();
        if self.open.as_ref().is_some_and(|route| route.prefix != prefix || route.vrf != vrf) {
            self.end_route(routes)?;
        }
        let route = self.open.get_or_insert_with(|| StaticRoute {
            vrf: vrf.to_owned(),
            prefix,
            preference: STATIC_PREFERENCE,
            is_installed: true,
            paths: Vec::new(),
        });
        route.set(property);
        Ok(())
    }

    pub fn end_route(&mut self, routes: &mut Routes) -> Result<(), Fault> {
        let Some(route) = self.open.take() else { return Ok(()) };
        if route.paths.is_empty() {
            return Err(Fault::Bad(format!("the route to {} has no next hop", route.prefix.prefix)));
        }
        if !route.is_installed {
            return Ok(routes.skip(route.prefix.prefix, NOT_SELECTED)?);
        }
        routes.enter_vrf(&route.vrf)?;
        for (hop, preference) in &route.paths {
            routes.start(route.prefix, preference.unwrap_or(route.preference))?;
            routes.path(hop, "", Role::Forwards)?;
        }
        Ok(routes.close()?)
    }
}

impl StaticRoute {
    fn set(&mut self, property: &str) {
        let preference = word_after(property, "preference").and_then(|word| word.parse().ok());
        match first_word(property) {
            ("next-hop" | "next-table", hops) => {
                let hops = hops.split_whitespace().filter(|word| !matches!(*word, "[" | "]"));
                self.paths.extend(hops.map(|hop| (hop.to_owned(), None)));
            }
            ("qualified-next-hop", rest) => match self.paths.last_mut() {
                Some((hop, own)) if hop == first_word(rest).0 => *own = preference.or(*own),
                _ => self.paths.push((first_word(rest).0.to_owned(), preference)),
            },
            ("preference", _) => self.preference = preference.unwrap_or(self.preference),
            ("no-install", _) => self.is_installed = false,
            (kind, _) if discards(kind) || kind == "receive" => self.paths.push((kind.to_owned(), None)),
            _ => {}
        }
    }
}
