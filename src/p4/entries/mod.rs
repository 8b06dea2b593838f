//! What a control plane has put into a program, and the files that say so.

mod call;
mod cells;
mod commands;
mod constant;
mod groups;
mod handles;
mod profile;
mod routes;
mod runtime;
mod state;
mod table;

pub use call::{Call, EntryAction};
pub use cells::Cell;
pub use commands::Commands;
pub use profile::Members;
pub use routes::RouteTarget;
pub use state::ArrayWrite;
pub use table::{Filled, NewEntry};

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::catalog::Catalog;
use super::document::Document;
use crate::base::Result;
use crate::base::input::Input;
use crate::base::lines::Lines;
use crate::pipeline::Key;
use groups::Groups;

const MOST_LINE_BYTES: usize = 1 << 28;

#[derive(Debug, Clone)]
pub struct ControlPlane {
    /// One of each for every table or profile of the catalog.
    pub tables: Vec<Filled>,
    pub profiles: Vec<Members>,
    pub groups: Groups,
    /// The values in each of the parser's value sets, by its name.
    pub value_sets: BTreeMap<String, BTreeSet<Key>>,
    /// What was written to registers, counters and meters, in order.
    pub writes: Vec<ArrayWrite>,
    /// What was asked for and has no effect here.
    pub warnings: BTreeSet<String>,
}

impl ControlPlane {
    /// With the program's own entries and default actions.
    pub fn new(document: &Document, catalog: &Catalog) -> Result<Self> {
        let tables = document.pipelines.iter().flat_map(|control| &control.tables).zip(&catalog.tables);
        Ok(Self {
            tables: tables.map(|(written, table)| constant::fill(written, table)).collect::<Result<_>>()?,
            profiles: vec![Members::default(); catalog.profiles.len()],
            groups: Groups::default(),
            value_sets: BTreeMap::new(),
            writes: Vec::new(),
            warnings: BTreeSet::new(),
        })
    }

    /// Adds a file of `simple_switch_CLI` commands, or a runtime JSON file.
    pub fn read(&mut self, path: &Path, document: &Document, catalog: &Catalog) -> Result<()> {
        self.take(Input::open(path)?, document, catalog)
    }

    pub fn take(&mut self, input: Input, document: &Document, catalog: &Catalog) -> Result<()> {
        let mut lines = Lines::new(input)?;
        // A JSON file may be one long line.
        lines.allow_lines_of(MOST_LINE_BYTES);
        let mut commands = Commands { document, catalog, plane: self };
        let mut is_first = true;
        while let Some(line) = lines.next()? {
            let (text, number) = (line.text.trim(), line.number);
            if is_first && text.starts_with(['{', '[']) {
                let first = text.to_owned();
                return runtime::read(&first, number, lines, &mut commands);
            }
            is_first &= text.is_empty();
            commands.run(text).map_err(|error| lines.error(number, error))?;
        }
        Ok(())
    }
}
