//! Programs in RON files, which `docs/programs.md` describes.
//!
//! Reading takes the file's shape and the text of its CSV files. All else waits for the routing
//! table, on which the next hops and so the widths of fields and keys may depend.

mod assemble;
mod cells;
mod emit;
mod entries;
mod format;
mod routes;
mod sheet;
mod subset;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::collections::hash_map::{Entry, HashMap};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use emit::emit;
use format::{Spec, TableSpec, Text};

use super::Built;
use crate::base::lines::read_small;
use crate::base::text::{excerpt, printable};
use crate::base::{Error, Result};
use crate::cram::Kind;
use crate::fib::{Family, Fib};

/// The most text in a program file and its CSV files together.
const MAX_BYTES: u64 = 1 << 30;

/// A program file that has been read, and can be built for any routing table.
#[derive(Clone)]
pub struct ProgramFile(Arc<Source>);

struct Source {
    path: PathBuf,
    /// What `spec` was parsed from, and points into.
    text: String,
    spec: Spec,
    name: String,
    families: Vec<Family>,
    /// The text of each CSV file.
    sheets: HashMap<PathBuf, String>,
}

impl ProgramFile {
    pub fn read(path: &Path) -> Result<Self> {
        let text = read_small(path, MAX_BYTES)?;
        let spec = Spec::parse(&text).map_err(|(line, cause)| error_at(path, line, cause))?;
        let stem = || path.file_stem().unwrap_or_default().to_string_lossy();
        let name = printable(&spec.name.as_deref().map_or_else(stem, Into::into)).into_owned();
        let families = spec.families.as_ref().map_or(vec![Family::Ipv4], |families| families.0.clone());
        let mut source = Source { path: path.to_owned(), text, spec, name, families, sheets: HashMap::new() };
        source.check()?;
        source.sheets = source.read_sheets()?;
        Ok(Self(Arc::new(source)))
    }

    /// The name that it gives itself, or else the file's.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The families that it declares, IPv4 first.
    pub fn families(&self) -> &[Family] {
        &self.0.families
    }

    /// Whether some table is filled from the routing table.
    pub fn uses_routes(&self) -> bool {
        self.0.uses_routes()
    }

    /// The CSV files that it reads.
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
        let program = assemble::program(&self.0, fib, families)?;
        Ok(Built { name: self.0.name.clone(), params: Vec::new(), program, updater: None })
    }
}

impl Source {
    fn uses_routes(&self) -> bool {
        self.spec.tables.iter().any(|table| table.routes.is_some())
    }

    fn sheet_path(&self, name: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(name)
    }

    /// Finds the mistakes that a draft cannot show.
    fn check(&self) -> Result<()> {
        let mut seen = HashSet::new();
        if let Some(hop) = self.spec.next_hops.iter().find(|hop| !seen.insert(&hop.text)) {
            return Err(self.error(hop, format!("next hop {} is listed twice", excerpt(hop))));
        }
        for table in &self.spec.tables {
            let sources = [!table.entries.is_empty(), table.csv.is_some(), table.routes.is_some()];
            let register = matches!(table.kind, format::KindSpec::Register(_));
            let cause = if sources.iter().filter(|&&given| given).count() > 1 {
                "give only one of `entries`, `csv` and `routes`"
            } else if register && table.operand.as_ref().is_none_or(|operand| operand.trim().is_empty()) {
                "a register table needs an `operand`, such as \"1\" or \"frame.length\""
            } else if !register && table.operand.is_some() {
                "only a register table has an `operand`"
            } else if table.matched && table.kind.kind() != Kind::Direct {
                "only a direct table can be `matched`"
            } else if table.priority.is_some() && !table.kind.kind().masked() {
                "only a ternary or bucketed table has a `priority`"
            } else if table.priority.is_some() && table.routes.is_some() {
                "of routes the longest prefix always wins; leave `priority` out"
            } else {
                continue;
            };
            return Err(self.table_error(table, &table.name, cause));
        }
        Ok(())
    }

    fn read_sheets(&self) -> Result<HashMap<PathBuf, String>> {
        let mut sheets = HashMap::new();
        let mut room = MAX_BYTES.saturating_sub(self.text.len() as u64);
        for name in self.spec.tables.iter().filter_map(|table| table.csv.as_ref()) {
            if let Entry::Vacant(slot) = sheets.entry(self.sheet_path(name)) {
                let text = read_small(slot.key(), room).map_err(|error| self.error(name, error))?;
                room = room.saturating_sub(slot.insert(text).len() as u64);
            }
        }
        Ok(sheets)
    }

    /// An error on the line of `place`.
    fn error(&self, place: &Text, cause: impl Display) -> Error {
        error_at(&self.path, place.line(&self.text), cause)
    }

    fn table_error(&self, table: &TableSpec, place: &Text, cause: impl Display) -> Error {
        self.error(place, format!("table {}: {cause}", excerpt(&table.name)))
    }
}

fn error_at(path: &Path, line: usize, cause: impl Display) -> Error {
    Error::at(format!("{}: line {line}", path.display()), printable(&cause.to_string()))
}
