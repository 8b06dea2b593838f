//! The lines of `show bgp` that stand around its tables, and what they say of the paths that follow.

use super::words::is_codes;
use crate::fib::read::address::resembles_prefix;
use crate::fib::read::cells::first_word;
use crate::fib::read::terminal::{is_log_message, vrf_shown_by};

/// How lines start that open a legend or another part of the output.
const SECTIONS: [&str; 13] = [
    "BGP ",
    "Status codes",
    "Status:",
    "Route status codes",
    "Router identifier",
    "Default local pref",
    "For address family",
    "Address Family",
    "Address family",
    "Instance ",
    "VRF",
    "No BGP",
    "-----",
];
/// How lines start that may stand among the paths, and say nothing of them.
const REMARKS: [&str; 5] = ["Import Map", "Export Map", "AF-Private", "EVPN type", "Default route"];
/// How lines start that count the table above them.
const FOOTERS: [&str; 4] = ["Total number of", "Displayed", "Processed", "Number of"];
/// In the name of an address family or in a command, these mean other routes than unicast IP ones.
const FOREIGN: [&str; 11] = [
    "multicast",
    "l2vpn",
    "evpn",
    "flowspec",
    "mdt",
    "mvpn",
    "rtfilter",
    "rt-filter",
    "link-state",
    "nsap",
    "sr-policy",
];

/// A line that is no part of a path.
pub enum Frame<'a> {
    /// The names of the columns.
    Header,
    Remark,
    /// A route distinguisher, with the name of the VRF that it stands for.
    Distinguisher(&'a str),
    Footer,
    /// A heading, or a prompt with its command.
    Section {
        command: Option<&'a str>,
    },
}

impl<'a> Frame<'a> {
    pub fn of(text: &'a str) -> Option<Self> {
        let starts = |starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
        if text.contains('%') && is_log_message(text) {
            Some(Self::Remark)
        } else if text.starts_with(['*', '>']) {
            None
        } else if is_header(text) {
            Some(Self::Header)
        } else if starts(&REMARKS) {
            Some(Self::Remark)
        } else if let Some(rest) = text.strip_prefix("Route Distinguisher:") {
            Some(Self::Distinguisher(vrf_after(rest).unwrap_or(first_word(rest).0)))
        } else if starts(&FOOTERS) {
            Some(Self::Footer)
        } else {
            let command = command_of(text);
            (command.is_some() || starts(&SECTIONS) || is_complaint(text))
                .then_some(Self::Section { command })
        }
    }
}

pub fn is_header(text: &str) -> bool {
    text.trim_start().starts_with("Network") && text.contains("Next") && text.contains("Path")
}

/// What the headings so far say of the paths that follow.
#[derive(Default)]
pub struct Section {
    /// A route distinguisher overrides this.
    pub vrf: String,
    /// They are of another address family than unicast IP.
    pub is_foreign: bool,
}

impl Section {
    /// Takes in a heading or a `command`, and tells whether it opens another VRF or address family.
    pub fn start(&mut self, text: &str, command: Option<&str>) -> bool {
        let vrf = match command {
            Some(command) => vrf_shown_by(command),
            None if text.starts_with("BGP table version") || text.starts_with("BGP router identifier") => {
                None
            }
            None => text.strip_prefix("Instance ").map(|name| name.trim_end_matches(':')).or(vrf_after(text)),
        };
        let text = command.unwrap_or(text).to_lowercase();
        let names_family = text.contains("address family") || (command.is_some() && vrf.is_some());
        if names_family {
            let family = text.rsplit("address family").next().unwrap_or(&text);
            self.is_foreign = family.split([' ', ':']).any(|word| FOREIGN.contains(&word));
        }
        if let Some(vrf) = vrf {
            self.vrf = vrf.to_owned();
        }
        names_family || vrf.is_some()
    }
}

/// The command after the prompt, if `text` starts with one.
fn command_of(text: &str) -> Option<&str> {
    let (name, command) = text.split_once('#').or(text.split_once('>'))?;
    let is_name = !name.is_empty() && !name.contains([' ', '*']) && (name.len() > 2 || !is_codes(name));
    is_name.then(|| command.trim())
}

/// Whether `text` is a message such as `% Network not in table`, and no path with the code `%`.
fn is_complaint(text: &str) -> bool {
    text.strip_prefix('%').is_some_and(|rest| !rest.split_whitespace().take(3).any(resembles_prefix))
}

/// The name after the word `VRF`, as in `for VRF red, address family` or `(default for vrf red)`.
fn vrf_after(text: &str) -> Option<&str> {
    let mut words = text.split([' ', ',', '(', ')']).filter(|word| !word.is_empty());
    words.find(|word| matches!(*word, "VRF" | "VRF:" | "vrf"))?;
    words.next().filter(|&name| !matches!(name, "ID:" | "Router" | "Route"))
}
