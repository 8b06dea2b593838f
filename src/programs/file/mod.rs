//! Programs in RON files, which `docs/programs.md` describes.
//!
//! Reading takes the file's shape and the text of its files of entries. All else waits for the routing
//! table, on which the next hops and so the widths of fields and keys may depend.

mod allowance;
mod assemble;
mod cells;
mod classbench;
mod emit;
mod entries;
mod filler;
mod filling;
mod format;
mod merge;
mod routes;
mod sheet;
mod source;
mod subset;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use emit::emit;
pub use routes::digest;
use source::Source;

use super::built::Built;
use super::params::Params;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib};

/// A program file that has been read, and can be built for any routing table.
#[derive(Clone)]
pub struct ProgramFile(Arc<Source>);

impl ProgramFile {
    /// Of `params`, it takes those that it has.
    pub fn read(path: &Path, params: &Params) -> Result<Self> {
        Ok(Self(Arc::new(Source::read(path, params)?)))
    }

    /// The same file with one parameter changed.
    pub fn with_param(&self, name: &str, value: &str) -> Result<Self> {
        let mut params = self.0.given.clone();
        params.0.insert(name.to_owned(), value.to_owned());
        Ok(Self(Arc::new(self.0.with_params(params)?)))
    }

    /// The name that it gives itself, or else the file's.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The names that `--param` accepts: each parameter, alone and for this program only.
    pub fn param_names(&self) -> Vec<String> {
        self.0.params().flat_map(|(name, _)| [name.to_owned(), format!("{}.{name}", self.name())]).collect()
    }

    /// The families that it declares, IPv4 first.
    pub fn families(&self) -> &[Family] {
        &self.0.families
    }

    /// Whether some table is filled from the routing table.
    pub fn uses_routes(&self) -> bool {
        self.0.uses_routes()
    }

    /// The files of entries that it reads.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let mut paths: Vec<PathBuf> = self.0.sheets.keys().cloned().collect();
        paths.sort();
        paths
    }

    /// The program for some of its `families`. The steps for the others, and their tables, are left out.
    pub fn build(&self, fib: &Fib, families: &[Family]) -> Result<Built> {
        if let Some(family) = families.iter().find(|family| !self.families().contains(family)) {
            let cause = format!("the program does not support {family}; its `families` says which it does");
            return Err(Error::at(self.0.path.display(), cause));
        }
        let mut warnings = Vec::new();
        let program = assemble::program(&self.0, fib, families, &mut warnings)?;
        let params = self.0.params().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        Ok(Built { params, warnings, ..Built::of(self.name(), vec![program]) })
    }
}
