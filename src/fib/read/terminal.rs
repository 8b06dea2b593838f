//! What a terminal's log holds beside a command's output: prompts, pagers and colours.

use std::borrow::Cow;

use super::address::resembles_prefix;
use super::cells::first_word;

const PAGERS: [&str; 5] = ["<--- More --->", " --More-- ", "--More--", "---- More ----", "-- More --"];
/// Junos puts a percentage between these.
const JUNOS_PAGER: (&str, &str) = ("---(more", ")---");

/// How a file is cut short that ends in a line with nothing but a pager's prompt.
pub const PAGED: &str = "it ends at a pager's prompt; set `terminal length 0` or add `| no-more` first";

/// Whether `text` holds a pager's prompt.
#[inline]
pub fn has_pager(text: &str) -> bool {
    text.contains("--") && (text.contains("More") || text.contains(JUNOS_PAGER.0))
}

/// `text` as a terminal would show it, without colours, a pager's prompt and the codes that wipe it.
#[inline]
pub fn as_shown(text: &str) -> Cow<'_, str> {
    let is_plain = text.bytes().fold(true, |plain, byte| plain & !matches!(byte, 0 | 0x08 | 0x1b | 0xa0));
    if is_plain && !has_pager(text) {
        return text.into();
    }
    let mut shown = String::new();
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match c {
            '\0' => {}
            // Text from a web page or a mail has no-break spaces.
            '\u{a0}' => shown.push(' '),
            '\x08' => drop(shown.pop()),
            '\x1b' => drop(chars.find(char::is_ascii_alphabetic)),
            _ => shown.push(c),
        }
    }
    if let Some((before, rest)) = shown.split_once(JUNOS_PAGER.0)
        && let Some((_, after)) = rest.split_once(JUNOS_PAGER.1)
    {
        shown = format!("{before}{after}");
    }
    // A log that dropped the backspaces keeps the blanks that wiped the prompt, which harm nothing.
    PAGERS.iter().fold(shown, |shown, prompt| shown.replace(prompt, "")).into()
}

/// The command after the prompt, which may be empty, if `text` starts with a router's or a shell's.
#[inline]
pub fn command(text: &str) -> Option<&str> {
    let end = memchr::memchr3(b'#', b'>', b'$', text.as_bytes())?;
    let (name, command) = (&text[..end], text[end + 1..].trim());
    let may_have_spaces = (name.starts_with('[') && name.trim_end().ends_with(']')) || name.contains(":\\");
    let is_name = name.starts_with(|c: char| c.is_alphabetic() || "[<~".contains(c))
        && (may_have_spaces || !name.trim_end().contains([' ', '\t', '*', ',', ';', '|', '"']));
    // FRR marks a selected route with `>`, as in `B>*` and `O>  10.0.0.0/8`.
    let is_route =
        command.starts_with(['*', '=']) || command.split_whitespace().take(2).any(resembles_prefix);
    let is_bare_shell = name.is_empty() && text.starts_with("$ ");
    let is_code = name.len() == 1 && text[end..].starts_with('>') && first_word(command).0.len() < 2;
    ((is_name && !is_route && !is_code) || is_bare_shell).then_some(command)
}

/// The VRF whose routes a `show` command prints first: the one that it names, or the default one.
pub fn vrf_shown_by(command: &str) -> Option<&str> {
    let mut words = command.split_whitespace().skip_while(|&word| word != "vrf");
    let named = words.nth(1).filter(|&name| !matches!(name, "all" | "*"));
    command.starts_with("sh").then(|| named.unwrap_or_default())
}

/// Whether `text` is a message that the router logged to the terminal, such as `%LINK-3-UPDOWN: ...`.
pub fn is_log_message(text: &str) -> bool {
    text.split_whitespace().any(|word| word.starts_with('%') && word.matches('-').count() >= 2)
}
