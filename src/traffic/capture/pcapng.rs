//! The pcapng format: blocks, each with its type and its length at both ends.
//!
//! A section sets the byte order and starts a new list of interfaces; an interface has its own link
//! type and clock. Blocks that hold no packet and describe neither are skipped.

use super::batches::Format;
use super::record::{MAX_PACKET_BYTES, Order, frame, too_large};
use crate::base::Result;
use crate::base::input::Input;
use crate::traffic::{Frame, Link};

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const PACKET: u32 = 6;
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
const MAX_BLOCK_BYTES: u32 = 16 << 20;
const MAX_INTERFACES: usize = 65_536;

/// Where the fields lie in the body of a block that holds a packet, unless that is a simple one.
mod packet {
    pub const INTERFACE: usize = 0;
    pub const TICKS_HIGH: usize = 4;
    pub const TICKS_LOW: usize = 8;
    pub const CAPTURED_LENGTH: usize = 12;
    pub const WIRE_LENGTH: usize = 16;
    pub const DATA: usize = 20;
}

/// The codes of the options that are read: of a packet, and of an interface.
mod option {
    pub const END: u16 = 0;
    pub const PACKET_FLAGS: u16 = 2;
    pub const TIME_RESOLUTION: u16 = 9;
    pub const FCS_LENGTH: u16 = 13;
    pub const TIME_OFFSET: u16 = 14;
}

pub struct Pcapng {
    order: Order,
    interfaces: Vec<Interface>,
    links: Vec<Link>,
}

struct Interface {
    /// A link type that cannot be read is an error only once a packet has it.
    link: Result<Link, u16>,
    snap_bytes: u32,
    fcs_bytes: u32,
    ticks_per_second: u128,
    /// Set if a tick is a whole number of nanoseconds, which saves a division.
    tick_ns: Option<u64>,
    offset_ns: i64,
}

impl Pcapng {
    /// A reader for `input`, if it is a pcapng file.
    pub fn open(input: &Input) -> Result<Option<Self>> {
        let head = input.head();
        if Order::of(head, 0, SECTION).is_none() {
            return Ok(None);
        }
        if head.len() < 28 {
            return Err(input.error_at(head.len() as u64, "the capture is cut short inside its file header"));
        }
        let order = Order::of(head, 8, BYTE_ORDER_MAGIC);
        Ok(order.map(|order| Self { order, interfaces: Vec::new(), links: Vec::new() }))
    }

    /// Reads one block. `body` lies between the lengths, and starts at `start` in the batch.
    #[inline]
    fn block(&mut self, kind: u32, body: &[u8], start: usize, list: &mut Vec<Frame>) -> Result<(), String> {
        let order = self.order;
        match (kind, body.len()) {
            (PACKET | OLD_PACKET, packet::DATA..) => list.push(self.packet(kind, body, start)?),
            (SIMPLE_PACKET, 4..) => {
                let (interface, link) = self.interface(0)?;
                let stated = order.u32(body, 0);
                let captured = stated.min(interface.snap_bytes).min(body.len() as u32 - 4);
                check_packet(captured, body.len() - 4)?;
                list.push(frame(start + 4, captured, stated, interface.fcs_bytes, 0, link));
            }
            (SECTION, 16..) => match order.u16(body, 4) {
                1 => self.interfaces.clear(),
                major => {
                    return Err(format!("pcapng version {major} is not read; save the file as version 1"));
                }
            },
            (INTERFACE, 8..) => {
                if self.interfaces.len() == MAX_INTERFACES {
                    return Err(format!("a section has more than the limit of {MAX_INTERFACES} interfaces"));
                }
                let interface = Interface::read(order, body)?;
                self.links.extend(interface.link.ok().filter(|link| !self.links.contains(link)));
                self.interfaces.push(interface);
            }
            (PACKET | OLD_PACKET | SIMPLE_PACKET | SECTION | INTERFACE, _) => {
                return Err(damaged("a block is too short for its type"));
            }
            _ => {}
        }
        Ok(())
    }

    /// The frame in a block of `kind`, whose `body` starts at `start` in the batch.
    #[inline(always)]
    fn packet(&self, kind: u32, body: &[u8], start: usize) -> Result<Frame, String> {
        let word = |at| self.order.u32(body, at);
        let index = if kind == PACKET {
            word(packet::INTERFACE)
        } else {
            self.order.u16(body, packet::INTERFACE).into()
        };
        let (interface, link) = self.interface(index)?;
        let captured = word(packet::CAPTURED_LENGTH);
        check_packet(captured, body.len() - packet::DATA)?;
        let ticks = u64::from(word(packet::TICKS_HIGH)) << 32 | u64::from(word(packet::TICKS_LOW));
        let options = body.get(packet::DATA + (captured as usize).next_multiple_of(4)..).unwrap_or_default();
        let fcs_bytes = fcs_bytes_in(self.order, options).unwrap_or(interface.fcs_bytes);
        let stated = word(packet::WIRE_LENGTH);
        Ok(frame(start + packet::DATA, captured, stated, fcs_bytes, interface.time_ns(ticks), link))
    }

    #[inline]
    fn interface(&self, index: u32) -> Result<(&Interface, Link), String> {
        let unknown =
            || damaged(&format!("a packet names interface {index}, which its section does not describe"));
        let interface = self.interfaces.get(index as usize).ok_or_else(unknown)?;
        Ok((interface, interface.link.or_else(Link::from_number)?))
    }
}

impl Format for Pcapng {
    fn scan(&mut self, bytes: &[u8], at: &mut usize, list: &mut Vec<Frame>) -> Result<(), String> {
        while let Some(header) = bytes.get(*at..*at + 12) {
            let kind = self.order.u32(header, 0);
            if kind == SECTION {
                let order = Order::of(header, 8, BYTE_ORDER_MAGIC);
                self.order = order.ok_or_else(|| damaged("a section states no byte order"))?;
            }
            let length = self.order.u32(header, 4);
            if length > MAX_BLOCK_BYTES {
                return Err(too_large("block", length, MAX_BLOCK_BYTES));
            }
            if length < 12 || !length.is_multiple_of(4) {
                return Err(damaged(&format!("a block cannot be {length} bytes long")));
            }
            let Some(block) = bytes.get(*at..*at + length as usize) else { break };
            if self.order.u32(block, block.len() - 4) != length {
                return Err(damaged("the two lengths of a block differ"));
            }
            self.block(kind, &block[8..block.len() - 4], *at + 8, list)?;
            *at += block.len();
        }
        Ok(())
    }

    fn describe(&self) -> String {
        self.links.iter().fold("pcapng".into(), |text, link| text + ", " + link.name())
    }
}

impl Interface {
    fn read(order: Order, body: &[u8]) -> Result<Self, String> {
        let (mut ticks_per_second, mut offset_ns, mut fcs_bytes) = (1_000_000, 0, 0);
        let mut at = 8;
        while at + 4 <= body.len() {
            let length = usize::from(order.u16(body, at + 2));
            let value =
                body.get(at + 4..at + 4 + length).ok_or_else(|| damaged("an option overruns its block"))?;
            match (order.u16(body, at), value) {
                (option::END, _) => break,
                // The top bit makes it a power of 2, and not of 10.
                (option::TIME_RESOLUTION, &[power @ 0x80..=0xff]) => ticks_per_second = 1 << (power & 0x7f),
                (option::TIME_RESOLUTION, &[power]) => ticks_per_second = 10u128.saturating_pow(power.into()),
                // The format says bits, but its example and some writers give bytes.
                (option::FCS_LENGTH, &[length]) => {
                    fcs_bytes = u32::from(if length < 8 { length } else { length / 8 })
                }
                (option::TIME_OFFSET, _) => {
                    let Ok(bytes) = value.try_into() else {
                        return Err(damaged("a time offset is not 8 bytes"));
                    };
                    let seconds = if order == Order::Big {
                        i64::from_be_bytes(bytes)
                    } else {
                        i64::from_le_bytes(bytes)
                    };
                    offset_ns = seconds.saturating_mul(1_000_000_000);
                }
                _ => {}
            }
            at += 4 + length.next_multiple_of(4);
        }
        let number = order.u16(body, 0);
        Ok(Self {
            link: Link::from_number(number).map_err(|_| number),
            snap_bytes: Some(order.u32(body, 4)).filter(|&bytes| bytes > 0).unwrap_or(u32::MAX),
            fcs_bytes,
            ticks_per_second,
            tick_ns: 1_000_000_000u128
                .is_multiple_of(ticks_per_second)
                .then(|| (1_000_000_000 / ticks_per_second) as u64),
            offset_ns,
        })
    }

    #[inline]
    fn time_ns(&self, ticks: u64) -> u64 {
        let time_ns = match self.tick_ns {
            Some(tick_ns) => ticks.saturating_mul(tick_ns),
            None => {
                (u128::from(ticks) * 1_000_000_000 / self.ticks_per_second).try_into().unwrap_or(u64::MAX)
            }
        };
        time_ns.saturating_add_signed(self.offset_ns)
    }
}

/// The length of the frame check sequence, if the flags among a packet's `options` give one.
#[inline]
fn fcs_bytes_in(order: Order, mut options: &[u8]) -> Option<u32> {
    while options.len() >= 8 {
        match (order.u16(options, 0), usize::from(order.u16(options, 2))) {
            (option::END, _) => break,
            (option::PACKET_FLAGS, 4) => {
                return Some(order.u32(options, 4) >> 5 & 0xf).filter(|&bytes| bytes > 0);
            }
            (_, length) => options = options.get(4 + length.next_multiple_of(4)..)?,
        }
    }
    None
}

#[inline]
fn check_packet(captured: u32, room: usize) -> Result<(), String> {
    if captured as usize > room {
        Err(damaged("a packet overruns its block"))
    } else if captured > MAX_PACKET_BYTES {
        Err(too_large("packet", captured, MAX_PACKET_BYTES))
    } else {
        Ok(())
    }
}

#[cold]
fn damaged(cause: &str) -> String {
    format!("{cause}; the file is damaged")
}
