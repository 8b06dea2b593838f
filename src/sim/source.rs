//! Hands frames to an engine that goes through time in order, each in the cycle of its first bit.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::held::{Held, Ticket};
use super::rig::Rig;
use super::time::{Cycle, Time};

/// When a link can start its next frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Free {
    at: Time,
    link: usize,
}

pub enum Next {
    Arrives(Ticket),
    /// No more frames arrive in this cycle.
    Later,
    /// The frames that have been read are used up.
    Unread,
}

pub struct Source<'a> {
    rig: &'a Rig,
    /// Where the source waits for the chip: for each pipe, its links.
    links: Vec<BinaryHeap<Reverse<Free>>>,
}

impl<'a> Source<'a> {
    pub fn new(rig: &'a Rig, pipes: u32) -> Self {
        let mut links = vec![BinaryHeap::new(); pipes as usize];
        for (index, link) in rig.links.iter().enumerate() {
            links[usize::from(link.pipe)].push(Reverse(Free { at: Time::ZERO, link: index }));
        }
        Self { rig, links }
    }

    /// The link that has been free the longest, of the pipes that are not `paused`.
    #[inline]
    fn first_free(&self, paused: impl Fn(usize) -> bool) -> Option<Free> {
        let open = self.links.iter().enumerate().filter(|(pipe, _)| !paused(*pipe));
        open.filter_map(|(_, links)| links.peek()).map(|first| first.0).min()
    }

    /// The next frame that arrives in the cycle `now`. A source that waits sends nothing to a
    /// `paused` pipe, and its links cannot make up for the time that they lose.
    #[inline]
    pub fn next(&mut self, now: Cycle, held: &mut Held, paused: impl Fn(usize) -> bool) -> Next {
        let Some(ticket) = held.coming() else { return Next::Unread };
        if self.rig.source_waits() {
            let Some(free) = self.first_free(paused).filter(|free| free.at.cycle() <= now) else {
                return Next::Later;
            };
            let (link, first_bit) = (&self.rig.links[free.link], free.at.max(now.start()));
            held.batch(ticket).arrive(ticket.index(), link, first_bit);
            if let Some(mut first) = self.links[usize::from(link.pipe)].peek_mut() {
                first.0.at = first_bit + link.speed.slot(held.frame_bytes(ticket));
            }
        } else if held.packet(ticket).arrive > now {
            return Next::Later;
        }
        held.came();
        Next::Arrives(ticket)
    }

    /// No frame that has been read arrives before this cycle, while the same pipes are `paused`.
    #[inline]
    pub fn next_cycle(&self, held: &mut Held, paused: impl Fn(usize) -> bool) -> Cycle {
        match held.coming() {
            None => Cycle::NEVER,
            Some(_) if self.rig.source_waits() => {
                self.first_free(paused).map_or(Cycle::NEVER, |free| free.at.cycle())
            }
            Some(ticket) => held.packet(ticket).arrive,
        }
    }
}
