//! Mends the checksums of a frame whose headers have changed, given its `old` and its `new` bytes.

use std::ops::Range;

use crate::fib::Family;
use crate::pipeline::standard::Description;
use crate::pipeline::{Field, Parsed, ones_complement};
use crate::traffic::headers::{ipv4, ipv6, number, protocol, transport};

static CRC_32C: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);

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

/// Both slices start at the IPv4 header.
pub fn mend_header_checksum(old: &[u8], new: &mut [u8]) {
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
pub fn mend_transport_checksum(old: &[u8], new: &mut [u8], parsed: &Parsed, family: Family, ip: usize) {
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
