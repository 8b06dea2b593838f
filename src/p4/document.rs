//! The JSON that p4c writes for bmv2, as behavioral-model's `docs/JSON_format.md` describes it.
//!
//! Expressions stay untyped here. The front end gives them their meaning.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde_json::Value;

use crate::base::{Error, Result};

/// How deep arrays and objects may lie within each other. An operator takes two levels.
const MOST_NESTING: usize = 500;

#[derive(Debug, Deserialize)]
pub struct Document {
    pub header_types: Vec<HeaderType>,
    pub headers: Vec<Header>,
    #[serde(default)]
    pub header_stacks: Vec<Collection>,
    #[serde(default)]
    pub header_union_types: Vec<UnionType>,
    #[serde(default)]
    pub header_unions: Vec<Collection>,
    #[serde(default)]
    pub header_union_stacks: Vec<Collection>,
    #[serde(default)]
    pub field_aliases: Vec<(String, Value)>,
    #[serde(default)]
    pub field_lists: Vec<FieldList>,
    #[serde(default)]
    pub errors: Vec<(String, u64)>,
    pub parsers: Vec<Parser>,
    #[serde(default)]
    pub parse_vsets: Vec<ValueSet>,
    pub deparsers: Vec<Deparser>,
    #[serde(default)]
    pub meter_arrays: Vec<StateArray>,
    #[serde(default)]
    pub counter_arrays: Vec<StateArray>,
    #[serde(default)]
    pub register_arrays: Vec<StateArray>,
    #[serde(default)]
    pub calculations: Vec<Calculation>,
    #[serde(default)]
    pub checksums: Vec<Checksum>,
    #[serde(default)]
    pub extern_instances: Vec<Extern>,
    pub actions: Vec<Action>,
    pub pipelines: Vec<Control>,
    #[serde(rename = "__meta__")]
    meta: Option<Meta>,
}

#[derive(Debug, Deserialize)]
struct Meta {
    version: Option<[u32; 2]>,
}

/// A line of the P4 source.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Source {
    filename: String,
    line: u64,
    pub source_fragment: String,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.filename, self.line)
    }
}

#[derive(Debug, Deserialize)]
pub struct HeaderType {
    pub name: String,
    /// Each is a name, a width or `"*"`, and perhaps whether it is signed and whether it saturates.
    pub fields: Vec<Vec<Value>>,
    pub max_length: Option<u32>,
    pub length_exp: Option<Value>,
}

#[derive(Debug, Deserialize)]
pub struct Header {
    pub name: String,
    pub id: u64,
    pub header_type: String,
    pub metadata: bool,
}

/// A stack or a union.
#[derive(Debug, Deserialize)]
pub struct Collection {
    pub name: String,
    pub id: u64,
    pub union_type: Option<String>,
    #[serde(alias = "header_ids", alias = "header_union_ids")]
    pub members: Vec<u64>,
}

#[derive(Debug, Deserialize)]
pub struct UnionType {
    pub name: String,
    /// Each member's name and type.
    pub headers: Vec<(String, String)>,
}

#[derive(Debug, Deserialize)]
pub struct FieldList {
    pub id: u64,
    pub elements: Vec<Value>,
}

#[derive(Debug, Deserialize)]
pub struct Parser {
    pub name: String,
    pub init_state: String,
    pub parse_states: Vec<ParseState>,
}

#[derive(Debug, Deserialize)]
pub struct ParseState {
    pub name: String,
    pub source_info: Option<Source>,
    pub parser_ops: Vec<Primitive>,
    #[serde(default)]
    pub transition_key: Vec<Value>,
    pub transitions: Vec<Transition>,
}

#[derive(Debug, Deserialize)]
pub struct Transition {
    #[serde(rename = "type")]
    pub kind: Option<String>,
    pub value: Option<String>,
    pub mask: Option<String>,
    pub next_state: Option<String>,
}

#[derive(Debug, Deserialize)]
pub struct ValueSet {
    pub name: String,
    pub compressed_bitwidth: u32,
    pub max_size: Option<u64>,
}

#[derive(Debug, Deserialize)]
pub struct Deparser {
    pub name: String,
    pub order: Vec<String>,
    #[serde(default)]
    pub primitives: Vec<Primitive>,
}

/// An array of registers, counters or meters.
#[derive(Debug, Deserialize)]
pub struct StateArray {
    pub name: String,
    pub size: Option<u64>,
    pub bitwidth: Option<u32>,
    /// The table that a direct one belongs to.
    pub binding: Option<String>,
    /// What a meter counts.
    #[serde(rename = "type")]
    pub unit: Option<String>,
    pub rate_count: Option<u32>,
    pub result_target: Option<Value>,
}

#[derive(Debug, Deserialize)]
pub struct Calculation {
    #[serde(default)]
    pub name: String,
    pub algo: String,
    pub input: Vec<Value>,
}

#[derive(Debug, Deserialize)]
pub struct Checksum {
    pub source_info: Option<Source>,
    pub target: Value,
    #[serde(rename = "type")]
    pub kind: String,
    pub calculation: Option<String>,
    pub verify: Option<bool>,
    pub update: Option<bool>,
    pub if_cond: Option<Value>,
}

#[derive(Debug, Deserialize)]
pub struct Extern {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
}

#[derive(Debug, Deserialize)]
pub struct Action {
    pub name: String,
    pub id: u64,
    pub runtime_data: Vec<Parameter>,
    pub primitives: Vec<Primitive>,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Parameter {
    pub name: String,
    pub bitwidth: u32,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Primitive {
    pub op: String,
    #[serde(default)]
    pub parameters: Vec<Value>,
    pub source_info: Option<Source>,
}

/// The ingress or the egress control.
#[derive(Debug, Deserialize)]
pub struct Control {
    pub name: String,
    pub init_table: Option<String>,
    pub tables: Vec<Table>,
    #[serde(default)]
    pub action_profiles: Vec<Profile>,
    #[serde(default)]
    pub conditionals: Vec<Conditional>,
    #[serde(default)]
    pub action_calls: Vec<Value>,
}

#[derive(Debug, Deserialize)]
pub struct Profile {
    pub name: String,
    pub max_size: u64,
    pub selector: Option<Calculation>,
}

#[derive(Debug, Deserialize)]
pub struct Conditional {
    pub name: String,
    pub source_info: Option<Source>,
    pub expression: Value,
    pub true_next: Option<String>,
    pub false_next: Option<String>,
}

#[derive(Debug, Deserialize)]
pub struct Table {
    pub name: String,
    pub source_info: Option<Source>,
    pub key: Vec<KeyField>,
    pub action_profile: Option<String>,
    pub max_size: u64,
    pub actions: Vec<String>,
    pub action_ids: Option<Vec<u64>>,
    pub base_default_next: Option<String>,
    pub next_tables: BTreeMap<String, Option<String>>,
    pub default_entry: Option<ActionEntry>,
    pub entries: Option<Vec<Entry>>,
}

#[derive(Debug, Deserialize)]
pub struct KeyField {
    pub match_type: String,
    pub name: Option<String>,
    pub target: Value,
    pub mask: Option<String>,
}

#[derive(Debug, Deserialize)]
pub struct ActionEntry {
    pub action_id: u64,
    #[serde(default)]
    pub action_const: bool,
    #[serde(default)]
    pub action_data: Vec<String>,
}

#[derive(Debug, Deserialize)]
pub struct Entry {
    pub match_key: Vec<EntryKey>,
    pub action_entry: ActionEntry,
    pub priority: Option<u32>,
}

#[derive(Debug, Deserialize)]
pub struct EntryKey {
    pub key: Option<Value>,
    pub mask: Option<String>,
    pub prefix_length: Option<u32>,
    pub start: Option<String>,
    pub end: Option<String>,
}

impl Document {
    /// The most text that a program may have.
    pub const MAX_BYTES: u64 = 64 << 20;

    /// `file` names it in messages.
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        if nesting(text) > MOST_NESTING {
            return Err(Error::at(file, format!("its JSON is nested more than {MOST_NESTING} deep")));
        }
        let mut reader = serde_json::Deserializer::from_str(text);
        reader.disable_recursion_limit();
        let document = Self::deserialize(&mut reader).and_then(|document| reader.end().map(|()| document));
        let document = document.map_err(|error| Error::at(file, not_a_program(text, &error)))?;
        match document.meta.as_ref().and_then(|meta| meta.version) {
            Some([major, minor]) if major > 2 => {
                Err(Error::at(file, format!("bmv2's format {major}.{minor} is not supported; version 2 is")))
            }
            _ => Ok(document),
        }
    }
}

fn not_a_program(text: &str, error: &serde_json::Error) -> String {
    if !error.is_data() {
        format!("its JSON is broken: {error}")
    } else if text.contains("\"table_entries\"") && !text.contains("\"header_types\"") {
        "it holds table entries, and no program; give it to --entries".to_owned()
    } else {
        format!("it is not the JSON that p4c-bm2-ss writes: {error}")
    }
}

/// The greatest depth of the brackets outside strings.
fn nesting(text: &str) -> usize {
    let (mut depth, mut deepest, mut in_string, mut escaped) = (0usize, 0, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
