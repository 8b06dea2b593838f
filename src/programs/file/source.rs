//! A program file as it was read, with the values of its parameters and the files that it names.

use std::collections::HashSet;
use std::collections::hash_map::{Entry, HashMap};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::format::{KindSpec, Spec, TableSpec, Text};
use crate::base::lines::read_small;
use crate::base::names::unknown;
use crate::base::text::{excerpt, printable};
use crate::base::{Error, Result};
use crate::fib::Family;
use crate::pipeline::TableKind;
use crate::programs::params::Params;

/// The most text in a program file and its files of entries together.
const MAX_BYTES: u64 = 1 << 30;

#[derive(Clone)]
pub struct Source {
    pub path: PathBuf,
    /// What `spec` was parsed from, and points into.
    text: Arc<String>,
    pub spec: Arc<Spec>,
    pub name: String,
    pub families: Vec<Family>,
    /// The values that the user gave, which may be for other programs too.
    pub given: Params,
    /// The text of each file of entries.
    pub sheets: HashMap<PathBuf, Arc<String>>,
}

impl Source {
    pub fn read(path: &Path, given: &Params) -> Result<Self> {
        let text = read_small(path, MAX_BYTES)?;
        refuse_rules(path, &text)?;
        let spec = Spec::parse(&text).map_err(|error| error_at(path, error.line, error.cause))?;
        let stem = || path.file_stem().unwrap_or_default().to_string_lossy();
        let name = printable(&spec.name.as_deref().map_or_else(stem, Into::into)).into_owned();
        let families = spec.families.as_ref().map_or(vec![Family::Ipv4], |families| families.0.clone());
        let (text, spec, sheets) = (Arc::new(text), Arc::new(spec), HashMap::new());
        let source =
            Self { path: path.to_owned(), text, spec, name, families, given: Params::default(), sheets };
        source.check()?;
        source.with_params(given.clone())
    }

    /// The same file with other values for its parameters.
    pub fn with_params(&self, given: Params) -> Result<Self> {
        let mut source = Self { given, sheets: HashMap::new(), ..self.clone() };
        let mut room = MAX_BYTES.saturating_sub(self.text.len() as u64);
        for table in &self.spec.tables {
            source.amount(&table.size).and(source.amount(&table.reserve))?;
            let Some(name) = table.sheet() else { continue };
            let path = source.sheet_path(name);
            if let Entry::Vacant(slot) = source.sheets.entry(path.clone()) {
                let read = || read_small(&path, room).map(Arc::new).map_err(|error| self.error(name, error));
                let text = self.sheets.get(&path).cloned().map_or_else(read, Ok)?;
                room = room.saturating_sub(text.len() as u64);
                slot.insert(text);
            }
        }
        Ok(source)
    }

    pub fn uses_routes(&self) -> bool {
        self.spec.tables.iter().any(|table| table.routes.is_some())
    }

    /// The user's value for the parameter `name`: one for this program alone, or else one for all.
    fn given(&self, name: &str) -> Option<&str> {
        self.given.0.get(&format!("{}.{name}", self.name)).or(self.given.0.get(name)).map(String::as_str)
    }

    /// The value that each parameter takes.
    pub fn params(&self) -> impl Iterator<Item = (&str, &str)> {
        self.spec.params.0.iter().map(|(name, usual)| (&**name, self.given(name).unwrap_or(usual)))
    }

    /// The parameter that `text` stands for, if it is like `{name}`.
    fn param_in<'a>(&self, text: &'a Text) -> Option<&'a str> {
        text.strip_prefix('{')?.strip_suffix('}').filter(|_| self.spec.version.0 > 1)
    }

    fn value_of<'a>(&'a self, text: &'a Text) -> &'a str {
        let param = self.param_in(text).and_then(|name| self.params().find(|&(known, _)| known == name));
        param.map_or(text, |(_, value)| value)
    }

    /// A number of entries.
    pub fn amount(&self, text: &Option<Text>) -> Result<Option<u64>> {
        let Some(text) = text else { return Ok(None) };
        let value = self.value_of(text);
        ron::from_str(&value.replace(',', "_")).map(Some).map_err(|_| {
            let cause = format!("{} is no number of entries", excerpt(value));
            match self.param_in(text).filter(|name| self.given(name).is_some()) {
                Some(name) => Error::at(format!("--param {name}"), cause),
                None => self.error(text, cause),
            }
        })
    }

    /// A name in the file is relative to the file, and one that the user gave is taken as it is.
    pub fn sheet_path(&self, name: &Text) -> PathBuf {
        match self.param_in(name).and_then(|param| self.given(param)) {
            Some(given) => given.into(),
            None => self.path.parent().unwrap_or(Path::new("")).join(self.value_of(name)),
        }
    }

    /// Finds the mistakes that a draft cannot show.
    fn check(&self) -> Result<()> {
        let mut seen = HashSet::new();
        if let Some(hop) = self.spec.next_hops.iter().find(|hop| !seen.insert(&hop.text)) {
            return Err(self.error(hop, format!("next hop {} is listed twice", excerpt(hop))));
        }
        let known: Vec<&str> = self.spec.params.names().collect();
        for table in &self.spec.tables {
            if let Some(cause) = mistake_in(table) {
                return Err(self.table_error(table, &table.name, cause));
            }
            for text in [table.size.as_ref(), table.reserve.as_ref(), table.sheet()].into_iter().flatten() {
                if let Some(name) = self.param_in(text).filter(|name| !known.contains(name)) {
                    let cause = unknown("parameter", name, &known) + "; `params` lists them";
                    return Err(self.table_error(table, text, cause));
                }
            }
        }
        Ok(())
    }

    /// An error on the line of `place`.
    pub fn error(&self, place: &Text, cause: impl Display) -> Error {
        error_at(&self.path, place.line(&self.text), cause)
    }

    pub fn table_error(&self, table: &TableSpec, place: &Text, cause: impl Display) -> Error {
        self.error(place, format!("table {}: {cause}", excerpt(&table.name)))
    }
}

/// Refuses a list of ClassBench rules, which is easily taken for the program that loads it.
fn refuse_rules(path: &Path, text: &str) -> Result<()> {
    let first_line = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    if !first_line.is_some_and(|line| line.starts_with('@')) {
        return Ok(());
    }
    let path = path.display();
    let advice = format!("load them with --with examples/router/acl.ron --param rules_file={path}");
    Err(Error::at(path, format!("this is no program file, but a list of rules; {advice}")))
}

fn mistake_in(table: &TableSpec) -> Option<&'static str> {
    let sources =
        [!table.entries.is_empty(), table.csv.is_some(), table.classbench.is_some(), table.routes.is_some()];
    let (kind, register) = (table.kind.kind(), matches!(table.kind, KindSpec::Register(_)));
    Some(if sources.iter().filter(|&&given| given).count() > 1 {
        "give only one of `entries`, `csv`, `classbench` and `routes`"
    } else if register && table.operand.as_ref().is_none_or(|operand| operand.trim().is_empty()) {
        "a register table needs an `operand`, such as \"1\" or \"frame.length\""
    } else if !register && table.operand.is_some() {
        "only a register table has an `operand`"
    } else if table.matched && kind != TableKind::Direct {
        "only a direct table can be `matched`"
    } else if table.priority.is_some() && !kind.masked() {
        "only a ternary or bucketed table has a `priority`"
    } else if table.priority.is_some() && table.routes.is_some() {
        "of routes the longest prefix always wins; leave `priority` out"
    } else if table.classbench.is_some() && kind != TableKind::Ternary {
        "`classbench` fills a ternary table"
    } else if table.classbench.is_none() && !table.rule_data.is_empty() {
        "`rule_data` goes with `classbench`"
    } else if table.reserve.is_some()
        && (table.size.is_some() || !matches!(kind, TableKind::Hashed | TableKind::Ternary))
    {
        "`reserve` is for an exact or ternary table that has no `size`"
    } else {
        return None;
    })
}

pub fn error_at(path: &Path, line: usize, cause: impl Display) -> Error {
    Error::at(format!("{}: line {line}", path.display()), printable(&cause.to_string()))
}
