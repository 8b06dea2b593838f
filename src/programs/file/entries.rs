//! Fills a table from written entries: inline, in a CSV file or in a ClassBench file.

use super::allowance::Allowance;
use super::filler::Filler;
use super::filling::{BadRow, Filling, Origin, Row, error};
use super::{classbench, sheet};
use crate::base::Result;
use crate::cram::Table;

/// Adds the written entries to `table`, and returns where each stored key came from.
pub fn fill(
    table: &mut Table,
    filling: &Filling,
    allowance: &mut Allowance,
    warnings: &mut Vec<String>,
) -> Result<Vec<Origin>> {
    let Filling { source, spec, .. } = *filling;
    let mut filler = Filler::new(table, filling, allowance);
    let text = |name| &source.sheets[&source.sheet_path(name)];
    let mut add = |origin, row: &Row| filler.add(origin, row);
    let result = match (&spec.csv, &spec.classbench) {
        (Some(name), _) => sheet::read(text(name), filling, add),
        (_, Some(name)) => classbench::read(text(name), filling, add).map(|warning| {
            if let Some(warning) = warning {
                warnings.push(format!("{}: {warning}", source.sheet_path(name).display()));
            }
        }),
        (None, None) => {
            let mut row = Row::default();
            spec.entries.iter().zip(0..).try_for_each(|(text, origin)| {
                row.split(text);
                add(origin, &row).map_err(BadRow::at(origin))
            })
        }
    };
    let name = &*spec.name;
    result.map_err(|BadRow { origin, cause }| {
        error(source, spec, origin, format!("table `{name}`: {cause}"))
    })?;
    Ok(filler.finish())
}
