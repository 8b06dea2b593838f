//! Tables in columns: `prefix [next hop]` lines, CSV and TSV, CAIDA's and pyasn's files.
//!
//! This is the last resort, so it is strict: every line must be a row of one layout, or something
//! that is known to be no route.

use super::address::{Written, is_address, resembles_prefix};
use super::cells::{Cells, SPACES, before_comment, first_word};
use super::collect::Collector;
use super::hop::{Hop, discards, parse_weight};
use super::layout::{Layout, is_empty_row, is_remark};
use super::outcome::Outcome;
use super::rows::{Fault, LONG_ROWS, Sample, unended_note};
use super::tally::Tally;
use super::terminal::{PAGED, as_shown, command, has_pager};
use super::unread::{ADVICE, refuse_columns};
use crate::base::Result;
use crate::base::lines::Line;
use crate::base::text::{counted, excerpt};
use crate::fib::{Family, Hops};

/// The longest row whose quoted cell spans lines.
const MAX_OPEN_BYTES: usize = 1 << 14;
/// After this many rows that are all alike, an odd last row with no line end is taken to be cut.
const ALIKE_ROWS: u64 = 16;
/// In a column of states, these mean that a route is not in use.
const INACTIVE: [&str; 5] = ["inactive", "disabled", "invalid", "down", "withdrawn"];

pub fn read(sample: Sample, table: &mut Collector) -> Result<Outcome> {
    let layout = Layout::of(&sample);
    refuse_columns(&sample, &layout)?;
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
        inactive: Tally::default(),
        rows: 0,
        above: None,
        short: None,
        odd_before: [false; 3],
    };
    let mut outcome = sample.each(format, |line| reader.line(line))?;
    if let Some((number, _)) = reader.open {
        outcome.cut.get_or_insert(format!("the quote that opens on line {number} is never closed"));
    }
    outcome.cut = outcome.cut.or(reader.short);
    reader.table.notes.extend(reader.inactive.note("route", "left out, as marked as not in use"));
    reader.table.notes.extend(reader.titles.note("line", "above the first route taken for a title"));
    Ok(outcome)
}

/// The last row that had a prefix.
#[derive(Clone, Copy)]
struct Above {
    prefix: Written,
    /// Where the prefix ends, if it opens a row that has a next hop too.
    end: Option<usize>,
}

struct Reader<'a, 'b> {
    layout: Layout,
    table: &'a mut Collector<'b>,
    cells: Cells,
    /// The first line's number and the text so far, of a row that is still inside quotes.
    open: Option<(u64, String)>,
    titles: Tally,
    inactive: Tally,
    rows: u64,
    above: Option<Above>,
    /// How a closing total or a pager shows that rows are missing.
    short: Option<String>,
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
        if is_remark(line.text) {
            return Ok(());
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
        if self.layout.is_simple() && line.ended && !line.text.starts_with([' ', '\t']) {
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
                self.above = Some(Above { prefix: written, end: (!hop.is_empty()).then_some(prefix.len()) });
                self.short = None;
                return Ok(self.table.add(written, Hop::Text(if hop == "-" { "" } else { hop }), 0)?);
            }
        }
        if !self.cells.split(line.text, separator) && separator != SPACES {
            self.open = Some((line.number, line.text.to_owned()));
            return Ok(());
        }
        if self.read_frame(line) {
            return Ok(());
        }
        if let Some(ruler) = &self.layout.ruler
            && (self.layout.is_ragged || self.cells.len() != self.layout.width)
        {
            ruler.split(line.text, &mut self.cells);
        }
        self.row(line)
    }

    /// Takes in a closing total, a prompt or a pager, and tells whether `line` was one.
    fn read_frame(&mut self, line: Line) -> bool {
        if self.cells.iter().any(resembles_prefix) {
            return false;
        }
        if has_pager(line.text) && as_shown(line.text).trim().is_empty() {
            self.short = Some(PAGED.into());
            return true;
        }
        let text = line.text.to_lowercase();
        let words: Vec<&str> =
            text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let is_total = words.iter().take(2).any(|word| word.starts_with("total"))
            || matches!(words[..], [count, "routes" | "prefixes" | "entries" | "rows", ..] if count.parse::<u64>().is_ok());
        // A row of a spreadsheet's sums counts nothing.
        let counts_rows = self.layout.separator == SPACES || self.cells.len() == 1;
        let stated =
            words.iter().find_map(|word| word.parse::<u64>().ok()).filter(|_| is_total && counts_rows);
        if let Some(stated) = stated.filter(|&stated| stated > self.rows && self.rows > 0) {
            let (number, found) = (line.number, counted(self.rows, "row"));
            self.short = Some(format!("line {number} counts {stated}, but the table above it has {found}"));
        }
        is_total || command(line.text).is_some()
    }

    /// Refuses a row whose cells may not be in the layout's columns.
    fn check_fit(&self, line: Line) -> Result<(), Fault> {
        let (layout, cells) = (&self.layout, &self.cells);
        let indent = line.text.len() - line.text.trim_start().len();
        let is_under_hop = self.above.and_then(|above| above.end).is_some_and(|end| indent >= end);
        if layout.ruler.is_none() && layout.separator == SPACES && is_under_hop && is_address(cells.get(0)) {
            let cause = "goes on from the line above; repeat the prefix, or give the columns a header";
            return Err(Fault::Bad(format!("{} {cause}", excerpt(line.text))));
        }
        if layout.separator != SPACES || layout.ruler.is_some() || cells.len() == layout.width {
            return Ok(());
        }
        // A cell that is empty or has two words moves those after it, unless they are all unused.
        let used = [Some(layout.prefix), layout.length, layout.hop, layout.vrf, layout.weight];
        let (count, last) =
            (used.iter().flatten().count(), used.iter().flatten().max().copied().unwrap_or(0));
        let spills =
            cells.len() > layout.width && (layout.vrf.or(layout.weight).is_some() || layout.prefix > 0);
        if last >= count || spills {
            let (found, width) = (counted(cells.len() as u64, "column"), layout.width);
            return Err(Fault::Unfinished(format!(
                "{} has {found}, and others have {width}; {ADVICE}",
                excerpt(line.text)
            )));
        }
        Ok(())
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
        self.check_fit(line)?;
        let hop = layout.hop(cells, line.text)?;
        let goes_on = layout.ruler.is_some() && cells.get(layout.prefix).is_empty() && is_address(hop);
        let written = match self.above {
            Some(above) if goes_on => above.prefix,
            _ => layout.prefix(cells, hop).map_err(|cause| Fault::Unfinished(self.with_advice(cause)))?,
        };
        let odd =
            [written.prefix.length() == written.prefix.family().bits(), written.host_bits, hop.is_empty()];
        if !line.ended {
            let unlike = self.rows >= ALIKE_ROWS
                && (0..3).any(|at| odd[at] && !self.odd_before[at] && (at == 2 || hop.is_empty()));
            let part_of_address = hop.contains('.') && hop.bytes().all(|b| b.is_ascii_digit() || b == b'.');
            if unlike || (part_of_address && !is_address(hop) && line.text.ends_with(hop)) {
                return Err(Fault::Unfinished(format!("{} looks unfinished", excerpt(line.text))));
            } else if self.rows >= LONG_ROWS {
                self.table.notes.push(unended_note(line.number));
            }
        }
        let weight = match layout.weight.map(|at| cells.get(at)) {
            // Only a group needs its weights, and BGP has another thing of that name.
            Some(text) if !text.is_empty() && self.table.keeps_groups() => parse_weight(text)?,
            _ => None,
        };
        let state = layout.state.map_or("", |at| cells.get(at));
        if INACTIVE.iter().any(|word| word.eq_ignore_ascii_case(state)) {
            self.inactive.add(written.prefix);
        } else {
            // A route with no gateway may name its interface in the next cell, header or not.
            let device = layout.device.or(layout.hop.map(|at| at + 1).filter(|_| layout.header.is_none()));
            let drops = discards(state) || device.is_some_and(|at| discards(cells.get(at)));
            if !goes_on {
                self.table.enter_vrf(layout.vrf.map_or("", |at| cells.get(at)));
            }
            self.table.add_weighted(
                written,
                Hop::Text(if drops { Hops::DISCARD } else { hop }),
                0,
                weight,
            )?;
        }
        let end = (layout.prefix == 0 && !hop.is_empty())
            .then(|| line.text.len() - line.text.trim_start().len() + cells.get(0).len());
        (self.above, self.short) = (Some(Above { prefix: written, end }), None);
        self.note_row(odd);
        Ok(())
    }

    /// `cause`, with what to do if the file is of a format that is not known.
    fn with_advice(&self, cause: String) -> String {
        if self.rows > 0 || resembles_prefix(self.cells.get(self.layout.prefix)) {
            return cause;
        }
        format!("{cause}; this looks like no format that is read, so {ADVICE}")
    }
}

impl Layout {
    /// Whether rows are `prefix [next hop]`.
    fn is_simple(&self) -> bool {
        (self.separator, self.prefix, self.length, self.hop, self.device) == (SPACES, 0, None, Some(1), None)
            && self.vrf.or(self.weight).or(self.state).is_none()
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
                let name = before_comment((0..at).fold(row, |rest, _| first_word(rest).1));
                let has_address = cells.iter().skip(at).any(|cell| is_address(cell.trim_end_matches(',')));
                if has_address || name.contains("  ") {
                    let cause = "has more columns after a name, like a router's table that is not known";
                    return Err(format!("{} {cause}; give the columns a header, or {ADVICE}", excerpt(row)));
                }
                return Ok(name);
            }
        }
        Ok(match (cells.get(at), self.device) {
            ("" | "-" | "0.0.0.0" | "::" | "*" | "On-link" | "attached" | "connected", Some(device))
                if !cells.get(device).is_empty() =>
            {
                cells.get(device)
            }
            ("-", _) if !row.contains("\"-\"") => "",
            (hop, _) => hop,
        })
    }
}
