//! An input as a stream of UTF-8, whatever its byte-order mark says that it is.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, UTF_8};

use crate::base::input::Input;
use crate::base::{Error, Result};
use crate::fib::read::terminal::command;

const PIECE_BYTES: usize = 1 << 16;

pub struct Stream<'a> {
    input: &'a mut Input,
    decoder: Decoder,
    /// Decoded text, of which that from `at` on is still to come.
    text: String,
    at: usize,
    ended: bool,
    /// Why the input ended, if it could not be read.
    error: Option<Error>,
}

impl<'a> Stream<'a> {
    pub fn new(input: &'a mut Input) -> Self {
        let text = String::with_capacity(4 * PIECE_BYTES);
        Self { input, decoder: UTF_8.new_decoder(), text, at: 0, ended: false, error: None }
    }

    /// The text that has been decoded and not read. It is empty only at the end.
    #[inline]
    fn rest(&mut self) -> &[u8] {
        while self.at == self.text.len() && !self.ended {
            self.refill();
        }
        &self.text.as_bytes()[self.at..]
    }

    #[cold]
    fn refill(&mut self) {
        let mut piece = vec![0; PIECE_BYTES];
        let count = self.input.fill(&mut piece).unwrap_or_else(|error| {
            self.error = Some(error);
            0
        });
        (self.ended, self.at) = (count < PIECE_BYTES, 0);
        self.text.clear();
        // A byte becomes at most three, so the text's room takes the whole piece.
        let _ = self.decoder.decode_to_string(&piece[..count], &mut self.text, self.ended);
    }

    /// Passes over white space, and shows the byte after it.
    pub fn next_start(&mut self) -> Option<u8> {
        loop {
            match *self.rest().first()? {
                byte if byte.is_ascii_whitespace() || byte == b'\x1a' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    /// Whether the next line is a prompt or a comment.
    pub fn starts_with_prompt(&mut self) -> bool {
        let line = self.rest().split(|&byte| byte == b'\n').next().unwrap_or_default();
        line.starts_with(b"#") || command(&String::from_utf8_lossy(line)).is_some()
    }

    /// Fails if the input could not be read.
    pub fn finish(self) -> Result<()> {
        self.error.map_or(Ok(()), Err)
    }
}

impl Read for Stream<'_> {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.rest().read(buffer)?;
        self.at += count;
        Ok(count)
    }
}

impl BufRead for Stream<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.rest())
    }

    fn consume(&mut self, count: usize) {
        self.at += count;
    }
}
