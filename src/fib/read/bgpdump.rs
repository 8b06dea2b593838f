//! The lines that `bgpdump -m` and `bgpkit-parser` print.
//!
//! The fields are: the record type, the time, the action, the peer and its AS, the prefix, a path
//! identifier if the type has `_AP` in it, the AS path, the origin, the next hop, and more. bgpkit
//! puts the action in the type's place, and an identifier after a `#` in the prefix.

use super::address::{Written, is_address};
use super::file_read::FileRead;
use super::hop::Hop;
use super::layout::is_empty_row;
use super::peers::{Event, PeerPath};
use super::rows::{Fault, Sample};
use crate::base::Result;
use crate::base::lines::Line;
use crate::base::text::excerpt;

/// The name of the format, if the sample has such lines. Read as columns, they would give wrong next hops.
pub fn format_of(sample: &Sample) -> Option<&'static str> {
    sample.content().find_map(|line| {
        let text = line.text.trim_start().trim_start_matches('"');
        if ["TABLE_DUMP", "BGP4MP"].iter().any(|kind| text.starts_with(kind)) {
            return Some("bgpdump -m");
        }
        let fields: Vec<&str> = text.split('|').take(5).collect();
        let ["A" | "W", time, peer, _, prefix] = fields[..] else { return None };
        (time.parse::<f64>().is_ok() && is_address(peer) && prefix.contains('/')).then_some("bgpkit-parser")
    })
}

/// Hands each event of a file in that `format` to `take`.
pub fn read(
    sample: Sample,
    format: &str,
    is_table: bool,
    mut take: impl FnMut(Event) -> Result<(), String>,
) -> Result<FileRead> {
    sample.each(format, |line| {
        if let Some(event) = parse(line, is_table)? {
            take(event)?;
        }
        Ok(())
    })
}

/// The event on `line`, or `None` for a comment, a change of a session's state, or what the collector
/// itself sent. bgpkit marks a table's routes as announcements, so it matters whether this `is_table`.
fn parse(line: Line<'_>, is_table: bool) -> Result<Option<Event<'_>>, Fault> {
    if !line.is_content() || is_empty_row(line.text) || line.text.starts_with("type|timestamp|") {
        return Ok(None);
    }
    let short = || {
        Fault::Unfinished(format!("{} lacks fields of `bgpdump -m`, which `|` separates", excerpt(line.text)))
    };
    let mut fields = line.text.split('|').map(str::trim);
    let mut next = || fields.next().ok_or_else(short);
    let (kind, _time) = (next()?, next()?);
    let action = match kind {
        "A" if is_table => "B",
        "A" | "W" => kind,
        _ => next()?,
    };
    if action == "STATE" || kind.contains("_LOCAL") {
        return Ok(None);
    }
    let (peer, _, prefix) = (next()?, next()?, next()?);
    let peer = peer.parse().map_err(|_| format!("the peer {} is no IP address", excerpt(peer)))?;
    let (prefix, id) = prefix.split_once('#').unwrap_or((prefix, "0"));
    let whole = prefix.contains('/');
    let prefix = Written::parse(prefix).map_err(Fault::Unfinished)?;
    let id = if kind.contains("_AP") { next()? } else { id };
    let id = id.parse().map_err(|_| Fault::Unfinished(format!("{} is no path identifier", excerpt(id))))?;
    let mut path = PeerPath { peer, id, prefix, distinguisher: None, hop: Hop::None, length: 0 };
    if action == "W" {
        return if whole && (line.ended || !prefix.host_bits) {
            Ok(Some(Event::Withdraw(path)))
        } else {
            Err(short())
        };
    }
    let (as_path, _, hop) = (next()?, next()?, next()?);
    // Only a field after it shows that the next hop is whole.
    if !line.ended {
        next()?;
    }
    path.length = path_length(as_path);
    // bgpdump's stand-in for a path with no next hop.
    path.hop = if hop == "255.255.255.255" { Hop::None } else { Hop::Text(hop) };
    match action {
        "B" => Ok(Some(Event::Route(path))),
        "A" => Ok(Some(Event::Announce(path))),
        _ => Err(format!("the action {} is not B, A, W or STATE", excerpt(action)).into()),
    }
}

/// The length of an AS path in text: `{1,2}` is a set, and `(1 2)` and `[1,2]` are confederations.
pub fn path_length(text: &str) -> u32 {
    let (mut length, mut inside) = (0, false);
    for word in text.split_ascii_whitespace() {
        length += u32::from(!inside && !word.starts_with(['(', '[']));
        inside = (inside || word.starts_with(['{', '(', '['])) && !word.ends_with(['}', ')', ']']);
    }
    length
}
