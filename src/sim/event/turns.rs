//! The order in which the links of a source that waits bring their frames.

use crate::sim::time::{Cycle, Time};

/// When a link can start its next frame. The least goes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ready {
    /// The first cycle in which the link is free and its pipe's queue has room.
    pub cycle: Cycle,
    pub link_free: Time,
    pub link: usize,
}

pub struct Turns {
    /// One for each link. They rise from `first` on, round the end.
    ring: Vec<Ready>,
    first: usize,
}

impl Turns {
    pub fn new(links: usize) -> Self {
        Self { ring: (0..links).map(|link| Ready { link, ..Ready::default() }).collect(), first: 0 }
    }

    #[inline(always)]
    pub fn first(&self) -> &Ready {
        &self.ring[self.first]
    }

    /// Gives the first link its next turn, which is nearly always the last of all.
    #[inline(always)]
    pub fn put_off_first(&mut self, cycle: Cycle, link_free: Time) {
        let (mut at, last) = (self.first, self.ring.len() - 1);
        (self.ring[at].cycle, self.ring[at].link_free) = (cycle, link_free);
        self.first = if at == last { 0 } else { at + 1 };
        while at != self.first {
            let before = at.checked_sub(1).unwrap_or(last);
            if self.ring[before] < self.ring[at] {
                break;
            }
            self.ring.swap(before, at);
            at = before;
        }
    }
}
