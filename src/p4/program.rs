//! A P4 program with its entries.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::catalog::Catalog;
use super::document::Document;
use super::entries::{ControlPlane, RouteTarget};
use super::import::{Headers, Translated, translate};
use super::p4c;
use crate::base::input::name_of;
use crate::base::lines::read_small;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib, Prefix};
use crate::pipeline::Pipeline;

/// What the program itself says.
#[derive(Debug)]
pub struct Described {
    /// Its file, for messages.
    pub file: String,
    pub document: Document,
    pub headers: Headers,
    pub catalog: Catalog,
}

/// A program with its routes.
pub struct Loaded {
    pub pipeline: Pipeline,
    pub warnings: Vec<String>,
    /// Where the routes went.
    pub notes: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct P4Program {
    name: String,
    pub(super) described: Arc<Described>,
    pub(super) plane: ControlPlane,
    /// The tables that take the routing table.
    targets: Vec<RouteTarget>,
    inputs: Vec<PathBuf>,
}

impl P4Program {
    /// Whether `path` names a P4 program, as source or as JSON, which may be compressed.
    pub fn is_named_by(path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let name =
            [".gz", ".bz2", ".xz", ".zst"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name);
        name.ends_with(".json") || name.ends_with(".p4")
    }

    pub fn read(path: &Path) -> Result<Self> {
        let is_source = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("p4"));
        let text = if is_source { p4c::compile(path)? } else { read_small(path, Document::MAX_BYTES)? };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.split('.').next().filter(|stem| !stem.is_empty()).unwrap_or(&name);
        Ok(Self { inputs: vec![path.to_owned()], ..Self::parse(&text, name, &name_of(path))? })
    }

    /// `text` is the JSON of the program `name`, from `file`. Whatever is not supported is refused here.
    pub fn parse(text: &str, name: &str, file: &str) -> Result<Self> {
        let document = Document::parse(text, file)?;
        let at = |error| Error::at(file, error);
        let headers = Headers::new(&document).map_err(at)?;
        let catalog =
            Catalog::new(&document, |target| Ok(headers.field(target)?.wire.width())).map_err(at)?;
        let plane = ControlPlane::new(&document, &catalog).map_err(at)?;
        let described = Arc::new(Described { file: file.to_owned(), document, headers, catalog });
        let program =
            Self { name: name.to_owned(), described, plane, targets: Vec::new(), inputs: Vec::new() };
        program.translate(&program.plane)?;
        Ok(program)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The files that it was read from.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.inputs
    }

    /// Adds the entries of a file of commands, or of a runtime JSON file.
    pub fn add_entries(&mut self, path: &Path) -> Result<()> {
        self.inputs.push(path.to_owned());
        self.plane.read(path, &self.described.document, &self.described.catalog)
    }

    fn has_entry_files(&self) -> bool {
        self.inputs.len() > 1
    }

    /// Whether it has tables for a control plane to fill, and was given nothing to put in them.
    pub fn lacks_entries(&self) -> bool {
        let mut tables = self.described.catalog.tables.iter().zip(&self.plane.tables);
        let has_empty_table = tables
            .any(|(table, filled)| !table.keys.is_empty() && !table.constant_entries && filled.count() == 0);
        has_empty_table && !self.has_entry_files() && self.targets.is_empty()
    }

    /// From now on routes go to these `tables`, each as `--fib-table` gives it. With none they go to
    /// the usual ones, unless entries have filled those, or have been given to a program that has none.
    pub fn take_routes(&mut self, tables: &[String]) -> Result<()> {
        let (catalog, has_entries) = (&self.described.catalog, self.has_entry_files());
        let named = tables
            .iter()
            .map(|text| RouteTarget::parse(text, catalog).map_err(|error| Error::at("--fib-table", error)));
        self.targets = match (tables, RouteTarget::usual(catalog)) {
            ([], Ok(usual)) => usual.into_iter().filter(|target| target.is_empty(&self.plane)).collect(),
            ([], Err(_)) if has_entries => Vec::new(),
            ([], Err(error)) => return Err(Error::at("--fib", error)),
            _ => named.collect::<Result<_>>()?,
        };
        if self.targets.is_empty() {
            self.plane.warnings.insert(
                "the routes of --fib only aim the traffic; --fib-table loads them into a table".into(),
            );
        }
        Ok(())
    }

    /// Where its routes go, as text that differs if that does.
    pub fn route_tables(&self) -> String {
        format!("{:?}", self.targets)
    }

    /// The families whose routes it takes.
    pub fn families(&self) -> Vec<Family> {
        Family::BOTH
            .into_iter()
            .filter(|&family| self.targets.iter().any(|target| target.family == family))
            .collect()
    }

    pub(super) fn translate(&self, plane: &ControlPlane) -> Result<Translated> {
        let Described { file, document, headers, catalog } = &*self.described;
        translate(document, headers, catalog, plane).map_err(|error| Error::at(file, error))
    }

    /// With the routes of `families` in `fib`, whose next hops are dealt out over so many `ports`.
    pub fn build(&self, fib: &Fib, families: &[Family], ports: u32) -> Result<Loaded> {
        let (mut plane, mut notes) = (self.plane.clone(), Vec::new());
        for target in self.targets.iter().filter(|target| families.contains(&target.family)) {
            notes.push(target.fill(fib, ports, &self.described.catalog, &mut plane)?);
        }
        let Translated { pipeline, warnings, .. } = self.translate(&plane)?;
        Ok(Loaded { pipeline, warnings, notes })
    }

    /// The prefixes of its own LPM entries for addresses, at which synthetic traffic can aim.
    pub fn prefixes(&self) -> Vec<Prefix> {
        RouteTarget::prefixes(&self.described.catalog, &self.plane)
    }
}
