//! What registers and counters hold after a run, as CSV.

use crate::base::text::csv_cell;
use crate::study::StateDump;

/// `--dump-registers`: a row for each entry that is not 0 in every pipe, with its sum and each pipe's value.
pub fn registers_csv(dumps: &[StateDump], pipes: u32) -> String {
    let mut csv = "table,index,total".to_owned();
    csv.extend((0..pipes).map(|pipe| format!(",pipe{pipe}")));
    csv.push('\n');
    for StateDump { names, copies } in dumps {
        // The last row is the default.
        let entries = copies[0].len() - 1;
        for (field, name) in names.iter().enumerate() {
            for index in 0..entries {
                let values = || copies.iter().map(|rows| u128::from(rows.get(index, field)));
                let total: u128 = values().sum();
                if total > 0 {
                    csv += &format!("{},{index},{total}", csv_cell(name));
                    csv.extend(values().take(pipes as usize).map(|value| format!(",{value}")));
                    csv.push('\n');
                }
            }
        }
    }
    csv
}
