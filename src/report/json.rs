//! Reports as JSON.

use serde::Serialize;

use super::likeness;
use crate::base::{Error, Result};
use crate::study::Report;
use crate::study::record::SCHEMA;

/// Several reports, as `compare` writes them.
#[derive(Serialize)]
pub struct Runs<'a> {
    schema: u32,
    runs: &'a [Report],
    /// Where the runs are not alike.
    notes: Vec<String>,
}

impl<'a> Runs<'a> {
    pub fn new(runs: &'a [Report]) -> Self {
        Self { schema: SCHEMA, runs, notes: likeness::notes(&Vec::from_iter(runs)) }
    }
}

/// `value` as indented JSON, with a line end.
pub fn text(value: &impl Serialize) -> Result<String> {
    serde_json::to_string_pretty(value).map(|json| json + "\n").map_err(Error::internal)
}
