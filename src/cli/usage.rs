//! Tips for the mistakes on a command line that clap's own messages explain badly.

use std::ffi::OsString;
use std::path::Path;

use clap::Command;
use clap::error::{ContextKind, ContextValue, Error, ErrorKind};

/// The flags that take one value and may be repeated, each with what that value is called.
const REPEATED: [(&str, &str); 5] = [
    ("--fib", "table"),
    ("--with", "program"),
    ("--entries", "file"),
    ("--param", "parameter"),
    ("--set", "field"),
];
/// The subcommands that place a design and send nothing through it.
const WITHOUT_PACKETS: [&str; 4] = ["map", "export", "capacity", "tune"];

/// The `error` that `root` found in `arguments`, or a clearer one in its place.
pub fn clarified(error: Error, root: &Command, arguments: &[OsString]) -> Error {
    let Some(word) = unexpected_word(&error) else { return error };
    let line = CommandLine::new(root, arguments);
    let tip = if word.starts_with('-') { line.tip_for_flag(word) } else { line.tip_for_value(word) };
    let Some(tip) = tip else { return error };
    let mut clearer = Error::new(ErrorKind::UnknownArgument).with_cmd(root);
    clearer.insert(ContextKind::InvalidArg, ContextValue::String(word.to_owned()));
    clearer.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    clearer
}

/// The word that has no place on the line. Where no subcommand is named, clap takes it for one.
fn unexpected_word(error: &Error) -> Option<&str> {
    let context = match error.kind() {
        ErrorKind::UnknownArgument => ContextKind::InvalidArg,
        ErrorKind::InvalidSubcommand | ErrorKind::ArgumentConflict => ContextKind::InvalidSubcommand,
        _ => return None,
    };
    match error.get(context)? {
        ContextValue::String(word) => Some(word),
        _ => None,
    }
}

fn has_flag(command: &Command, flag: &str) -> bool {
    flag.strip_prefix("--")
        .is_some_and(|name| command.get_arguments().any(|arg| arg.get_long() == Some(name)))
}

struct CommandLine<'a> {
    root: &'a Command,
    /// The subcommand that the line names, or else `root`, which has the flags of `run`.
    command: &'a Command,
    /// The words after the subcommand.
    words: Vec<String>,
}

impl<'a> CommandLine<'a> {
    fn new(root: &'a Command, arguments: &[OsString]) -> Self {
        let mut words = arguments.iter().skip(1).map(|word| word.to_string_lossy().into_owned()).peekable();
        let mut command = root;
        while let Some(subcommand) = words.peek().and_then(|word| command.find_subcommand(word)) {
            command = subcommand;
            words.next();
        }
        Self { root, command, words: words.collect() }
    }

    fn tip_for_flag(&self, flag: &str) -> Option<String> {
        if flag == "--scheme" && has_flag(self.command, "--program") {
            return Some("--program names the scheme, and `rmtsim list` shows them all".to_owned());
        }
        let name = self.command.get_name();
        let is_about_packets =
            has_flag(self.root, flag) && !has_flag(self.root.find_subcommand("map")?, flag);
        (is_about_packets && WITHOUT_PACKETS.contains(&name))
            .then(|| format!("{flag} belongs to `rmtsim run`; `rmtsim {name}` runs no packets"))
    }

    fn tip_for_value(&self, value: &str) -> Option<String> {
        if self.command.find_subcommand(value).is_some() {
            return Some(format!("`{value}` goes first, before any flag"));
        }
        let last_flag = self.flag_before(value).filter(|flag| has_flag(self.command, flag));
        if let Some((flag, noun)) = REPEATED.into_iter().find(|&(flag, _)| Some(flag) == last_flag) {
            return Some(format!("each {noun} needs its own {flag}, as in `{flag} {value}`"));
        }
        (has_flag(self.command, "--fib") && Path::new(value).is_file()).then(|| {
            format!("a file goes after its flag; each table needs its own --fib, as in `--fib {value}`")
        })
    }

    fn flag_before(&self, value: &str) -> Option<&str> {
        let position = self.words.iter().rposition(|word| word == value)?;
        self.words[..position].iter().rfind(|word| word.starts_with("--"))?.split('=').next()
    }
}
