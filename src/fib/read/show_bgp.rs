//! What `show ip bgp` and `show bgp ipv6` print on Cisco and FRR, as a terminal's log holds it.
//!
//! A path is status codes, a network (left out if it is that of the path above), a next hop, numbers,
//! and an AS path that ends in an origin code. It may wrap after the network and after the next hop.
//! Column widths differ between systems, so words are told by what they are, and by where they
//! stand only when that is not enough.

use std::borrow::Cow;

use super::Outcome;
use super::address::{Written, is_address, resembles_prefix};
use super::bgpdump::path_length;
use super::cells::first_word;
use super::collect::{Collector, Hop, Tally};
use super::rows::{Fault, Sample};
use crate::base::Result;
use crate::base::text::{Line, counted, excerpt};
use crate::fib::Family;

/// The status, path type and RPKI codes of IOS, IOS XR, NX-OS, FRR and their kin.
const CODES: &str = "*>=sdhirSRmbfxactLluVINUeE&|?%";
/// How lines start that open a legend or another part of the output.
const SECTIONS: [&str; 7] = [
    "BGP table version",
    "BGP routing table",
    "BGP router identifier",
    "Status codes",
    "Status:",
    "For address family",
    "Instance ",
];
/// How lines start that count the table above them.
const FOOTERS: [&str; 3] = ["Total number of prefixes", "Displayed", "Processed"];

/// Whether the sample is such output.
pub fn is_in(sample: &Sample) -> bool {
    let header = |text: &str| is_header(text) && !text.contains([',', ';']) && text.contains("Weight");
    let path = |text: &str| {
        let (codes, rest) = split_codes(text, 8);
        codes.contains('*') && resembles_prefix(first_word(rest).0)
    };
    sample.content().any(|line| header(line.text) || line.text.starts_with(SECTIONS[0]))
        || sample.content().take(3).any(|line| path(line.text))
}

fn is_header(text: &str) -> bool {
    text.trim_start().starts_with("Network") && text.contains("Next") && text.contains("Path")
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<Outcome> {
    let mut reader = Reader { table, state: State { network_column: 5, ..State::default() } };
    let mut outcome = sample.each("show ip bgp", |line| reader.line(line))?;
    let State { path, network, paged, .. } = &reader.state;
    let cut = if let Some(path) = path {
        Some(format!("the path on line {} has no origin code", path.line))
    } else if *paged {
        Some("it ends at a pager's prompt; set `terminal length 0` first".to_owned())
    } else {
        // Where every other network has a best path, the last one's must be in the lost part.
        let lacks_best = |network: &&Network| network.valid && !network.best;
        let alone = reader.state.networks > 1 && reader.state.no_best.is_empty();
        let last = network.as_ref().filter(lacks_best).filter(|_| alone);
        last.map(|last| format!("it ends before the best path of {}", last.prefix.prefix))
    };
    reader.state.finish_network();
    let state = reader.state;
    outcome.cut = outcome.cut.or(cut).or(state.short);
    let notes = [
        state.no_best.note("network", "with no path marked best; the shortest valid AS path is used"),
        state.no_valid.note("network", "with no valid path left out"),
        state.instances.note("route distinguisher", "ignored, so that all VRFs form one table"),
    ];
    table.notes.extend(notes.into_iter().flatten());
    Ok(outcome)
}

struct Reader<'a, 'b> {
    table: &'a mut Collector<'b>,
    state: State,
}

#[derive(Default)]
struct State {
    /// Between a header and whatever ends its table, where every line must be understood.
    inside: bool,
    network_column: usize,
    path_column: usize,
    network: Option<Network>,
    /// A path whose origin code is still to come.
    path: Option<Path>,
    /// The last line held only a pager's prompt.
    paged: bool,
    /// Counted since the last footer.
    networks: u64,
    paths: u64,
    /// How a footer's count shows that lines are missing.
    short: Option<String>,
    no_best: Tally,
    no_valid: Tally,
    instances: Tally,
}

struct Network {
    prefix: Written,
    valid: bool,
    best: bool,
}

struct Path {
    line: u64,
    valid: bool,
    best: bool,
    hop: Option<String>,
    length: u32,
}

impl Reader<'_, '_> {
    fn line(&mut self, line: Line) -> Result<(), Fault> {
        let text = without_pager(line.text);
        let (state, trimmed) = (&mut self.state, text.trim());
        if trimmed.is_empty() || !line.is_content() {
            state.paged |= line.text.contains("More");
            return Ok(());
        }
        state.paged = false;
        if state.read_frame(&text, line.number)? {
            return Ok(());
        }
        let (codes, mut rest) = split_codes(&text, state.network_column + 2);
        let column = |rest: &str| text.len() - rest.len();
        let (word, after) = first_word(rest);
        let unreadable = || Fault::Unfinished(format!("{} is no path of `show ip bgp`", excerpt(trimmed)));
        if let Some(path) = &state.path {
            // Only the next hop, or numbers and the AS path, can be what is still to come.
            if codes.contains(['*', '>']) || word.contains('/') || (path.hop.is_some() && is_address(word)) {
                return Err(format!("the path on line {} has no origin code (i, e or ?)", path.line).into());
            }
            rest = text.trim_start();
        } else {
            let starts_table = codes.contains("*>") || (codes.contains(['*', '>']) && resembles_prefix(word));
            if !state.inside && !starts_table {
                return Ok(());
            }
            let is_network = word.contains('/')
                || match first_word(after).0 {
                    "" => !word.contains(':') && column(rest) <= state.network_column + 2,
                    next => resembles_prefix(word) && !is_number_or_origin(next),
                };
            if is_network && (codes.contains('*') || resembles_prefix(word)) {
                state.start_network(classful(word).map_err(Fault::Unfinished)?);
                rest = after;
            } else if state.network.is_none()
                || !(codes.contains(['*', '>']) || resembles_prefix(word) || is_named_hop(after))
            {
                return Err(unreadable());
            }
            state.inside = true;
            let (valid, best) = (codes.contains(['*', '>']), codes.contains('>'));
            state.path = Some(Path { line: line.number, valid, best, hop: None, length: 0 });
        }
        let (Some(path), Some(network)) = (&mut state.path, &mut state.network) else {
            return Err(unreadable());
        };
        if path.hop.is_none() && !rest.is_empty() {
            let (hop, after) = first_word(rest);
            // FRR may add the peer's name, the next hop's VRF, or a mark.
            let hop = hop.split(['(', '@', '<']).next().unwrap_or(hop);
            if is_number_or_origin(hop) || (resembles_prefix(hop) && !is_address(hop)) {
                return Err(Fault::Unfinished(format!("{} is no next hop", excerpt(hop))));
            }
            (path.hop, rest) = (Some(hop.to_owned()), after);
        }
        let mut as_path = None;
        while !rest.is_empty() {
            let (word, after) = first_word(rest);
            if matches!(word, "i" | "e" | "?") {
                path.length += as_path.map_or(0, |start| path_length(&text[start..column(rest)]));
                if path.valid {
                    let hop = Hop::Text(path.hop.as_deref().unwrap_or_default());
                    self.table.add(network.prefix, hop, if path.best { 0 } else { 1 + path.length })?;
                }
                (network.valid, network.best) = (network.valid || path.valid, network.best || path.best);
                (state.path, state.paths) = (None, state.paths + 1);
                return Ok(());
            }
            as_path = as_path.or((column(rest) >= state.path_column).then(|| column(rest)));
            rest = after;
        }
        path.length += as_path.map_or(0, |start| path_length(&text[start..]));
        Ok(())
    }
}

impl State {
    /// Takes in a line that is not part of a path, and tells whether `text` was one.
    fn read_frame(&mut self, text: &str, number: u64) -> Result<bool, String> {
        let trimmed = text.trim();
        if !trimmed.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '[') {
            return Ok(false);
        }
        if is_header(text) {
            // IOS repeats the header on each page, even between the paths of one network.
            self.network_column = text.len() - text.trim_start().len();
            self.path_column = text.rfind("Path").unwrap_or(0);
            self.inside = true;
            return Ok(true);
        }
        if trimmed.starts_with("Route Distinguisher") {
            self.instances.add(format_args!("line {number}"));
            return Ok(true);
        }
        let is_footer = FOOTERS.iter().any(|start| trimmed.starts_with(start));
        let is_name = |name: &str| {
            !name.is_empty() && !name.contains([' ', '*']) && (name.len() > 2 || !is_codes(name))
        };
        let is_prompt =
            trimmed.split_once('#').or(trimmed.split_once('>')).is_some_and(|(name, _)| is_name(name));
        if !(is_footer || is_prompt || SECTIONS.iter().any(|start| trimmed.starts_with(start))) {
            return Ok(false);
        }
        if let Some(path) = &self.path {
            return Err(format!("the path on line {} has no origin code (i, e or ?)", path.line));
        }
        let stated =
            trimmed.split_whitespace().find_map(|word| word.parse::<u64>().ok()).filter(|_| is_footer);
        // Some commands count paths and call them prefixes.
        if let Some(stated) = stated.filter(|&stated| stated > self.networks && stated != self.paths) {
            let found = counted(self.networks, "prefix");
            self.short =
                Some(format!("line {number} counts {stated} prefixes, but the table above it has {found}"));
        }
        self.finish_network();
        (self.inside, self.networks, self.paths) = (false, 0, 0);
        Ok(true)
    }

    fn start_network(&mut self, prefix: Written) {
        if self.network.as_ref().is_none_or(|network| network.prefix != prefix) {
            self.finish_network();
            self.network = Some(Network { prefix, valid: false, best: false });
            self.networks += 1;
        }
    }

    fn finish_network(&mut self) {
        match self.network.take() {
            Some(Network { prefix, valid: false, .. }) => self.no_valid.add(prefix.prefix),
            Some(Network { prefix, best: false, .. }) => self.no_best.add(prefix.prefix),
            _ => {}
        }
    }
}

fn is_codes(word: &str) -> bool {
    word.chars().all(|c| CODES.contains(c))
}

fn is_number_or_origin(word: &str) -> bool {
    matches!(word, "i" | "e" | "?" | "-") || word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `after` is what follows a next hop that FRR shows by name.
fn is_named_hop(after: &str) -> bool {
    !after.is_empty()
        && is_number_or_origin(first_word(after).0)
        && after.trim_end().ends_with(['i', 'e', '?'])
}

/// The status codes that open `text`, and the rest. Words that start at `limit` or later are no codes.
fn split_codes(text: &str, limit: usize) -> (&str, &str) {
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
fn classful(word: &str) -> Result<Written, String> {
    let written = Written::parse(word)?;
    let bits = written.prefix.first();
    if word.contains('/') || written.prefix.family() == Family::Ipv6 {
        return Ok(written);
    }
    let length = if bits == 0 { 0 } else { 8 * (bits.leading_ones().min(3) + 1) };
    Ok(Some(Written::new(Family::Ipv4, bits, length)).filter(|network| !network.host_bits).unwrap_or(written))
}

/// `text` as a terminal would show it, without a pager's prompt and the codes that wipe it.
fn without_pager(text: &str) -> Cow<'_, str> {
    if !text.contains(['\x08', '\x1b', 'M']) {
        return text.into();
    }
    let mut shown = String::new();
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match c {
            '\x08' => drop(shown.pop()),
            '\x1b' => drop(chars.find(char::is_ascii_alphabetic)),
            _ => shown.push(c),
        }
    }
    // A log that dropped the backspaces keeps the blanks that wiped the prompt, which harm nothing.
    let prompts = ["<--- More --->", " --More-- ", "--More--", "-- More --"];
    prompts.iter().fold(shown, |shown, prompt| shown.replace(prompt, "")).into()
}
