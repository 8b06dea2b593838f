//! Which scheme serves which family, and the one program that they make together.

use std::sync::Arc;

use super::build::{Build, Builtin, Costs, Sizing};
use super::{BUILTINS, Params};
use crate::base::names::unknown;
use crate::base::{Error, Result};
use crate::cram::{Draft, Full, Program, Table, Updater, Write};
use crate::fib::{Family, Fib, Prefix, Route, RouteMap};

/// A lookup scheme of your own. `examples/own_scheme.rs` has a whole one.
pub trait Scheme: Send + Sync {
    /// Its name in reports.
    fn name(&self) -> &str;

    /// The families that it can route.
    fn families(&self) -> &[Family];

    /// Writes the program for `routes`, which are of one `family` and sorted so that a prefix comes
    /// just before the ones that it contains.
    fn build(&self, family: Family, routes: &[Route], draft: &mut Draft) -> Result<()>;
}

#[derive(Clone)]
enum Maker {
    Builtin(&'static Builtin),
    Own(Arc<dyn Scheme>),
}

/// A scheme for each family that is to be routed, with their parameters.
#[derive(Clone)]
pub struct Recipe {
    name: String,
    /// Its first family is the one to run on where no table is given.
    makers: Vec<(Family, Maker)>,
    pair: bool,
    pub params: Params,
}

/// A program with its entries, and how it was made.
pub struct Built {
    pub name: String,
    /// The value that each parameter took.
    pub params: Vec<(String, String)>,
    pub program: Program,
    /// Present if it was built with headroom.
    pub updater: Option<Box<dyn Updater>>,
}

impl Recipe {
    /// A built-in scheme, or two joined by `+`, the first for IPv4 and the second for IPv6.
    pub fn named(name: &str, params: Params) -> Result<Self> {
        let find = |name: &str| {
            let known = BUILTINS.iter().map(|scheme| scheme.name).chain(["auto"]);
            let found = BUILTINS.iter().find(|scheme| scheme.name == name.trim()).copied();
            found.ok_or_else(|| {
                Error::input(unknown("program", name, known) + "; a RON file's path works too")
            })
        };
        let schemes = match name.split_once('+') {
            Some((ipv4, ipv6)) => vec![(Family::Ipv4, find(ipv4)?), (Family::Ipv6, find(ipv6)?)],
            None => {
                find(name).map(|scheme| scheme.families.iter().map(|&family| (family, scheme)).collect())?
            }
        };
        if let Some((family, scheme)) =
            schemes.iter().find(|(family, scheme)| !scheme.families.contains(family))
        {
            return Err(unsupported(scheme.name, *family));
        }
        let makers = schemes.into_iter().map(|(family, scheme)| (family, Maker::Builtin(scheme))).collect();
        Ok(Self { name: name.to_owned(), makers, pair: name.contains('+'), params })
    }

    pub fn own(scheme: Arc<dyn Scheme>) -> Self {
        let makers = scheme.families().iter().map(|&family| (family, Maker::Own(scheme.clone()))).collect();
        Self { name: scheme.name().to_owned(), makers, pair: false, params: Params::default() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The families that it can route.
    pub fn families(&self) -> Vec<Family> {
        self.makers.iter().map(|maker| maker.0).collect()
    }

    /// The families to run on where no table is given.
    pub fn usual_families(&self) -> Vec<Family> {
        self.families().into_iter().take(if self.pair { 2 } else { 1 }).collect()
    }

    /// The names that `--param` accepts: each parameter, alone and for one family.
    pub fn param_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (family, maker) in &self.makers {
            if let Maker::Builtin(scheme) = maker {
                names.extend(
                    scheme.params.iter().flat_map(|p| [p.0.to_owned(), Params::qualify(*family, p.0)]),
                );
            }
        }
        names.sort_by_key(|name| (name.contains('.'), name.clone()));
        names.dedup();
        names
    }

    /// The program for the routes of `families`. With `headroom`, it can take updates.
    pub fn build(
        &self,
        fib: &Fib,
        families: &[Family],
        headroom: Option<f64>,
        costs: &dyn Costs,
    ) -> Result<Built> {
        let parts = families.iter().map(|&family| self.part(fib, family, headroom, costs, None));
        Built::assemble(&self.name, parts.collect::<Result<_>>()?, headroom.is_some())
    }

    /// One family's part of the program. With `sizing` its tables have sizes but no entries.
    pub fn part(
        &self,
        fib: &Fib,
        family: Family,
        headroom: Option<f64>,
        costs: &dyn Costs,
        sizing: Option<&Sizing>,
    ) -> Result<Part> {
        let maker = self.makers.iter().find(|maker| maker.0 == family);
        let maker = &maker.ok_or_else(|| unsupported(&self.name, family))?.1;
        let (routes, params, draft) =
            (fib.routes(family), &self.params, Draft::new(vec![family], fib.hops.clone()));
        let mut build =
            Build { family, routes, params, headroom, costs, sizing, draft, used: Vec::new(), updater: None };
        match maker {
            Maker::Builtin(scheme) if scheme.updates || headroom.is_none() => (scheme.build)(&mut build)?,
            Maker::Own(scheme) if headroom.is_none() => scheme.build(family, routes, &mut build.draft)?,
            Maker::Builtin(scheme) => return Err(no_updates(scheme.name)),
            Maker::Own(scheme) => return Err(no_updates(scheme.name())),
        }
        if sizing.is_some() {
            build.draft.tables.iter_mut().for_each(Table::clear);
        }
        Ok(Part {
            family,
            draft: build.draft,
            params: build.used,
            updater: build.updater.filter(|_| sizing.is_none()),
        })
    }
}

/// One family's part of a program.
pub struct Part {
    pub family: Family,
    pub draft: Draft,
    /// The value that each parameter took.
    pub params: Vec<(&'static str, String)>,
    pub updater: Option<Box<dyn Updater>>,
}

impl Built {
    /// Joins one or two `parts` into one program.
    pub fn assemble(name: &str, parts: Vec<Part>, with_updater: bool) -> Result<Self> {
        let families: Vec<Family> = parts.iter().map(|part| part.family).collect();
        let mut draft = Draft::new(families.clone(), Default::default());
        let names: Vec<&str> = parts.iter().flat_map(|part| &part.params).map(|param| param.0).collect();
        let (mut params, mut updaters) = (Vec::new(), Vec::new());
        for Part { family, draft: mut part, params: own, updater } in parts {
            for (name, value) in own {
                let shared = names.iter().filter(|&&other| other == name).count() > 1;
                params.push((if shared { Params::qualify(family, name) } else { name.to_owned() }, value));
            }
            updaters.extend(updater.map(|updater| (family, draft.tables.len(), updater)));
            if families.len() == 1 {
                draft = part;
            } else {
                draft.hops = std::mem::take(&mut part.hops);
                draft.absorb(part, family, if family == Family::Ipv4 { "v4_" } else { "v6_" });
            }
        }
        let updater = with_updater.then(|| Box::new(ByFamily { parts: updaters, last: 0 }) as _);
        Ok(Self { name: name.to_owned(), params, program: draft.validate()?, updater })
    }
}

/// The error for a family that a program cannot route.
pub fn unsupported(scheme: &str, family: Family) -> Error {
    let able: Vec<&str> = BUILTINS.iter().filter(|s| s.families.contains(&family)).map(|s| s.name).collect();
    Error::input(format!(
        "`{scheme}` does not support {family}; these do: {}. A pair such as resail+bsic runs one on each family",
        able.join(", ")
    ))
}

/// The error for updates to a program that cannot take them.
pub fn no_updates(program: &str) -> Error {
    let able: Vec<&str> = BUILTINS.iter().filter(|scheme| scheme.updates).map(|scheme| scheme.name).collect();
    Error::input(format!("`{program}` has no incremental updates; these have: {}", able.join(", ")))
}

/// Gives each update to its family's scheme.
struct ByFamily {
    /// Each family's updater, with the position of its first table.
    parts: Vec<(Family, usize, Box<dyn Updater>)>,
    last: usize,
}

impl Updater for ByFamily {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        self.last = self.parts.iter().position(|part| part.0 == prefix.family()).unwrap_or(0);
        let (_, first_table, updater) = &mut self.parts[self.last];
        let start = writes.len();
        updater.update(routes, prefix, writes).map_err(|full| Full(full.0 + *first_table))?;
        writes[start..].iter_mut().for_each(|write| write.table += *first_table);
        Ok(())
    }

    fn undo(&mut self) {
        self.parts[self.last].2.undo();
    }
}
