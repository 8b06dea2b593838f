//! Reading a router's output as a terminal's log holds it.
//!
//! A line that a format does not know is passed over only if it cannot be a route or a path.

use super::routes::Routes;
use crate::base::Result;
use crate::base::lines::Line;
use crate::base::text::excerpt;
use crate::fib::read::address::{has_length, is_address, resembles_prefix};
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::rows::{Fault, LONG_ROWS, Sample, unended_note};
use crate::fib::read::terminal::{PAGED, as_shown, command, has_pager, is_log_message, vrf_shown_by};

/// How many lines a last line with no line end is compared with.
const RECENT_LINES: usize = 64;

/// One system's way to print a table.
pub trait Dialect {
    /// The command, for the report and for errors.
    const NAME: &'static str;
    /// Which route is kept for a prefix that comes again, if that deserves a warning.
    const REPEAT_RULE: Option<&'static str> = None;

    /// Takes in a line that is not blank, and tells whether it is one of this format's.
    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault>;

    /// Ends the file, and says how it is cut short if the format shows that.
    fn finish(&mut self, _routes: &mut Routes) -> Option<String> {
        None
    }
}

/// Whether any line of the sample, as shown and trimmed, passes `test`.
pub fn any_line(sample: &Sample, test: impl Fn(&str) -> bool) -> bool {
    sample.content().any(|line| test(as_shown(line.text).trim()))
}

pub fn read<D: Dialect>(dialect: D, sample: Sample, table: &mut Collector) -> Result<FileRead> {
    table.repeat_rule = D::REPEAT_RULE;
    let recent = vec![String::new(); RECENT_LINES];
    let mut session = Session { dialect, routes: Routes::new(table), recent, paged: false };
    let mut file = sample.each(D::NAME, |line| session.line(line))?;
    let Session { mut dialect, mut routes, paged, .. } = session;
    let unfinished = routes.close().err();
    let shown = dialect.finish(&mut routes);
    file.cut = file.cut.or(unfinished).or(paged.then(|| PAGED.to_owned())).or(shown);
    routes.finish();
    Ok(file)
}

struct Session<'a, 'b, D> {
    dialect: D,
    routes: Routes<'a, 'b>,
    /// The last lines, each at its number's remainder.
    recent: Vec<String>,
    /// The last line held only a pager's prompt.
    paged: bool,
}

impl<D: Dialect> Session<'_, '_, D> {
    fn line(&mut self, line: Line) -> Result<(), Fault> {
        let shown = as_shown(line.text);
        let text = shown.trim_end();
        if text.is_empty() || text.starts_with(['#', ';']) {
            self.paged |= text.is_empty() && has_pager(line.text);
            return Ok(());
        }
        self.paged = false;
        self.routes.line = line.number;
        if let Some(command) = command(text) {
            if let Some(vrf) = vrf_shown_by(command) {
                self.routes.enter_vrf(vrf)?;
            }
            return Ok(());
        }
        if !line.ended {
            self.check_last(text, line.number)?;
        }
        text.clone_into(&mut self.recent[line.number as usize % RECENT_LINES]);
        if self.dialect.line(text, &mut self.routes)? || is_log_message(text) {
            return Ok(());
        }
        // A banner may give an address, but in a table an address is some route's.
        let in_table = self.routes.count > 0 || text.contains(" via ");
        let matters = |word: &str| has_length(word) || (in_table && is_address(word));
        let mut words = text.split([' ', '\t', ',']);
        if words.any(matters) || (self.routes.count > 0 && text.split_whitespace().take(3).any(is_bad_prefix))
        {
            return Err(Fault::Unfinished(format!("{} is no line of `{}`", excerpt(text), D::NAME)));
        }
        Ok(())
    }

    /// Refuses a last line with no line end that is like a part of the lines above it. In a short
    /// table, which may have been pasted, that counts only where it could change a next hop.
    fn check_last(&mut self, text: &str, number: u64) -> Result<(), Fault> {
        let is_long = self.routes.count >= LONG_ROWS;
        let own = shape(text, is_long);
        let above: Vec<String> = self.recent.iter().map(|text| shape(text, is_long)).collect();
        let is_start = !above.iter().any(|shape| shape.ends_with(&own))
            && above.iter().any(|shape| shape.contains(&own));
        // The first digits of an address do not look like one yet.
        let (before, last) = text.rsplit_once(' ').unwrap_or(("", text));
        let stem = format!("{} {ADDRESS}", shape(before, is_long));
        let is_in_address = !own.contains(ADDRESS)
            && last.bytes().all(|byte| byte.is_ascii_hexdigit() || b".:".contains(&byte))
            && above.iter().any(|shape| shape.starts_with(&stem));
        let is_open = own.ends_with([ADDRESS, ',']) || !own.contains(ADDRESS);
        if (is_start || is_in_address) && (is_long || is_open) && self.routes.count > 0 {
            return Err(Fault::looks_unfinished(text));
        }
        if is_long {
            self.routes.warn(unended_note(number));
        }
        Ok(())
    }
}

/// Whether `word` is numbers that are written as a prefix is.
fn is_bad_prefix(word: &str) -> bool {
    word.contains('/')
        && resembles_prefix(word)
        && word.bytes().all(|b| b.is_ascii_hexdigit() || b"./:".contains(&b))
}

/// Stands for an address or a prefix in a line's shape.
const ADDRESS: char = '\u{1}';

/// `text` without its addresses, spacing and numbers. With `widths`, each digit leaves a mark.
fn shape(text: &str, widths: bool) -> String {
    let mut shape = String::new();
    for word in text.split_whitespace() {
        shape.push(' ');
        let bare = word.trim_end_matches(',');
        if resembles_prefix(bare) {
            shape.push(ADDRESS);
            shape += &word[bare.len()..];
            continue;
        }
        for c in word.chars() {
            if !c.is_ascii_digit() {
                shape.push(c);
            } else if (widths && !word.starts_with('[')) || !shape.ends_with('0') {
                shape.push('0');
            }
        }
    }
    shape
}
