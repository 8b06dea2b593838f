//! FRR's `show ip route json`: the routes of each prefix, and with `vrf all`, such a map for each VRF.

use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, Visitor};

use crate::base::text::excerpt;
use crate::fib::Hops;
use crate::fib::read::address::{Written, resembles_prefix};
use crate::fib::read::collect::Collector;
use crate::fib::read::hop::{Hop, Weight};
use crate::fib::read::tally::{FOR_SOME_SOURCES, NOT_SELECTED, Tally};

/// The number of the kernel's table that is used by default.
const MAIN_TABLE: u32 = 254;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Route {
    /// Other commands of FRR list other things by prefix, and none of those has both of these.
    #[serde(rename = "protocol")]
    _protocol: serde::de::IgnoredAny,
    nexthops: Vec<Path>,
    vrf_name: Option<String>,
    table: Option<u32>,
    selected: Option<bool>,
    installed: Option<bool>,
    distance: Option<u8>,
}

#[derive(Deserialize, Default)]
#[serde(rename_all = "camelCase", default)]
struct Path {
    ip: Option<String>,
    interface_name: Option<String>,
    weight: Option<u32>,
    fib: Option<bool>,
    active: Option<bool>,
    recursive: Option<bool>,
    duplicate: Option<bool>,
    unreachable: Option<bool>,
}

impl Path {
    /// Lower for paths that say more of how packets are forwarded.
    fn order(&self) -> [bool; 4] {
        let is = |flag: Option<bool>| flag == Some(true);
        [is(self.recursive), is(self.duplicate), !is(self.fib), !is(self.active)]
    }

    fn hop(&self) -> Option<&str> {
        let gateway = self.ip.as_deref().filter(|&ip| !matches!(ip, "0.0.0.0" | "::"));
        if self.unreachable == Some(true) {
            Some(Hops::DISCARD)
        } else {
            gateway.or(self.interface_name.as_deref())
        }
    }
}

pub struct Reader<'a, 'b> {
    table: &'a mut Collector<'b>,
    /// The key of the map that is being read, if it is a VRF's.
    vrf: Option<String>,
    /// The routes so far, for as long as none has been marked as selected or installed.
    unmarked: Option<Vec<(Written, Route)>>,
    nameless: Tally,
    not_selected: Tally,
    for_some_sources: Tally,
}

impl<'a, 'b> Reader<'a, 'b> {
    pub fn new(table: &'a mut Collector<'b>) -> Self {
        let (nameless, not_selected, for_some_sources) = Default::default();
        Self { table, vrf: None, unmarked: Some(Vec::new()), nameless, not_selected, for_some_sources }
    }

    fn route(&mut self, prefix: Written, mut route: Route) -> Result<(), String> {
        if let (Some("default"), Some(table @ (1..MAIN_TABLE | 256..))) =
            (route.vrf_name.as_deref(), route.table)
        {
            route.vrf_name = Some(table.to_string());
        }
        route.vrf_name = route.vrf_name.or_else(|| self.vrf.clone());
        let selected = route.selected == Some(true);
        if selected
            || route.installed == Some(true)
            || route.nexthops.iter().any(|path| path.fib == Some(true))
        {
            for (prefix, _) in self.unmarked.take().unwrap_or_default() {
                self.not_selected.add(prefix.prefix);
            }
            return self.add(prefix, &route, u32::from(!selected));
        }
        match &mut self.unmarked {
            Some(unmarked) => unmarked.push((prefix, route)),
            None => self.not_selected.add(prefix.prefix),
        }
        Ok(())
    }

    fn add(&mut self, prefix: Written, route: &Route, rank: u32) -> Result<(), String> {
        let lacks = || format!("the route to {} has no next hop", prefix.prefix);
        let best = route.nexthops.iter().map(Path::order).min().ok_or_else(lacks)?;
        self.table.enter_vrf(route.vrf_name.as_deref().unwrap_or_default());
        for path in route.nexthops.iter().filter(|path| path.order() == best) {
            let weight: Weight = path.weight.unwrap_or(1).try_into().ok();
            if path.hop().is_none() {
                self.nameless.add(prefix.prefix);
            }
            self.table.add_weighted(prefix, path.hop().map_or(Hop::None, Hop::Text), rank, weight)?;
        }
        Ok(())
    }

    /// Takes the routes of a file that marks none, and adds the warnings.
    pub fn finish(mut self) -> Result<(), String> {
        let unmarked = self.unmarked.take().unwrap_or_default();
        for (prefix, route) in &unmarked {
            self.add(*prefix, route, route.distance.unwrap_or(0).into())?;
        }
        let notes = [
            (!unmarked.is_empty())
                .then(|| "no route is marked as selected; the lowest distance is used".into()),
            self.nameless.note("path", "with no gateway or interface given a made-up next hop"),
            self.not_selected.note("route", NOT_SELECTED),
            self.for_some_sources.note("prefix", FOR_SOME_SOURCES),
        ];
        self.table.notes.extend(notes.into_iter().flatten());
        Ok(())
    }
}

impl<'de> Visitor<'de> for &mut Reader<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("routes by prefix")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            if !resembles_prefix(&key) && self.vrf.is_none() {
                self.vrf = Some(key);
                map.next_value_seed(&mut *self)?;
                self.vrf = None;
                continue;
            }
            let routes = map.next_value::<Option<Vec<Route>>>()?;
            if key.contains(" from ") {
                self.for_some_sources.add(excerpt(&key));
                continue;
            }
            let prefix = Written::parse(&key).map_err(Error::custom)?;
            for route in routes.into_iter().flatten() {
                self.route(prefix, route).map_err(Error::custom)?;
            }
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Reader<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}
