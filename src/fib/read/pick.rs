//! Picking a route's prefix and next hop out of a row, by the table's layout.

use super::address::{Written, is_address};
use super::cells::{Cells, SPACES, before_comment, first_word};
use super::layout::Layout;
use super::unread::ADVICE;
use crate::base::text::excerpt;
use crate::fib::Family;

impl Layout {
    /// Whether rows are `prefix [next hop]`.
    pub fn is_simple(&self) -> bool {
        (self.separator, self.prefix, self.length, self.hop, self.device) == (SPACES, 0, None, Some(1), None)
            && self.vrf.or(self.weight).or(self.state).is_none()
    }

    /// The prefix of a row. `default` is of the family of its next `hop`.
    pub fn prefix(&self, cells: &Cells, hop: &str) -> Result<Written, String> {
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

    /// The next hop of the `row` that has these `cells`. It is empty if there is none.
    pub fn hop<'a>(&self, cells: &'a Cells, row: &'a str) -> Result<&'a str, String> {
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
