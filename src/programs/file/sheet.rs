//! The entries in a CSV file, as people and spreadsheets save it.

use csv::{ReaderBuilder, StringRecord};

use super::filling::{BadRow, Filling, Origin, Row};
use crate::base::text::excerpt;

const SEPARATORS: [u8; 4] = *b"|\t;,";
const SAMPLE_LINES: usize = 50;

/// The position in a row of each key part and data field, and of the priority.
struct Layout {
    cells: Vec<usize>,
    priority: Option<usize>,
    /// The cells that a row may have.
    width: usize,
}

/// Gives `visit` each entry with its line.
pub fn read(
    text: &str,
    filling: &Filling,
    mut visit: impl FnMut(Origin, &Row) -> Result<(), String>,
) -> Result<(), BadRow> {
    let (text, separator) = without_comments(text);
    let columns = filling.columns;
    let names: Vec<&str> =
        columns.iter().map(|column| column.name.as_str()).chain(filling.spec.data.names()).collect();
    let wrong_count = |origin: Origin, cells: &[&str]| BadRow {
        origin,
        cause: format!("a row needs {}, but this has {} cells", names.join(", "), cells.len()),
    };
    let mut builder = ReaderBuilder::new();
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let mut layout: Option<Layout> = None;
    // A line of words that is too short for a header; it is a title if a header follows.
    let mut title = None;
    loop {
        // The reader's position is before the empty lines that it is about to skip.
        let position = reader.position();
        let empty = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
        let line = (position.line() + empty as u64) as Origin;
        if !reader
            .read_record(&mut record)
            .map_err(|error| BadRow { origin: line, cause: error.to_string() })?
        {
            return title.map_or(Ok(()), Err);
        }
        let cells = cells_of(&record, separator);
        if cells.is_empty() {
            continue;
        }
        // A first row that names a next hop is an entry with a bad key, and must not pass for a header.
        let is_hop = |cell: &str| filling.hops.find(cell).is_some() && !names.contains(&cell);
        if layout.is_none() && cells.iter().all(|cell| cell.is_empty() || (is_word(cell) && !is_hop(cell))) {
            if cells.len() < names.len() {
                title.get_or_insert(wrong_count(line, &cells));
            } else {
                (layout, title) = (Some(header(&cells, &names).map_err(BadRow::at(line))?), None);
            }
            continue;
        }
        if let Some(not_a_title) = title {
            return Err(not_a_title);
        }
        let layout = layout.get_or_insert_with(|| {
            let priority = filling.spec.kind.kind().masked().then_some(names.len());
            Layout { cells: (0..names.len()).collect(), priority, width: names.len() + priority.iter().len() }
        });
        if cells.len() > layout.width || layout.cells.iter().any(|&at| at >= cells.len()) {
            return Err(wrong_count(line, &cells));
        }
        let pick = |positions: &[usize]| positions.iter().map(|&at| cells[at]).collect();
        let (key, data) = layout.cells.split_at(columns.len());
        let priority = layout.priority.and_then(|at| cells.get(at).copied()).filter(|cell| !cell.is_empty());
        visit(line, &Row { key: pick(key), data: pick(data), priority }).map_err(BadRow::at(line))?;
    }
}

/// `text` with its comment lines made empty, and its separator, which a `sep=` line may name.
fn without_comments(text: &str) -> (String, u8) {
    let mut named = None;
    let mut plain = String::with_capacity(text.len());
    for line in text.lines() {
        match line.trim_matches([' ', '"']).as_bytes() {
            [b's', b'e', b'p', b'=', separator] => named = Some(*separator),
            [b'#', ..] | [b'/', b'/', ..] => {}
            _ => plain += line,
        }
        plain.push('\n');
    }
    let separator = named.unwrap_or_else(|| likely_separator(&plain));
    (plain, separator)
}

/// The separator that is in most of the first lines, or among equals the commonest, or else the space.
fn likely_separator(text: &str) -> u8 {
    let sample: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).take(SAMPLE_LINES).collect();
    let score = |separator: u8| {
        let (mut lines, mut all) = (0, 0);
        for line in &sample {
            let unquoted = line.split('"').step_by(2).flat_map(str::bytes);
            let count = unquoted.take_while(|&byte| byte != b'#').filter(|&byte| byte == separator).count();
            lines += count.min(1);
            all += count;
        }
        (lines, all)
    };
    let present = SEPARATORS.into_iter().filter(|&separator| score(separator) > (0, 0));
    present.max_by_key(|&separator| score(separator)).unwrap_or(b' ')
}

/// The cells of `record` up to a comment, without the empty ones at its end.
fn cells_of(record: &StringRecord, separator: u8) -> Vec<&str> {
    let cells = record.iter().map(unquoted).filter(|cell| separator != b' ' || !cell.is_empty());
    let mut cells: Vec<&str> = cells.take_while(|cell| !cell.starts_with('#')).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// The reader leaves the quotes on a cell that has a space before them.
fn unquoted(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

/// Whether `cell` cannot be a key, however badly typed.
fn is_word(cell: &str) -> bool {
    let address =
        cell.contains([':', '-']) && cell.chars().all(|c| c.is_ascii_hexdigit() || ":-/.".contains(c));
    cell.starts_with(char::is_alphabetic)
        && !address
        && !cell.contains("::")
        && !cell.eq_ignore_ascii_case("any")
}

/// Columns go by their names if the header has them all, and otherwise by their order.
fn header(cells: &[&str], names: &[&str]) -> Result<Layout, String> {
    let simple = |name: &str| -> String {
        let name = name.split('[').next().unwrap_or(name);
        name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
    };
    let titles: Vec<String> = cells.iter().map(|cell| simple(cell)).collect();
    let mut found: Vec<Option<usize>> = Vec::new();
    for name in names {
        let free =
            |title: String| (0..titles.len()).find(|&at| titles[at] == title && !found.contains(&Some(at)));
        found.push(free(simple(name)).or_else(|| free(simple(name.rsplit('.').next()?))));
    }
    let unclaimed = |at: &usize| !found.contains(&Some(*at));
    let priority = (0..titles.len()).filter(unclaimed).find(|&at| titles[at].starts_with("prio"));
    let width = cells.len();
    if let Some(cells) = found.iter().copied().collect() {
        return Ok(Layout { cells, priority, width });
    }
    let in_order: Vec<usize> = (0..width).filter(|&at| Some(at) != priority).collect();
    let agrees = found.iter().zip(&in_order).all(|(found, &at)| found.is_none_or(|found| found == at));
    if agrees && in_order.len() == names.len() {
        return Ok(Layout { cells: in_order, priority, width });
    }
    let missing = names.iter().zip(&found).find(|(_, at)| at.is_none()).map_or("", |(name, _)| name);
    Err(format!("the header has no column {}; name the columns {}", excerpt(missing), names.join(", ")))
}
