//! What `show ip bgp` and `show bgp ipv6` print on Cisco, Arista and FRR, as a terminal's log holds it.
//!
//! A path is status codes, a network (left out if it is that of the path above), a next hop, numbers,
//! and an AS path that ends in an origin code. It may wrap after the network and after the next hop.
//! Column widths differ between systems, so words are told by what they are, and by where they
//! stand only when that is not enough.

mod frame;
mod words;

use self::frame::{Frame, Section, is_header};
use self::words::{after_reason, classful, is_named_hop, is_number_or_origin, next_hop, split_codes};
use crate::base::lines::Line;
use crate::base::text::{counted, excerpt};
use crate::base::{Error, Result};
use crate::fib::read::address::{Written, is_address, resembles_prefix};
use crate::fib::read::bgpdump::path_length;
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::Collector;
use crate::fib::read::file_read::FileRead;
use crate::fib::read::hop::Hop;
use crate::fib::read::rows::{Fault, Sample};
use crate::fib::read::tally::Tally;
use crate::fib::read::terminal::{PAGED, as_shown, has_pager};

/// The ranks of the best path, and of those marked as its equals where none is best.
const BEST: u32 = 0;
const EQUAL: u32 = 1;
/// Where networks start on IOS, until a header tells.
const USUAL_NETWORK_COLUMN: usize = 5;

/// Whether the sample is such output.
pub fn is_in(sample: &Sample) -> bool {
    let header = |text: &str| is_header(text) && !text.contains([',', ';']) && text.contains("Weight");
    let has_origins = sample.content().any(|line| line.text.trim_end().ends_with(['i', 'e', '?']));
    let path = |text: &str| {
        let (codes, rest) = split_codes(text, 8);
        let has_end = text.trim_end().ends_with(['i', 'e', '?'])
            || (has_origins && text.split_whitespace().count() <= 3);
        codes.contains('*') && resembles_prefix(first_word(rest).0) && has_end
    };
    sample.content().any(|line| header(&as_shown(line.text)) || line.text.starts_with("BGP table version"))
        || sample.content().take(3).any(|line| path(line.text))
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    let mut reader =
        Reader { table, state: State { network_column: USUAL_NETWORK_COLUMN, ..State::default() } };
    let name = sample.name().to_owned();
    let mut file = sample.each("show ip bgp", |line| reader.line(line))?;
    let State { path, network, paged, .. } = &reader.state;
    let cut = if let Some(path) = path {
        Some(format!("the path on line {} has no origin code", path.line))
    } else if *paged {
        Some(PAGED.to_owned())
    } else {
        // Where every other network has a best path, the last one's must be in the lost part.
        let lacks_best = |network: &&Network| network.valid && !network.best;
        let alone = reader.state.any_best && reader.state.no_best.is_empty();
        let last = network.as_ref().filter(lacks_best).filter(|_| alone);
        last.map(|last| format!("it ends before the best path of {}", last.prefix.prefix))
    };
    reader.finish_network().map_err(|cause| Error::at(name, cause))?;
    let state = reader.state;
    file.cut = file.cut.or(cut).or(state.short);
    let notes = [
        state.no_best.note("network", "with no path marked best; the shortest valid AS path is used"),
        state.no_valid.note("network", "with no valid path left out"),
        state.foreign_paths.note("path", "left out, as multicast, EVPN or otherwise no unicast IP route"),
    ];
    table.notes.extend(notes.into_iter().flatten());
    Ok(file)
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
    any_best: bool,
    no_best: Tally,
    no_valid: Tally,
    foreign_paths: Tally,
    section: Section,
    /// Below a network that is no IP prefix.
    foreign_network: bool,
    /// Arista's codes for equal paths are letters that others use otherwise.
    is_arista: bool,
}

struct Network {
    prefix: Written,
    valid: bool,
    best: bool,
    /// The next hops of the paths that are marked as equal to the best, which must come first.
    equals: Vec<String>,
}

struct Path {
    line: u64,
    valid: bool,
    best: bool,
    equal: bool,
    hop: Option<String>,
    length: u32,
}

impl Network {
    /// Takes in a whole path.
    fn add(&mut self, path: &mut Path, table: &mut Collector) -> Result<(), String> {
        if path.valid && path.equal && !path.best {
            self.equals.extend(path.hop.take());
        } else if path.valid {
            let rank = if path.best { BEST } else { EQUAL + 1 + path.length };
            table.add(self.prefix, Hop::Text(path.hop.as_deref().unwrap_or_default()), rank)?;
        }
        self.valid |= path.valid;
        self.best |= path.best;
        Ok(())
    }
}

impl Path {
    fn unfinished(&self) -> String {
        format!("the path on line {} has no origin code (i, e or ?)", self.line)
    }
}

fn unreadable(text: &str) -> Fault {
    Fault::Unfinished(format!("{} is no path of `show ip bgp`", excerpt(text)))
}

impl Reader<'_, '_> {
    fn line(&mut self, line: Line) -> Result<(), Fault> {
        let text = as_shown(line.text);
        let trimmed = text.trim();
        if trimmed.is_empty() || !line.is_content() {
            self.state.paged |= has_pager(line.text);
            return Ok(());
        }
        self.state.paged = false;
        if self.read_frame(&text, line.number)? {
            return Ok(());
        }
        let (codes, rest) = split_codes(&text, self.state.network_column + 2);
        if self.state.is_foreign(codes, rest, line.number) {
            return Ok(());
        }
        let Some(path) = &self.state.path else {
            return self.start_path(&text, codes, after_reason(rest), line.number);
        };
        // Only the next hop, or numbers and the AS path, can be what is still to come.
        let word = first_word(rest).0;
        if codes.contains(['*', '>']) || word.contains('/') || (path.hop.is_some() && is_address(word)) {
            return Err(path.unfinished().into());
        }
        self.continue_path(&text, text.trim_start())
    }

    /// Reads the first line of a path, which is `codes` and then `rest`. Outside a table it may be any text.
    fn start_path(&mut self, text: &str, codes: &str, mut rest: &str, line: u64) -> Result<(), Fault> {
        let (word, after) = first_word(rest);
        let valid = codes.contains(['*', '>']);
        let starts_table = codes.contains("*>") || (valid && resembles_prefix(word));
        if !self.state.inside && !starts_table {
            return Ok(());
        }
        let is_network = word.contains('/')
            || match first_word(after).0 {
                "" => !word.contains(':') && text.len() - rest.len() <= self.state.network_column + 2,
                next => resembles_prefix(word) && !is_number_or_origin(next),
            };
        if is_network && (codes.contains('*') || resembles_prefix(word)) {
            self.start_network(classful(word).map_err(Fault::Unfinished)?)?;
            rest = after_reason(after);
        } else if self.state.network.is_none() || !(valid || resembles_prefix(word) || is_named_hop(after)) {
            return Err(unreadable(text));
        }
        let equal = codes.contains(['m', '=', '|']) || (self.state.is_arista && codes.contains(['E', 'e']));
        self.state.inside = true;
        self.state.path = Some(Path { line, valid, best: codes.contains('>'), equal, hop: None, length: 0 });
        self.continue_path(text, rest)
    }

    /// Reads `rest`, the end of `text`: the next hop if the path has none yet, numbers, the AS path and the origin.
    fn continue_path(&mut self, text: &str, mut rest: &str) -> Result<(), Fault> {
        let state = &mut self.state;
        let (Some(path), Some(network)) = (&mut state.path, &mut state.network) else {
            return Err(unreadable(text));
        };
        if path.hop.is_none() && !rest.is_empty() {
            let (word, after) = first_word(rest);
            path.hop = Some(next_hop(word, network.prefix.prefix.family())?.to_owned());
            rest = after;
        }
        let column = |rest: &str| text.len() - rest.len();
        let mut as_path_start = None;
        while !rest.is_empty() {
            let (word, after) = first_word(rest);
            if matches!(word, "i" | "e" | "?") {
                break;
            }
            if column(rest) >= state.path_column {
                as_path_start.get_or_insert(column(rest));
            }
            rest = after;
        }
        path.length += as_path_start.map_or(0, |start| path_length(&text[start..column(rest)]));
        // With no origin code, the path goes on in the next line.
        if !rest.is_empty() {
            network.add(path, self.table)?;
            state.any_best |= path.best;
            state.paths += 1;
            state.path = None;
        }
        Ok(())
    }

    /// Takes in a line that is not part of a path, and tells whether `text` was one.
    fn read_frame(&mut self, text: &str, number: u64) -> Result<bool, String> {
        let (state, trimmed) = (&mut self.state, text.trim());
        let Some(frame) = Frame::of(trimmed) else { return Ok(false) };
        if let Frame::Header = frame {
            // IOS repeats the header on each page, even between the paths of one network. Networks
            // start after three codes at the least, though a pasted header may have lost its indent.
            state.network_column = (text.len() - text.trim_start().len()).max(3);
            state.path_column = text.rfind("Path").unwrap_or(0);
            (state.inside, state.is_arista) = (true, text.contains("LocPref"));
        }
        if let Frame::Header | Frame::Remark = frame {
            return Ok(true);
        }
        if let Some(path) = &state.path {
            return Err(path.unfinished());
        }
        self.finish_network()?;
        match frame {
            Frame::Distinguisher(vrf) => {
                self.table.enter_vrf(vrf);
                return Ok(true);
            }
            Frame::Section { command } => {
                if self.state.section.start(trimmed, command) {
                    self.table.enter_vrf(&self.state.section.vrf);
                }
            }
            _ => self.state.check_count(trimmed, number),
        }
        let state = &mut self.state;
        (state.inside, state.foreign_network, state.networks, state.paths) = (false, false, 0, 0);
        Ok(true)
    }

    fn start_network(&mut self, prefix: Written) -> Result<(), String> {
        if self.state.network.as_ref().is_none_or(|network| network.prefix != prefix) {
            self.finish_network()?;
            self.state.network = Some(Network { prefix, valid: false, best: false, equals: Vec::new() });
            self.state.networks += 1;
        }
        Ok(())
    }

    fn finish_network(&mut self) -> Result<(), String> {
        let Some(Network { prefix, valid, best, equals }) = self.state.network.take() else { return Ok(()) };
        for hop in &equals {
            self.table.add(prefix, Hop::Text(hop), if best { BEST } else { EQUAL })?;
        }
        if !valid {
            self.state.no_valid.add(prefix.prefix);
        } else if !best {
            self.state.no_best.add(prefix.prefix);
        }
        Ok(())
    }
}

impl State {
    /// Notes if the `footer` on line `number` counts more than the table above it has.
    fn check_count(&mut self, footer: &str, number: u64) {
        let stated = footer.split_whitespace().find_map(|word| word.parse::<u64>().ok()).unwrap_or(0);
        // Some commands count paths and call them prefixes.
        if stated > self.networks && stated != self.paths && !self.section.is_foreign && !self.foreign_network
        {
            let found = counted(self.networks, "prefix");
            self.short =
                Some(format!("line {number} counts {stated} prefixes, but the table above it has {found}"));
        }
    }

    /// Whether a line belongs to a route that is no unicast IP route. Those are counted.
    fn is_foreign(&mut self, codes: &str, rest: &str, number: u64) -> bool {
        let network = first_word(rest).0;
        if self.path.is_none()
            && codes.contains(['*', '>'])
            && (network.starts_with('[') || network.contains('/'))
        {
            self.foreign_network = network.starts_with('[');
        }
        let is_foreign = self.section.is_foreign || self.foreign_network;
        if is_foreign && codes.contains(['*', '>']) && !rest.starts_with("- ") {
            self.foreign_paths.add(format_args!("line {number}"));
        }
        is_foreign
    }
}
