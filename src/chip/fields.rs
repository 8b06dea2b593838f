//! The fields of a chip file, each with the place that it came from.

use std::collections::{BTreeMap, HashSet};
use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use ron::value::RawValue;
use serde::de::{Deserializer, MapAccess, Visitor};

use super::UNLIMITED;
use super::origin::{Values, value_of};
use crate::base::names::unknown;
use crate::base::{Error, Result};

struct Field {
    name: String,
    value: String,
    place: String,
    /// It comes from the command line, and not from the file.
    is_setting: bool,
}

/// Hands out values by name. A field that is missing or wrong gives a placeholder, and
/// [`Fields::finish`] then gives the error, so that a mistyped name is reported as such.
pub struct Fields {
    file: String,
    /// Of several with one name, the last counts.
    given: Vec<Field>,
    /// The name and the value of each field that may be left out.
    defaults: Vec<(&'static str, &'static str)>,
    asked: Vec<&'static str>,
    retired: Vec<&'static str>,
    error: Option<Error>,
}

struct Pairs;

impl<'de> Visitor<'de> for Pairs {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Chip(field: value, ...)")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

impl Fields {
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        let syntax = |error: ron::error::SpannedError| {
            let cause = format!("{}; `rmtsim list tofino2` prints a chip file to start from", error.code);
            Error::at(format!("{file}: line {}", error.span.start.line), cause)
        };
        let options = ron::Options::default().with_recursion_limit(16);
        let mut reader = ron::Deserializer::from_str_with_options(text, &options).map_err(syntax)?;
        let pairs = (&mut reader)
            .deserialize_struct("Chip", &[], Pairs)
            .and_then(|pairs| reader.end().map(|()| pairs));
        let mut given: Vec<Field> = Vec::new();
        let mut names = HashSet::new();
        let (mut line, mut counted_to) = (1, 0);
        for (name, value) in pairs.map_err(|error| syntax(reader.span_error(error)))? {
            let value = value.trim().get_ron();
            let starts_at = value.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
            if let Some(passed) = text.get(counted_to..starts_at) {
                line += passed.matches('\n').count();
                counted_to = starts_at;
            }
            let place = format!("{file}: line {line}");
            if !names.insert(name.clone()) {
                return Err(Error::at(place, format!("`{name}` is given twice")));
            }
            given.push(Field { name, value: value.to_owned(), place, is_setting: false });
        }
        Ok(Self {
            file: file.to_owned(),
            given,
            defaults: Vec::new(),
            asked: Vec::new(),
            retired: Vec::new(),
            error: None,
        })
    }

    /// Lets the fields in `defaults` be left out.
    pub fn default_to(&mut self, defaults: &[(&'static str, &'static str)]) {
        self.defaults.extend(defaults);
    }

    /// Overrides a field with a `field=value` text.
    pub fn set(&mut self, setting: &str) -> Result<()> {
        let place = format!("--set {setting}");
        let (name, value) =
            setting.split_once('=').ok_or_else(|| Error::at(&place, "write it as field=value"))?;
        self.given.push(Field {
            name: name.trim().to_owned(),
            value: value.trim().to_owned(),
            place,
            is_setting: true,
        });
        Ok(())
    }

    pub fn has(&self, name: &str) -> bool {
        self.field(name).is_some()
    }

    fn field(&self, name: &str) -> Option<&Field> {
        self.given.iter().rfind(|field| field.name == name)
    }

    /// The text of a field, or else its default.
    fn text_or_default(&self, name: &str) -> Option<&str> {
        let default = self.defaults.iter().find(|&&(known, _)| known == name).map(|&(_, value)| value);
        self.peek(name).or(default)
    }

    /// The text of a field, unchecked.
    pub fn peek(&self, name: &str) -> Option<&str> {
        self.field(name).map(|field| field.value.as_str())
    }

    pub fn was_asked_for(&self, name: &str) -> bool {
        self.asked.contains(&name)
    }

    fn take<T>(
        &mut self,
        name: &'static str,
        wanted: impl Display,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Option<T> {
        self.asked.push(name);
        let value = self.text_or_default(name).and_then(parse);
        if value.is_none() {
            let error = match self.field(name) {
                Some(field) => {
                    Error::at(&field.place, format!("`{name}` must be {wanted}, not `{}`", field.value))
                }
                None => Error::at(&self.file, format!("the field `{name}` is missing; it must be {wanted}")),
            };
            self.error.get_or_insert(error);
        }
        value
    }

    pub fn number(&mut self, name: &'static str, range: RangeInclusive<u32>) -> u32 {
        let wanted = format!("a whole number from {} to {}", range.start(), range.end());
        self.take(name, wanted, |text| ron::from_str(text).ok().filter(|n| range.contains(n))).unwrap_or(1)
    }

    pub fn power_of_two(&mut self, name: &'static str, range: RangeInclusive<u32>) -> u32 {
        let wanted = format!("a power of two from {} to {}", range.start(), range.end());
        let valid = |n: &u32| n.is_power_of_two() && range.contains(n);
        self.take(name, wanted, |text| ron::from_str(text).ok().filter(valid)).unwrap_or(1)
    }

    pub fn limit(&mut self, name: &'static str) -> u32 {
        let parse = |text: &str| if text == "unlimited" { Some(UNLIMITED) } else { ron::from_str(text).ok() };
        self.take(name, "a whole number or `unlimited`", parse).unwrap_or(1)
    }

    pub fn real(&mut self, name: &'static str, range: RangeInclusive<f64>) -> f64 {
        let wanted = format!("a number from {} to {}", range.start(), range.end());
        self.take(name, wanted, |text| text.parse().ok().filter(|n| range.contains(n))).unwrap_or(1.0)
    }

    /// A number in `range` for some of the indexes below `count`.
    pub fn reals_by_index(
        &mut self,
        name: &'static str,
        count: u32,
        range: RangeInclusive<f64>,
    ) -> BTreeMap<u32, f64> {
        let wanted = format!(
            "a map such as {{0: 100}}, from numbers below {count} to numbers from {} to {}",
            range.start(),
            range.end()
        );
        let valid =
            |map: &BTreeMap<u32, f64>| map.iter().all(|(&index, n)| index < count && range.contains(n));
        self.take(name, wanted, |text| ron::from_str(text).ok().filter(valid)).unwrap_or_default()
    }

    pub fn choice<T: Copy>(&mut self, name: &'static str, choices: [(&str, T); 2]) -> T {
        let [(first, placeholder), (second, _)] = choices;
        let find = |text: &str| choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
        self.take(name, format!("`{first}` or `{second}`"), find).map_or(placeholder, |&(_, value)| value)
    }

    pub fn flag(&mut self, name: &'static str) -> bool {
        self.choice(name, [("true", true), ("false", false)])
    }

    /// Takes a limit that no longer counts, if it is given. Says so if a setting gives it.
    pub fn retired_limit(&mut self, name: &'static str, successor: &str) -> Option<String> {
        self.defaults.push((name, "0"));
        self.retired.push(name);
        self.limit(name);
        let field = self.field(name).filter(|field| field.is_setting)?;
        Some(format!("{} has no effect; `{successor}` limits a stage's conditions", field.place))
    }

    pub fn text(&mut self, name: &'static str) -> String {
        let parse = |text: &str| Some(ron::from_str(text).unwrap_or_else(|_| text.to_owned()));
        self.take(name, "a text", parse).unwrap_or_default()
    }

    /// The fields that were asked for and that count.
    pub fn values(&self) -> Values {
        let value = |&name: &&str| Some((name.to_owned(), value_of(self.text_or_default(name)?)));
        self.asked.iter().filter(|name| !self.retired.contains(name)).filter_map(value).collect()
    }

    /// The first error so far.
    pub fn check(&mut self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }

    /// The first unknown field, or else the first error. `chip` says what kind of chip this is.
    pub fn finish(mut self, chip: &str) -> Result<()> {
        match self.given.iter().find(|field| !self.asked.contains(&field.name.as_str())) {
            Some(field) => {
                Err(Error::at(&field.place, unknown(&format!("{chip} chip field"), &field.name, &self.asked)))
            }
            None => self.check(),
        }
    }
}
