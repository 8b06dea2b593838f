//! Address ranges in columns, as in iptoasn's files. Each becomes the fewest prefixes that cover it.
//!
//! A range is `first-last`, or its first address and in the next cell its last or its count. Without a
//! dash or a header, that looks like a host and its next hop, so the values must bear it out.

use super::address::{has_length, is_address};
use super::cells::{Cells, SPACES};
use super::collect::{Collector, FIRST_IS_KEPT};
use super::file_read::FileRead;
use super::hop::Hop;
use super::names::{self, letters};
use super::rows::{Fault, Sample};
use super::span::Span;
use super::tally::Tally;
use crate::base::Result;
use crate::base::lines::Line;

const SEPARATORS: [char; 5] = ['\t', ',', ';', '|', SPACES];
/// How many lines may stand above the first range.
const MAX_TITLE_LINES: usize = 5;

pub fn is_in(sample: &Sample) -> bool {
    Shape::of(sample).is_some()
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    let shape = Shape::of(&sample).ok_or_else(|| sample.error(1, "these are no address ranges"))?;
    table.repeat_rule = Some(FIRST_IS_KEPT);
    if shape.is_guess {
        let note = "the pairs of addresses are taken for ranges; for hosts, add the header `prefix next-hop`";
        table.notes.push(note.into());
    }
    let (mut cells, mut unrouted) = (Cells::default(), Tally::default());
    let file = sample.each("address ranges", |line| {
        cells.split(line.text, shape.separator);
        if line.number < shape.start || !line.is_content() || cells.is_blank() {
            return Ok(());
        }
        let (span, next) = shape.span(&cells).map_err(Fault::Unfinished)?;
        let after_vrf = if shape.vrf == Some(next) { next + 1 } else { next };
        let hop = cells.get(shape.hop.unwrap_or(after_vrf));
        if !line.ended && cells.len() < shape.least_cells {
            return Err(Fault::looks_unfinished(line.text));
        }
        // iptoasn lists the gaps too.
        if hop == "0" && line.text.contains("Not routed") {
            unrouted.add(format_args!("line {}", line.number));
            return Ok(());
        }
        table.enter_vrf(shape.vrf.map_or("", |at| cells.get(at)));
        for prefix in span.prefixes() {
            table.add(prefix, Hop::Text(hop), 0)?;
        }
        Ok(())
    })?;
    table.notes.extend(unrouted.note("range", "marked `Not routed` left out"));
    Ok(file)
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    /// `first-last` in one cell, or with the dash in a cell of its own.
    Dash,
    Last,
    Count,
}

struct Shape {
    separator: char,
    /// The column of the first address.
    first: usize,
    end: End,
    /// The next hop's column if a header names it. Otherwise it follows the range.
    hop: Option<usize>,
    vrf: Option<usize>,
    /// The number of the first range's line.
    start: u64,
    /// How many cells every whole row of the sample has.
    least_cells: usize,
    /// Whether the rows could well be hosts and their next hops.
    is_guess: bool,
}

impl Shape {
    fn of(sample: &Sample) -> Option<Self> {
        let lines: Vec<Line> = sample.content().collect();
        for (at, line) in lines.iter().enumerate().take(MAX_TITLE_LINES + 1) {
            let header = at.checked_sub(1).map(|above| lines[above].text);
            if let Some(shape) =
                SEPARATORS.iter().find_map(|&separator| Self::of_rows(header, &lines[at..], separator))
            {
                return Some(shape);
            }
            // A title must not swallow a row.
            if line.text.split(|c: char| SEPARATORS.contains(&c) || "\"/-".contains(c)).any(is_address) {
                break;
            }
        }
        None
    }

    fn of_rows(header: Option<&str>, lines: &[Line], separator: char) -> Option<Self> {
        let top = Cells::of(lines[0].text, separator);
        if top.iter().any(has_length) {
            return None;
        }
        let first = top.iter().position(|cell| is_address(cell.split('-').next().unwrap_or(cell).trim()))?;
        let end = match top.get(first + 1) {
            next if top.get(first).contains('-') || (next == "-" && is_address(top.get(first + 2))) => {
                End::Dash
            }
            next if is_address(next) => End::Last,
            _ => End::Count,
        };
        let rows: Vec<Cells> =
            lines.iter().map(|line| Cells::of(line.text, separator)).filter(|row| !row.is_blank()).collect();
        let least_cells = rows[..rows.len() - 1].iter().map(Cells::len).min().unwrap_or(0);
        let mut shape = Self {
            separator,
            first,
            end,
            hop: None,
            vrf: None,
            start: lines[0].number,
            least_cells,
            is_guess: false,
        };
        let spans: Vec<Span> = rows.iter().filter_map(|row| Some(shape.span(row).ok()?.0)).collect();
        let header = Cells::of(header.unwrap_or_default(), separator);
        let names: Vec<String> = header.iter().map(letters).collect();
        let is_named = |known: &str| names.get(first + 1).is_some_and(|name| names::is_among(name, known));
        // A dash in a cell of its own has no name, so names may stand over other cells than their own.
        let has_lone_dash = end == End::Dash && !top.get(first).contains('-');
        let shift = if has_lone_dash { top.len().saturating_sub(names.len()) } else { 0 };
        let column =
            |known| names::find(&names, known, |_| true).map(|at| if at > first { at + shift } else { at });
        shape.vrf = column(names::VRF);
        if !has_lone_dash {
            shape.hop = column(names::HOP);
        }
        // A bad line among ranges is reported as one, and does not make hosts of them all.
        let most_are_spans = 10 * spans.len() >= 9 * rows.len() || spans.len() + 1 >= rows.len().max(3);
        let are_ranges = match end {
            End::Dash => 2 * spans.len() >= rows.len(),
            _ if is_named(names::HOP) || is_named(names::LENGTH) => false,
            End::Last => {
                is_named(names::LAST)
                    || (most_are_spans
                        && (are_apart(&spans) || are_on_edges(&spans))
                        && !are_netmasks(&rows, first + 1))
            }
            End::Count => is_named(names::COUNT) || (most_are_spans && are_counted_blocks(&spans)),
        };
        shape.is_guess = end == End::Last && !is_named(names::LAST) && !are_on_edges(&spans);
        // Many a command prints two addresses somewhere in its rows.
        (are_ranges && !(shape.is_guess && first > 0)).then_some(shape)
    }

    /// The range of a row, and the column after it.
    fn span(&self, row: &Cells) -> Result<(Span, usize), String> {
        let (first, next) = (row.get(self.first), row.get(self.first + 1));
        Ok(match (self.end, first.split_once('-')) {
            (End::Dash, Some((first, last))) => (Span::of_ends(first.trim(), last.trim())?, self.first + 1),
            (End::Dash, None) if next == "-" => {
                (Span::of_ends(first, row.get(self.first + 2))?, self.first + 3)
            }
            (End::Dash, None) => (Span::of_prefix(first)?, self.first + 1),
            (End::Last, _) => (Span::of_ends(first, next)?, self.first + 2),
            (End::Count, _) => (Span::of_count(first, next)?, self.first + 2),
        })
    }
}

/// Whether pairs of addresses lie one after another. Hosts that share a next hop would overlap.
fn are_apart(spans: &[Span]) -> bool {
    let apart = spans.windows(2).filter(|pair| pair[0].is_before(pair[1])).count();
    spans.len() >= 3 && 10 * apart >= 9 * (spans.len() - 1)
}

/// Whether most pairs of addresses start and end where subnets do.
fn are_on_edges(spans: &[Span]) -> bool {
    let is_on_edges = |span: &&Span| span.is_aligned(8) || (span.is_aligned(2) && span.is_near());
    2 * spans.iter().filter(is_on_edges).count() > spans.len()
}

/// Whether addresses with numbers are mostly whole subnets, of more addresses than any length has bits.
fn are_counted_blocks(spans: &[Span]) -> bool {
    2 * spans.iter().filter(|span| span.is_aligned(6) && span.is_ipv4()).count() > spans.len()
}

fn are_netmasks(rows: &[Cells], column: usize) -> bool {
    2 * rows.iter().filter(|row| row.get(column).starts_with("255.")).count() >= rows.len()
}
