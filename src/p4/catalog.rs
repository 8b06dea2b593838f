//! What a control plane sees of a program: its tables, action profiles, state and value sets.

use std::collections::HashMap;
use std::ops::Range;

use serde_json::Value;

use super::document::{self, Document, Parameter, StateArray};
use super::limbs::limbs;
use super::values::{self, MOST_BITS};
use crate::base::bits::width_of;
use crate::base::{Error, Result};
use crate::pipeline::{Key, key_mask};

/// The most entries that a table, a profile or an array may declare.
const MOST_ENTRIES: u64 = 1 << 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MatchKind {
    Exact,
    Lpm,
    /// An optional key is one too.
    Ternary,
    Range,
}

#[derive(Debug)]
pub struct KeyField {
    pub name: String,
    pub kind: MatchKind,
    pub bits: u32,
    /// The bits that take part in the match, as runs from the most significant.
    pub matched: Vec<Range<u32>>,
}

impl KeyField {
    pub fn matched_bits(&self) -> u32 {
        self.matched.iter().map(|run| run.len() as u32).sum()
    }
}

#[derive(Debug)]
pub struct Action {
    pub name: String,
    /// Its position in the document.
    pub index: usize,
    pub id: u64,
    pub parameters: Vec<Parameter>,
}

impl Action {
    pub fn data_bits(&self) -> u32 {
        self.parameters.iter().map(|parameter| parameter.bitwidth).sum()
    }
}

#[derive(Debug)]
pub struct Table {
    pub name: String,
    pub keys: Vec<KeyField>,
    pub actions: Vec<Action>,
    pub size: u64,
    pub profile: Option<usize>,
    /// Its entries, or its default action, are the program's own and cannot be changed.
    pub constant_entries: bool,
    pub constant_default: bool,
    /// A miss may run no action. That case has the number after the last action's.
    pub may_run_nothing: bool,
    /// Counters or meters go by the number of the entry that matched.
    pub numbered: bool,
    /// The widths of the fields that hold the parameters, which the actions lay over each other.
    pub parameter_fields: Vec<u32>,
}

impl Table {
    pub fn key_bits(&self) -> u32 {
        self.keys.iter().map(KeyField::matched_bits).sum()
    }

    /// Whether entries need priorities.
    pub fn has_priorities(&self) -> bool {
        self.keys.iter().any(|key| matches!(key.kind, MatchKind::Ternary | MatchKind::Range))
    }

    pub fn is_masked(&self) -> bool {
        self.keys.iter().any(|key| key.kind != MatchKind::Exact)
    }

    /// The positions of its keys as they are stored. A prefix comes last, so that the whole is one.
    pub fn stored_keys(&self) -> impl Iterator<Item = usize> + '_ {
        let of =
            |lpm| (0..self.keys.len()).filter(move |&key| (self.keys[key].kind == MatchKind::Lpm) == lpm);
        of(false).chain(of(true))
    }

    /// The bits that number its actions.
    pub fn action_bits(&self) -> u32 {
        width_of((self.actions.len() + usize::from(self.may_run_nothing)).saturating_sub(1) as u64)
    }

    pub fn action(&self, name: &str) -> Result<usize> {
        let found = values::find("action", name, self.actions.iter().map(|action| action.name.as_str()));
        found.map_err(|error| Error::at(format!("table `{}`", self.name), error))
    }
}

#[derive(Debug)]
pub struct Profile {
    pub name: String,
    pub size: u64,
    pub has_selector: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StateKind {
    Register { bits: u32 },
    Counter,
    Meter { counts_bytes: bool },
}

impl StateKind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Register { .. } => "register",
            Self::Counter => "counter",
            Self::Meter { .. } => "meter",
        }
    }
}

/// An array of registers, counters or meters.
#[derive(Debug)]
pub struct Array {
    pub name: String,
    pub kind: StateKind,
    pub size: u64,
    /// The table whose entries a direct one goes by.
    pub table: Option<usize>,
    /// The field that gets a direct meter's colour.
    pub target: Option<Value>,
}

#[derive(Debug, Default)]
pub struct Catalog {
    /// Those of each control in turn, as in the document.
    pub tables: Vec<Table>,
    pub profiles: Vec<Profile>,
    pub arrays: Vec<Array>,
    table_names: HashMap<String, usize>,
}

impl Catalog {
    /// `field_bits` gives the width of a key's target.
    pub fn new(document: &Document, field_bits: impl Fn(&Value) -> Result<u32>) -> Result<Self> {
        let mut catalog = Self::default();
        for profile in document.pipelines.iter().flat_map(|control| &control.action_profiles) {
            let size = checked_size(profile.max_size).map_err(|error| Error::at(&profile.name, error))?;
            let has_selector = profile.selector.is_some();
            catalog.profiles.push(Profile { name: profile.name.clone(), size, has_selector });
        }
        let actions = Actions::new(document);
        for table in document.pipelines.iter().flat_map(|control| &control.tables) {
            let described = catalog.describe(table, &actions, &field_bits);
            let described = described.map_err(|error| Error::at(format!("table `{}`", table.name), error))?;
            catalog.table_names.insert(table.name.clone(), catalog.tables.len());
            catalog.tables.push(described);
        }
        for array in &document.register_arrays {
            catalog.add_array(array, StateKind::Register { bits: array.bitwidth.unwrap_or(0) })?;
        }
        for array in &document.counter_arrays {
            catalog.add_array(array, StateKind::Counter)?;
        }
        for array in &document.meter_arrays {
            catalog.add_array(
                array,
                StateKind::Meter { counts_bytes: array.unit.as_deref() == Some("bytes") },
            )?;
        }
        Ok(catalog)
    }

    pub fn table(&self, name: &str) -> Result<usize> {
        match self.table_names.get(name) {
            Some(&table) => Ok(table),
            None => values::find("table", name, self.tables.iter().map(|table| table.name.as_str())),
        }
    }

    pub fn profile(&self, name: &str) -> Result<usize> {
        values::find("action profile", name, self.profiles.iter().map(|profile| profile.name.as_str()))
    }

    /// The array of this `name` among those that `noun` describes.
    pub fn array(&self, noun: &str, name: &str) -> Result<usize> {
        let alike = || self.arrays.iter().enumerate().filter(|(_, array)| array.kind.noun() == noun);
        let position = values::find(noun, name, alike().map(|(_, array)| array.name.as_str()))?;
        Ok(alike().nth(position).map_or(0, |(index, _)| index))
    }

    fn describe(
        &self,
        table: &document::Table,
        actions: &Actions,
        field_bits: impl Fn(&Value) -> Result<u32>,
    ) -> Result<Table> {
        let keys = table.key.iter().map(|key| key_field(key, field_bits(&key.target)?));
        let keys = keys.collect::<Result<Vec<_>>>()?;
        let id = |position: usize| table.action_ids.as_ref().and_then(|ids| ids.get(position).copied());
        let actions =
            table.actions.iter().enumerate().map(|(position, name)| actions.find(name, id(position)));
        let actions = actions.collect::<Result<Vec<_>>>()?;
        let described = Table {
            name: table.name.clone(),
            size: checked_size(table.max_size)?,
            profile: table.action_profile.as_deref().map(|name| self.profile(name)).transpose()?,
            constant_entries: table.entries.is_some(),
            constant_default: table.default_entry.as_ref().is_some_and(|entry| entry.action_const),
            may_run_nothing: table.default_entry.is_none() || table.action_profile.is_some(),
            numbered: false,
            parameter_fields: parameter_fields(&actions),
            keys,
            actions,
        };
        if described.key_bits() > MOST_BITS {
            return Err(Error::input(format!("a key of more than {MOST_BITS} bits is not supported")));
        } else if described.keys.iter().filter(|key| key.kind == MatchKind::Lpm).count() > 1 {
            return Err(Error::input("it has more than one LPM key"));
        }
        Ok(described)
    }

    fn add_array(&mut self, array: &StateArray, kind: StateKind) -> Result<()> {
        let at = |error| Error::at(format!("{} `{}`", kind.noun(), array.name), error);
        if array.rate_count.is_some_and(|rates| rates != 2) {
            return Err(at(Error::input("only meters of two rates are supported")));
        } else if matches!(kind, StateKind::Register { bits } if !(1..=MOST_BITS).contains(&bits)) {
            return Err(at(Error::input(format!("only widths from 1 to {MOST_BITS} bits are supported"))));
        }
        let table = array.binding.as_deref().map(|name| self.table(name)).transpose().map_err(at)?;
        let size = match table {
            Some(table) => self.tables[table].size,
            None => checked_size(array.size.unwrap_or(0)).map_err(at)?,
        };
        if let Some(table) = table {
            self.tables[table].numbered = true;
        }
        self.arrays.push(Array {
            name: array.name.clone(),
            kind,
            size,
            table,
            target: array.result_target.clone(),
        });
        Ok(())
    }
}

/// The document's actions. Several may share a name, and older files give no numbers.
struct Actions<'a> {
    all: &'a [document::Action],
    by_id: HashMap<u64, usize>,
    by_name: HashMap<&'a str, usize>,
}

impl<'a> Actions<'a> {
    fn new(document: &'a Document) -> Self {
        let all = || document.actions.iter().enumerate();
        Self {
            all: &document.actions,
            by_id: all().map(|(index, action)| (action.id, index)).collect(),
            by_name: all().map(|(index, action)| (action.name.as_str(), index)).collect(),
        }
    }

    fn find(&self, name: &str, id: Option<u64>) -> Result<Action> {
        let index = id.map_or_else(|| self.by_name.get(name), |id| self.by_id.get(&id));
        let &index = index.ok_or_else(|| Error::input(format!("its action `{name}` is not defined")))?;
        let parameters = &self.all[index].runtime_data;
        let bits: u64 = parameters.iter().map(|parameter| u64::from(parameter.bitwidth)).sum();
        if bits > MOST_BITS.into() || parameters.len() > MOST_BITS as usize {
            let cause = format!("more than {MOST_BITS} bits of parameters are not supported");
            return Err(Error::at(format!("action `{name}`"), cause));
        }
        Ok(Action { name: name.to_owned(), index, id: self.all[index].id, parameters: parameters.clone() })
    }
}

fn checked_size(size: u64) -> Result<u64> {
    match size {
        ..=MOST_ENTRIES => Ok(size.max(1)),
        _ => Err(Error::input(format!("a size of {size} is more than the limit of {MOST_ENTRIES}"))),
    }
}

fn key_field(key: &document::KeyField, bits: u32) -> Result<KeyField> {
    let kind = match key.match_type.as_str() {
        "exact" | "valid" => MatchKind::Exact,
        "lpm" => MatchKind::Lpm,
        "ternary" | "optional" => MatchKind::Ternary,
        "range" => MatchKind::Range,
        other => return Err(Error::input(format!("the match kind `{other}` is not supported"))),
    };
    if bits > MOST_BITS {
        return Err(Error::input(format!("a key of more than {MOST_BITS} bits is not supported")));
    }
    let target = match &key.target {
        Value::Array(names) => names.iter().filter_map(Value::as_str).collect::<Vec<_>>().join("."),
        name => name.as_str().unwrap_or_default().to_owned(),
    };
    let mask = key.mask.as_deref().map_or(Ok(Key::MAX), values::number)? & key_mask(bits);
    Ok(KeyField { name: key.name.clone().unwrap_or(target), kind, bits, matched: runs_of_ones(mask) })
}

/// From the most significant.
fn runs_of_ones(mask: Key) -> Vec<Range<u32>> {
    let mut runs: Vec<Range<u32>> = Vec::new();
    for bit in (0..mask.bit_len() as u32).rev().filter(|&bit| mask.bit(bit as usize)) {
        match runs.last_mut() {
            Some(run) if run.start == bit + 1 => run.start = bit,
            _ => runs.push(bit..bit + 1),
        }
    }
    runs
}

/// The fields follow the parameters of the action that has the most bits, from its first.
fn parameter_fields(actions: &[Action]) -> Vec<u32> {
    let widest = actions.iter().max_by_key(|action| action.data_bits());
    let widths = widest.into_iter().flat_map(|action| &action.parameters).map(|parameter| parameter.bitwidth);
    widths.flat_map(limbs).map(|limb| limb.bits).collect()
}
