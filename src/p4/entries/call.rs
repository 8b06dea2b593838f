//! What an entry leads to: an action with its arguments, or a part of an action profile.

use crate::base::bits::mask;
use crate::base::{Error, Result};
use crate::p4::catalog::{Action, Table};
use crate::p4::values;
use crate::pipeline::Key;

/// An action with its arguments.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Call {
    /// The action's position in its table.
    pub action: usize,
    /// Side by side, the first being the least significant.
    pub arguments: Key,
}

impl Call {
    pub fn new(table: &Table, action: usize, arguments: &[impl AsRef<str>]) -> Result<Self> {
        let Action { name, parameters, .. } = &table.actions[action];
        if arguments.len() != parameters.len() {
            let names: Vec<&str> = parameters.iter().map(|parameter| parameter.name.as_str()).collect();
            let (wanted, given, names) = (names.len(), arguments.len(), names.join(", "));
            return Err(Error::input(format!(
                "action `{name}` has {wanted} parameters ({names}), but got {given}"
            )));
        }
        let mut packed = Key::ZERO;
        for (parameter, text) in parameters.iter().zip(arguments).rev() {
            let value = values::value(text.as_ref(), parameter.bitwidth);
            let value = value.map_err(|error| Error::at(format!("parameter `{}`", parameter.name), error))?;
            packed = packed << parameter.bitwidth as usize | value;
        }
        Ok(Self { action, arguments: packed })
    }

    /// With `arguments` that are given by name.
    pub fn named(table: &Table, action: &str, arguments: &[(String, String)]) -> Result<Self> {
        let action = table.action(action)?;
        let Action { name, parameters, .. } = &table.actions[action];
        let at = |error| Error::at(format!("action `{name}`"), error);
        let mut ordered = vec![None; parameters.len()];
        for (given, value) in arguments {
            let names = parameters.iter().map(|parameter| parameter.name.as_str());
            ordered[values::find("parameter", given, names).map_err(at)?] = Some(value);
        }
        if let Some(missing) = ordered.iter().position(Option::is_none) {
            return Err(at(Error::input(format!(
                "its parameter `{}` has no value",
                parameters[missing].name
            ))));
        }
        Self::new(table, action, &ordered.into_iter().flatten().collect::<Vec<_>>())
    }

    /// Its data fields: the action's number, and then the parameters.
    pub fn data(call: Option<&Self>, table: &Table) -> Vec<u64> {
        let mut data = vec![call.map_or(table.actions.len(), |call| call.action) as u64];
        let mut rest = call.map_or(Key::ZERO, |call| call.arguments);
        for &bits in &table.parameter_fields {
            data.push(rest.as_limbs()[0] & mask(bits));
            rest >>= bits as usize;
        }
        data
    }
}

/// What an entry leads to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum EntryAction {
    Call(Call),
    /// A member or a group of an action profile, as [`super::Members`] numbers them.
    Reference(u64),
}
