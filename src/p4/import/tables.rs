//! A P4 table as one lookup, or with an action profile as two.
//!
//! An entry holds its action's number and that action's arguments. The actions share the bits of the
//! arguments, as they do on a chip.

use serde_json::json;

use super::translator::Translator;
use super::wiring;
use crate::base::bits::width_of;
use crate::base::{Error, Result};
use crate::p4::catalog;
use crate::p4::document;
use crate::p4::entries::{Call, EntryAction, Filled};
use crate::pipeline::{ActionNames, Expr, Lookup, Match, Table, TableKind, Wire};

/// What applying a table gives.
#[derive(Clone)]
pub struct Applied {
    pub hit: Wire,
    /// The number of the action that runs, and its arguments side by side.
    pub action: Wire,
    pub arguments: Wire,
}

/// The one action that `table` can run, if it needs no lookup for that. p4c puts the statements that
/// stand between tables into such tables.
pub fn only_call<'a>(table: &catalog::Table, filled: &'a Filled) -> Option<&'a Call> {
    let has_no_choice = matches!(&table.actions[..], [only] if only.parameters.is_empty());
    match &filled.default {
        Some(EntryAction::Call(call))
            if table.keys.is_empty() && (table.constant_default || has_no_choice) =>
        {
            Some(call)
        }
        _ => None,
    }
}

/// A table whose first fields hold a call, and whose others have the `more` names and widths.
fn table_of_calls(
    name: &str,
    kind: TableKind,
    table: &catalog::Table,
    more: &[(&str, u32)],
    size: u64,
) -> Table {
    let names: Vec<String> = (0..table.parameter_fields.len()).map(|field| format!("data{field}")).collect();
    let mut fields = vec![("action", table.action_bits())];
    fields.extend(names.iter().map(String::as_str).zip(table.parameter_fields.iter().copied()));
    fields.extend(more);
    Table::new(name, kind, &fields, size)
}

impl Translator<'_> {
    /// `control` is the one that holds table `index`, which is `written` so.
    pub fn apply(
        &mut self,
        index: usize,
        written: &document::Table,
        control: &document::Control,
    ) -> Result<Applied> {
        self.locate(written.source_info.as_ref());
        let (table, filled) = (&self.catalog.tables[index], &self.plane.tables[index]);
        let never = Wire::constant(0, 1);
        if let Some(call) = only_call(table, filled) {
            let arguments = wiring::constant(&call.arguments, table.actions[call.action].data_bits(), false);
            return Ok(Applied { hit: never, action: Wire::constant(call.action as u64, 32), arguments });
        }
        let matched = self.match_entries(index, written)?;
        let hit = if table.keys.is_empty() { never } else { Wire::of(matched.hit, 1) };
        if let Some(&entry) = matched.data.last().filter(|_| table.numbered && !table.keys.is_empty()) {
            self.under(Expr::equals(hit.clone(), 1), |this| {
                this.run_direct_arrays(index, this.pipeline.wire(entry))
            })?;
        }
        let calling = match table.profile {
            Some(profile) => {
                self.choose_member(index, profile, self.pipeline.wire(matched.data[0]), control)?
            }
            None => matched,
        };
        self.framing.steering.insert(calling.data[0]);
        let names = |action: &catalog::Action| ActionNames {
            name: action.name.clone(),
            parameters: action.parameters.iter().map(|own| (own.name.clone(), own.bitwidth)).collect(),
        };
        self.framing.actions.insert(calling.table, table.actions.iter().map(names).collect());
        let fields = calling.data[1..=table.parameter_fields.len()].iter();
        let arguments = fields.fold(Wire::default(), |low, &field| self.pipeline.wire(field).join(low));
        Ok(Applied { hit, action: self.pipeline.wire(calling.data[0]), arguments })
    }

    fn match_entries(&mut self, index: usize, written: &document::Table) -> Result<Lookup> {
        let (table, filled) = (&self.catalog.tables[index], &self.plane.tables[index]);
        let mut key = Wire::default();
        for position in table.stored_keys() {
            let field = self.headers.field(&written.key[position].target)?.wire;
            for run in &table.keys[position].matched {
                key = key.join(field.slice(run.start, run.len() as u32));
            }
        }
        let (rows, widths) = (filled.rows(), Filled::field_widths(table));
        let (kind, size) = match (table.keys.is_empty(), table.is_masked()) {
            (true, _) => (TableKind::Direct, 1),
            (_, true) => (TableKind::Ternary, table.size),
            _ => (TableKind::Hashed, table.size),
        };
        // Entries that cannot change need no room to spare.
        let size = if table.constant_entries { 1 } else { size }.max(rows.len() as u64);
        let entry: Vec<_> =
            widths.last().filter(|_| table.numbered).map(|&bits| ("entry", bits)).into_iter().collect();
        let mut stored = match table.profile {
            Some(_) => Table::new(&table.name, kind, &[&[("member", widths[0])], &entry[..]].concat(), size),
            None => table_of_calls(&table.name, kind, table, &entry, size),
        };
        // A chip knows an entry's number from where it lies.
        stored.stored_fields = Some(match table.profile {
            Some(profile) => vec![width_of(2 * self.catalog.profiles[profile].size)],
            None => widths[..widths.len() - entry.len()].to_vec(),
        });
        stored.default = Filled::data(table, filled.default.as_ref(), 0);
        if table.keys.is_empty() {
            stored.set(0, &stored.default.clone());
        } else {
            stored.entries = rows;
        }
        let id = self.pipeline.tables.push(stored);
        self.look_up(id, key.resize(key.width().max(1)), Wire::default(), widths.len())
    }

    fn run_direct_arrays(&mut self, table: usize, entry: Wire) -> Result<()> {
        let size = self.catalog.tables[table].size.max(self.plane.tables[table].handles());
        for (index, array) in
            self.catalog.arrays.iter().enumerate().filter(|(_, array)| array.table == Some(table))
        {
            let target = array.target.as_ref().map(|field| json!({"type": "field", "value": field}));
            self.run_array(index, entry.slice(0, width_of(size - 1)), target.as_ref())?;
        }
        Ok(())
    }

    /// Looks up the member that `reference` leads to. Each table has its own copy of its profile.
    fn choose_member(
        &mut self,
        table: usize,
        index: usize,
        reference: Wire,
        control: &document::Control,
    ) -> Result<Lookup> {
        let (table, profile) = (&self.catalog.tables[table], &self.catalog.profiles[index]);
        let choices = self.plane.profiles[index].choices(profile, table);
        let most = choices.iter().map(|&(reference, _)| reference).max().unwrap_or(0);
        let reference = reference.slice(0, width_of(most.max(2 * profile.size)));
        let shared = self.pipeline.tables.iter().any(|other| other.name == profile.name);
        let name = if shared { format!("{} of {}", profile.name, table.name) } else { profile.name.clone() };
        let written = control.action_profiles.iter().find(|written| written.name == profile.name);
        let written =
            written.ok_or_else(|| Error::input(format!("`{}` belongs to another control", profile.name)))?;
        let no_call = Call::data(None, table);
        let (mut stored, key) = match &written.selector {
            None => {
                let mut stored = table_of_calls(&name, TableKind::Direct, table, &[], profile.size + 1);
                stored.size = most + 1;
                stored.default.clone_from(&no_call);
                stored.fill(0..stored.size as usize, &no_call);
                for (reference, calls) in &choices {
                    if let Some(call) = calls.first() {
                        stored.set(*reference as usize, &Call::data(Some(call), table));
                    }
                }
                (stored, reference)
            }
            Some(selector) => {
                let digest = self.calculation(selector)?.without_payload()?;
                let hash_bits = digest.function.bits();
                let largest = choices.iter().map(|(_, calls)| calls.len()).max().unwrap_or(0).max(1) as u32;
                let kind =
                    TableKind::Selector { groups: table.size.min(profile.size) as u32, largest, hash_bits };
                let mut stored = table_of_calls(&name, kind, table, &[], profile.size);
                stored.default = no_call;
                for (reference, calls) in &choices {
                    for call in calls {
                        stored.push(Match::exact((*reference).into()), &Call::data(Some(call), table));
                    }
                }
                (stored, reference.join(self.compute(Expr::Digest(digest), hash_bits)?))
            }
        };
        stored.size = stored.size.max(profile.size + 1);
        let (fields, id) = (stored.fields.len(), self.pipeline.tables.push(stored));
        self.look_up(id, key, Wire::default(), fields)
    }
}
