//! Numbers and tables as people read them.

use crate::base::text::{grouped, printable};

/// Bits as KiB or MiB, the paper's units.
pub fn memory(bits: u64) -> String {
    match bits as f64 / 8192.0 {
        kib if kib < 1024.0 => format!("{kib:.2} KiB"),
        kib => format!("{:.2} MiB", kib / 1024.0),
    }
}

/// The nearest whole number, with its thousands marked.
pub fn rounded(figure: f64) -> String {
    grouped(figure.round() as u64)
}

/// `figure` to so many `decimals`.
pub fn to_decimals(figure: f64, decimals: usize) -> String {
    if decimals == 0 { rounded(figure) } else { format!("{figure:.decimals$}") }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A line for each of `notes`.
pub fn note_lines(notes: &[String]) -> String {
    notes.iter().map(|note| format!("Note: {}.\n", printable(note))).collect()
}

/// `rows` in aligned columns. Those in `left` hold text, and the others numbers.
pub fn table(rows: &[Vec<String>], left: &[usize]) -> String {
    let cells = |column: usize| rows.iter().filter_map(move |row| row.get(column));
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns)
        .map(|c| cells(c).map(|cell| printable(cell).chars().count()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
            // Not by a format's width, which ends at 65,535.
            let text = printable(cell);
            let padding = " ".repeat(width - text.chars().count());
            if left.contains(&column) { format!("{text}{padding}") } else { format!("{padding}{text}") }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Texts as a row of a table.
pub fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(str::to_owned).to_vec()
}

/// The line that runs rmtsim with these `arguments`.
pub fn command(arguments: impl IntoIterator<Item = String>) -> String {
    let mut line = "rmtsim".to_owned();
    for argument in arguments {
        line += &format!(" {}", shell_word(&argument));
    }
    line
}

/// `word` as a POSIX shell reads it back.
fn shell_word(word: &str) -> String {
    let plain =
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./=+:,@%".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
