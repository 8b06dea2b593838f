//! Reading traces: pcap, pcapng, and lists of addresses.
//!
//! A capture is read in large pieces straight into the batch's buffer, and a frame is a span of
//! that buffer. Only the unfinished record at the end of a batch is copied, to open the next one.

mod addresses;
mod pcap;
mod pcapng;
#[cfg(test)]
mod tests;

use std::path::Path;

use super::{Frame, Frames, Link, Source};
use crate::base::Result;
use crate::base::input::Input;
use crate::base::lines::{Lines, is_text};
use crate::base::text::counted;
use crate::fib::Vrfs;

/// The most captured bytes of one packet.
const MAX_PACKET_BYTES: u32 = 1 << 20;
/// One read: a batch of the smallest frames, small enough to stay in the processor's cache.
const PIECE_BYTES: usize = Frames::BATCH * 80;
/// A batch of large frames ends once it has this many bytes.
const BATCH_BYTES: usize = 4 << 20;

/// Opens a capture or a text file of addresses, told apart by their content. Text may name `vrfs`.
pub fn open_trace(path: &Path, vrfs: Option<&Vrfs>) -> Result<Box<dyn Source>> {
    open(Input::open(path)?, vrfs)
}

fn open(mut input: Input, vrfs: Option<&Vrfs>) -> Result<Box<dyn Source>> {
    // Like packets compress without limit, and a trace is never held whole.
    input.allow_any_expansion(!is_text(input.head()));
    if let Some(format) = pcap::Pcap::open(&mut input)? {
        Ok(Box::new(Capture::new(input, format)))
    } else if let Some(format) = pcapng::Pcapng::open(&input)? {
        Ok(Box::new(Capture::new(input, format)))
    } else if is_text(input.head()) {
        Ok(Box::new(addresses::Addresses::open(Lines::new(input)?, vrfs)?))
    } else {
        Err(input.error_at(
            0,
            "this is no pcap or pcapng capture, nor a text file of addresses; `editcap -F pcap` converts \
             other capture formats",
        ))
    }
}

/// A capture file format.
trait Format: Send {
    /// Lists the frames of the whole records from `*at` on, and moves `*at` past them. On an error
    /// `*at` is the start of the record at fault.
    fn scan(&mut self, bytes: &[u8], at: &mut usize, list: &mut Vec<Frame>) -> Result<(), String>;

    /// The format and the link types seen so far.
    fn describe(&self) -> String;
}

struct Capture<F> {
    input: Input,
    format: F,
    /// The start of a record that the last batch did not hold whole.
    rest: Vec<u8>,
    frames: u64,
    ended: bool,
}

impl<F: Format> Capture<F> {
    fn new(input: Input, format: F) -> Self {
        Self { input, format, rest: Vec::new(), frames: 0, ended: false }
    }
}

impl<F: Format> Source for Capture<F> {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        let Frames { bytes, list } = frames;
        list.clear();
        if self.ended {
            return Ok(());
        }
        // The buffer keeps its length from batch to batch, so that it is zeroed only once.
        let (mut at, mut end) = (0, self.rest.len());
        bytes.resize(bytes.len().max(end), 0);
        bytes[..end].copy_from_slice(&self.rest);
        while !self.ended && (list.is_empty() || (list.len() < Frames::BATCH / 2 && end < BATCH_BYTES)) {
            if list.is_empty() && at > 0 {
                bytes.copy_within(at..end, 0);
                (at, end) = (0, end - at);
            }
            bytes.resize(bytes.len().max(end + PIECE_BYTES), 0);
            let count = self.input.fill(&mut bytes[end..end + PIECE_BYTES])?;
            end += count;
            self.ended = count < PIECE_BYTES;
            if let Err(cause) = self.format.scan(&bytes[..end], &mut at, list) {
                let place = format!("after {}", counted(self.frames + list.len() as u64, "packet"));
                return Err(self
                    .input
                    .error_at(self.input.offset() - (end - at) as u64, format!("{place}: {cause}")));
            }
        }
        self.rest.clear();
        self.rest.extend_from_slice(&bytes[at..end]);
        self.frames += list.len() as u64;
        Ok(())
    }

    fn describe(&self) -> String {
        self.input.describe(&self.format.describe())
    }

    fn warnings(&self) -> Vec<String> {
        if !self.ended || (self.rest.is_empty() && !self.input.is_cut()) {
            return Vec::new();
        }
        vec![format!(
            "{}: the capture is cut short (truncated) at byte {}, after {}; the unfinished rest is left out",
            self.input.name(),
            self.input.offset(),
            counted(self.frames, "whole packet"),
        )]
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}

/// The byte order of a capture. The callers check that the bytes are there.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    Little,
    Big,
}

impl Order {
    /// The order in which the four bytes at `at` spell `magic`.
    fn of(bytes: &[u8], at: usize, magic: u32) -> Option<Order> {
        [Order::Little, Order::Big]
            .into_iter()
            .find(|order| bytes.len() >= at + 4 && order.u32(bytes, at) == magic)
    }

    #[inline(always)]
    fn u16(self, bytes: &[u8], at: usize) -> u16 {
        let value = u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        if self == Order::Big { value.swap_bytes() } else { value }
    }

    #[inline(always)]
    fn u32(self, bytes: &[u8], at: usize) -> u32 {
        let word = &bytes[at..at + 4];
        let value = u32::from_le_bytes([word[0], word[1], word[2], word[3]]);
        if self == Order::Big { value.swap_bytes() } else { value }
    }
}

/// The frame of `captured` bytes at `start`, without the `fcs_bytes` that end it on the wire.
#[inline(always)]
fn frame(start: usize, captured: u32, stated: u32, fcs_bytes: u32, time_ns: u64, link: Link) -> Frame {
    // Some writers state a wire size of 0, or less than they captured.
    let wire_bytes = stated.max(captured).saturating_sub(fcs_bytes);
    Frame { span: start as u32..start as u32 + captured.min(wire_bytes), wire_bytes, time_ns, link }
}

#[cold]
fn too_large(what: &str, bytes: u32, limit: u32) -> String {
    format!("a {what} of {bytes} bytes is over the limit of {limit}; the file is probably damaged")
}
