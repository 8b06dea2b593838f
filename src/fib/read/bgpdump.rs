//! The lines that `bgpdump -m` prints.
//!
//! The fields are: the record type, the time, the action, the peer and its AS, the prefix, a path
//! identifier if the type has `_AP` in it, the AS path, the origin, the next hop, and more.

use super::address::Written;
use super::collect::Hop;
use super::peers::{Event, Path};
use super::rows::Fault;
use crate::base::text::{Line, excerpt};

/// Whether `text` starts like such a line.
pub fn is_line(text: &str) -> bool {
    let text = text.trim_start();
    (text.starts_with("TABLE_DUMP") || text.starts_with("BGP4MP")) && text.contains('|')
}

/// The event on `line`, or `None` for a comment or a change of a session's state.
pub fn parse(line: Line<'_>) -> Result<Option<Event<'_>>, Fault> {
    if !line.is_content() {
        return Ok(None);
    }
    let short = || Fault::Unfinished(format!("{} is not a whole line of `bgpdump -m`", excerpt(line.text)));
    let mut fields = line.text.split('|').map(str::trim);
    let mut next = || fields.next().ok_or_else(short);
    let (kind, _, action) = (next()?, next()?, next()?);
    if action == "STATE" {
        return Ok(None);
    }
    let (peer, _, prefix) = (next()?, next()?, next()?);
    let peer = peer.parse().map_err(|_| format!("the peer {} is no IP address", excerpt(peer)))?;
    let whole = prefix.contains('/');
    let prefix = Written::parse(prefix).map_err(Fault::Unfinished)?;
    let id = if kind.contains("_AP") { next()? } else { "0" };
    let id = id.parse().map_err(|_| Fault::Unfinished(format!("{} is no path identifier", excerpt(id))))?;
    let mut path = Path { peer, id, prefix, hop: Hop::None, length: 0 };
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
