//! The batches that an engine has taken, and keeps until all their packets are done.

use std::collections::VecDeque;

use super::packet::{Batch, Packet};

/// Names a held packet.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket {
    batch: u32,
    index: u32,
}

impl Ticket {
    /// The packet's position in its batch.
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }

    #[inline]
    pub fn shares_batch(self, other: Self) -> bool {
        self.batch == other.batch
    }
}

struct Open {
    batch: Batch,
    /// Its packets that are not done.
    left: usize,
}

#[derive(Default)]
pub struct Held {
    batches: VecDeque<Open>,
    /// The batches that were handed back.
    released: u32,
    /// The first packet that has not come to the chip.
    coming: Ticket,
}

impl Held {
    /// `batch` must have a packet.
    pub fn push(&mut self, batch: Batch) {
        self.batches.push_back(Open { left: batch.packets.len(), batch });
    }

    #[inline]
    fn open(&mut self, ticket: Ticket) -> &mut Open {
        &mut self.batches[ticket.batch.wrapping_sub(self.released) as usize]
    }

    /// The first packet that has not come to the chip, if it has been read.
    #[inline]
    pub fn coming(&self) -> Option<Ticket> {
        ((self.coming.batch.wrapping_sub(self.released) as usize) < self.batches.len()).then_some(self.coming)
    }

    /// Moves on from the packet that [`Held::coming`] gave.
    #[inline]
    pub fn came(&mut self) {
        self.coming.index += 1;
        if self.coming.index() == self.batch(self.coming).packets.len() {
            self.coming = Ticket { batch: self.coming.batch.wrapping_add(1), index: 0 };
        }
    }

    /// Each batch, with how many of its packets have come to the chip.
    pub fn come(&mut self) -> impl Iterator<Item = (&mut Batch, usize)> {
        let (whole, rest) = (self.coming.batch.wrapping_sub(self.released) as usize, self.coming.index());
        self.batches.iter_mut().enumerate().take(whole + 1).map(move |(position, open)| {
            let come = if position < whole { open.batch.packets.len() } else { rest };
            (&mut open.batch, come)
        })
    }

    /// Notes that a packet has become one more thing to be done with.
    pub fn split(&mut self, ticket: Ticket) {
        self.open(ticket).left += 1;
    }

    #[inline]
    pub fn batch(&mut self, ticket: Ticket) -> &mut Batch {
        &mut self.open(ticket).batch
    }

    #[inline]
    pub fn packet(&mut self, ticket: Ticket) -> &mut Packet {
        &mut self.batch(ticket).packets[ticket.index()]
    }

    #[inline]
    pub fn frame_bytes(&mut self, ticket: Ticket) -> u32 {
        self.batch(ticket).frames.list[ticket.index()].wire_bytes
    }

    /// The packet's number in the trace.
    #[inline]
    pub fn number(&mut self, ticket: Ticket) -> u64 {
        self.batch(ticket).first + u64::from(ticket.index)
    }

    /// Each batch, with the positions of those of its packets that are among `tickets`.
    pub fn by_batch(&mut self, tickets: &[Ticket]) -> Vec<(&mut Batch, Vec<usize>)> {
        let mut shares: Vec<_> = self.batches.iter_mut().map(|open| (&mut open.batch, Vec::new())).collect();
        for ticket in tickets {
            shares[ticket.batch.wrapping_sub(self.released) as usize].1.push(ticket.index());
        }
        shares
    }

    /// Notes that nothing more will happen to the packet.
    #[inline]
    pub fn done(&mut self, ticket: Ticket) {
        self.open(ticket).left -= 1;
    }

    /// Hands back the batches that are done, in trace order.
    pub fn release(&mut self) -> Vec<Batch> {
        let done = self.batches.iter().take_while(|open| open.left == 0).count();
        self.released = self.released.wrapping_add(done as u32);
        self.batches.drain(..done).map(|open| open.batch).collect()
    }
}
