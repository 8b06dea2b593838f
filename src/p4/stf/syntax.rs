//! The lines of p4c's Simple Test Framework.

use crate::base::text::excerpt;
use crate::base::{Error, Result};
use crate::p4::catalog::{KeyField, MatchKind, Table};
use crate::p4::entries::{Call, Cell, EntryAction, NewEntry};
use crate::p4::values::{self, small};
use crate::pipeline::Key;

/// In a test the highest priority wins. p4c takes it from this number to get bmv2's.
const TOP_PRIORITY: u32 = 10_000;

/// What a frame should be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pattern {
    /// Each half of a byte, or `None` for any.
    pub digits: Vec<Option<u8>>,
    /// No more bytes may follow.
    pub is_whole: bool,
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Self> {
        let body = text.trim_end().strip_suffix('$');
        let digit = |letter: char| match letter.to_digit(16) {
            None if letter != '*' => {
                Err(Error::input(format!("{} is no hexadecimal digit", excerpt(&letter.to_string()))))
            }
            value => Ok(value.map(|value| value as u8)),
        };
        let digits = body.unwrap_or(text).chars().filter(|letter| !letter.is_whitespace()).map(digit);
        Ok(Self { digits: digits.collect::<Result<_>>()?, is_whole: body.is_some() })
    }

    /// The frame that it spells out.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        let bytes = self.digits.chunks(2).map(|pair| Some(pair[0]? << 4 | (*pair.get(1)?)?));
        bytes.collect::<Option<_>>().ok_or_else(|| Error::input("a packet needs two digits for each byte"))
    }

    /// The positions of the bytes of `frame` that are not as it wants, or that one of the two lacks.
    pub fn differences(&self, frame: &[u8]) -> Vec<usize> {
        let wanted = self.digits.len().div_ceil(2);
        let differs = |&at: &usize| match (frame.get(at), self.digits.get(2 * at..).filter(|_| at < wanted)) {
            (Some(byte), Some(digits)) => digits
                .iter()
                .zip([byte >> 4, byte & 0xf])
                .any(|(digit, own)| digit.is_some_and(|digit| digit != own)),
            (Some(_), None) => self.is_whole,
            (None, _) => true,
        };
        (0..wanted.max(frame.len())).filter(differs).collect()
    }
}

/// The first word of `text`, and the rest.
pub fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once(char::is_whitespace).unwrap_or((text, ""))
}

/// The words before the action in `WORD... ACTION(NAME:VALUE, ...)`, and the call.
pub fn split_call(table: &Table, text: &str) -> Result<(Vec<String>, EntryAction)> {
    let shape = || Error::input("it needs an action, as in forward(port:1)");
    let (before, arguments) = text.split_once('(').ok_or_else(shape)?;
    let arguments =
        arguments.split_once(')').ok_or_else(shape)?.0.split(',').filter(|text| !text.trim().is_empty());
    let named = |text: &str| {
        text.split_once(':').map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
    };
    let arguments: Vec<(String, String)> = arguments.map(named).collect::<Option<_>>().ok_or_else(shape)?;
    // Spaces may stand around a colon or a slash, and names may be quoted.
    let tight = |text: &str, sign: &str| text.split(sign).map(str::trim).collect::<Vec<_>>().join(sign);
    let mut words: Vec<String> =
        tight(&tight(before, ":"), "/").split_whitespace().map(|word| word.replace('"', "")).collect();
    let action = words.pop().ok_or_else(shape)?;
    Ok((words, EntryAction::Call(Call::named(table, &action, &arguments)?)))
}

/// The entry in `[PRIORITY] KEY:VALUE... ACTION(...)`.
pub fn entry(table: &Table, text: &str) -> Result<NewEntry> {
    let (words, choice) = split_call(table, text)?;
    let unmatched =
        |field: &KeyField| if field.kind == MatchKind::Exact { Cell::Exact(Key::ZERO) } else { Cell::Any };
    let (mut cells, mut priority) = (table.keys.iter().map(unmatched).collect::<Vec<_>>(), 0);
    for word in &words {
        match split_key(word) {
            Some((name, value)) => {
                let position = key_position(table, name)?;
                cells[position] = cell(value, &table.keys[position])?;
            }
            None => priority = small(word, "the priority")?,
        }
    }
    let priority =
        TOP_PRIORITY.checked_sub(priority).ok_or_else(|| Error::input("the priority is too high"))?;
    Ok(NewEntry { cells, priority: Some(priority), choice })
}

/// The two sides of `KEY:VALUE`. A key that ends in a slice has a colon of its own.
fn split_key(word: &str) -> Option<(&str, &str)> {
    let colon = word.rfind("]:").map(|bracket| bracket + 1).or(word.find(':'))?;
    Some((&word[..colon], &word[colon + 1..]))
}

/// A test writes `stack$1` for `stack[1]`, and `valid` for `$valid$`.
fn key_position(table: &Table, name: &str) -> Result<usize> {
    let respell = |part: &str| match part.split_once('$') {
        _ if part == "valid" || part == "$valid" => "$valid$".to_owned(),
        Some((stack, index)) if index.parse::<u32>().is_ok() => format!("{stack}[{index}]"),
        _ => part.to_owned(),
    };
    let find = |name: &str| values::find("key", name, table.keys.iter().map(|key| key.name.as_str()));
    let respelled = name.split('.').map(respell).collect::<Vec<_>>().join(".");
    find(name).or_else(|error| find(&respelled).or_else(|_| find(&format!("{name}.$valid$"))).or(Err(error)))
}

/// A `*` stands for any digit.
fn cell(text: &str, field: &KeyField) -> Result<Cell> {
    let Some(digit_bits) = values::digit_bits(text) else { return Cell::parse(text, field) };
    if text.contains(['/', '&', '>']) || !matches!(field.kind, MatchKind::Ternary | MatchKind::Lpm) {
        return Cell::parse(text, field);
    }
    let (value, digits) = (values::value(&text.replace('*', "0"), field.bits)?, text[2..].chars());
    let append = |mask: Key, digit| {
        mask << digit_bits | Key::from(if digit == '*' { 0 } else { (1 << digit_bits) - 1 })
    };
    let mask = digits.fold(Key::ZERO, append);
    Ok(match field.kind {
        MatchKind::Lpm => Cell::Prefix { value, length: (mask.count_ones() as u32).min(field.bits) },
        _ => Cell::Masked { value, mask },
    })
}
