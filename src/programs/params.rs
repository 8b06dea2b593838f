//! Program parameters, as `--param name=value` gives them.

use std::collections::BTreeMap;

use crate::base::{Error, Result};
use crate::fib::Family;

/// Parameter texts by name. A name may start with `ipv4.` or `ipv6.` to apply to one family.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Params(pub BTreeMap<String, String>);

impl Params {
    /// Reads `name=value` texts. The last value for a name counts.
    pub fn parse<S: AsRef<str>>(texts: &[S]) -> Result<Self> {
        let pairs = texts.iter().map(|text| match text.as_ref().split_once('=') {
            Some((name, value)) => Ok((name.trim().to_owned(), value.trim().to_owned())),
            None => Err(Error::at(format!("--param {}", text.as_ref()), "write it as name=value")),
        });
        pairs.collect::<Result<_>>().map(Self)
    }

    /// `name` as it is written to apply to `family` alone.
    pub fn qualify(family: Family, name: &str) -> String {
        format!("{}.{name}", family.to_string().to_lowercase())
    }

    pub fn get(&self, family: Family, name: &str) -> Option<&str> {
        self.0.get(&Self::qualify(family, name)).or_else(|| self.0.get(name)).map(String::as_str)
    }
}
