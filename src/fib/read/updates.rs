//! Reading route updates.
//!
//! Every announcement or withdrawal in the file gives one update. Where several peers, or several
//! paths of one peer, speak of a prefix, the update carries what a router would then hold: the
//! standing path with the shortest AS path, the oldest among equals, or a withdrawal if none stands.
//! Under `--ecmp` it carries the group of those equals.

use std::path::Path;

use super::address::{Written, resembles_prefix};
use super::cells::{before_comment, first_word};
use super::file_read::FileRead;
use super::hop::{Hop, parse_weight};
use super::options::ReadOptions;
use super::peers::{Event, Peers};
use super::rows::{Fault, Sample};
use super::standing::{PathName, Standing};
use super::tally::Tally;
use super::{bgpdump, mrt};
use crate::base::input::Input;
use crate::base::lines::{Line, Lines, is_text};
use crate::base::text::{counted, excerpt};
use crate::base::{Error, Result};
use crate::fib::{Fib, Hops, Member, NextHop, Prefix, Update, Vrfs};

const MAX_UPDATES: usize = 100_000_000;
/// The most equally good paths that form a group, as routers limit them. The oldest are taken.
const MAX_PATHS: usize = 64;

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

/// Reads a file of updates, and adds its new next hops and VRFs to those of `fib`.
pub fn read_updates(path: &Path, fib: &mut Fib, options: &ReadOptions) -> Result<Updates> {
    read_input(Input::open(path)?, fib, options)
}

pub(super) fn read_input(input: Input, fib: &mut Fib, options: &ReadOptions) -> Result<Updates> {
    let name = input.name().to_owned();
    let mut reader = Reader {
        hops: &mut fib.hops,
        vrfs: fib.vrfs.as_mut(),
        ecmp: options.ecmp,
        assigned: options.next_hops,
        list: Vec::new(),
        peers: Peers::new(options.peer),
        standing: Standing::default(),
        merged: Tally::default(),
        ungrouped: Tally::default(),
        host_bits: Tally::default(),
    };
    let (file, mut notes) = reader.read(input)?;
    let at = |cause| Error::at(&name, cause);
    notes.extend(file.check_cut(options.allow_truncated).map_err(at)?);
    notes.extend(reader.peers.check("update").map_err(at)?);
    notes.extend(reader.host_bits.host_bits_note());
    notes.extend(reader.merged.note("update", "of a VRF merged into the one table; --vrfs keeps VRFs apart"));
    notes.extend(reader.ungrouped.note("update", "of several paths cut to the first; --ecmp keeps them all"));
    notes.extend(reader.list.is_empty().then(|| "the file holds no updates".to_owned()));
    let count = counted(reader.list.len() as u64, "update");
    let source = format!("{}, {count}{}", file.source, reader.peers.describe("update"));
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

/// The name after `vrf`, at the start or the end of `text`, and the rest of `text`.
fn split_vrf(text: &str) -> (&str, &str) {
    if let ("vrf", rest) = first_word(text) {
        return first_word(rest);
    }
    let split_last = |text| str::rsplit_once(text, char::is_whitespace);
    let found = split_last(text).and_then(|(before, name)| Some((split_last(before.trim_end())?, name)));
    match found {
        Some(((hop, "vrf"), name)) => (name, hop.trim_end()),
        _ => ("", text),
    }
}

struct Reader<'a> {
    hops: &'a mut Hops,
    vrfs: Option<&'a mut Vrfs>,
    ecmp: bool,
    assigned: u32,
    list: Vec<Update>,
    peers: Peers,
    standing: Standing,
    host_bits: Tally,
    merged: Tally,
    ungrouped: Tally,
}

impl Reader<'_> {
    fn read(&mut self, mut input: Input) -> Result<(FileRead, Vec<String>)> {
        if mrt::is_mrt(input.head()) {
            return mrt::read(&mut input, self.vrfs.is_some(), &mut |event| self.event(event));
        }
        if !is_text(input.head()) {
            return Err(input.error_at(0, "this is no list of updates: it is neither text nor MRT"));
        }
        let sample = Sample::take(Lines::new(input)?)?;
        let file = if let Some(format) = bgpdump::format_of(&sample) {
            bgpdump::read(sample, format, false, |event| self.event(event))
        } else {
            sample.each("update list", |line| self.plain(line))
        };
        Ok((file?, Vec::new()))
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
        let mut written = Written::parse(text).map_err(Fault::Unfinished)?;
        let (vrf, hop) = split_vrf(before_comment(rest));
        written.prefix = self.in_vrf(written.prefix, vrf)?;
        let hop = announced.then(|| self.plain_hop(written.prefix, hop)).transpose()?;
        Ok(self.push(written, hop)?)
    }

    /// The number of a next hop's `text`, which may be a group such as `ecmp(a, b*2)`.
    fn plain_hop(&mut self, prefix: Prefix, text: &str) -> Result<NextHop, String> {
        let Some(list) = text.strip_prefix("ecmp(") else { return self.number(prefix, Hop::Text(text)) };
        let list = list.strip_suffix(')').ok_or_else(|| format!("{} lacks its `)`", excerpt(text)))?;
        let mut members = Vec::new();
        for member in list.split(',') {
            let (name, weight) = member.rsplit_once('*').unwrap_or((member, "1"));
            if name.trim().is_empty() || name.contains("ecmp(") {
                return Err(format!("{} is no group; write one as `ecmp(a, b*2)`", excerpt(text)));
            }
            if !self.ecmp && !members.is_empty() {
                self.ungrouped.add(prefix);
                break;
            }
            let weight = parse_weight(weight.trim())?.map_or(1, |weight| weight.get());
            members.push(Member { hop: self.number(prefix, Hop::Text(name.trim()))?, weight });
        }
        Ok(self.hops.intern_group(members))
    }

    /// `prefix` in the VRF called `name`.
    fn in_vrf(&mut self, prefix: Prefix, name: &str) -> Result<Prefix, String> {
        if let Some(vrfs) = &mut self.vrfs {
            return Ok(prefix.in_vrf(vrfs.intern(name)?));
        }
        if !matches!(name, "" | "0" | "default") {
            self.merged.add(format_args!("{prefix} in {}", excerpt(name)));
        }
        Ok(prefix)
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
        let prefix = self.in_vrf(path.prefix.prefix, &path.vrf_name())?;
        let name = PathName { prefix, peer: path.peer, id: path.id };
        if announced {
            let hop = self.number(prefix, path.hop)?;
            self.standing.announce(name, path.length, hop);
        } else {
            self.standing.withdraw(name);
        }
        let best = if self.ecmp {
            let paths = self.standing.best(prefix).take(MAX_PATHS);
            let mut members: Vec<_> = paths.map(|hop| Member { hop, weight: 1 }).collect();
            members.sort_unstable();
            members.dedup();
            (!members.is_empty()).then(|| self.hops.intern_group(members))
        } else {
            self.standing.best(prefix).next()
        };
        self.push(Written { prefix, ..path.prefix }, best)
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
