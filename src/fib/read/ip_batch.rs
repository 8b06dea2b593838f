//! Commands that add routes on Linux: a file for `ip -batch`, or a script of `ip route add` lines.
//!
//! They are played in order, so `replace` and `del` take effect. Other commands are passed over.

use std::collections::BTreeMap;

use super::collect::{Collector, too_many};
use super::file_read::FileRead;
use super::linux::{IpRoute, IpRoutes};
use super::rows::{Fault, Sample};
use super::shell::{Statement, statements};
use super::terminal::as_shown;
use crate::base::lines::Line;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib, Prefix};

/// `ip` takes any start of a verb, for the first of these that has it.
const VERBS: [(&str, Verb); 8] = [
    ("add", Verb::Add),
    ("change", Verb::Replace),
    ("chg", Verb::Replace),
    ("replace", Verb::Replace),
    ("prepend", Verb::Prepend),
    ("append", Verb::Add),
    ("delete", Verb::Delete),
    ("flush", Verb::Flush),
];
const MAX_COMMAND_BYTES: usize = 1 << 20;
/// The most routes that stand for one prefix of one table, since a command looks through them all.
const MAX_SAME: usize = 1024;

pub fn is_in(sample: &Sample) -> bool {
    let is_command = |statement: Statement| Command::of(&statement.command).is_some();
    sample.content().any(|line| statements(&as_shown(line.text)).any(is_command))
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    let mut script = Script::default();
    let name = sample.name().to_owned();
    let mut file = sample.each("ip -batch", |line| script.line(line))?;
    if !script.continued.is_empty() {
        file.cut.get_or_insert("its last line ends in a backslash".into());
    }
    let mut held: Vec<_> = script.held.into_values().flatten().collect();
    held.sort_by_key(|held| held.order);
    let mut routes = IpRoutes::new(table, Family::Ipv4);
    for Held { route, .. } in held {
        routes.add(route).map_err(|cause| Error::at(&name, cause))?;
    }
    routes.finish();
    Ok(file)
}

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Add,
    Prepend,
    Replace,
    Delete,
    Flush,
}

impl Verb {
    /// That of the words `route VERB`, either of which may be cut short.
    fn of(object: &str, verb: &str) -> Option<Self> {
        let found = VERBS.iter().find(|(name, _)| "route".starts_with(object) && name.starts_with(verb));
        found.map(|&(_, verb)| verb)
    }
}

struct Command<'a> {
    is_ipv6: bool,
    verb: Verb,
    route: &'a [&'a str],
}

impl<'a> Command<'a> {
    fn of(words: &'a [&'a str]) -> Option<Self> {
        let is_lead = |word: &str| word == "sudo" || is_ip(word) || word.starts_with('-');
        let (lead, rest) = words.split_at(words.iter().position(|word| !is_lead(word))?);
        let [object, verb, route @ ..] = rest else { return None };
        let route = route.strip_prefix(&["to"]).unwrap_or(route);
        Some(Self { is_ipv6: lead.contains(&"-6"), verb: Verb::of(object, verb)?, route })
    }
}

fn is_ip(word: &str) -> bool {
    word == "ip" || word.ends_with("/ip")
}

/// Refuses `words` that are not played, if a command that changes routes is among them.
fn check_unplayed(words: &[&str]) -> Result<(), Fault> {
    let calls_ip = words.iter().any(|word| is_ip(word.trim_start_matches(['(', '`', '$'])));
    let is_message = matches!(words, ["echo" | "printf" | "logger", ..]) && !calls_ip;
    let changes = |pair: &[&str]| (calls_ip || pair[0] == "route") && Verb::of(pair[0], pair[1]).is_some();
    if !is_message && words.windows(2).any(changes) {
        let advice = "give each `ip route` command a line of its own, or save the output of `ip route`";
        return Err(Fault::Bad(format!(
            "this changes routes in a way that only a shell can follow; {advice}"
        )));
    }
    Ok(())
}

/// A route that stands.
struct Held {
    /// Routes go to the table in this order. Among equals, the first in its prefix's list goes first.
    order: usize,
    route: IpRoute,
}

#[derive(Default)]
struct Script {
    /// By table and prefix.
    held: BTreeMap<(String, Prefix), Vec<Held>>,
    added: usize,
    /// The lines so far of a command that goes on after a backslash.
    continued: String,
}

impl Script {
    fn line(&mut self, line: Line) -> Result<(), Fault> {
        self.continued += &as_shown(line.text);
        if line.text.ends_with('\\') && self.continued.len() < MAX_COMMAND_BYTES {
            return Ok(());
        }
        let text = std::mem::take(&mut self.continued);
        for statement in statements(&text) {
            check_unplayed(&statement.rest)?;
            match Command::of(&statement.command) {
                Some(command) => self.play(command, line)?,
                None => check_unplayed(&[statement.command, statement.rest].concat())?,
            }
        }
        Ok(())
    }

    fn play(&mut self, command: Command, line: Line) -> Result<(), Fault> {
        if command.verb == Verb::Flush {
            let cause = "`route flush` is not followed; run the commands and save the output of `ip route`";
            let is_harmless = self.held.is_empty() || command.route == ["cache"];
            return if is_harmless { Ok(()) } else { Err(Fault::Bad(cause.into())) };
        }
        let mut route =
            IpRoute::parse(command.route, line.number, line.ended || command.verb == Verb::Delete)?;
        route.family = if command.is_ipv6 { Some(Family::Ipv6) } else { route.family.or(Some(Family::Ipv4)) };
        let prefix = route.destination(Family::Ipv4).prefix;
        let same = self.held.entry((route.table.clone(), prefix)).or_default();
        if command.verb == Verb::Delete {
            let matches = |old: &IpRoute| old.has_path_of(&route) && [0, old.metric].contains(&route.metric);
            if let Some(at) = same.iter().position(|old| matches(&old.route)) {
                same.remove(at);
            }
            return Ok(());
        }
        if command.verb == Verb::Replace {
            same.retain(|old| old.route.metric != route.metric);
        }
        if same.len() == MAX_SAME {
            return Err(Fault::Bad(format!("this prefix has more than the limit of {MAX_SAME} routes")));
        }
        // For IPv6, Linux puts a new route last whatever the verb.
        let goes_first = command.verb == Verb::Prepend && prefix.family() == Family::Ipv4;
        match same.first() {
            Some(&Held { order, .. }) if goes_first => same.insert(0, Held { order, route }),
            _ => same.push(Held { order: self.added, route }),
        }
        self.added += 1;
        if self.added > Fib::MAX_ROUTES { Err(too_many().into()) } else { Ok(()) }
    }
}
