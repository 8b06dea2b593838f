//! Text that is safe to show, and numbers in words.

use std::borrow::Cow;

/// `text` with escapes for the characters that steer a terminal, reorder a line or are barred from XML.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| {
        c.is_control()
            || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
            || matches!(c, '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(steers) {
        return text.into();
    }
    let mut safe = String::new();
    for c in text.chars() {
        if steers(c) { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    safe.into()
}

/// The start of `text` in backticks, to quote input in a message.
pub fn excerpt(text: &str) -> String {
    let text = text.trim();
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("`{}...`", printable(&text[..end])),
        None => format!("`{}`", printable(text)),
    }
}

/// `text` as one CSV cell: [`printable`], quoted if need be, and with an apostrophe before it if a
/// spreadsheet would take it for a formula.
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    let mut cell = printable(text);
    if cell.trim_start().starts_with(['=', '+', '-', '@']) {
        cell = format!("'{cell}").into();
    }
    // Spreadsheets in many countries split at semicolons.
    if cell.contains([',', ';', '"']) || cell.trim() != cell {
        cell = format!("\"{}\"", cell.replace('"', "\"\"")).into();
    }
    cell
}

/// `text` without the `.0` that a spreadsheet may have put after a whole number.
#[inline]
pub fn without_point_zero(text: &str) -> &str {
    text.strip_suffix(".0").unwrap_or(text)
}

/// `count` with its thousands marked.
pub fn grouped(count: u64) -> String {
    let mut digits = count.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

/// `count` with its thousands marked, then `noun`, in the plural unless `count` is 1.
pub fn counted(count: u64, noun: &str) -> String {
    let digits = grouped(count);
    let plural = if noun.ends_with(['s', 'x']) { "es" } else { "s" };
    format!("{digits} {noun}{}", if count == 1 { "" } else { plural })
}
