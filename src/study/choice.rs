//! What `--program` names, and the families that it runs on.

use std::path::{Path, PathBuf};

use super::search::Search;
use crate::base::names::unknown;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib};
use crate::p4::P4Program;
use crate::programs::{BUILTINS, Front, Params, ProgramFile, Recipe};

/// The `--family` flag.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Families {
    Ipv4,
    Ipv6,
    Both,
}

impl Families {
    pub fn list(self) -> Vec<Family> {
        match self {
            Families::Ipv4 => vec![Family::Ipv4],
            Families::Ipv6 => vec![Family::Ipv6],
            Families::Both => Family::BOTH.to_vec(),
        }
    }
}

/// A program, before it has a table.
#[derive(Clone)]
pub enum ProgramChoice {
    Schemes(Recipe),
    File(ProgramFile),
    P4(Box<P4Program>),
    /// Whichever design a search finds best.
    Auto(Search),
}

/// A program, with the families that it runs on.
pub struct ChosenProgram {
    pub choice: ProgramChoice,
    pub families: Vec<Family>,
}

impl ProgramChoice {
    /// A built-in scheme, a pair, `auto`, or else a file. Parameters that it lacks are ignored.
    pub fn parse(name: &str, params: &Params) -> Result<Self> {
        match Recipe::named(name, params.clone()) {
            Ok(recipe) => Ok(Self::Schemes(recipe)),
            Err(_) if name == "auto" => {
                Ok(Self::Auto(Search { params: params.clone(), ..Search::default() }))
            }
            Err(_) if name.split('+').any(|part| part.trim() == "auto") => {
                Err(Error::input("`auto` cannot be half of a pair; alone, it chooses for each family"))
            }
            Err(_) if P4Program::is_named_by(Path::new(name)) => {
                Ok(Self::P4(Box::new(P4Program::read(Path::new(name))?)))
            }
            Err(_) if Path::new(name).is_file() || name.contains(['.', '/']) || name == "-" => {
                ProgramFile::read(Path::new(name), params).map(Self::File)
            }
            Err(error) => Err(error),
        }
    }

    /// Each of `names`. A parameter that none of them has is an error, unless one of `with` has it.
    pub fn parse_all<S: AsRef<str>>(names: &[S], with: &[Front], params: &Params) -> Result<Vec<Self>> {
        let choices =
            names.iter().map(|name| Self::parse(name.as_ref(), params)).collect::<Result<Vec<_>>>()?;
        let of_fronts = with.iter().flat_map(|front| front.file.param_names());
        let known: Vec<String> = choices.iter().flat_map(Self::param_names).chain(of_fronts).collect();
        match params.0.keys().find(|name| !known.contains(name)) {
            Some(name) if known.is_empty() => {
                Err(Error::at(format!("--param {name}"), "this program has no parameters"))
            }
            Some(name) => Err(Error::at("--param", unknown("parameter", name, &known))),
            None => Ok(choices),
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Schemes(recipe) => recipe.name(),
            Self::File(file) => file.name(),
            Self::P4(program) => program.name(),
            Self::Auto(_) => "auto",
        }
    }

    /// The names that `--param` accepts.
    pub fn param_names(&self) -> Vec<String> {
        match self {
            Self::Schemes(recipe) => recipe.param_names(),
            Self::File(file) => file.param_names(),
            Self::P4(_) => Vec::new(),
            Self::Auto(_) => {
                let recipes =
                    BUILTINS.iter().filter_map(|scheme| Recipe::named(scheme.name, Params::default()).ok());
                recipes.flat_map(|recipe| recipe.param_names()).collect()
            }
        }
    }

    /// The same program with one parameter changed.
    pub fn with_param(&self, name: &str, value: &str) -> Result<Self> {
        let mut changed = self.clone();
        match &mut changed {
            Self::Schemes(Recipe { params, .. }) | Self::Auto(Search { params, .. }) => {
                params.0.insert(name.to_owned(), value.to_owned());
            }
            Self::File(file) => *file = file.with_param(name, value)?,
            Self::P4(_) => {}
        }
        Ok(changed)
    }

    /// Whether it can keep VRFs apart. A file says so only once it is built.
    pub fn takes_vrfs(&self) -> bool {
        !matches!(self, Self::Schemes(recipe) if !recipe.takes_vrfs())
    }

    /// The files that it reads besides its own.
    pub fn inputs(&self) -> Vec<PathBuf> {
        match self {
            Self::File(file) => file.inputs(),
            Self::P4(program) => program.inputs().to_vec(),
            _ => Vec::new(),
        }
    }

    /// Whether it takes entries from the routing table.
    pub fn uses_routes(&self) -> bool {
        match self {
            Self::File(file) => file.uses_routes(),
            Self::P4(program) => !program.families().is_empty(),
            _ => true,
        }
    }

    /// The families that it can run on.
    pub fn supported(&self) -> Vec<Family> {
        let mut families = match self {
            Self::Schemes(recipe) => recipe.families(),
            Self::File(file) => file.families().to_vec(),
            Self::P4(program) if self.uses_routes() => program.families(),
            Self::P4(_) => Family::BOTH.to_vec(),
            Self::Auto(search) => search.families(),
        };
        families.sort();
        families
    }

    /// The families to run on: those `asked` for; or else those that it supports and the user's
    /// `table` holds; or with no table, its usual ones.
    pub fn families(&self, asked: Option<Families>, table: Option<&Fib>) -> Result<Vec<Family>> {
        let supported = self.supported();
        let own_entries = match self {
            Self::File(_) => !self.uses_routes(),
            // A table that it does not load still aims its traffic.
            Self::P4(_) => !self.uses_routes() && table.is_some_and(|table| table.all().is_empty()),
            _ => false,
        };
        let held = table.filter(|_| !own_entries).map(Fib::families);
        let families = match (asked, &held, self) {
            (Some(asked), ..) => asked.list(),
            (None, Some(held), _) if held.iter().any(|family| supported.contains(family)) => {
                held.iter().copied().filter(|family| supported.contains(family)).collect()
            }
            (None, Some(held), _) => held.clone(),
            (None, None, Self::Schemes(recipe)) => recipe.usual_families(),
            (None, None, Self::File(_)) => supported.clone(),
            (None, None, Self::Auto(_) | Self::P4(_)) => supported.iter().copied().take(1).collect(),
        };
        match (families.iter().find(|family| !supported.contains(family)), held) {
            (Some(&family), _) => Err(crate::programs::unsupported(self.name(), family)),
            (None, Some(held)) if !families.iter().any(|family| held.contains(family)) => {
                Err(Error::at("--family", "the table has no routes of that family"))
            }
            _ => Ok(families),
        }
    }
}
