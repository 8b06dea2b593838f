//! Destinations to which no router forwards by its unicast table (RFC 1812, 5.3.7; RFC 4291, 2.5).
//!
//! A real switch drops or diverts them in tables of its own. Here they are routed like any other, and counted.

use crate::fib::Family;
use crate::traffic::headers::{ipv4, ipv6};

/// Whether the `ip` header is addressed to this network, loopback, a link-local or reserved address,
/// broadcast or multicast.
#[inline]
pub fn is_martian(family: Family, ip: &[u8]) -> bool {
    match family {
        Family::Ipv4 => ip.get(ipv4::DESTINATION..ipv4::DESTINATION + 2).is_some_and(|start| {
            // No branch, as it would go either way.
            (start[0] == 0) | (start[0] == 127) | (start[0] >= 224) | (start == [169, 254])
        }),
        Family::Ipv6 => matches!(
            ip.get(ipv6::DESTINATION..ipv6::FIXED_BYTES),
            Some([0xff, ..] | [0xfe, 0x80..=0xbf, ..] | [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0 | 1])
        ),
    }
}
