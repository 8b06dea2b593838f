//! The runtime JSON files of the P4 tutorials, which follow P4Runtime: the highest priority wins.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::call::{Call, EntryAction};
use super::cells::Cell;
use super::commands::Commands;
use super::groups::{Mirror, Node};
use super::table::NewEntry;
use crate::base::lines::Lines;
use crate::base::{Error, Result, budget};
use crate::p4::catalog::{KeyField, MatchKind};
use crate::p4::values;
use crate::pipeline::Replica;

/// How many times its text the parsed file may take.
const PARSED_SIZE: u64 = 12;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Runtime {
    /// These three say what to load the entries into.
    #[serde(rename = "target")]
    _target: Option<String>,
    #[serde(rename = "p4info")]
    _p4info: Option<String>,
    #[serde(rename = "bmv2_json")]
    _program: Option<String>,
    #[serde(default)]
    table_entries: Vec<Entry>,
    #[serde(default)]
    multicast_group_entries: Vec<Group>,
    #[serde(default)]
    clone_session_entries: Vec<Session>,
}

#[derive(Deserialize)]
struct Entry {
    table: String,
    #[serde(default, rename = "match")]
    key: Map<String, Value>,
    #[serde(default)]
    default_action: bool,
    action_name: String,
    #[serde(default)]
    action_params: Map<String, Value>,
    priority: Option<u32>,
}

#[derive(Deserialize)]
struct Group {
    multicast_group_id: u16,
    replicas: Vec<Copied>,
}

#[derive(Deserialize)]
struct Session {
    clone_session_id: u16,
    replicas: Vec<Copied>,
    #[serde(default)]
    packet_length_bytes: u32,
}

#[derive(Deserialize)]
struct Copied {
    egress_port: u16,
    #[serde(default)]
    instance: u16,
}

/// Reads the file whose `first` line has the given `number`, and whose other `lines` follow.
pub fn read(first: &str, number: u64, mut lines: Lines, commands: &mut Commands) -> Result<()> {
    let file = lines.input().name().to_owned();
    let mut text = "\n".repeat(number.saturating_sub(1) as usize) + first + "\n";
    while let Some(line) = lines.next()? {
        budget::grow_text(&mut text, line.text.len() + 1, &file)?;
        text.extend([line.text, "\n"]);
    }
    budget::check(text.len() as u64 * PARSED_SIZE, &file)?;
    let runtime: Runtime = serde_json::from_str(&text).map_err(|error| {
        Error::at(&file, format!("it is not a runtime file like the P4 tutorials': {error}"))
    })?;
    for (entry, number) in runtime.table_entries.iter().zip(1..) {
        add(entry, commands).map_err(|error| Error::at(format!("{file}: table entry {number}"), error))?;
    }
    let groups = &mut commands.plane.groups;
    for group in &runtime.multicast_group_entries {
        groups.create(group.multicast_group_id).map_err(|error| Error::at(&file, error))?;
        for copy in &group.replicas {
            let node = groups.nodes.add(Node { instance: copy.instance, ports: [copy.egress_port].into() });
            groups.associate(group.multicast_group_id, node).map_err(|error| Error::at(&file, error))?;
        }
    }
    for session in &runtime.clone_session_entries {
        let replica = |copy: &Copied| Replica { port: copy.egress_port, instance: Some(copy.instance) };
        let replicas = session.replicas.iter().map(replica).collect();
        let most_bytes = Some(session.packet_length_bytes).filter(|&bytes| bytes > 0);
        groups.mirrors.insert(session.clone_session_id, Mirror { replicas, most_bytes, ..Mirror::default() });
    }
    Ok(())
}

fn add(entry: &Entry, commands: &mut Commands) -> Result<()> {
    let index = commands.catalog.table(&entry.table)?;
    let table = &commands.catalog.tables[index];
    let arguments = entry.action_params.iter().map(|(name, value)| (name.clone(), text(value)));
    let choice = EntryAction::Call(Call::named(table, &entry.action_name, &arguments.collect::<Vec<_>>())?);
    let at = |error| Error::at(format!("table `{}`", table.name), error);
    if entry.default_action {
        return commands.set_default(index, choice).map_err(at);
    }
    let mut cells = vec![Cell::Any; table.keys.len()];
    for (name, value) in &entry.key {
        let position =
            values::find("key", name, table.keys.iter().map(|key| key.name.as_str())).map_err(at)?;
        cells[position] = cell(value, &table.keys[position]).map_err(at)?;
    }
    let priority = entry.priority.map(|priority| u32::MAX - priority);
    commands.add(index, NewEntry { cells, priority, choice }).map_err(at)
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Bool(flag) => u8::from(*flag).to_string(),
        Value::Array(only) if only.len() == 1 => text(&only[0]),
        other => other.to_string(),
    }
}

fn cell(value: &Value, field: &KeyField) -> Result<Cell> {
    let between = match field.kind {
        MatchKind::Lpm | MatchKind::Exact => "/",
        MatchKind::Ternary => "&&&",
        MatchKind::Range => "->",
    };
    match value.as_array().map(Vec::as_slice) {
        Some([first, second]) => Cell::parse(&format!("{}{between}{}", text(first), text(second)), field),
        _ => Cell::parse(&text(value), field),
    }
}
