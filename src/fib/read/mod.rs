//! Reading routing tables and route updates. Every format is told from the content.
//!
//! A reader only parses. It hands each path to a [`Collector`], which chooses among the paths for a
//! prefix, so the same routes give the same table in every format.

mod address;
mod bgp;
mod bgpdump;
mod cells;
mod collect;
mod columns;
mod delegated;
mod file_read;
mod formats;
mod hop;
mod ip_batch;
mod ip_route;
mod json;
mod layout;
mod linux;
mod memory;
mod mrt;
mod names;
mod nlri;
mod options;
mod peers;
mod pick;
mod ranges;
mod router;
mod rows;
mod ruler;
mod shell;
mod show_bgp;
mod span;
mod standing;
mod tally;
mod terminal;
#[cfg(test)]
mod tests;
mod unread;
mod updates;
mod vrfs;

use std::path::PathBuf;

pub use options::ReadOptions;
pub use updates::{Updates, read_updates};

use self::collect::Collector;
use self::file_read::FileRead;
use self::peers::{Event, Peers};
use self::rows::Sample;
use self::vrfs::Roll;
use super::table::renumber;
use super::{Fib, Hops, Route};
use crate::base::input::Input;
use crate::base::lines::{Lines, is_text};
use crate::base::text::counted;
use crate::base::{Error, Result};

/// One table from the routes of every file. For a prefix that is in several, the first file wins.
pub fn read_tables(paths: &[PathBuf], options: &ReadOptions) -> Result<Fib> {
    read_inputs(paths.iter().map(|path| Input::open(path)), options)
}

fn read_inputs(inputs: impl Iterator<Item = Result<Input>>, options: &ReadOptions) -> Result<Fib> {
    let (mut names, mut all) = (Hops::default(), Vec::new());
    let (mut sources, mut warnings) = (Vec::new(), Vec::new());
    let mut roll = Roll::new(options.vrfs);
    for input in inputs {
        let input = input?;
        let name = input.name().to_owned();
        let mut table = Collector::new(&mut names, &mut roll, options.ecmp);
        let mut peers = Peers::new(options.peer);
        let file = read_table(input, &mut table, &mut peers)?;
        let (routes, mut notes) = table.finish();
        let at = |cause| Error::at(&name, cause);
        notes.extend(file.check_cut(options.allow_truncated).map_err(at)?);
        notes.extend(peers.check("route").map_err(at)?);
        if routes.is_empty() {
            notes.insert(0, "the table holds no routes".into());
            return Err(at(notes.join("; ")));
        }
        sources.push(format!(
            "{}, {}{}",
            file.source,
            counted(routes.len() as u64, "route"),
            peers.describe("path")
        ));
        let repeats = merge(&mut all, routes);
        if repeats > 0 {
            notes.push(format!(
                "{} also in an earlier table, whose next hop is kept",
                counted(repeats as u64, "route")
            ));
        }
        if all.len() > Fib::MAX_ROUTES {
            return Err(at(collect::too_many()));
        }
        warnings.extend(notes.iter().map(|note| format!("{name}: {note}")));
    }
    let mut vrfs = None;
    if options.vrfs {
        let (named, numbers) = roll.number().map_err(Error::input)?;
        for route in &mut all {
            route.prefix = route.prefix.in_vrf(numbers[usize::from(route.prefix.vrf().number())]);
        }
        all.sort_by_key(|route| route.prefix);
        vrfs = Some(named);
    }
    let hops = renumber(&mut all, &names, options.next_hops);
    let mut fib = Fib::new(all, hops);
    (fib.vrfs, fib.ecmp) = (vrfs, options.ecmp);
    (fib.sources, fib.warnings) = (sources, warnings);
    Ok(fib)
}

fn read_table(mut input: Input, table: &mut Collector, peers: &mut Peers) -> Result<FileRead> {
    const UPDATES: &str = "this is a route update, not a table's route; give the file to --updates";
    let mut add = |table: &mut Collector, event: Event| match event {
        Event::Route(path) if peers.takes(&path) => {
            table.enter_vrf(&path.vrf_name());
            table.add(path.prefix, path.hop, path.length)
        }
        Event::Route(_) => Ok(()),
        _ => Err(UPDATES.to_owned()),
    };
    if mrt::is_mrt(input.head()) {
        let (file, notes) = mrt::read(&mut input, table.keeps_vrfs(), &mut |event| add(table, event))?;
        table.notes.extend(notes);
        return Ok(file);
    }
    if is_capture(input.head()) {
        return Err(input.error_at(0, "this is a packet capture, not a routing table; give it to --trace"));
    }
    if !is_text(input.head()) {
        return Err(input.error_at(0, "this is no routing table: it is neither text nor an MRT dump"));
    }
    if json::is_json(input.head()) {
        return json::read(input, table);
    }
    let sample = Sample::take(Lines::new(input)?)?;
    if let Some(format) = bgpdump::format_of(&sample) {
        return bgpdump::read(sample, format, true, |event| add(table, event));
    }
    if let Some(first) = sample.content().next()
        && sample.content().all(|row| updates::is_plain(row.text))
    {
        return Err(sample.error(first.number, UPDATES));
    }
    formats::read(sample, table)
}

/// Whether a file starts as pcap or pcapng does, in either byte order.
fn is_capture(head: &[u8]) -> bool {
    matches!(
        head,
        [0xa1, 0xb2, _, _, 0, 2, ..]
            | [_, _, 0xb2, 0xa1, 2, 0, ..]
            | [b'\n', b'\r', b'\r', b'\n', _, _, 0, ..]
    )
}

/// Adds the sorted `routes` to the sorted `all`, and counts those whose prefix it had already.
fn merge(all: &mut Vec<Route>, routes: Vec<Route>) -> usize {
    if all.is_empty() {
        *all = routes;
        return 0;
    }
    all.extend(routes);
    let count = all.len();
    all.sort_by_key(|route| route.prefix);
    all.dedup_by_key(|route| route.prefix);
    count - all.len()
}

/// Whether `word`, after a prefix, would make a line look like a router's and not like columns.
pub(super) fn is_keyword(word: &str) -> bool {
    linux::KEYWORDS.contains(&word)
}
