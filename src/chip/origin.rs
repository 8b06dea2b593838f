//! What a report records of a chip: all its fields, and those that its name does not tell of.

use serde_json::{Map, Value};

/// Fields by name, with numbers and flags as such and all else as the file writes it.
pub type Values = Map<String, Value>;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Origin {
    pub fields: Values,
    /// The fields that differ from those of the built-in chip of its name, or else of its file.
    pub changes: Values,
}

impl Origin {
    pub fn new(fields: Values, model: &Values) -> Self {
        let is_changed = |name: &String, value: &Value| match (model.get(name), value) {
            _ if name == "name" || name == "version" => false,
            (Some(Value::String(old)), Value::String(new)) => !old.eq_ignore_ascii_case(new),
            (Some(Value::Number(old)), Value::Number(new)) => old.as_f64() != new.as_f64(),
            (old, new) => old != Some(new),
        };
        let changes = fields.clone().into_iter().filter(|(name, value)| is_changed(name, value)).collect();
        Self { fields, changes }
    }
}

/// The value that a field's `text` stands for.
pub fn value_of(text: &str) -> Value {
    serde_json::from_str(text).ok().filter(|value: &Value| !value.is_object()).unwrap_or_else(|| text.into())
}
