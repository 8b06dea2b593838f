//! Reading route updates.
//!
//! Every announcement or withdrawal in the file gives one update. Where several peers, or several
//! paths of one peer, speak of a prefix, the update carries what a router would then hold: the
//! standing path with the shortest AS path, the oldest among equals, or a withdrawal if none stands.

use std::net::IpAddr;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::address::{Written, resembles_prefix};
use super::cells::first_word;
use super::collect::{Hop, Tally};
use super::peers::{Event, Peers};
use super::rows::{Fault, Sample};
use super::{Outcome, ReadOptions, bgpdump, mrt};
use crate::base::input::Input;
use crate::base::text::{Line, Lines, counted, excerpt, is_text};
use crate::base::{Error, Result};
use crate::fib::{Hops, NextHop, Prefix, Update};

const MAX_UPDATES: usize = 100_000_000;

/// The updates of a file, in its order.
#[derive(Debug, Clone)]
pub struct Updates {
    /// The changes.
    pub list: Vec<Update>,
    /// What was read, in one line for the report.
    pub source: String,
    /// What was mended or left out.
    pub warnings: Vec<String>,
}

/// Reads a file of updates, and adds its new next hops to `hops`.
pub fn read_updates(path: &Path, hops: &mut Hops, options: &ReadOptions) -> Result<Updates> {
    read_input(Input::open(path)?, hops, options)
}

pub(super) fn read_input(input: Input, hops: &mut Hops, options: &ReadOptions) -> Result<Updates> {
    let name = input.name().to_owned();
    let mut reader = Reader {
        hops,
        assigned: options.next_hops,
        list: Vec::new(),
        peers: Peers::new(options.peer),
        standing: FxHashMap::default(),
        host_bits: Tally::default(),
    };
    let (outcome, mut notes) = reader.read(input)?;
    let at = |cause| Error::at(&name, cause);
    notes.extend(outcome.check_cut(options).map_err(at)?);
    notes.extend(reader.peers.check("update").map_err(at)?);
    notes.extend(reader.host_bits.host_bits_note());
    notes.extend(reader.list.is_empty().then(|| "the file holds no updates".to_owned()));
    let count = counted(reader.list.len() as u64, "update");
    let source = format!("{}, {count}{}", outcome.source, reader.peers.describe("update"));
    Ok(Updates {
        list: reader.list,
        source,
        warnings: notes.iter().map(|note| format!("{name}: {note}")).collect(),
    })
}

/// Whether `text` is like `A prefix` or `W prefix`.
pub fn is_plain(text: &str) -> bool {
    let (action, rest) = first_word(text);
    matches!(action, "A" | "W") && resembles_prefix(first_word(rest).0)
}

struct Reader<'a> {
    hops: &'a mut Hops,
    assigned: u32,
    list: Vec<Update>,
    peers: Peers,
    /// The paths that have been announced and not withdrawn, oldest first.
    standing: FxHashMap<Prefix, Vec<Standing>>,
    host_bits: Tally,
}

struct Standing {
    from: (IpAddr, u32),
    length: u32,
    hop: NextHop,
}

impl Reader<'_> {
    fn read(&mut self, mut input: Input) -> Result<(Outcome, Vec<String>)> {
        if mrt::is_mrt(input.head()) {
            return mrt::read(&mut input, &mut |event| self.event(event));
        }
        if !is_text(input.head()) {
            return Err(input.error_at(0, "this is no list of updates: it is neither text nor MRT"));
        }
        let sample = Sample::take(Lines::new(input)?)?;
        let outcome = if sample.content().take(2).any(|line| bgpdump::is_line(line.text)) {
            sample.each("bgpdump -m", |line| {
                bgpdump::parse(line)?.map_or(Ok(()), |event| Ok(self.event(event)?))
            })
        } else {
            sample.each("update list", |line| self.plain(line))
        };
        Ok((outcome?, Vec::new()))
    }

    fn plain(&mut self, line: Line) -> Result<(), Fault> {
        if !line.is_content() {
            return Ok(());
        }
        let (action, rest) = first_word(line.text);
        let (text, rest) = first_word(rest);
        let announced = matches!(action, "A" | "a");
        if text.is_empty() || !(announced || matches!(action, "W" | "w")) {
            let cause = format!("{} is not `A prefix [next hop]` or `W prefix`", excerpt(line.text));
            return Err(if matches!(action, "A" | "W") {
                Fault::Unfinished(cause)
            } else {
                Fault::Bad(cause)
            });
        }
        let prefix = Written::parse(text).map_err(Fault::Unfinished)?;
        let hop = Hop::Text(super::cells::before_comment(rest));
        let hop = announced.then(|| self.number(prefix.prefix, hop)).transpose()?;
        Ok(self.push(prefix, hop)?)
    }

    fn event(&mut self, event: Event) -> Result<(), String> {
        let (path, announced) = match event {
            Event::Route(_) => {
                return Err("this is a table's route, not an update; give the file to --fib".into());
            }
            Event::Announce(path) => (path, true),
            Event::Withdraw(path) => (path, false),
        };
        if !self.peers.takes(&path) {
            return Ok(());
        }
        let (prefix, from) = (path.prefix.prefix, (path.peer, path.id));
        let hop = announced.then(|| self.number(prefix, path.hop)).transpose()?;
        let standing = self.standing.entry(prefix).or_default();
        match (standing.iter().position(|old| old.from == from), hop) {
            (Some(at), Some(hop)) => standing[at] = Standing { from, length: path.length, hop },
            (None, Some(hop)) => standing.push(Standing { from, length: path.length, hop }),
            (Some(at), None) => drop(standing.remove(at)),
            (None, None) => {}
        }
        let best = standing.iter().min_by_key(|path| path.length).map(|path| path.hop);
        self.push(path.prefix, best)
    }

    fn number(&mut self, prefix: Prefix, hop: Hop) -> Result<NextHop, String> {
        let hop = hop.intern(self.hops)?;
        Ok(if hop == NextHop::NONE { self.hops.assign(prefix, self.assigned) } else { hop })
    }

    fn push(&mut self, Written { prefix, host_bits }: Written, hop: Option<NextHop>) -> Result<(), String> {
        if self.list.len() == MAX_UPDATES {
            return Err(format!(
                "the file has more than the limit of {}",
                counted(MAX_UPDATES as u64, "update")
            ));
        }
        if host_bits {
            self.host_bits.add(prefix);
        }
        self.list.push(Update { prefix, hop });
        Ok(())
    }
}
