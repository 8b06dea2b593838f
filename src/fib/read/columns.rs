//! Tables in columns: `prefix [next hop]` lines, CSV and TSV, CAIDA's and pyasn's files.

use super::Outcome;
use super::address::{Written, is_address};
use super::cells::{Cells, SPACES, before_comment, first_word};
use super::collect::{Collector, Hop, Tally, parse_weight};
use super::layout::{Layout, is_empty_row};
use super::rows::{Fault, Sample};
use crate::base::Result;
use crate::base::text::{Line, excerpt};
use crate::fib::Family;

/// The longest row whose quoted cell spans lines.
const MAX_OPEN_BYTES: usize = 1 << 14;
/// After this many rows that are all alike, an odd last row with no line end is taken to be cut.
const ALIKE_ROWS: u64 = 16;
/// A table this long was written by a program, which would have ended its last line.
const LONG_ROWS: u64 = 1000;

pub fn read(sample: Sample, table: &mut Collector) -> Result<Outcome> {
    let layout = Layout::of(&sample);
    let format = match layout.separator {
        SPACES => "prefix list",
        '\t' => "TSV",
        _ => "CSV",
    };
    table.repeat_rule = Some("the first is kept");
    if let (Some(header), None) = (&layout.header, layout.hop) {
        let columns = Cells::of(header, layout.separator).iter().filter(|name| !name.is_empty()).count();
        if columns > 1 + [layout.length, layout.vrf, layout.weight].iter().flatten().count() {
            table.notes.push(format!(
                "no column of {} is a next hop; call one `next hop` to use it",
                excerpt(header)
            ));
        }
    }
    let used = 2 + usize::from(layout.length.is_some());
    let first = sample.content().find(|line| line.number >= layout.start);
    let first = Cells::of(first.map_or("", |line| line.text), layout.separator);
    let wide = first.iter().filter(|cell| !cell.is_empty()).count() > used;
    let is_name = layout.is_simple() && !is_address(first.get(1));
    if let (None, Some(hop), true) = (&layout.header, layout.hop, wide && !is_name) {
        let (prefix, hop) = (layout.prefix + 1, hop + 1);
        table.notes.push(format!(
            "no header names the columns, so column {prefix} is taken for the prefix and column {hop} for the next hop"
        ));
    }
    let mut reader = Reader {
        layout,
        table,
        cells: Cells::default(),
        open: None,
        titles: Tally::default(),
        rows: 0,
        odd_before: [false; 3],
    };
    let mut outcome = sample.each(format, |line| reader.line(line))?;
    if let Some((number, _)) = reader.open {
        outcome.cut.get_or_insert(format!("the quote that opens on line {number} is never closed"));
    }
    reader.table.notes.extend(reader.titles.note("line", "above the first route taken for a title"));
    Ok(outcome)
}

struct Reader<'a, 'b> {
    layout: Layout,
    table: &'a mut Collector<'b>,
    cells: Cells,
    /// The first line's number and the text so far, of a row that is still inside quotes.
    open: Option<(u64, String)>,
    titles: Tally,
    rows: u64,
    /// Whether any row so far had no length, host bits, or no next hop.
    odd_before: [bool; 3],
}

impl Reader<'_, '_> {
    fn line(&mut self, line: Line) -> Result<(), Fault> {
        let Layout { separator, start, .. } = self.layout;
        if let Some((number, mut text)) = self.open.take() {
            text = text + " " + line.text;
            if text.len() > MAX_OPEN_BYTES {
                return Err(format!("the quote that opens on line {number} is never closed").into());
            }
            // An odd number of quotes is needed to close it, so other lines are not split again.
            if line.text.matches('"').count().is_multiple_of(2) || !self.cells.split(&text, separator) {
                self.open = Some((number, text));
                return Ok(());
            }
            return self.row(Line { text: &text, ..line });
        }
        if line.number < start && !self.starts_with_empty_cell(line) {
            if self.layout.header.is_none() && line.is_content() && !is_empty_row(line.text) {
                self.titles.add(format_args!("line {}, {}", line.number, excerpt(line.text)));
            }
            return Ok(());
        }
        if !line.is_content() && !self.starts_with_empty_cell(line) {
            return Ok(());
        }
        if self.layout.is_simple() && line.ended {
            // Nearly every large table is this, so it goes without cells.
            let (prefix, rest) = first_word(line.text);
            let (hop, rest) = first_word(rest);
            let plain = rest.is_empty() && !hop.starts_with(['"', '#', ';']) && !hop.contains('/');
            if let (true, Ok(written)) = (plain, Written::parse(prefix)) {
                self.note_row([
                    written.prefix.length() == written.prefix.family().bits(),
                    written.host_bits,
                    hop.is_empty(),
                ]);
                return Ok(self.table.add(written, Hop::Text(hop), 0)?);
            }
        }
        if !self.cells.split(line.text, separator) && separator != SPACES {
            self.open = Some((line.number, line.text.to_owned()));
            return Ok(());
        }
        self.row(line)
    }

    /// Whether `line` is a route whose first cell is empty, though it starts like a `;` comment.
    fn starts_with_empty_cell(&self, line: Line) -> bool {
        let Layout { separator, prefix, .. } = self.layout;
        separator == ';'
            && prefix > 0
            && line.text.trim_start().starts_with(';')
            && Written::parse(Cells::of(line.text, ';').get(prefix)).is_ok()
    }

    #[inline]
    fn note_row(&mut self, odd: [bool; 3]) {
        self.rows += 1;
        self.odd_before = std::array::from_fn(|at| self.odd_before[at] || odd[at]);
    }

    fn row(&mut self, line: Line) -> Result<(), Fault> {
        let (layout, cells) = (&self.layout, &self.cells);
        let is_comment = cells.get(0).starts_with('#') && Written::parse(cells.get(layout.prefix)).is_err();
        if cells.is_blank() || is_comment || layout.header.as_deref() == Some(line.text) {
            return Ok(());
        }
        let hop = layout.hop(cells, line.text)?;
        let written = layout.prefix(cells, hop).map_err(Fault::Unfinished)?;
        let odd =
            [written.prefix.length() == written.prefix.family().bits(), written.host_bits, hop.is_empty()];
        if !line.ended {
            let unlike = self.rows >= ALIKE_ROWS
                && (0..3).any(|at| odd[at] && !self.odd_before[at] && (at == 2 || hop.is_empty()));
            let part_of_address = hop.contains('.') && hop.bytes().all(|b| b.is_ascii_digit() || b == b'.');
            if unlike || (part_of_address && !is_address(hop) && line.text.ends_with(hop)) {
                return Err(Fault::Unfinished(format!("{} looks unfinished", excerpt(line.text))));
            } else if self.rows >= LONG_ROWS {
                self.table
                    .notes
                    .push(format!("line {} has no line end, so the file may be cut short", line.number));
            }
        }
        let weight = match layout.weight.map(|at| cells.get(at)) {
            // Only a group needs its weights, and BGP has another thing of that name.
            Some(text) if !text.is_empty() && self.table.keeps_groups() => parse_weight(text)?,
            _ => None,
        };
        self.table.enter_vrf(layout.vrf.map_or("", |at| cells.get(at)));
        self.table.add_weighted(written, Hop::Text(hop), 0, weight)?;
        self.note_row(odd);
        Ok(())
    }
}

impl Layout {
    /// Whether rows are `prefix [next hop]`.
    fn is_simple(&self) -> bool {
        (self.separator, self.prefix, self.length, self.hop, self.device) == (SPACES, 0, None, Some(1), None)
            && self.vrf.or(self.weight).is_none()
    }

    fn prefix(&self, cells: &Cells, hop: &str) -> Result<Written, String> {
        let text = cells.get(self.prefix);
        if text == "default" {
            let ipv6 = hop.contains(':') && is_address(hop);
            return Ok(Written::everything(if ipv6 { Family::Ipv6 } else { Family::Ipv4 }));
        }
        match self.length.map(|at| cells.get(at)) {
            Some(length) if !text.contains('/') => {
                let length = length.trim_start_matches('/');
                let cause =
                    |cause| format!("{} with {} is not a prefix: {cause}", excerpt(text), excerpt(length));
                Written::of_parts(text, Some(length)).map_err(cause)
            }
            _ if text.is_empty() => Err(format!("column {} holds no prefix", self.prefix + 1)),
            _ => Written::parse(text),
        }
    }

    fn hop<'a>(&self, cells: &'a Cells, row: &'a str) -> Result<&'a str, String> {
        let Some(mut at) = self.hop else { return Ok("") };
        if self.header.is_none() {
            // A row may give its length with a slash where the others give a column.
            at -=
                usize::from(self.length == Some(at.wrapping_sub(1)) && cells.get(self.prefix).contains('/'));
            let second =
                cells.iter().skip(at).find(|cell| cell.contains('/') && Written::parse(cell).is_ok());
            if let Some(second) = second.filter(|_| at > self.prefix && !row.contains('"')) {
                return Err(format!("{} is a second prefix; give each route its own line", excerpt(second)));
            }
            // With only spaces between columns, a name of several words runs to the line's end.
            let several = self.separator == SPACES && at > self.prefix && cells.len() > at + 1;
            if several && !is_address(cells.get(at)) && !row.contains('"') {
                return Ok(before_comment((0..at).fold(row, |rest, _| first_word(rest).1)));
            }
        }
        Ok(match (cells.get(at), self.device) {
            ("" | "0.0.0.0" | "::" | "*" | "On-link", Some(device)) if !cells.get(device).is_empty() => {
                cells.get(device)
            }
            (hop, _) => hop,
        })
    }
}
