//! The pcap format: a file header, then a small header before each packet.

use super::batches::Format;
use super::record::{MAX_PACKET_BYTES, Order, frame, too_large};
use crate::base::Result;
use crate::base::input::Input;
use crate::traffic::{Frame, Link};

/// The file's header, and where its link type lies in that.
const FILE_HEADER_BYTES: usize = 24;
const LINK_TYPE: usize = 20;

/// Where the fields of a packet's header lie.
mod packet {
    pub const SECONDS: usize = 0;
    pub const FRACTION: usize = 4;
    pub const CAPTURED_LENGTH: usize = 8;
    pub const WIRE_LENGTH: usize = 12;
    pub const USUAL_BYTES: usize = 16;
}

/// What a file's magic number says.
struct Dialect {
    magic: u32,
    /// The unit of the fraction of a second.
    unit_ns: u64,
    /// Before each packet.
    header_bytes: usize,
}

const DIALECTS: [Dialect; 3] = [
    Dialect { magic: 0xa1b2_c3d4, unit_ns: 1000, header_bytes: packet::USUAL_BYTES },
    Dialect { magic: 0xa1b2_3c4d, unit_ns: 1, header_bytes: packet::USUAL_BYTES },
    // Some Linux tools and home routers write this one.
    Dialect { magic: 0xa1b2_cd34, unit_ns: 1000, header_bytes: 24 },
];

#[derive(Clone, Copy)]
pub struct Pcap {
    order: Order,
    unit_ns: u64,
    header_bytes: usize,
    fcs_bytes: u32,
    link: Link,
}

impl Pcap {
    /// Reads the file header, if `input` is a pcap file.
    pub fn open(input: &mut Input) -> Result<Option<Self>> {
        let found =
            DIALECTS.iter().find_map(|dialect| Order::of(input.head(), 0, dialect.magic).zip(Some(dialect)));
        let Some((order, &Dialect { unit_ns, header_bytes, .. })) = found else { return Ok(None) };
        let mut header = [0; FILE_HEADER_BYTES];
        if input.fill(&mut header)? < header.len() {
            return Err(input.error_at(input.offset(), "the capture is cut short inside its file header"));
        }
        // Above the link type lie a flag and the length of the frame check sequence, in 16-bit words.
        let word = order.u32(&header, LINK_TYPE);
        let fcs_bytes = if word & 1 << 26 == 0 { 0 } else { 2 * (word >> 28) };
        let link = Link::from_number(word as u16).map_err(|cause| input.error_at(LINK_TYPE as u64, cause))?;
        Ok(Some(Self { order, unit_ns, header_bytes, fcs_bytes, link }))
    }
}

impl Format for Pcap {
    fn scan(&mut self, bytes: &[u8], at: &mut usize, list: &mut Vec<Frame>) -> Result<(), String> {
        let Self { order, unit_ns, header_bytes, fcs_bytes, link } = *self;
        while let Some(header) = bytes.get(*at..*at + packet::USUAL_BYTES) {
            let captured = order.u32(header, packet::CAPTURED_LENGTH);
            if captured > MAX_PACKET_BYTES {
                return Err(too_large("packet", captured, MAX_PACKET_BYTES));
            }
            let start = *at + header_bytes;
            if start + captured as usize > bytes.len() {
                break;
            }
            let time_ns = u64::from(order.u32(header, packet::SECONDS)) * 1_000_000_000
                + u64::from(order.u32(header, packet::FRACTION)) * unit_ns;
            list.push(frame(
                start,
                captured,
                order.u32(header, packet::WIRE_LENGTH),
                fcs_bytes,
                time_ns,
                link,
            ));
            *at = start + captured as usize;
        }
        Ok(())
    }

    fn describe(&self) -> String {
        format!("pcap, {}", self.link.name())
    }
}
