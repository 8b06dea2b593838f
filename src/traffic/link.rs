//! Link layers: where a frame's IP header starts.

use crate::fib::Family;

/// The link layer of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Ethernet,
}

/// What a link layer says that it carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Network {
    /// An IP header of this family should start at this offset, which is within the frame or at its end.
    Ip(Family, usize),
    /// Anything else, MPLS included, or a link header that is cut short.
    Other,
}

impl Link {
    /// Skips the link header of `frame`, with any VLAN tags.
    #[inline]
    pub fn network(self, frame: &[u8]) -> Network {
        let mut at = 12;
        while let Some(&[high, low]) = frame.get(at..at + 2) {
            match u16::from_be_bytes([high, low]) {
                0x0800 => return Network::Ip(Family::Ipv4, at + 2),
                0x86dd => return Network::Ip(Family::Ipv6, at + 2),
                0x8100 | 0x88a8 | 0x9100 => at += 4,
                _ => break,
            }
        }
        Network::Other
    }
}
