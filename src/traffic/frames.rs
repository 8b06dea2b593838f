//! A batch of frames, and where batches come from.

use std::ops::Range;

use super::Link;
use crate::base::Result;

/// One frame of a batch.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frame {
    /// Where its captured bytes lie in [`Frames::bytes`].
    pub span: Range<u32>,
    /// Its length as a capture states it: before any snap length, with no frame check sequence.
    pub wire_bytes: u32,
    /// Its capture time in nanoseconds, or 0 if it has none.
    pub time_ns: u64,
    pub link: Link,
}

/// Frames in trace order. They share one buffer, which may hold other bytes between them, so that
/// a reader can hand over a piece of a file without copying each frame.
#[derive(Debug, Clone, Default)]
pub struct Frames {
    pub bytes: Vec<u8>,
    pub list: Vec<Frame>,
}

impl Frames {
    /// About how many frames a batch holds: few enough to stay in a core's own cache.
    pub const BATCH: usize = 1024;

    /// Empties the batch, and keeps its room.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.list.clear();
    }

    /// The captured bytes of `frame`.
    #[inline]
    pub fn data(&self, frame: &Frame) -> &[u8] {
        &self.bytes[frame.span.start as usize..frame.span.end as usize]
    }
}

/// A capture or a generator.
pub trait Source: Send {
    /// Replaces the contents of `frames` with the next batch; an empty `list` marks the end.
    fn fill(&mut self, frames: &mut Frames) -> Result<()>;

    /// What is being read, in one line for the report.
    fn describe(&self) -> String;

    /// What was mended or left out so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The share of the frames that has been read, from 0 to 1, if that can be known.
    fn progress(&self) -> Option<f64>;
}
