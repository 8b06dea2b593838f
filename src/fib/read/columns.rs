//! Tables in columns: `prefix [next hop]` lines, CSV and TSV, CAIDA's and pyasn's files.
//!
//! This is the last resort, so it is strict: every line must be a row of one layout, or something
//! that is known to be no route.

use super::address::{Written, is_address, is_part_of_address, resembles_prefix};
use super::cells::{Cells, SPACES, first_word};
use super::collect::{Collector, FIRST_IS_KEPT};
use super::file_read::FileRead;
use super::hop::{Hop, discards, parse_weight};
use super::layout::{Layout, is_empty_row, is_remark};
use super::rows::{Fault, LONG_ROWS, Sample, unended_note};
use super::tally::Tally;
use super::terminal::{PAGED, as_shown, command, has_pager};
use super::unread::{ADVICE, refuse_columns};
use crate::base::Result;
use crate::base::lines::Line;
use crate::base::text::{counted, excerpt};
use crate::fib::Hops;

/// The longest row whose quoted cell spans lines.
const MAX_OPEN_BYTES: usize = 1 << 14;
/// After this many rows that are all alike, an odd last row with no line end is taken to be cut.
const ALIKE_ROWS: u64 = 16;
/// In a column of states, these mean that a route is not in use.
const INACTIVE: [&str; 5] = ["inactive", "disabled", "invalid", "down", "withdrawn"];

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    let layout = Layout::of(&sample);
    refuse_columns(&sample, &layout)?;
    let format = match layout.separator {
        SPACES => "prefix list",
        '\t' => "TSV",
        _ => "CSV",
    };
    table.repeat_rule = Some(FIRST_IS_KEPT);
    table.notes.extend(doubt(&sample, &layout));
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
        odd_before: Oddities::default(),
    };
    let mut file = sample.each(format, |line| reader.line(line))?;
    if let Some((number, _)) = reader.open {
        file.cut.get_or_insert(format!("the quote that opens on line {number} is never closed"));
    }
    file.cut = file.cut.or(reader.short);
    reader.table.notes.extend(reader.inactive.note("route", "left out, as marked as not in use"));
    reader.table.notes.extend(reader.titles.note("line", "above the first route taken for a title"));
    Ok(file)
}

/// The warning for a layout that leaves columns unused, one of which may be the real next hop.
fn doubt(sample: &Sample, layout: &Layout) -> Option<String> {
    let filled = |cells: &Cells| cells.iter().filter(|cell| !cell.is_empty()).count();
    match (&layout.header, layout.hop) {
        (Some(header), None) => {
            let used = 1 + [layout.length, layout.vrf, layout.weight].iter().flatten().count();
            (filled(&Cells::of(header, layout.separator)) > used).then(|| {
                format!("no column of {} is a next hop; call one `next hop` to use it", excerpt(header))
            })
        }
        (None, Some(hop)) => {
            let first = sample.content().find(|line| line.number >= layout.start)?;
            let first = Cells::of(first.text, layout.separator);
            let used = 2 + usize::from(layout.length.is_some());
            let is_name = layout.is_simple() && !is_address(first.get(1));
            let (prefix, hop) = (layout.prefix + 1, hop + 1);
            let taken = format!("column {prefix} is taken for the prefix and column {hop} for the next hop");
            (filled(&first) > used && !is_name).then(|| format!("no header names the columns, so {taken}"))
        }
        _ => None,
    }
}

/// What a row has that cutting it short could have caused.
#[derive(Clone, Copy, Default)]
struct Oddities {
    is_host: bool,
    host_bits: bool,
    no_hop: bool,
}

impl Oddities {
    #[inline]
    fn of(written: Written, hop: &str) -> Self {
        let is_host = written.prefix.length() == written.prefix.family().bits();
        Self { is_host, host_bits: written.host_bits, no_hop: hop.is_empty() }
    }

    /// Whether the row seems cut, among rows that had those `before`. One with a next hop has its whole prefix.
    fn is_unlike(self, before: Self) -> bool {
        let has_new_prefix = (self.is_host && !before.is_host) || (self.host_bits && !before.host_bits);
        self.no_hop && (!before.no_hop || has_new_prefix)
    }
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
    /// Those of all the rows so far.
    odd_before: Oddities,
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
                self.note_row(Oddities::of(written, hop));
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
        if self.cells.iter().any(resembles_prefix) || self.cells.get(self.layout.prefix) == "default" {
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
    fn note_row(&mut self, odd: Oddities) {
        self.rows += 1;
        self.odd_before.is_host |= odd.is_host;
        self.odd_before.host_bits |= odd.host_bits;
        self.odd_before.no_hop |= odd.no_hop;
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
        let odd = Oddities::of(written, hop);
        if !line.ended {
            let is_unlike = self.rows >= ALIKE_ROWS && odd.is_unlike(self.odd_before);
            let ends_in_address = hop.contains('.') && is_part_of_address(hop) && line.text.ends_with(hop);
            if is_unlike || ends_in_address {
                return Err(Fault::looks_unfinished(line.text));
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
