//! Working out a table's separator and columns from its first lines.
//!
//! The first row of data is the first line with a prefix in it. A line above it is the header if it
//! names a column of prefixes and that row bears it out. Without a header, the columns are told by
//! what the rows hold. Choices go by the majority of the sample, so that a bad line is reported as
//! one and does not change the layout.

use super::address::{Written, has_length, is_address, resembles_prefix};
use super::cells::{Cells, SPACES};
use super::names::{self, letters};
use super::rows::Sample;
use super::ruler::Ruler;
use crate::base::lines::Line;

const SEPARATORS: [char; 9] = [',', ';', '\t', '|', '^', '~', '!', ':', SPACES];
/// How many lines may stand above the first row, apart from comments.
const MAX_TITLE_LINES: usize = 20;

/// How many columns are searched for the prefix, where there is no header.
const MAX_COLUMNS: usize = 64;

/// Names of two words, which a header with only spaces between its columns may have.
const PAIRS: [&str; 6] =
    ["next hop", "network destination", "prefix length", "subnet mask", "ip address", "origin as"];

/// Where the parts of a route are in a row.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    pub separator: char,
    pub prefix: usize,
    /// A length or a netmask.
    pub length: Option<usize>,
    pub hop: Option<usize>,
    /// The next hop of a route with no gateway.
    pub device: Option<usize>,
    pub vrf: Option<usize>,
    pub weight: Option<usize>,
    /// A column that may say that a route drops its packets, or is not in use.
    pub state: Option<usize>,
    pub header: Option<String>,
    /// How many columns the header has, or without one, most rows.
    pub width: usize,
    /// Where the columns are, if only spaces part them and they are lined up under a header.
    pub ruler: Option<Ruler>,
    /// Whether rows of the sample have more or fewer words than the header.
    pub is_ragged: bool,
    /// The number of the first line below the title and the header.
    pub start: u64,
}

impl Layout {
    pub fn of(sample: &Sample) -> Self {
        let first = sample.all().find(|line| is_data(*line));
        let end = first.map_or(u64::MAX, |line| line.number);
        let above = || sample.all().take_while(|line| line.number < end);
        let too_deep = above()
            .filter(|line| line.is_content() && !is_remark(line.text) && !is_empty_row(line.text))
            .count()
            > MAX_TITLE_LINES;
        let filled: Vec<Line> = sample.content().filter(|line| !is_empty_row(line.text)).collect();
        let headers = above().filter(|line| !too_deep && !is_empty_row(line.text)).flat_map(|line| {
            let below = first.or_else(|| filled.iter().copied().find(|below| below.number > line.number));
            SEPARATORS
                .iter()
                .rev()
                .filter_map(move |&separator| Self::of_header(line, separator, below.map(|below| below.text)))
        });
        let rows_from = |start: u64| -> Vec<&str> {
            sample
                .content()
                .filter(|line| line.number >= start && !is_remark(line.text))
                .map(|line| line.text)
                .collect()
        };
        if let Some((_, mut layout)) = headers.max_by_key(|(named, _)| *named) {
            if let (SPACES, Some(header)) = (layout.separator, &layout.header) {
                let mut rows = rows_from(layout.start);
                rows.retain(|row| row.split_whitespace().any(resembles_prefix));
                layout.is_ragged = rows.iter().any(|row| Cells::of(row, SPACES).len() != layout.width);
                layout.ruler = Ruler::of(&join_pairs(header), &rows).filter(|_| !header.starts_with('#'));
            }
            return layout;
        }
        let start = if too_deep || first.is_none() { 1 } else { end };
        let mut layout = Self::of_rows(&rows_from(start), start);
        // RIPE's riswhois has the origin before the prefix, and a count of peers after it.
        if layout.prefix == 1
            && sample.all().any(|line| is_remark(line.text) && line.text.contains("<origin>"))
        {
            (layout.hop, layout.header) = (Some(0), Some(String::new()));
        }
        layout
    }

    /// The layout that `line` gives as a header over `row`, and how many columns it names.
    fn of_header(line: Line, separator: char, row: Option<&str>) -> Option<(usize, Self)> {
        let alone = row.is_none();
        let mut text = line.text.trim_start().trim_start_matches('#').to_lowercase();
        if separator == '\t' && line.is_content() {
            text = line.text.to_lowercase();
        } else if separator == SPACES {
            text = join_pairs(&text);
        }
        let (cells, row) = (Cells::of(&text, separator), Cells::of(row.unwrap_or_default(), separator));
        let names: Vec<String> = cells.iter().map(letters).collect();
        let find = |known: &str, fits: &dyn Fn(usize) -> bool| names::find(&names, known, fits);
        let holds_prefix = |at: usize| {
            let cell = row.get(at);
            alone
                || cell == "default"
                || (resembles_prefix(cell)
                    && !cell.contains(|c: char| c.is_whitespace() || ",;|".contains(c)))
        };
        let prefix = find(names::PREFIX, &holds_prefix)?;
        let length =
            find(names::LENGTH, &|at| at != prefix && !row.get(at).trim_start_matches('/').contains('/'));
        let device = find(names::DEVICE, &|_| true);
        let named_hop = find(names::HOP, &|_| true);
        let (vrf, weight) = (find(names::VRF, &|_| true), find(names::WEIGHT, &|_| true));
        let named = 1 + [length, device, named_hop, vrf, weight].iter().flatten().count();
        // A sentence or a comment that happens to hold a column's name is no header.
        let is_spaced_out = named_hop.is_some() && text.trim().contains("  ");
        let doubtful = (separator == SPACES && !is_spaced_out) || !line.is_content();
        if (doubtful && named < 3 && 2 * named <= names.len()) || (named == 1 && names.len() < row.len()) {
            return None;
        }
        if !line.is_content() && (named == 1 || names.len() != row.len()) && !line.text.starts_with(separator)
        {
            return None;
        }
        let is_other = |&at: &usize| {
            at != prefix
                && ![length, vrf, weight].contains(&Some(at))
                && !names[at].is_empty()
                && !names::is_among(&names[at], names::REMARK)
        };
        let others: Vec<usize> = (0..names.len()).filter(is_other).collect();
        let length = length.or_else(|| others.iter().copied().find(|&at| row.get(at).starts_with("255.")));
        let others: Vec<usize> = others.into_iter().filter(|&at| Some(at) != length).collect();
        let hop = named_hop
            .or_else(|| others.iter().copied().find(|&at| is_address(row.get(at))))
            .or(device)
            .or_else(|| others.first().copied().filter(|_| others.len() == 1));
        let (state, width) = (find(names::STATE, &|at| Some(at) != hop), names.len());
        let (header, start) = (Some(line.text.to_owned()), line.number + 1);
        let columns = Self { prefix, length, hop, device, vrf, weight, state, ..Self::default() };
        Some((named, Self { separator, header, width, start, ..columns }))
    }

    fn of_rows(rows: &[&str], start: u64) -> Self {
        let separator = separator_of(rows);
        let rows: Vec<Cells> =
            rows.iter().map(|row| Cells::of(row, separator)).filter(|row| !row.is_blank()).collect();
        let count = |test: &dyn Fn(&Cells) -> bool| rows.iter().filter(|row| test(row)).count();
        let most = |test: &dyn Fn(&Cells) -> bool| 2 * count(test) > rows.len();
        let width = rows.iter().map(Cells::len).max().unwrap_or(0).min(MAX_COLUMNS);
        let prefix = (0..width)
            .find(|&at| most(&|row| has_length(row.get(at))))
            .or_else(|| (0..width).find(|&at| most(&|row| Written::parse(row.get(at)).is_ok())))
            .unwrap_or(0);
        // An address and a number could also be a host and its next hop, but then host bits are set.
        let has_length_cell = |row: &Cells| {
            let length = row.get(prefix + 1);
            let written = Written::of_parts(row.get(prefix), Some(length.trim_start_matches('/')));
            written.is_ok_and(|written| {
                !written.host_bits
                    || length.starts_with("255.")
                    || row.len() == prefix + 3
                    || is_address(row.get(prefix + 2))
            })
        };
        let length = most(&has_length_cell).then_some(prefix + 1);
        let after = length.unwrap_or(prefix) + 1;
        let before = prefix.checked_sub(1).filter(|&before| {
            count(&|row| !row.get(after).is_empty()) == 0
                || (most(&|row| is_address(row.get(before))) && !most(&|row| is_address(row.get(after))))
        });
        let width = (1..=width).rev().max_by_key(|&width| count(&|row| row.len() == width)).unwrap_or(0);
        Self { separator, prefix, length, hop: before.or(Some(after)), width, start, ..Self::default() }
    }
}

/// `header` in lower case, with each name of two words joined into one of the same length.
fn join_pairs(header: &str) -> String {
    PAIRS.iter().fold(header.to_lowercase(), |text, pair| text.replace(pair, &pair.replace(' ', "_")))
}

/// Whether `text` is a comment as whois servers write them.
pub fn is_remark(text: &str) -> bool {
    text.starts_with('%')
}

/// Whether `text` is empty but for separators and quotes.
pub fn is_empty_row(text: &str) -> bool {
    text.chars().all(|c| c.is_whitespace() || SEPARATORS.contains(&c) || "\"-=+".contains(c))
}

/// Whether `line` is meant as a route, though it may be a wrong one.
fn is_data(line: Line) -> bool {
    let separators = SEPARATORS.iter().filter(|_| line.is_content() && !is_remark(line.text));
    separators.map(|&separator| (separator, Cells::of(line.text, separator))).any(|(separator, cells)| {
        let first = cells.get(0);
        // A title can start with a date, which has dots or slashes too.
        let is_date =
            first.split(['.', '/']).count() == 3 && first.split(['.', '/']).any(|part| part.len() == 4);
        let starts = resembles_prefix(first) && !first.contains(char::is_whitespace) && !is_date;
        let addresses = cells.iter().filter(|cell| is_address(cell)).count();
        starts
            || (first == "default" && (addresses > 0 || cells.len() == 2))
            || cells.iter().any(has_length)
            || (addresses > 1 && (separator != SPACES || cells.len() <= 3))
    })
}

/// The separator that gives the most rows a prefix. Among equals it is one that most rows hold.
fn separator_of(rows: &[&str]) -> char {
    let score = |&separator: &char| {
        let cells: Vec<Cells> = rows.iter().map(|row| Cells::of(row, separator)).collect();
        let routes = cells.iter().filter(|row| row.iter().any(|cell| Written::parse(cell).is_ok())).count();
        let first = cells.iter().filter(|row| Written::parse(row.get(0)).is_ok()).count();
        let split = 2 * cells.iter().filter(|row| row.len() > 1).count() > cells.len();
        // Tabs that only line the columns up come in runs.
        let aligned =
            separator == '\t' && rows.iter().any(|row| row.trim().contains("\t\t") || row.starts_with('\t'));
        (routes, first, if separator == SPACES { 1 } else { 2 * u8::from(split && !aligned) })
    };
    // A next hop such as `::ffff:192.0.2.1` is no run of separators.
    let has_ipv6_word =
        |row: &&str| row.split_whitespace().skip(1).any(|word| word.starts_with("::") && is_address(word));
    let present = |&separator: &char| match separator {
        SPACES => true,
        ':' if rows.iter().any(has_ipv6_word) => false,
        _ => rows.iter().any(|row| row.contains(separator)),
    };
    SEPARATORS.into_iter().filter(present).rev().max_by_key(score).unwrap_or(SPACES)
}
