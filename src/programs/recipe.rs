//! Which scheme serves which family, and the one program that they make together.

use std::sync::Arc;

use super::build::{Build, Builtin, Costs, Sizing};
use super::built::{Built, Part};
use super::builtins::{BUILTINS, no_updates, no_vrfs, unsupported};
use super::params::Params;
use crate::base::names::unknown;
use crate::base::{Error, Result};
use crate::cram::Draft;
use crate::fib::{Family, Fib, Route};

/// A lookup scheme of your own. `examples/own_scheme.rs` has a whole one.
pub trait Scheme: Send + Sync {
    /// Its name in reports.
    fn name(&self) -> &str;

    /// The families that it can route.
    fn families(&self) -> &[Family];

    /// The names and values of its parameters, which reports show. The scheme keeps them in its own fields.
    fn params(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// Writes the program for `routes`, which are of one `family` and sorted so that a prefix comes
    /// just before the ones that it contains.
    fn build(&self, family: Family, routes: &[Route], draft: &mut Draft) -> Result<()>;
}

#[derive(Clone)]
enum Maker {
    Builtin(&'static Builtin),
    Own(Arc<dyn Scheme>),
}

impl Maker {
    fn name(&self) -> &str {
        match self {
            Self::Builtin(scheme) => scheme.name,
            Self::Own(scheme) => scheme.name(),
        }
    }

    fn takes_vrfs(&self) -> bool {
        matches!(self, Self::Builtin(scheme) if scheme.vrfs)
    }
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
        self.makers.iter().map(|&(family, _)| family).collect()
    }

    /// Whether all its schemes can keep VRFs apart.
    pub fn takes_vrfs(&self) -> bool {
        self.makers.iter().all(|(_, maker)| maker.takes_vrfs())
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
                for &(name, _) in scheme.params {
                    names.extend([name.to_owned(), Params::qualify(*family, name)]);
                }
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
        let Some((_, maker)) = self.makers.iter().find(|&&(served, _)| served == family) else {
            return Err(unsupported(&self.name, family));
        };
        let draft = Draft { vrfs: fib.vrfs.is_some(), ..Draft::new(vec![family], fib.hops.clone()) };
        if draft.vrfs && !maker.takes_vrfs() {
            return Err(no_vrfs(maker.name()));
        }
        let (routes, params) = (fib.routes(family), &self.params);
        let mut build =
            Build { family, routes, params, headroom, costs, sizing, draft, used: Vec::new(), updater: None };
        match maker {
            Maker::Builtin(scheme) if scheme.updates || headroom.is_none() => (scheme.build)(&mut build)?,
            Maker::Own(scheme) if headroom.is_none() => {
                build.used = scheme.params();
                scheme.build(family, routes, &mut build.draft)?;
            }
            _ => return Err(no_updates(maker.name())),
        }
        if sizing.is_some() {
            for table in &mut build.draft.tables {
                table.stored.clear();
            }
        }
        Ok(Part {
            family,
            draft: build.draft,
            params: build.used,
            updater: build.updater.filter(|_| sizing.is_none()),
        })
    }
}
