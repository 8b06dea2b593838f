//! The parser: which frames the program may see, and their header fields.
//!
//! Captures are often cut short, or taken before checksum and segmentation offload, so only a fixed
//! IP header that is incomplete or impossible is malformed.

use super::{Batch, Packet, Verdict};
use crate::base::bits::mask;
use crate::cram::Field;
use crate::fib::Family;
use crate::traffic::{Link, Network};

/// Makes a packet for each frame of `batch`.
pub fn parse(batch: &mut Batch, families: &[Family]) {
    let accepted = Family::BOTH.map(|family| families.contains(&family));
    batch.packets.clear();
    batch.packets.extend(batch.frames.list.iter().map(|frame| {
        let bytes = batch.frames.data(frame);
        let (family, offset, verdict) = match frame.link.network(bytes) {
            Network::Other => (None, 0, Verdict::NotIp),
            Network::Ip(family, offset) => match time_to_live(family, &bytes[offset..]) {
                None => (None, offset, Verdict::Malformed),
                Some(_) if !accepted[family as usize] => (Some(family), offset, Verdict::UnsupportedFamily),
                Some(..=1) => (Some(family), offset, Verdict::TtlExpired),
                Some(_) => (Some(family), offset, Verdict::Forward),
            },
        };
        Packet::parsed(family, offset as u32, verdict)
    }));
}

/// The TTL or hop limit, if the fixed header is whole and possible.
#[inline]
fn time_to_live(family: Family, ip: &[u8]) -> Option<u8> {
    match family {
        Family::Ipv4 => {
            let header: &[u8; 20] = ip.first_chunk()?;
            let (header_bytes, length) =
                (u16::from(header[0] & 15) * 4, u16::from_be_bytes([header[2], header[3]]));
            (header[0] >> 4 == 4 && header_bytes >= 20 && (length == 0 || length >= header_bytes))
                .then_some(header[8])
        }
        Family::Ipv6 => ip.first_chunk::<40>().filter(|header| header[0] >> 4 == 6).map(|header| header[7]),
    }
}

/// The `N` bytes at `at` as a number, or 0 if the capture ends before them.
#[inline(always)]
fn number<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    let mut word = [0; 8];
    bytes.get(at..at + N).into_iter().for_each(|bytes| word[8 - N..].copy_from_slice(bytes));
    u64::from_be_bytes(word)
}

/// The family and the left-aligned destination of packet `index`, if it has a sound IP header.
#[inline]
pub fn destination(batch: &Batch, index: usize) -> Option<(Family, u128)> {
    let read = |field| u128::from(read_field(batch, index, field));
    batch.packets[index].family.map(|family| match family {
        Family::Ipv4 => (family, read(Field::Ipv4Dst) << 96),
        Family::Ipv6 => (family, read(Field::Ipv6DstHigh) << 64 | read(Field::Ipv6DstLow)),
    })
}

/// One header field of packet `index`, which has a sound IP header.
#[inline(always)]
pub fn read_field(batch: &Batch, index: usize, field: Field) -> u64 {
    let (frame, packet) = (&batch.frames.list[index], &batch.packets[index]);
    // The fixed header is known to be whole, so it can be read from the batch's buffer directly.
    let (all, ip) = (&batch.frames.bytes, (frame.span.start + packet.offset) as usize);
    match (field, packet.family == Some(Family::Ipv6)) {
        (Field::Ipv4Src, false) => number::<4>(all, ip + 12),
        (Field::Ipv4Dst, false) => number::<4>(all, ip + 16),
        (Field::Ipv6SrcHigh, true) => number::<8>(all, ip + 8),
        (Field::Ipv6SrcLow, true) => number::<8>(all, ip + 16),
        (Field::Ipv6DstHigh, true) => number::<8>(all, ip + 24),
        (Field::Ipv6DstLow, true) => number::<8>(all, ip + 32),
        (Field::FrameLength, _) => frame.wire_bytes.into(),
        (_, ipv6) => other_field(batch.bytes(index), frame.link, packet.offset as usize, ipv6, field),
    }
}

fn other_field(frame: &[u8], link: Link, offset: usize, ipv6: bool, field: Field) -> u64 {
    const TCP: u64 = 6;
    /// TCP, UDP, DCCP, SCTP and UDP-Lite start with two ports.
    const WITH_PORTS: [u64; 5] = [TCP, 17, 33, 132, 136];
    let (ip, ethernet) = (&frame[offset..], link == Link::Ethernet);
    let (protocol, payload) = transport(ip, ipv6);
    match field {
        Field::EthDst if ethernet => number::<6>(frame, 0),
        Field::EthSrc if ethernet => number::<6>(frame, 6),
        Field::VlanId if ethernet && offset > 14 => number::<2>(frame, 14) & mask(12),
        Field::IsIpv6 => ipv6.into(),
        Field::Dscp => number::<2>(ip, 0) >> if ipv6 { 6 } else { 2 } & mask(6),
        Field::IpLength => number::<2>(ip, if ipv6 { 4 } else { 2 }),
        Field::Ttl => number::<1>(ip, if ipv6 { 7 } else { 8 }),
        Field::Protocol => protocol,
        Field::FlowLabel if ipv6 => number::<4>(ip, 0) & mask(20),
        Field::SrcPort if WITH_PORTS.contains(&protocol) => number::<2>(payload, 0),
        Field::DstPort if WITH_PORTS.contains(&protocol) => number::<2>(payload, 2),
        Field::TcpFlags if protocol == TCP => number::<1>(payload, 13),
        _ => 0,
    }
}

/// The protocol after any options or extension headers, and its bytes. A later fragment has none.
fn transport(ip: &[u8], ipv6: bool) -> (u64, &[u8]) {
    let byte = |at: usize| number::<1>(ip, at);
    let (mut protocol, mut at, mut later_fragment) = match ipv6 {
        true => (byte(6), 40, false),
        false => (byte(9), byte(0) as usize % 16 * 4, number::<2>(ip, 6) & mask(13) != 0),
    };
    // Hop-by-hop, routing, fragment and destination options.
    while ipv6 && !later_fragment && matches!(protocol, 0 | 43 | 44 | 60) && at + 8 <= ip.len() {
        later_fragment = protocol == 44 && number::<2>(ip, at + 2) >> 3 != 0;
        (protocol, at) = (byte(at), at + if protocol == 44 { 8 } else { 8 + 8 * byte(at + 1) as usize });
    }
    (protocol, ip.get(at..).filter(|_| !later_fragment).unwrap_or_default())
}
