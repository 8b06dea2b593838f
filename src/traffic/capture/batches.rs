//! Cuts a capture of either format into batches of frames.
//!
//! A capture is read in large pieces straight into the batch's buffer, and a frame is a span of
//! that buffer. Only the unfinished record at the end of a batch is copied, to open the next one.

use crate::base::Result;
use crate::base::input::Input;
use crate::base::text::counted;
use crate::traffic::{Frame, Frames, Source};

/// One read: a batch of the smallest frames, small enough to stay in the processor's cache.
const PIECE_BYTES: usize = Frames::BATCH * 80;
/// A batch of large frames ends once it has this many bytes.
pub const BATCH_BYTES: usize = 4 << 20;

/// A capture file format.
pub trait Format: Send {
    /// Lists the frames of the whole records from `*at` on, and moves `*at` past them. On an error
    /// `*at` is the start of the record at fault.
    fn scan(&mut self, bytes: &[u8], at: &mut usize, list: &mut Vec<Frame>) -> Result<(), String>;

    /// The format and the link types seen so far.
    fn describe(&self) -> String;
}

pub struct Capture<F> {
    input: Input,
    format: F,
    /// The start of a record that the last batch did not hold whole.
    rest: Vec<u8>,
    frames: u64,
    ended: bool,
}

impl<F: Format> Capture<F> {
    pub fn new(input: Input, format: F) -> Self {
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
        // The buffer holds whole records before `at`, and the start of another from there to `end`.
        let (mut at, mut end) = (0, self.rest.len());
        // It keeps its length from batch to batch, so that it is zeroed only once.
        bytes.resize(bytes.len().max(end), 0);
        bytes[..end].copy_from_slice(&self.rest);
        while !self.ended && (list.is_empty() || (list.len() < Frames::BATCH / 2 && end < BATCH_BYTES)) {
            if list.is_empty() && at > 0 {
                // None of the records so far held a packet, so their room is used again.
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
