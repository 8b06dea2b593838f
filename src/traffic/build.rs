//! Builds UDP frames for a given destination.
//!
//! A frame is a fixed template with a few fields patched in and a payload of zeros. Zeros add
//! nothing to a checksum, so a frame's checksums cost the same at any size.

use super::headers::{ethernet, ipv4, ipv6, protocol, transport};
use super::{Frame, Frames, Link};
use crate::base::bits::{mask, mix};
use crate::fib::{Family, Prefix, Vrf};

/// The size of a frame for which none is asked.
pub const SMALL_FRAME_BYTES: u32 = 64;
/// The shortest frame that is built. It holds the headers of either family.
const TEMPLATE_BYTES: usize = SMALL_FRAME_BYTES as usize;
/// The longest frame that IPv4's length field can describe.
const LONGEST_BYTES: usize = ethernet::BYTES + u16::MAX as usize;
const UDP: u8 = protocol::UDP as u8;
const TTL: u8 = 64;

/// Sources lie in the blocks set aside for benchmarks: 198.18.0.0/15 and 2001:2::/48.
const IPV4_SOURCES: u32 = 0xc612_0000;
const IPV6_SOURCES: u128 = 0x2001_0002 << 96;
/// The first of 1,024 dynamic ports, which analysers take for no other protocol.
const PORTS: u16 = 0xf800;

/// Version 4 with no options, a length and an identification of 0, and "don't fragment".
const IPV4_TEMPLATE: [u8; TEMPLATE_BYTES] =
    template(ethernet::IPV4_TYPE, &[0x45, 0, 0, 0, 0, 0, 0x40, 0, TTL, UDP]);
/// Version 6, with a traffic class, a flow label and a length of 0.
const IPV6_TEMPLATE: [u8; TEMPLATE_BYTES] = template(ethernet::IPV6_TYPE, &[0x60, 0, 0, 0, 0, 0, UDP, TTL]);
/// The sum of the 16-bit words of the template's IPv4 header.
const IPV4_TEMPLATE_SUM: u64 = 0x4500 + 0x4000 + u16::from_be_bytes([TTL, UDP]) as u64;

/// An Ethernet header, then the start of an `ip` header, then zeros.
const fn template(ether_type: u64, ip: &[u8]) -> [u8; TEMPLATE_BYTES] {
    let mut bytes = [0; TEMPLATE_BYTES];
    let (addresses, rest) = bytes.split_at_mut(ethernet::ETHER_TYPE);
    let (type_field, rest) = rest.split_at_mut(2);
    addresses.copy_from_slice(&ethernet::LOCAL_ADDRESSES);
    type_field.copy_from_slice(&(ether_type as u16).to_be_bytes());
    rest.split_at_mut(ip.len()).0.copy_from_slice(ip);
    bytes
}

/// Where a frame goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(Rust, packed(4))]
pub struct Destination {
    pub family: Family,
    pub vrf: Vrf,
    /// Left-aligned.
    pub address: u128,
}

impl Destination {
    /// `address`, in the family and the VRF of `prefix`.
    #[inline]
    pub fn beside(prefix: Prefix, address: u128) -> Self {
        Self { family: prefix.family(), vrf: prefix.vrf(), address }
    }
}

/// A frame's source address and ports: bits 0 to 31 give the address, of which IPv4 takes 17, and
/// ten bits from 32 and from 48 give the ports.
#[derive(Debug, Clone, Copy)]
pub struct Sender(u64);

impl Sender {
    /// The bits that differ between senders in either family.
    const BITS: u32 = 17 + 10 + 10;

    /// One drawn at random by `number`.
    #[inline]
    pub fn random(number: u64) -> Self {
        Self(mix(number))
    }

    /// One that looks random, and differs for every `flow` under one `key`.
    #[inline]
    pub fn distinct(flow: u32, key: u64) -> Self {
        // Each step maps numbers of this many bits one to one.
        let mut bits = (u64::from(flow) ^ key) & mask(Self::BITS);
        for odd in [0x1b_1ce4_e5b9, 0x0b_1331_11eb] {
            bits = bits.wrapping_mul(odd) & mask(Self::BITS);
            bits ^= bits >> 18;
        }
        Self(bits & mask(17) | (bits >> 17 & mask(10)) << 32 | bits >> 27 << 48)
    }
}

/// Appends an untagged frame to the left-aligned address `dst`, from a sender drawn by `flow`.
#[cfg(test)]
pub fn push_frame(frames: &mut Frames, family: Family, dst: u128, wire_bytes: u32, flow: u64, time_ns: u64) {
    let to = Destination { family, vrf: Vrf::DEFAULT, address: dst };
    push_udp(frames, Sender::random(flow), to, wire_bytes, time_ns);
}

/// Appends an Ethernet, IP and UDP frame of `wire_bytes`. Outside the default VRF it has a VLAN tag.
///
/// The size counts no frame check sequence. It is kept between 64 bytes, or the 66 that IPv6 needs
/// with a tag, and the most that an IP header can state.
#[inline]
pub fn push_udp(frames: &mut Frames, from: Sender, to: Destination, wire_bytes: u32, time_ns: u64) {
    let Destination { family, vrf, address: dst } = to;
    let mut size = (wire_bytes as usize).clamp(TEMPLATE_BYTES, LONGEST_BYTES);
    let start = frames.bytes.len();
    let template = match family {
        Family::Ipv4 => &IPV4_TEMPLATE,
        Family::Ipv6 => &IPV6_TEMPLATE,
    };
    let mut link_bytes = ethernet::BYTES;
    if vrf == Vrf::DEFAULT {
        frames.bytes.extend_from_slice(template);
    } else {
        frames.bytes.extend_from_slice(&template[..ethernet::ETHER_TYPE]);
        frames.bytes.extend_from_slice(
            [ethernet::VLAN_TYPE as u16, vrf.number()].map(u16::to_be_bytes).as_flattened(),
        );
        frames.bytes.extend_from_slice(&template[ethernet::ETHER_TYPE..]);
        link_bytes += ethernet::TAG_BYTES;
        if family == Family::Ipv6 {
            size = size.max(link_bytes + ipv6::FIXED_BYTES + transport::UDP_BYTES);
        }
    }
    let ip = &mut frames.bytes[start + link_bytes..][..TEMPLATE_BYTES - ethernet::BYTES];
    match family {
        Family::Ipv4 => fill_ipv4(ip, from, dst, (size - link_bytes) as u16),
        Family::Ipv6 => fill_ipv6(ip, from, dst, (size - link_bytes) as u16),
    }
    if start + size != frames.bytes.len() {
        frames.bytes.resize(start + size, 0);
    }
    let span = start as u32..(start + size) as u32;
    frames.list.push(Frame { span, wire_bytes: size as u32, time_ns, link: Link::Ethernet });
}

/// Completes a template's IPv4 and UDP headers, for a packet of `ip_bytes`.
#[inline(always)]
fn fill_ipv4(ip: &mut [u8], from: Sender, dst: u128, ip_bytes: u16) {
    let (src, dst) = (IPV4_SOURCES | (from.0 as u32 & 0x1_ffff), (dst >> 96) as u32);
    let addresses = u64::from(src) + u64::from(dst);
    put(ip, ipv4::LENGTH, ip_bytes.to_be_bytes());
    put(ip, ipv4::CHECKSUM, checksum(IPV4_TEMPLATE_SUM + u64::from(ip_bytes) + addresses).to_be_bytes());
    put(ip, ipv4::SOURCE, src.to_be_bytes());
    put(ip, ipv4::DESTINATION, dst.to_be_bytes());
    put(ip, ipv4::FIXED_BYTES, udp_header(from, ip_bytes - ipv4::FIXED_BYTES as u16, addresses));
}

/// Completes a template's IPv6 and UDP headers, for a packet of `ip_bytes`.
#[inline(always)]
fn fill_ipv6(ip: &mut [u8], from: Sender, dst: u128, ip_bytes: u16) {
    let src = IPV6_SOURCES | u128::from(from.0 as u32);
    let udp_bytes = ip_bytes - ipv6::FIXED_BYTES as u16;
    put(ip, ipv6::PAYLOAD_LENGTH, udp_bytes.to_be_bytes());
    put(ip, ipv6::SOURCE, src.to_be_bytes());
    put(ip, ipv6::DESTINATION, dst.to_be_bytes());
    put(ip, ipv6::FIXED_BYTES, udp_header(from, udp_bytes, word_sum(src) + word_sum(dst)));
}

#[inline(always)]
pub(super) fn put<const N: usize>(bytes: &mut [u8], at: usize, value: [u8; N]) {
    bytes[at..at + N].copy_from_slice(&value);
}

/// The header of a datagram of `length` bytes, between addresses whose words sum to `addresses`.
#[inline(always)]
fn udp_header(from: Sender, length: u16, addresses: u64) -> [u8; 8] {
    let port = |bits: u64| u64::from(PORTS) | (bits & 0x3ff);
    let (src, dst, length) = (port(from.0 >> 32), port(from.0 >> 48), u64::from(length));
    // The length counts twice, as the pseudo-header has it too. A checksum of 0 would mean "none".
    let sum = match checksum(addresses + u64::from(UDP) + src + dst + 2 * length) {
        0 => u16::MAX,
        sum => sum,
    };
    (src << 48 | dst << 32 | length << 16 | u64::from(sum)).to_be_bytes()
}

#[inline(always)]
fn word_sum(address: u128) -> u64 {
    (0..4).map(|word| u64::from((address >> (32 * word)) as u32)).sum()
}

/// The Internet checksum of words whose plain sum is `sum`, which is not 0.
#[inline(always)]
pub(super) fn checksum(sum: u64) -> u16 {
    // Adding with an end-around carry is adding modulo 65,535, onto 1..=65,535.
    !(((sum - 1) % 0xffff + 1) as u16)
}

#[cfg(test)]
mod tests {
    use etherparse::{NetHeaders, PacketHeaders, TransportHeader};

    use super::*;

    /// Checks a frame with an independent parser, and gives its UDP checksum.
    fn check(frames: &Frames, family: Family, dst: u128, size: usize) -> u16 {
        let data = frames.data(frames.list.last().unwrap());
        assert_eq!(data.len(), size);
        let packet = PacketHeaders::from_ethernet_slice(data).unwrap();
        let Some(TransportHeader::Udp(udp)) = packet.transport else { panic!("no UDP header") };
        let payload = packet.payload.slice();
        assert_eq!(usize::from(udp.length), 8 + payload.len());
        match (family, packet.net.unwrap()) {
            (Family::Ipv4, NetHeaders::Ipv4(ip, _)) => {
                assert_eq!(ip.destination, dst.to_be_bytes()[..4]);
                assert_eq!((ip.time_to_live, usize::from(ip.total_len)), (64, size - 14));
                assert_eq!(payload.len(), size - 42);
                assert_eq!(ip.header_checksum, ip.calc_header_checksum());
                assert_eq!(udp.checksum, udp.calc_checksum_ipv4(&ip, payload).unwrap());
            }
            (Family::Ipv6, NetHeaders::Ipv6(ip, _)) => {
                assert_eq!(ip.destination, dst.to_be_bytes());
                assert_eq!((ip.hop_limit, usize::from(ip.payload_length)), (64, size - 54));
                assert_eq!(payload.len(), size - 62);
                assert_eq!(udp.checksum, udp.calc_checksum_ipv6(&ip, payload).unwrap());
            }
            other => panic!("wrong family: {other:?}"),
        }
        udp.checksum
    }

    #[test]
    fn frames_have_right_lengths_and_checksums() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut frames = Frames::default();
        for time in 0..2000 {
            let family = Family::BOTH[rng.usize(..2)];
            let dst = [0, u128::MAX, rng.u128(..), rng.u128(..)][rng.usize(..4)];
            let size = [64, 65, 9216, rng.u32(64..1600)][rng.usize(..4)];
            push_frame(&mut frames, family, dst, size, rng.u64(..), time);
            check(&frames, family, dst, size as usize);
            let frame = frames.list.last().unwrap();
            assert_eq!((frame.wire_bytes, frame.time_ns), (size, time));
        }
    }

    #[test]
    fn a_vrf_is_a_vlan_tag() {
        let mut frames = Frames::default();
        for (family, asked, size) in
            [(Family::Ipv4, 64, 64), (Family::Ipv6, 64, 66), (Family::Ipv6, 900, 900)]
        {
            let to = Destination { family, vrf: Vrf::of_tag(4095), address: 10 << 120 };
            push_udp(&mut frames, Sender::random(1), to, asked, 0);
            let tagged = frames.data(frames.list.last().unwrap()).to_vec();
            assert_eq!((tagged.len(), &tagged[12..16]), (size, &[0x81, 0, 0x0f, 0xff][..]));
            let bytes = [&tagged[..12], &tagged[16..]].concat();
            let frame = Frame { span: 0..bytes.len() as u32, ..frames.list[0].clone() };
            check(&Frames { bytes, list: vec![frame] }, family, 10 << 120, size - 4);
        }
    }

    #[test]
    fn a_udp_checksum_is_never_zero() {
        for family in Family::BOTH {
            let sums = (0..=0xffff).map(|word| {
                let mut frames = Frames::default();
                push_frame(&mut frames, family, word << 96, 64, 7, 0);
                check(&frames, family, word << 96, 64)
            });
            assert_eq!(sums.fold((u16::MAX, 0), |(min, max), s| (min.min(s), max.max(s))), (1, u16::MAX));
        }
    }

    #[test]
    fn impossible_sizes_become_the_nearest_possible() {
        let mut frames = Frames::default();
        for family in Family::BOTH {
            for (asked, built) in [(0, 64), (u32::MAX, 65_549)] {
                push_frame(&mut frames, family, 1 << 120, asked, 0, 0);
                check(&frames, family, 1 << 120, built);
            }
        }
    }
}
