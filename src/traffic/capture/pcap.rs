//! The pcap format: a file header, then a small header before each packet.

use super::{Format, MAX_PACKET_BYTES, Order, frame, too_large};
use crate::base::Result;
use crate::base::input::Input;
use crate::traffic::{Frame, Link};

/// Each magic number, with the nanoseconds of its time unit and the bytes of its record header.
/// The last is the format of some Linux tools and home routers.
const KINDS: [(u32, u64, usize); 3] =
    [(0xa1b2_c3d4, 1000, 16), (0xa1b2_3c4d, 1, 16), (0xa1b2_cd34, 1000, 24)];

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
        let kind = KINDS
            .iter()
            .find_map(|&(magic, unit, bytes)| Some((Order::of(input.head(), 0, magic)?, unit, bytes)));
        let Some((order, unit_ns, header_bytes)) = kind else { return Ok(None) };
        let mut header = [0; 24];
        if input.fill(&mut header)? < header.len() {
            return Err(input.error_at(input.offset(), "the capture is cut short inside its file header"));
        }
        // Above the link type lie a flag and the length of the frame check sequence, in 16-bit words.
        let word = order.u32(&header, 20);
        let fcs_bytes = if word & 1 << 26 == 0 { 0 } else { 2 * (word >> 28) };
        let link = Link::from_number(word as u16).map_err(|cause| input.error_at(20, cause))?;
        Ok(Some(Self { order, unit_ns, header_bytes, fcs_bytes, link }))
    }
}

impl Format for Pcap {
    fn scan(&mut self, bytes: &[u8], at: &mut usize, list: &mut Vec<Frame>) -> Result<(), String> {
        let Self { order, unit_ns, header_bytes, fcs_bytes, link } = *self;
        while let Some(header) = bytes.get(*at..*at + 16) {
            let captured = order.u32(header, 8);
            if captured > MAX_PACKET_BYTES {
                return Err(too_large("packet", captured, MAX_PACKET_BYTES));
            }
            let start = *at + header_bytes;
            if start + captured as usize > bytes.len() {
                break;
            }
            let time_ns =
                u64::from(order.u32(header, 0)) * 1_000_000_000 + u64::from(order.u32(header, 4)) * unit_ns;
            list.push(frame(start, captured, order.u32(header, 12), fcs_bytes, time_ns, link));
            *at = start + captured as usize;
        }
        Ok(())
    }

    fn describe(&self) -> String {
        format!("pcap, {}", self.link.name())
    }
}
