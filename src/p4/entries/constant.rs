//! The entries and default actions that a program brings with it.

use serde_json::Value;

use super::call::{Call, EntryAction};
use super::cells::Cell;
use super::table::{Filled, NewEntry};
use crate::base::{Error, Result};
use crate::p4::catalog::{KeyField, Table};
use crate::p4::document::{self, ActionEntry, EntryKey};
use crate::p4::values;
use crate::pipeline::{Key, key_mask};

pub fn fill(written: &document::Table, table: &Table) -> Result<Filled> {
    let mut filled = Filled::new(table);
    let at = |what: &str, error| Error::at(format!("table `{}`: {what}", table.name), error);
    if let Some(entry) = &written.default_entry {
        filled.default = Some(call(entry, table).map_err(|error| at("its default action", error))?);
        filled.first_default.clone_from(&filled.default);
    }
    for (entry, number) in written.entries.iter().flatten().zip(1..) {
        let mut add = || {
            let cells = entry.match_key.iter().zip(&table.keys).map(|(key, field)| cell(key, field));
            let (cells, choice) = (cells.collect::<Result<_>>()?, call(&entry.action_entry, table)?);
            filled.add(table, &NewEntry { cells, priority: entry.priority, choice })
        };
        add().map_err(|error| at(&format!("constant entry {number}"), error))?;
    }
    Ok(filled)
}

/// A number that may be negative, cut to `bits`.
fn cut(text: &str, bits: u32) -> Result<Key> {
    let value = match text.strip_prefix('-') {
        Some(magnitude) => values::number(magnitude)?.wrapping_neg(),
        None => values::number(text)?,
    };
    Ok(value & key_mask(bits))
}

fn call(entry: &ActionEntry, table: &Table) -> Result<EntryAction> {
    let action = table.actions.iter().position(|action| action.id == entry.action_id);
    let action =
        action.ok_or_else(|| Error::input(format!("the table has no action {}", entry.action_id)))?;
    let arguments = entry.action_data.iter().zip(&table.actions[action].parameters);
    let arguments = arguments.map(|(text, parameter)| Ok(format!("{:#x}", cut(text, parameter.bitwidth)?)));
    Call::new(table, action, &arguments.collect::<Result<Vec<_>>>()?).map(EntryAction::Call)
}

fn cell(key: &EntryKey, field: &KeyField) -> Result<Cell> {
    let number = |text: &str| cut(text, field.bits);
    let value = match (&key.key, &key.start, &key.end) {
        (_, Some(low), Some(high)) => return Ok(Cell::Between { low: number(low)?, high: number(high)? }),
        (Some(Value::String(text)), ..) => number(text)?,
        (&Some(Value::Bool(valid)), ..) => Key::from(u8::from(valid)),
        _ => return Err(Error::input(format!("the key `{}` has no value", field.name))),
    };
    Ok(match (&key.mask, key.prefix_length) {
        (Some(mask), _) => Cell::Masked { value, mask: number(mask)? },
        (_, Some(length)) => Cell::Prefix { value, length },
        _ => Cell::Exact(value),
    })
}
