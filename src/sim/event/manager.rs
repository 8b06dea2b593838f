//! The traffic manager's queues, event-driven.
//!
//! A queue is served in order at a known speed, so a frame's departure is known as soon as it is
//! admitted. The only later event is the return of its cells.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

use crate::chip::Chip;
use crate::sim::ports::Ports;
use crate::sim::switch::{Buffer, Fill, Outlet, Outlets};
use crate::sim::time::Time;

/// A frame in a queue.
#[derive(Clone, Copy)]
struct Stored {
    /// When its outlet is done with it.
    until: Time,
    cells: u32,
}

/// When the first frame of a queue gives its cells back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Release {
    at: Time,
    queue: usize,
}

pub struct Admission {
    /// When the frame's first bit leaves. `None` if it is dropped.
    pub leaves: Option<Time>,
    pub fill: Fill,
}

pub struct Manager {
    pub outlets: Outlets,
    buffer: Buffer,
    queues: Vec<VecDeque<Stored>>,
    /// One for each queue that holds a frame.
    releases: BinaryHeap<Reverse<Release>>,
}

impl Manager {
    pub fn new(ports: &Ports, chip: &Chip) -> Self {
        let outlets = Outlets::new(ports, chip);
        let (buffer, queues) = (Buffer::new(chip, &outlets), vec![VecDeque::new(); outlets.count()]);
        Self { outlets, buffer, queues, releases: BinaryHeap::new() }
    }

    /// Offers a frame to the queue of `outlet`. Frames must come in time order.
    #[inline]
    pub fn enqueue(&mut self, outlet: Outlet, now: Time, frame_bytes: u32) -> Admission {
        self.release_through(now);
        let queue = self.outlets.index(outlet);
        let leaves = self.buffer.admit(queue, frame_bytes).map(|cells| {
            let frames = &mut self.queues[queue];
            let leaves = frames.back().map_or(now, |last| last.until);
            let until = leaves + self.outlets.slot(outlet, frame_bytes);
            if frames.is_empty() {
                self.releases.push(Reverse(Release { at: until, queue }));
            }
            frames.push_back(Stored { until, cells });
            leaves
        });
        Admission { leaves, fill: self.buffer.fill(queue) }
    }

    #[inline]
    fn release_through(&mut self, now: Time) {
        while let Some(mut first) = self.releases.peek_mut().filter(|first| first.0.at <= now) {
            let frames = &mut self.queues[first.0.queue];
            while let Some(sent) = frames.pop_front_if(|frame| frame.until <= now) {
                self.buffer.release(first.0.queue, sent.cells);
            }
            match frames.front() {
                Some(next) => first.0.at = next.until,
                None => _ = PeekMut::pop(first),
            }
        }
    }
}
