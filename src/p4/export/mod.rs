//! Writes a mapped pipeline as a P4_16 router, with its entries. It knows no scheme.
//!
//! [`flat`] restates the mapping's operations for the target, [`plan`] makes variables, tables and
//! statements of them, and [`text`] and [`entries`] write those down.

mod condition;
mod entries;
mod flat;
mod formula;
mod names;
mod notes;
mod plan;
mod source;
mod target;
#[cfg(test)]
mod tests;
mod text;

pub use source::Source;
pub use target::Target;

use std::io::Write;
use std::path::Path;

use crate::base::folder::Folder;
use crate::base::{Error, Result};
use crate::fib::NextHop;
use crate::pipeline::Field;
use entries::{Naming, bfrt};
use plan::{Neighbour, Program, Search};
use source::Form;

const PROGRAM: &str = "program.p4";
const COMMANDS: &str = "commands.txt";
const LOADER: &str = "load.py";
const NEXT_HOPS: &str = "next_hops.csv";
const PLACEMENT: &str = "placement.json";
const README: &str = "README.md";

pub struct Export<'a> {
    source: Source<'a>,
    program: Program,
    neighbours: Vec<Neighbour>,
    text: String,
    /// One for each search that has a table.
    namings: Vec<Naming>,
}

/// How much was written.
#[derive(Debug, Clone, Copy)]
pub struct Written {
    pub tables: u64,
    pub entries: u64,
}

/// Whether an export may have a file of this `path`, and so may replace it.
pub fn is_its_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match path.parent().and_then(Path::to_str) {
        Some("") => [PROGRAM, COMMANDS, LOADER, NEXT_HOPS, PLACEMENT, README].contains(&&*name),
        Some(bfrt::Files::FOLDER) => {
            name.starts_with(|first: char| first.is_ascii_digit()) && name.ends_with(".json")
        }
        _ => false,
    }
}

impl<'a> Export<'a> {
    /// `port_of` gives the chip's port for a next hop.
    pub fn new(source: Source<'a>, port_of: &dyn Fn(NextHop) -> u32) -> Result<Self> {
        if source.pipeline.framing.is_some() {
            return Err(Error::input("it is a P4 program already, so there is nothing to export"));
        }
        if let Some(table) = source.pipeline.tables.iter().find(|table| table.enormous) {
            let name = &table.name;
            return Err(Error::input(format!(
                "the table `{name}` is too large to be filled, and so to be exported"
            )));
        }
        let neighbours = plan::neighbours(&source, port_of)?;
        let (program, names) = plan::plan(&source, &flat::flatten(&source)?, &neighbours);
        if source.target.is_tofino() && program.copies(Field::FrameLength) {
            return Err(Error::input(
                "Tofino's ingress does not know `frame.length`; use `ip.length`, or --target bmv2",
            ));
        }
        let (text, namings) = text::write(&source, &program, names);
        Ok(Self { source, program, neighbours, text, namings })
    }

    /// Writes every file. `summary` says what the model made of the design.
    pub fn write(&self, folder: &Folder, summary: &str) -> Result<Written> {
        let (source, summary) = (&self.source, notes::harmless(summary));
        let put = |name: &str, text: &str| folder.write(name, |out| out.write_all(text.as_bytes()));
        put(PROGRAM, &(notes::heading(source.target, &summary) + &self.text))?;
        put(README, &notes::readme(source, &self.program, &summary))?;
        folder.write(NEXT_HOPS, |out| notes::next_hops(source, &self.neighbours, out))?;
        let mut entries = 0;
        if source.target.is_tofino() {
            put(LOADER, include_str!("load.py"))?;
            put(PLACEMENT, &format!("{:#}\n", notes::placement(source, &self.program, &self.namings)))?;
            let mut files = bfrt::Files { folder, count: 0 };
            for (search, part, naming) in self.filled_tables() {
                entries += files.write(search, part, naming)?;
            }
        } else {
            entries = folder.write(COMMANDS, |out| {
                let write = |(search, part, naming): (&Search, usize, _)| {
                    entries::commands::write(search, &search.parts[part], naming, out)
                };
                self.filled_tables().map(write).sum()
            })?;
        }
        let tables = self.program.applied().flat_map(Search::applied_parts).count() as u64;
        Ok(Written { tables, entries })
    }

    /// The P4 tables that the control plane fills, each as a search and a position among its parts.
    fn filled_tables(&self) -> impl Iterator<Item = (&Search, usize, &Naming)> {
        let searches = self.program.applied().zip(&self.namings).filter(|(search, _)| !search.is_constant);
        searches.flat_map(|(search, naming)| {
            let is_filled = move |&part: &usize| {
                let has_entries =
                    !naming.columns[part].is_empty() || matches!(search.form, Form::Register(_));
                search.parts[part].is_applied && has_entries
            };
            (0..search.parts.len()).filter(is_filled).map(move |part| (search, part, naming))
        })
    }
}
