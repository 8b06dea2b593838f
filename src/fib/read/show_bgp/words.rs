//! The words of a path in `show bgp`.

use crate::base::text::excerpt;
use crate::fib::Family;
use crate::fib::read::address::{Written, class_length, is_address, resembles_prefix};
use crate::fib::read::cells::first_word;
use crate::fib::read::rows::Fault;

/// The status, path type and RPKI codes of IOS, IOS XR, NX-OS, FRR and their kin.
const CODES: &str = "*>=sdhirSRmbfxactLluVINUeE&|?%#";

/// `text` without the reason for the best path, such as `(Weight)`, if it starts with one.
pub fn after_reason(text: &str) -> &str {
    let after = text.strip_prefix('(').and_then(|rest| rest.split_once(')'));
    after.map_or(text, |(_, after)| after.trim_start())
}

pub fn is_codes(word: &str) -> bool {
    word.chars().all(|c| CODES.contains(c))
}

pub fn is_number_or_origin(word: &str) -> bool {
    matches!(word, "i" | "e" | "?" | "-") || word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `after` is what follows a next hop that FRR shows by name.
pub fn is_named_hop(after: &str) -> bool {
    !after.is_empty()
        && is_number_or_origin(first_word(after).0)
        && after.trim_end().ends_with(['i', 'e', '?'])
}

/// The next hop that `word` gives a network of `family`.
pub fn next_hop(word: &str, family: Family) -> Result<&str, Fault> {
    // FRR may add the peer's name, the next hop's VRF, or a mark.
    let hop = word.split(['(', '@', '<']).next().unwrap_or(word);
    match (hop, family) {
        // Arista's own routes have a dash, where others have the unspecified address.
        ("-", Family::Ipv4) => Ok("0.0.0.0"),
        ("-", Family::Ipv6) => Ok("::"),
        _ if is_number_or_origin(hop) || (resembles_prefix(hop) && !is_address(hop)) => {
            Err(Fault::Unfinished(format!("{} is no next hop", excerpt(hop))))
        }
        _ => Ok(hop),
    }
}

/// The status codes that open `text`, and the rest. Words that start at `limit` or later are no codes.
pub fn split_codes(text: &str, limit: usize) -> (&str, &str) {
    let mut rest = text.trim_start();
    loop {
        let (word, after) = first_word(rest);
        let at = text.len() - rest.len();
        if word.is_empty() || (at >= limit && !word.contains(['*', '>'])) {
            return (&text[..at], rest);
        } else if is_codes(word) {
            rest = after;
            continue;
        }
        // Codes may touch the network, and some are hexadecimal digits, as in `*>ifd00::/8`. An IPv6
        // network that starts with a letter has four digits in its first group.
        let codes = word.find(|c| !CODES.contains(c)).unwrap_or(0);
        let hex = word[..codes].bytes().rev().take_while(u8::is_ascii_hexdigit).count();
        let group = word.find(':').and_then(|colon| colon.checked_sub(4));
        let start = group.filter(|start| (codes - hex..codes).contains(start)).unwrap_or(codes);
        let start = if resembles_prefix(&word[start..]) { start } else { 0 };
        return text.split_at(at + start);
    }
}

/// A network, whose length is that of its address class if it shows none.
pub fn classful(word: &str) -> Result<Written, String> {
    let written = Written::parse(word)?;
    let bits = written.prefix.first();
    if word.contains('/') || written.prefix.family() == Family::Ipv6 {
        return Ok(written);
    }
    let network = Written::new(Family::Ipv4, bits, class_length(bits));
    Ok(if network.host_bits { written } else { network })
}
