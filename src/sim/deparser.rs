//! The deparser: a forwarded frame leaves with the fields that the program wrote, a lower TTL, and
//! checksums that suit them.

use std::ops::Range;

use super::headers::{ipv4, ipv6, mpls, number, top_label, transport};
use super::packet::Batch;
use crate::fib::Family;
use crate::pipeline::standard::{Description, protocol};
use crate::pipeline::{Field, Parsed, Pipeline, Reg, ones_complement};
use crate::traffic::Link;

static CRC_32C: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);

pub struct Deparser {
    description: Description,
    /// The registers that a batch records for each packet. Those of header fields are written back.
    recorded: Vec<Reg>,
}

impl Deparser {
    pub fn new(pipeline: &Pipeline) -> Self {
        Self { description: Description::new(pipeline.takes_mpls()), recorded: pipeline.recorded() }
    }

    /// Puts the bytes with which the forwarded packet `index` leaves into `out`.
    pub fn deparse(&self, batch: &Batch, index: usize, out: &mut Vec<u8>) {
        let (packet, old) = (&batch.packets[index], batch.bytes(index));
        let (ip, family) = (packet.offset as usize, packet.family.unwrap_or(Family::Ipv4));
        let ethernet = batch.frames.list[index].link == Link::Ethernet;
        out.clear();
        out.extend_from_slice(old);
        if self.recorded.iter().any(|&reg| Field::of(reg).is_some()) {
            let parsed = match ethernet {
                true => self.description.parse_ethernet(old),
                false => self.description.parse_ip(old, family, ip),
            };
            for (&reg, &value) in self.recorded.iter().zip(batch.recorded(index)) {
                if Field::of(reg).is_some() && parsed.registers[reg.0] != value {
                    self.description.graph.write_back(out, &parsed, reg, value);
                }
            }
            mend_transport_checksum(old, out, &parsed, family, ip);
        }
        let time_to_live = match top_label(old).filter(|_| ethernet) {
            Some(label) => label + mpls::TTL,
            None if family == Family::Ipv4 => ip + ipv4::TTL,
            None => ip + ipv6::HOP_LIMIT,
        };
        out[time_to_live] = out[time_to_live].saturating_sub(1);
        if family == Family::Ipv4 {
            mend_header_checksum(&old[ip..], &mut out[ip..]);
        }
    }
}

/// The sum of the 16-bit words of `bytes`, in ones' complement.
fn sum(bytes: &[u8]) -> u16 {
    ones_complement(bytes.chunks_exact(2).map(|word| number::<2>(word, 0)).sum())
}

/// What `checksum` becomes when `parts` of a frame change from `old` to `new` (RFC 1624).
fn adjusted(checksum: u16, old: &[u8], new: &[u8], parts: &[Range<usize>]) -> u16 {
    let change =
        |part: &Range<usize>| u64::from(!sum(&old[part.clone()])) + u64::from(sum(&new[part.clone()]));
    !ones_complement(u64::from(!checksum) + parts.iter().map(change).sum::<u64>())
}

fn mend_header_checksum(old: &[u8], new: &mut [u8]) {
    let place = ipv4::CHECKSUM..ipv4::CHECKSUM + 2;
    let checksum = if ipv4::header_bytes(new) <= new.len() {
        // A sum from scratch also mends a checksum that was left to the network card.
        new[place.clone()].fill(0);
        !sum(&new[..ipv4::header_bytes(new)])
    } else {
        // The capture lacks some options.
        let parts = [0..place.start, place.end..ipv4::FIXED_BYTES];
        adjusted(number::<2>(old, place.start) as u16, old, new, &parts)
    };
    new[place].copy_from_slice(&checksum.to_be_bytes());
}

/// The checksum is adjusted, and not summed anew, so it comes right in a first fragment and in a
/// capture that is cut short.
fn mend_transport_checksum(old: &[u8], new: &mut [u8], parsed: &Parsed, family: Family, ip: usize) {
    let Some(start) = Description::transport_offset(parsed).filter(|_| old != new) else { return };
    let protocol = parsed.registers[Field::Protocol.reg().0];
    let at = match protocol {
        protocol::TCP => start + transport::TCP_CHECKSUM,
        protocol::UDP | protocol::UDP_LITE | protocol::DCCP => start + transport::UDP_CHECKSUM,
        protocol::ICMPV6 if family == Family::Ipv6 => start + transport::ICMPV6_CHECKSUM,
        protocol::SCTP => return mend_sctp_checksum(old, new, parsed, start),
        _ => return,
    };
    let checksum = number::<2>(old, at) as u16;
    // UDP may go without a checksum, which it shows by 0.
    let zero_is_special = matches!(protocol, protocol::UDP | protocol::UDP_LITE);
    if at + 2 > parsed.end || (zero_is_special && checksum == 0) {
        return;
    }
    let addresses = match family {
        Family::Ipv4 => ip + ipv4::SOURCE..ip + ipv4::FIXED_BYTES,
        Family::Ipv6 if Description::is_source_routed(parsed) => ip + ipv6::SOURCE..ip + ipv6::DESTINATION,
        Family::Ipv6 => ip + ipv6::SOURCE..ip + ipv6::FIXED_BYTES,
    };
    let parts = [addresses, start..at];
    if parts.iter().any(|part| old[part.clone()] != new[part.clone()]) {
        let checksum = adjusted(checksum, old, new, &parts);
        let checksum = if zero_is_special && checksum == 0 { 0xffff } else { checksum };
        new[at..at + 2].copy_from_slice(&checksum.to_be_bytes());
    }
}

/// SCTP's CRC covers its ports and no address. It comes right only if the capture has the whole packet.
fn mend_sctp_checksum(old: &[u8], new: &mut [u8], parsed: &Parsed, start: usize) {
    let at = start + transport::SCTP_CHECKSUM;
    if at + 4 > parsed.end || Description::is_fragment(parsed) {
        return;
    }
    let change = CRC_32C.checksum(&old[start..parsed.end]) ^ CRC_32C.checksum(&new[start..parsed.end]);
    for (byte, flipped) in new[at..at + 4].iter_mut().zip(change.to_le_bytes()) {
        *byte ^= flipped;
    }
}
