//! The command that makes a report again.

use serde::Serialize;

use crate::study::record::MadeBy;

/// The flags with a value that change no result.
const ASIDE: [&str; 12] = [
    "--json",
    "--html",
    "--csv",
    "--svg",
    "--packet-log",
    "--out-pcap",
    "--dump-registers",
    "--emit-program",
    "--timeline",
    "--timeline-packets",
    "--timeline-cycles",
    "--jobs",
];
const SWITCHES_ASIDE: [&str; 4] = ["-v", "-vv", "--verbose", "--reuse"];

/// This process's version and arguments, without the flags that change no result.
pub fn made_by() -> MadeBy {
    let mut words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    let mut command = vec!["rmtsim".to_owned()];
    while let Some(word) = words.next() {
        match word.split_once('=') {
            Some((flag, _)) if ASIDE.contains(&flag) => {}
            None if ASIDE.contains(&&*word) => drop(words.next()),
            None if SWITCHES_ASIDE.contains(&&*word) => {}
            _ => command.push(word),
        }
    }
    MadeBy { version: env!("CARGO_PKG_VERSION").into(), command }
}

#[derive(Serialize)]
struct Stamped<T> {
    #[serde(flatten)]
    value: T,
    host: MadeBy,
}

/// `value`, which holds no report of a design, with the `host` that such a report would have.
pub fn stamped(value: impl Serialize) -> impl Serialize {
    Stamped { value, host: made_by() }
}
