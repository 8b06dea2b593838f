//! Writing a table as text that reads back the same.

use std::borrow::Cow;
use std::io::{self, Write};
use std::net::Ipv6Addr;

use super::{Fib, Member, Route};
use crate::base::text::printable;

/// Writes a line for each path: `prefix hop`, and under a header the VRF and the weight, if the
/// table has them.
pub fn write_table(fib: &Fib, out: &mut dyn Write) -> io::Result<()> {
    let weighted = fib.hops.groups().next().is_some();
    let has_header = weighted || fib.vrfs.is_some();
    if has_header {
        let vrf = if fib.vrfs.is_some() { " vrf" } else { "" };
        writeln!(out, "prefix next_hop{vrf}{}", if weighted { " weight" } else { "" })?;
    }
    let cells: Vec<_> = fib.hops.names().iter().map(|name| cell(name, !has_header)).collect();
    let mut routes = Cow::from(fib.all());
    if fib.vrfs.is_some() {
        // Named VRFs are numbered as they appear, so they must appear in the order of their numbers.
        routes.to_mut().sort_by_key(|route| route.prefix.vrf());
    }
    for &Route { prefix, hop } in routes.iter() {
        let alone = [Member { hop, weight: 1 }];
        for member in fib.hops.group(hop).unwrap_or(&alone) {
            write!(out, "{prefix} {}", cells[member.hop.0 as usize - 1])?;
            if let Some(vrfs) = &fib.vrfs {
                write!(out, " {}", cell(vrfs.name(prefix.vrf()).unwrap_or_default(), false))?;
            }
            if weighted {
                write!(out, " {}", member.weight)?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

/// `name` as a cell, in quotes if a reader could take it for anything else. A name that ends its
/// line may be two plain words, such as `core 2`.
fn cell(name: &str, ends_line: bool) -> Cow<'_, str> {
    let name = printable(name);
    let is_plain = |word: &str| {
        // Among these are the marks that may separate columns.
        let odd_start = matches!(word, "" | "-")
            || word.starts_with(['#', ';', '[', '(', ',', '|', '^', '~', '!'])
            || (word.starts_with(':') && word.parse::<Ipv6Addr>().is_err());
        let like_prefix = word.starts_with(|c: char| c.is_ascii_hexdigit() || c == ':')
            && word.split_once('/').is_some_and(|(address, _)| address.contains(['.', ':']));
        !odd_start && !like_prefix && !word.contains(|c: char| c.is_whitespace() || c == '"')
    };
    let plain = match name.split_once(' ') {
        Some((first, second)) => {
            let is_word = |word: &str| !word.is_empty() && word.chars().all(char::is_alphanumeric);
            ends_line && is_word(first) && is_word(second) && !super::read::is_keyword(first)
        }
        None => is_plain(&name),
    };
    if plain { name } else { format!("\"{}\"", name.replace('"', "\"\"")).into() }
}
