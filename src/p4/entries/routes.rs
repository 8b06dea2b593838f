//! A routing table as the entries of an LPM table.

use super::ControlPlane;
use super::call::{Call, EntryAction};
use super::table::Filled;
use crate::base::bits::wide_mask;
use crate::base::text::{counted, grouped};
use crate::base::{Error, Result};
use crate::fib::{Family, Fib, NextHop, Prefix};
use crate::p4::catalog::{Catalog, MatchKind, Table};
use crate::p4::document::Parameter;
use crate::p4::values;
use crate::pipeline::{Key, Match, key_mask};

/// What an action's parameter gets for each route.
#[derive(Debug, Clone)]
enum Argument {
    /// The number of its next hop.
    Hop,
    /// The port that its next hop is dealt.
    Port,
    Fixed(Key),
}

/// The table that takes the routes of one family, and the action that they run.
#[derive(Debug, Clone)]
pub struct RouteTarget {
    pub family: Family,
    table: usize,
    action: usize,
    arguments: Vec<Argument>,
}

/// The family whose addresses `table` matches by prefix. Any other key must be exact.
fn family_of(table: &Table) -> Option<Family> {
    let address = table.keys.iter().find(|key| key.kind == MatchKind::Lpm)?;
    let suits = !table.has_priorities() && !table.constant_entries && table.profile.is_none();
    let is_whole = address.matched_bits() == address.bits && table.key_bits() <= u128::BITS;
    Family::BOTH.into_iter().find(|family| suits && is_whole && family.bits() == address.bits)
}

fn is_port(parameter: &Parameter) -> bool {
    parameter.name.to_lowercase().contains("port") || parameter.name == "egress_spec"
}

impl RouteTarget {
    /// `text` is a table, perhaps its action, and perhaps that action's arguments.
    pub fn parse(text: &str, catalog: &Catalog) -> Result<Self> {
        let mut words = text.split_whitespace();
        let index = catalog.table(words.next().unwrap_or_default())?;
        let table = &catalog.tables[index];
        let at = |error| Error::at(format!("table `{}`", table.name), error);
        let family = family_of(table).ok_or_else(|| {
            at(Error::input(
                "it takes routes only with an LPM key of 32 or 128 bits, no other keys but exact ones within 128 \
                 bits in all, no action profile and no constant entries",
            ))
        })?;
        let action =
            words.next().map_or_else(|| usual_action(table).map_err(at), |name| table.action(name))?;
        let (parameters, words) = (&table.actions[action].parameters, words.collect::<Vec<_>>());
        if !words.is_empty() && words.len() != parameters.len() {
            let cause = format!("its action has {}", counted(parameters.len() as u64, "parameter"));
            return Err(at(Error::input(cause)));
        }
        let argument = |(position, parameter): (usize, &Parameter)| match words.get(position) {
            None if is_port(parameter) => Ok(Argument::Port),
            None | Some(&"hop") => Ok(Argument::Hop),
            Some(&"port") => Ok(Argument::Port),
            Some(text) => values::value(text, parameter.bitwidth).map(Argument::Fixed).map_err(at),
        };
        let arguments = parameters.iter().enumerate().map(argument).collect::<Result<_>>()?;
        Ok(Self { family, table: index, action, arguments })
    }

    /// For each family, the one table that could take its routes. It is an error if there is no choice, or too much.
    pub fn usual(catalog: &Catalog) -> Result<Vec<Self>> {
        let mut targets = Vec::new();
        for family in Family::BOTH {
            let tables = catalog.tables.iter().filter(|table| family_of(table) == Some(family));
            match &tables.map(|table| table.name.as_str()).collect::<Vec<_>>()[..] {
                [] => {}
                [only] => targets.push(Self::parse(only, catalog)?),
                many => {
                    return Err(Error::input(format!("name one of {} with --fib-table", many.join(", "))));
                }
            }
        }
        if targets.is_empty() {
            return Err(Error::input(
                "the program has no LPM table for addresses that could take the routes",
            ));
        }
        Ok(targets)
    }

    /// Whether its table has no entries.
    pub fn is_empty(&self, plane: &ControlPlane) -> bool {
        plane.tables[self.table].count() == 0
    }

    /// Adds the routes of `fib`, whose next hops are dealt out over `ports`, and says what it did.
    pub fn fill(&self, fib: &Fib, ports: u32, catalog: &Catalog, plane: &mut ControlPlane) -> Result<String> {
        let (table, filled) = (&catalog.tables[self.table], &mut plane.tables[self.table]);
        let at = |error| Error::at(format!("table `{}`", table.name), error);
        let (key_bits, address_bits) = (table.key_bits(), self.family.bits());
        let dropping = table
            .actions
            .iter()
            .position(|action| action.name.contains("drop") && action.parameters.is_empty());
        let dropping = dropping
            .map(|action| EntryAction::Call(Call { action, arguments: Key::ZERO }))
            .or(filled.default.clone());
        let mut data: Vec<Option<Vec<u64>>> = vec![None; fib.hops.names().len() + 1];
        for route in fib.routes(self.family) {
            let data = match &mut data[route.hop.0 as usize] {
                Some(known) => known,
                unknown if fib.hops.forwards(route.hop) => {
                    let call = self.call(table, route.hop, ports).map_err(at)?;
                    unknown.insert(Filled::data(table, Some(&EntryAction::Call(call)), 0))
                }
                unknown => unknown.insert(Filled::data(table, dropping.as_ref(), 0)),
            };
            let (vrf, length) = (u128::from(route.prefix.vrf().number()), route.prefix.length());
            if vrf > wide_mask(key_bits - address_bits) {
                return Err(at(Error::input(format!("its key has no room for VRF {vrf}"))));
            }
            let value = vrf.unbounded_shl(address_bits) | route.prefix.top(address_bits);
            let key = Match {
                priority: length,
                ..Match::prefix(value, key_bits - address_bits + length, key_bits)
            };
            filled.push(table, key, data).map_err(at)?;
        }
        let routes = counted(fib.routes(self.family).len() as u64, "route");
        let mut note =
            format!("`{}` got {routes}, which run `{}`", table.name, table.actions[self.action].name);
        if filled.count() > table.size {
            note +=
                &format!("; it was made larger than the {} entries that it declares", grouped(table.size));
        }
        Ok(note)
    }

    /// The prefixes in the tables that could take routes.
    pub fn prefixes(catalog: &Catalog, plane: &ControlPlane) -> Vec<Prefix> {
        let mut prefixes = Vec::new();
        for (table, filled) in catalog.tables.iter().zip(&plane.tables) {
            let (Some(family), rows) = (family_of(table), filled.rows()) else { continue };
            let prefix =
                |key: Match| Prefix::new(family, key.value << (u128::BITS - family.bits()), key.priority);
            prefixes.extend((0..rows.len()).map(|row| prefix(rows.matcher(row))));
        }
        prefixes
    }

    fn call(&self, table: &Table, hop: NextHop, ports: u32) -> Result<Call> {
        let mut arguments = Key::ZERO;
        for (parameter, argument) in table.actions[self.action].parameters.iter().zip(&self.arguments).rev() {
            let value = match argument {
                Argument::Hop => Key::from(hop.number()),
                Argument::Port => Key::from((hop.number() - 1) % u64::from(ports)),
                Argument::Fixed(value) => *value,
            };
            if value > key_mask(parameter.bitwidth) {
                return Err(Error::input(format!("{value} does not fit the parameter `{}`", parameter.name)));
            }
            arguments = arguments << parameter.bitwidth as usize | value;
        }
        Ok(Call { action: self.action, arguments })
    }
}

/// The first action that takes a port, or else any parameter.
fn usual_action(table: &Table) -> Result<usize> {
    let with_port = table.actions.iter().position(|action| action.parameters.iter().any(is_port));
    with_port
        .or_else(|| table.actions.iter().position(|action| !action.parameters.is_empty()))
        .ok_or_else(|| Error::input("none of its actions has a parameter; name one after the table's name"))
}
