//! Entries as the JSON that BfRt's `add_from_json` takes: a file for each table, and a line for each entry.

use std::io::{self, Write};

use super::super::plan::{Part, Search};
use super::super::source::Form;
use super::key::{self, Column, Matching};
use super::naming::{CONTROL, Naming};
use super::rows::{self, Row};
use crate::base::Result;
use crate::base::folder::Folder;

/// The files of an export, numbered in the order in which they must be loaded.
pub struct Files<'a> {
    pub folder: &'a Folder,
    pub count: usize,
}

/// One file's array.
struct Array<'a> {
    out: &'a mut dyn Write,
    table: &'a str,
    count: u64,
}

impl Array<'_> {
    /// Adds an entry. `key` and `data` are the members of two objects.
    fn add(&mut self, action: Option<&str>, key: &str, data: &str) -> io::Result<()> {
        let (table, comma) = (self.table, if self.count > 0 { "," } else { "" });
        self.count += 1;
        write!(self.out, "{comma}\n{{\"table_name\":\"pipe.{CONTROL}.{table}\",\"action\":")?;
        match action {
            Some(action) => write!(self.out, "\"{CONTROL}.{action}\"")?,
            None => write!(self.out, "null")?,
        }
        write!(self.out, ",\"key\":{{{key}}},\"data\":{{{data}}}}}")
    }
}

/// The members of an entry's two objects, which are built anew for each entry.
#[derive(Default)]
struct Members {
    key: String,
    data: String,
}

impl Members {
    fn set(&mut self, row: &Row, columns: &[Column], names: &[String], parameters: &[String]) {
        use std::fmt::Write;
        self.key.clear();
        self.data.clear();
        for ((column, name), (value, mask)) in columns.iter().zip(names).zip(&row.cells) {
            _ = match column.matching {
                Matching::Ternary => write!(self.key, "\"{name}\":[{value},{mask}],"),
                Matching::Exact | Matching::Partition => write!(self.key, "\"{name}\":{value},"),
            };
        }
        if let Some(priority) = row.priority {
            _ = write!(self.key, "\"$MATCH_PRIORITY\":{priority},");
        }
        for (name, value) in parameters.iter().zip(&row.data) {
            _ = write!(self.data, "\"{name}\":{value},");
        }
        self.key.pop();
        self.data.pop();
    }
}

impl Files<'_> {
    pub const FOLDER: &'static str = "entries";

    /// Returns how many entries `fill` added.
    fn file(&mut self, table: &str, fill: impl FnOnce(&mut Array) -> io::Result<()>) -> Result<u64> {
        self.count += 1;
        self.folder.write(&format!("{}/{:03}-{table}.json", Self::FOLDER, self.count), |out| {
            write!(out, "[")?;
            let mut array = Array { out, table, count: 0 };
            fill(&mut array)?;
            writeln!(array.out, "\n]").map(|()| array.count)
        })
    }

    /// Writes the entries of the P4 table `index` of `search`, and returns how many there are.
    pub fn write(&mut self, search: &Search, index: usize, naming: &Naming) -> Result<u64> {
        let part = &search.parts[index];
        let (columns, mut members) = (key::columns(search, part), Members::default());
        match search.form {
            Form::Register(_) if rows::first_values(search).next().is_none() => Ok(0),
            Form::Register(_) => self.file(&naming.storage, |array| {
                rows::first_values(search).try_for_each(|(index, value)| {
                    let data = format!("\"{CONTROL}.{}.f1\":{value}", naming.storage);
                    array.add(None, &format!("\"$REGISTER_INDEX\":{index}"), &data)
                })
            }),
            Form::Selector { largest, .. } => self.groups(search, part, naming, largest),
            _ => self.file(&part.name, |array| {
                rows::visit(search, part, |row| {
                    members.set(row, &columns, &naming.columns[index], &naming.parameters);
                    array.add(Some(&naming.action), &members.key, &members.data)
                })
            }),
        }
    }

    /// The members, then their groups, and then the entries that lead to those.
    fn groups(&mut self, search: &Search, part: &Part, naming: &Naming, largest: u32) -> Result<u64> {
        let (columns, mut members) = (key::columns(search, part), Members::default());
        let mut groups: Vec<(String, Vec<u64>)> = Vec::new();
        let count = self.file(&naming.storage, |array| {
            rows::visit(search, part, |row| {
                members.set(row, &columns, &naming.columns[0], &naming.parameters);
                let member = array.count + 1;
                match groups.last_mut().filter(|(key, _)| *key == members.key) {
                    Some((_, own)) => own.push(member),
                    None => groups.push((members.key.clone(), vec![member])),
                }
                array.add(Some(&naming.action), &format!("\"$ACTION_MEMBER_ID\":{member}"), &members.data)
            })
        })?;
        self.file(naming.selector.as_deref().unwrap_or_default(), |array| {
            groups.iter().zip(1..).try_for_each(|((_, own), group)| {
                let are_up = vec![true; own.len()];
                let data = format!(
                    "\"$ACTION_MEMBER_ID\":{own:?},\"$ACTION_MEMBER_STATUS\":{are_up:?},\"$MAX_GROUP_SIZE\":{largest}"
                );
                array.add(None, &format!("\"$SELECTOR_GROUP_ID\":{group}"), &data)
            })
        })?;
        self.file(&part.name, |array| {
            let mut numbered = groups.iter().zip(1..);
            numbered.try_for_each(|((key, _), group)| {
                array.add(None, key, &format!("\"$SELECTOR_GROUP_ID\":{group}"))
            })
        })?;
        Ok(count)
    }
}
