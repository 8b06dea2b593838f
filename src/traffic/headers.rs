//! The standard headers: where their fields lie, in bytes from each one's start, and the numbers in them.

pub mod ethernet {
    pub const DESTINATION: usize = 0;
    pub const SOURCE: usize = 6;
    pub const ETHER_TYPE: usize = 12;
    /// The control field of the outer VLAN tag, if there is one.
    pub const OUTER_TAG: usize = 14;
    pub const BYTES: usize = 14;
    pub const TAG_BYTES: usize = 4;
    pub const IPV4_TYPE: u64 = 0x0800;
    pub const IPV6_TYPE: u64 = 0x86dd;
    pub const VLAN_TYPE: u64 = 0x8100;
    pub const TAG_TYPES: [u64; 3] = [VLAN_TYPE, 0x88a8, 0x9100];
    pub const MPLS_TYPES: [u64; 2] = [0x8847, 0x8848];
    /// A locally administered destination and source, for the frames that rmtsim makes.
    pub const LOCAL_ADDRESSES: [u8; ETHER_TYPE] = [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1];
}

pub mod mpls {
    /// Its lowest bit marks the last label.
    pub const BOTTOM: usize = 2;
    pub const TTL: usize = 3;
    pub const BYTES: usize = 4;
}

pub mod ipv4 {
    pub const LENGTH: usize = 2;
    pub const FRAGMENT: usize = 6;
    pub const TTL: usize = 8;
    pub const PROTOCOL: usize = 9;
    pub const CHECKSUM: usize = 10;
    pub const SOURCE: usize = 12;
    pub const DESTINATION: usize = 16;
    pub const FIXED_BYTES: usize = 20;

    /// The length of a header, with its options.
    #[inline]
    pub fn header_bytes(header: &[u8]) -> usize {
        usize::from(header[0] & 15) * 4
    }
}

pub mod ipv6 {
    pub const PAYLOAD_LENGTH: usize = 4;
    pub const NEXT_HEADER: usize = 6;
    pub const HOP_LIMIT: usize = 7;
    pub const SOURCE: usize = 8;
    pub const DESTINATION: usize = 24;
    pub const FIXED_BYTES: usize = 40;
}

/// IP's protocol numbers.
pub mod protocol {
    pub const HOP_BY_HOP: u64 = 0;
    pub const TCP: u64 = 6;
    pub const UDP: u64 = 17;
    pub const DCCP: u64 = 33;
    pub const ROUTING: u64 = 43;
    pub const FRAGMENT: u64 = 44;
    pub const AUTHENTICATION: u64 = 51;
    pub const ICMPV6: u64 = 58;
    pub const OPTIONS: u64 = 60;
    pub const SCTP: u64 = 132;
    pub const UDP_LITE: u64 = 136;
    /// Those whose headers start with two ports.
    pub const WITH_PORTS: [u64; 5] = [TCP, UDP, DCCP, SCTP, UDP_LITE];
}

/// IPv6's extension headers, and the authentication header.
pub mod extension {
    pub const NEXT_HEADER: usize = 0;
    pub const LENGTH: usize = 1;
    pub const FRAGMENT_OFFSET: usize = 2;
    pub const LEAST_BYTES: usize = 8;
}

pub mod transport {
    pub const SOURCE_PORT: usize = 0;
    pub const DESTINATION_PORT: usize = 2;
    /// Its high four bits count the 32-bit words of the header.
    pub const TCP_DATA_OFFSET: usize = 12;
    pub const TCP_FLAGS: usize = 13;
    pub const TCP_CHECKSUM: usize = 16;
    pub const TCP_FIXED_BYTES: usize = 20;
    pub const UDP_BYTES: usize = 8;
    /// DCCP and UDP-Lite have theirs there too.
    pub const UDP_CHECKSUM: usize = 6;
    pub const ICMPV6_CHECKSUM: usize = 2;
    pub const SCTP_CHECKSUM: usize = 8;
}

/// The `N` bytes at `at` as a number, or 0 if the capture ends before them.
#[inline(always)]
pub fn number<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    let mut word = [0; 8];
    if let Some(bytes) = bytes.get(at..at + N) {
        word[8 - N..].copy_from_slice(bytes);
    }
    u64::from_be_bytes(word)
}

/// Where the top MPLS label of an Ethernet frame starts, if it has one.
pub fn top_label(frame: &[u8]) -> Option<usize> {
    let mut at = ethernet::ETHER_TYPE;
    while ethernet::TAG_TYPES.contains(&number::<2>(frame, at)) {
        at += ethernet::TAG_BYTES;
    }
    ethernet::MPLS_TYPES.contains(&number::<2>(frame, at)).then_some(at + 2)
}
