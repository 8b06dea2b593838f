//! Entries as commands of `simple_switch_CLI`.

use std::io::{self, Write};

use super::super::plan::{Part, Search};
use super::super::source::Form;
use super::key::{Matching, columns};
use super::naming::{CONTROL, Naming};
use super::rows::{self, Row};

/// Returns how many entries it wrote.
pub fn write(search: &Search, part: &Part, naming: &Naming, out: &mut impl Write) -> io::Result<u64> {
    let mut count = 0;
    if let Form::Register(_) = search.form {
        for (index, value) in rows::first_values(search) {
            writeln!(out, "register_write {CONTROL}.{} {index} {value}", naming.storage)?;
            count += 1;
        }
        return Ok(count);
    }
    let columns = columns(search, part);
    let key = |row: &Row, out: &mut dyn Write| {
        columns.iter().zip(&row.cells).try_for_each(|(column, (value, mask))| match column.matching {
            Matching::Ternary => write!(out, " {value:#x}&&&{mask:#x}"),
            Matching::Exact | Matching::Partition => write!(out, " {value:#x}"),
        })
    };
    let data = |row: &Row, out: &mut dyn Write| {
        row.data.iter().chain(&row.priority).try_for_each(|value| write!(out, " {value}"))?;
        writeln!(out)
    };
    let (table, action) = (format!("{CONTROL}.{}", part.name), format!("{CONTROL}.{}", naming.action));
    // A fresh switch numbers members and groups from 0, in the order in which they are made.
    let (mut groups, mut group_key) = (0, None);
    rows::visit(search, part, |row| {
        match &naming.selector {
            None => {
                write!(out, "table_add {table} {action}")?;
                key(row, out)?;
                write!(out, " =>")?;
                data(row, out)?;
            }
            Some(selector) => {
                let is_first = group_key.replace(row.cells.clone()).as_ref() != Some(&row.cells);
                if is_first {
                    writeln!(out, "act_prof_create_group {CONTROL}.{selector}")?;
                    groups += 1;
                }
                write!(out, "act_prof_create_member {CONTROL}.{selector} {action}")?;
                data(row, out)?;
                writeln!(out, "act_prof_add_member_to_group {CONTROL}.{selector} {count} {}", groups - 1)?;
                if is_first {
                    write!(out, "table_indirect_add_with_group {table}")?;
                    key(row, out)?;
                    writeln!(out, " => {}", groups - 1)?;
                }
            }
        }
        count += 1;
        Ok(())
    })?;
    Ok(count)
}
