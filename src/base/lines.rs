//! Reading text as people save it, a line at a time.
//!
//! UTF-16 is told by its byte-order mark or its zero bytes. Anything else is UTF-8, but a line that
//! is not valid UTF-8 is read as Windows-1252: addresses and numbers are the same in every code
//! page, so only a name can come out differently.

use std::fmt::Display;
use std::path::Path;

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::input::Input;
use super::{Error, Result, budget};

/// The longest line of a table, a list of updates or a list of addresses.
pub const MAX_LINE_BYTES: usize = 1 << 20;
const PIECE_BYTES: usize = 1 << 16;

/// A whole text file of at most `max_bytes` after decompression, with `\n` for its line ends.
pub fn read_small(path: &Path, max_bytes: u64) -> Result<String> {
    let mut lines = Lines::new(Input::open(path)?)?;
    (lines.max_line, lines.max_bytes) = (usize::MAX, max_bytes);
    let (mut text, what) = (String::new(), format!("{}: its text", lines.input.name()));
    while let Some(line) = lines.next()? {
        budget::grow_text(&mut text, line.text.len() + 1, &what)?;
        text += line.text;
        text += if line.ended { "\n" } else { "" };
    }
    if lines.input.is_cut() {
        return Err(lines.input.error("the compressed file is cut short; fetch it again"));
    }
    Ok(text)
}

/// A line of text, without its line end.
#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub text: &'a str,
    /// Counted from 1.
    pub number: u64,
    /// Only the last line of a file can lack its line end.
    pub ended: bool,
}

/// The lines of an input, streamed. The piece of a line at the end of a compressed stream that is
/// cut short is not handed out.
pub struct Lines {
    input: Input,
    utf16: Option<Decoder>,
    /// Bytes after the last line end that has been read.
    rest: Vec<u8>,
    /// Whole lines, of which those from `at` on are still to come.
    text: String,
    at: usize,
    number: u64,
    finished: bool,
    max_line: usize,
    max_bytes: u64,
}

impl Lines {
    /// Fails if `input` is no text.
    pub fn new(input: Input) -> Result<Self> {
        if !is_text(input.head()) {
            return Err(input.error("this is not a text file in UTF-8, UTF-16 or a one-byte code page"));
        }
        Ok(Self {
            utf16: utf16(input.head()).map(Encoding::new_decoder_with_bom_removal),
            input,
            rest: Vec::new(),
            text: String::new(),
            at: 0,
            number: 0,
            finished: false,
            max_line: MAX_LINE_BYTES,
            max_bytes: u64::MAX,
        })
    }

    /// Raises the limit on the length of a line.
    pub fn allow_lines_of(&mut self, bytes: usize) {
        self.max_line = bytes;
    }

    /// The input beneath.
    pub fn input(&self) -> &Input {
        &self.input
    }

    pub fn input_mut(&mut self) -> &mut Input {
        &mut self.input
    }

    /// The number of the last line that was handed out.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// An error about the line `number`.
    pub fn error(&self, number: u64, cause: impl Display) -> Error {
        self.input.error(format!("line {number}: {cause}"))
    }

    /// The next line, or `None` at the end.
    #[inline]
    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        while self.at == self.text.len() {
            if self.finished {
                return Ok(None);
            }
            self.refill()?;
        }
        let rest = &self.text[self.at..];
        let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes());
        let (text, after) = rest.split_at(end.unwrap_or(rest.len()));
        self.number += 1;
        if text.len() > self.max_line {
            return Err(self.too_long(self.number));
        }
        self.at += text.len() + if after.starts_with("\r\n") { 2 } else { usize::from(end.is_some()) };
        // Files that were joined keep their marks, and DOS ends a file with Ctrl-Z.
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let text = if end.is_none() { text.trim_end_matches('\x1a') } else { text };
        Ok(Some(Line { text, number: self.number, ended: end.is_some() }))
    }

    fn too_long(&self, number: u64) -> Error {
        self.error(number, format!("the line is longer than the limit of {} bytes", self.max_line))
    }

    fn refill(&mut self) -> Result<()> {
        if self.rest.len() > self.max_line.saturating_add(1) {
            return Err(self.too_long(self.number + 1));
        }
        let old = self.rest.len();
        if old > MAX_LINE_BYTES {
            // A line is copied once more when it is whole.
            budget::check(old as u64, format_args!("{}: line {}", self.input.name(), self.number + 1))?;
        }
        self.rest.resize(old + PIECE_BYTES, 0);
        let count = self.input.fill(&mut self.rest[old..])?;
        self.rest.truncate(old + count);
        self.finished = count < PIECE_BYTES;
        if self.input.offset() > self.max_bytes {
            return Err(self
                .input
                .error(format!("the file is larger than the limit of {} bytes", self.max_bytes)));
        }
        if let Some(decoder) = &mut self.utf16 {
            // Two bytes become at most three, so this room takes the whole piece.
            let mut decoded = String::with_capacity(2 * PIECE_BYTES);
            let _ = decoder.decode_to_string(&self.rest[old..], &mut decoded, self.finished);
            self.rest.truncate(old);
            self.rest.extend_from_slice(decoded.as_bytes());
        }
        let whole = if self.finished && !self.input.is_cut() {
            self.rest.len()
        } else {
            // A CR at the very end waits, because the next piece may start with its LF.
            let end = self.rest.len() - usize::from(!self.finished && self.rest.ends_with(b"\r"));
            let from = old.saturating_sub(1).min(end);
            memchr::memrchr2(b'\n', b'\r', &self.rest[from..end]).map_or(0, |at| from + at + 1)
        };
        self.text.clear();
        self.at = 0;
        decode(&self.rest[..whole], &mut self.text);
        self.rest.drain(..whole);
        Ok(())
    }
}

/// Appends `lines` to `text`, each as UTF-8 if it is valid, and otherwise as Windows-1252.
fn decode(lines: &[u8], text: &mut String) {
    if let Ok(all) = str::from_utf8(lines) {
        return text.push_str(all);
    }
    for line in lines.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')) {
        match str::from_utf8(line) {
            Ok(line) => text.push_str(line),
            Err(_) => {
                let unmarked = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
                text.push_str(&WINDOWS_1252.decode_with_bom_removal(unmarked).0);
            }
        }
    }
}

/// Whether a file that starts with `head` is text.
pub fn is_text(head: &[u8]) -> bool {
    let decoded = utf16(head).unwrap_or(WINDOWS_1252).decode_without_bom_handling(head).0;
    // A terminal's log has backspaces and escapes, but none of these.
    let binary = decoded.bytes().filter(|byte| matches!(byte, 0..=6 | 14..=25)).count();
    binary <= decoded.len() / 32 && !decoded.contains("\0\0")
}

fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |from: usize| head.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = |these: usize, those: usize| these > head.len() / 4 && those <= these / 8;
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly(zeros(1), zeros(0)) => Some(UTF_16LE),
        _ if mostly(zeros(0), zeros(1)) => Some(UTF_16BE),
        _ => None,
    }
}
