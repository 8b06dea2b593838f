//! What the records of both capture formats have in common.

use crate::traffic::{Frame, Link};

/// The most captured bytes of one packet.
pub const MAX_PACKET_BYTES: u32 = 1 << 20;

/// The byte order of a capture. The callers check that the bytes are there.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    /// The order in which the four bytes at `at` spell `magic`.
    pub fn of(bytes: &[u8], at: usize, magic: u32) -> Option<Order> {
        [Order::Little, Order::Big]
            .into_iter()
            .find(|order| bytes.len() >= at + 4 && order.u32(bytes, at) == magic)
    }

    #[inline(always)]
    pub fn u16(self, bytes: &[u8], at: usize) -> u16 {
        let value = u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        if self == Order::Big { value.swap_bytes() } else { value }
    }

    #[inline(always)]
    pub fn u32(self, bytes: &[u8], at: usize) -> u32 {
        let word = &bytes[at..at + 4];
        let value = u32::from_le_bytes([word[0], word[1], word[2], word[3]]);
        if self == Order::Big { value.swap_bytes() } else { value }
    }
}

/// The frame of `captured` bytes at `start`, without the `fcs_bytes` that end it on the wire.
#[inline(always)]
pub fn frame(start: usize, captured: u32, stated: u32, fcs_bytes: u32, time_ns: u64, link: Link) -> Frame {
    // Some writers state a wire size of 0, or less than they captured.
    let wire_bytes = stated.max(captured).saturating_sub(fcs_bytes);
    Frame { span: start as u32..start as u32 + captured.min(wire_bytes), wire_bytes, time_ns, link }
}

#[cold]
pub fn too_large(what: &str, bytes: u32, limit: u32) -> String {
    format!("a {what} of {bytes} bytes is over the limit of {limit}; the file is probably damaged")
}
