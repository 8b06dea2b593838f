//! Link layers: where a frame's IP header starts.

use super::headers::ethernet;
use crate::fib::Family;

/// The link layer of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Ethernet,
    /// No link header; the IP version tells the family.
    RawIp,
    /// What `tcpdump -i any` writes.
    LinuxCooked,
    LinuxCooked2,
    /// BSD loopback: an address family in four bytes of either order.
    Loopback,
    Ppp,
    CiscoHdlc,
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
    /// The link layer that a capture calls `number`, or why it cannot be read.
    pub fn from_number(number: u16) -> Result<Link, String> {
        let name = match number {
            1 => return Ok(Link::Ethernet),
            // 12 and 14 are the numbers that some systems wrote before 101 was agreed on.
            12 | 14 | 101 | 228 | 229 => return Ok(Link::RawIp),
            113 => return Ok(Link::LinuxCooked),
            276 => return Ok(Link::LinuxCooked2),
            0 | 108 => return Ok(Link::Loopback),
            9 | 50 => return Ok(Link::Ppp),
            104 | 112 => return Ok(Link::CiscoHdlc),
            6 => "Token Ring",
            8 => "SLIP",
            10 => "FDDI",
            51 => "PPPoE",
            100 | 106 | 123 => "ATM",
            105 => "IEEE 802.11 Wi-Fi",
            107 => "Frame Relay",
            117 => "pflog",
            119 | 163 => "IEEE 802.11 Wi-Fi with a radio header",
            127 => "IEEE 802.11 Wi-Fi with radiotap",
            147..=162 => "for private use",
            187 | 201 | 251 | 256 => "Bluetooth",
            189 | 220 | 249 => "USB",
            192 => "PPI",
            195 | 230 => "IEEE 802.15.4",
            197 => "Endace ERF",
            227 => "SocketCAN",
            239 => "NFLOG",
            253 => "Netlink",
            258 => "PKTAP",
            _ => "unknown",
        };
        Err(format!(
            "link type {number} ({name}) is not read; use a capture of Ethernet, raw IP, Linux cooked, BSD \
             loopback, PPP or Cisco HDLC, or a text file of destination addresses"
        ))
    }

    /// What a report calls it.
    pub fn name(self) -> &'static str {
        match self {
            Link::Ethernet => "Ethernet",
            Link::RawIp => "raw IP",
            Link::LinuxCooked => "Linux cooked",
            Link::LinuxCooked2 => "Linux cooked v2",
            Link::Loopback => "BSD loopback",
            Link::Ppp => "PPP",
            Link::CiscoHdlc => "Cisco HDLC",
        }
    }

    /// Skips the link header of `frame`, with any VLAN tags.
    #[inline]
    pub fn network(self, frame: &[u8]) -> Network {
        if self == Link::Ethernet {
            by_ethertype(frame, ethernet::ETHER_TYPE, ethernet::BYTES)
        } else {
            self.other_network(frame)
        }
    }

    fn other_network(self, frame: &[u8]) -> Network {
        match (self, frame) {
            (Link::Ethernet, _) => by_ethertype(frame, ethernet::ETHER_TYPE, ethernet::BYTES),
            (Link::LinuxCooked, _) => by_ethertype(frame, 14, 16),
            (Link::LinuxCooked2, _) => by_ethertype(frame, 0, 20),
            (Link::RawIp, [0x40..=0x4f, ..]) => Network::Ip(Family::Ipv4, 0),
            (Link::RawIp, [0x60..=0x6f, ..]) => Network::Ip(Family::Ipv6, 0),
            (Link::Loopback, [family, 0, 0, 0, ..] | [0, 0, 0, family, ..]) => match family {
                2 => Network::Ip(Family::Ipv4, 4),
                // Each system has its own number for IPv6.
                10 | 23 | 24 | 28 | 30 => Network::Ip(Family::Ipv6, 4),
                _ => Network::Other,
            },
            // Captures of serial links hold either framing under either number.
            (Link::Ppp | Link::CiscoHdlc, [0xff, 0x03, rest @ ..]) => by_ppp_protocol(rest, 2),
            (Link::Ppp, [0x0f | 0x8f, ..]) | (Link::CiscoHdlc, _) => by_ethertype(frame, 2, 4),
            (Link::Ppp, _) => by_ppp_protocol(frame, 0),
            (Link::RawIp | Link::Loopback, _) => Network::Other,
        }
    }
}

/// Follows the EtherType at `at`, which describes the bytes from `payload` on.
#[inline(always)]
fn by_ethertype(frame: &[u8], mut at: usize, mut payload: usize) -> Network {
    while payload <= frame.len() {
        match u64::from(u16::from_be_bytes([frame[at], frame[at + 1]])) {
            ethernet::IPV4_TYPE => return Network::Ip(Family::Ipv4, payload),
            ethernet::IPV6_TYPE => return Network::Ip(Family::Ipv6, payload),
            tag if ethernet::TAG_TYPES.contains(&tag) => {
                (at, payload) = (payload + 2, payload + ethernet::TAG_BYTES)
            }
            _ => break,
        }
    }
    Network::Other
}

/// Follows the protocol field that opens `rest`, at offset `at`. PPP may leave out its zero byte.
fn by_ppp_protocol(rest: &[u8], at: usize) -> Network {
    match rest {
        [0, 0x21, ..] => Network::Ip(Family::Ipv4, at + 2),
        [0, 0x57, ..] => Network::Ip(Family::Ipv6, at + 2),
        [0x21, ..] => Network::Ip(Family::Ipv4, at + 1),
        [0x57, ..] => Network::Ip(Family::Ipv6, at + 1),
        _ => Network::Other,
    }
}
