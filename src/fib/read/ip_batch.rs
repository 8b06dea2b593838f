//! Commands that add routes on Linux: a file for `ip -batch`, or a script of `ip route add` lines.
//!
//! They are played in order, so `replace` and `del` take effect. Other commands are passed over.

use std::collections::BTreeMap;

use super::collect::{Collector, too_many};
use super::linux::{Route, Routes, words_of};
use super::outcome::Outcome;
use super::rows::{Fault, Sample};
use super::terminal::as_shown;
use crate::base::lines::Line;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib, Prefix};

const VERBS: [&str; 8] = ["add", "append", "prepend", "replace", "change", "del", "delete", "flush"];
/// The most routes that stand for one prefix of one table, since a command looks through them all.
const MAX_SAME: usize = 1024;

pub fn is_in(sample: &Sample) -> bool {
    sample.content().any(|line| Command::of(&words_of(&as_shown(line.text))).is_some())
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<Outcome> {
    let mut script = Script::default();
    let name = sample.name().to_owned();
    let mut outcome = sample.each("ip -batch", |line| script.line(line))?;
    if !script.continued.is_empty() {
        outcome.cut.get_or_insert("its last line ends in a backslash".into());
    }
    let mut held: Vec<_> = script.held.into_values().flatten().collect();
    held.sort_unstable_by_key(|&(line, _)| line);
    let mut routes = Routes::new(table, Family::Ipv4);
    for (_, route) in held {
        routes.add(route).map_err(|cause| Error::at(&name, cause))?;
    }
    routes.finish();
    Ok(outcome)
}

struct Command<'a> {
    is_ipv6: bool,
    verb: &'a str,
    route: &'a [&'a str],
}

impl<'a> Command<'a> {
    fn of(words: &'a [&'a str]) -> Option<Self> {
        let is_lead =
            |word: &str| matches!(word, "sudo" | "ip") || word.ends_with("/ip") || word.starts_with('-');
        let (lead, rest) = words.split_at(words.iter().position(|word| !is_lead(word))?);
        let ["route" | "ro" | "r", verb, route @ ..] = rest else { return None };
        let route = route.strip_prefix(&["to"]).unwrap_or(route);
        VERBS.contains(verb).then_some(Self { is_ipv6: lead.contains(&"-6"), verb, route })
    }
}

#[derive(Default)]
struct Script {
    /// The routes that stand, each with its line, by table and prefix.
    held: BTreeMap<(String, Prefix), Vec<(u64, Route)>>,
    added: usize,
    /// The lines so far of a command that goes on after a backslash.
    continued: String,
}

impl Script {
    fn line(&mut self, line: Line) -> Result<(), Fault> {
        const MAX_COMMAND_BYTES: usize = 1 << 20;
        self.continued += &as_shown(line.text);
        if line.text.ends_with('\\') && self.continued.len() < MAX_COMMAND_BYTES {
            return Ok(());
        }
        let text = std::mem::take(&mut self.continued);
        let words = words_of(&text);
        let Some(command) = Command::of(&words) else {
            if words.windows(2).any(|pair| pair[0] == "route" && VERBS.contains(&pair[1])) {
                return Err(Fault::Bad("this changes routes in a way that only a shell can follow".into()));
            }
            return Ok(());
        };
        if command.verb == "flush" {
            let cause = "`route flush` is not followed; run the commands and save the output of `ip route`";
            let is_harmless = self.held.is_empty() || command.route == ["cache"];
            return if is_harmless { Ok(()) } else { Err(Fault::Bad(cause.into())) };
        }
        let removes = command.verb.starts_with("del");
        let mut route = Route::parse(command.route, line.number, line.ended || removes)?;
        route.family = if command.is_ipv6 { Some(Family::Ipv6) } else { route.family.or(Some(Family::Ipv4)) };
        let same =
            self.held.entry((route.table.clone(), route.destination(Family::Ipv4).prefix)).or_default();
        if removes {
            let matches = |old: &Route| old.has_path_of(&route) && [0, old.metric].contains(&route.metric);
            if let Some(at) = same.iter().position(|(_, old)| matches(old)) {
                same.remove(at);
            }
            return Ok(());
        }
        if matches!(command.verb, "replace" | "change") {
            same.retain(|(_, old)| old.metric != route.metric);
        }
        if same.len() == MAX_SAME {
            return Err(Fault::Bad(format!("this prefix has more than the limit of {MAX_SAME} routes")));
        }
        same.push((line.number, route));
        self.added += 1;
        if self.added > Fib::MAX_ROUTES { Err(too_many().into()) } else { Ok(()) }
    }
}
