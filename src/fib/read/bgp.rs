//! The parts of BGP's wire format that decide a route (RFC 4271, RFC 4364, RFC 4760 and RFC 7911).
//!
//! A full dump has some 50 million paths, so attributes are looked at in place and nothing is
//! allocated. A function returns `None` for bytes that break the format.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use super::address::Written;
use crate::fib::Family;

const AS_PATH: u8 = 2;
const NEXT_HOP: u8 = 3;
const MP_REACH: u8 = 14;
const MP_UNREACH: u8 = 15;
const UNICAST: u8 = 1;
const VPN: u8 = 128;
/// The flag of an attribute whose length takes two bytes.
const LONG: u8 = 0x10;

/// What a list of prefixes holds: unicast IP routes, or those of VPNs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct NlriKind {
    pub family: Family,
    pub is_vpn: bool,
}

impl NlriKind {
    pub fn unicast(family: Family) -> Self {
        Self { family, is_vpn: false }
    }
}

/// A route distinguisher, which names a VPN route's VRF.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Distinguisher([u8; 8]);

impl fmt::Display for Distinguisher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = u64::from_be_bytes(self.0);
        match all >> 48 {
            0 => write!(f, "{}:{}", (all >> 32) as u16, all as u32),
            1 => write!(f, "{}:{}", Ipv4Addr::from((all >> 16) as u32), all as u16),
            2 => write!(f, "{}L:{}", (all >> 16) as u32, all as u16),
            _ => write!(f, "{all:#018x}"),
        }
    }
}

/// A destination as BGP gives it.
#[derive(Debug, Clone, Copy)]
pub struct Nlri {
    pub prefix: Written,
    pub distinguisher: Option<Distinguisher>,
}

/// Bytes that are read from the front.
#[derive(Debug, Clone, Copy, Default)]
pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    #[inline]
    pub fn take(&mut self, count: usize) -> Option<Bytes<'a>> {
        self.0.split_off(..count).map(Bytes)
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.0.try_into().ok()
    }

    #[inline]
    pub fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_be_bytes)
    }

    #[inline]
    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_be_bytes)
    }

    #[inline]
    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_be_bytes)
    }

    /// A length in two bytes, then that many bytes.
    #[inline]
    pub fn sized(&mut self) -> Option<Bytes<'a>> {
        let count = self.u16()?;
        self.take(count.into())
    }

    pub fn address(&mut self, family: Family) -> Option<IpAddr> {
        match family {
            Family::Ipv4 => self.array::<4>().map(IpAddr::from),
            Family::Ipv6 => self.array::<16>().map(IpAddr::from),
        }
    }

    /// A length in bits, a VPN route's labels and distinguisher, then the bytes that the prefix needs.
    pub fn nlri(&mut self, NlriKind { family, is_vpn }: NlriKind) -> Option<Nlri> {
        let (mut length, mut distinguisher) = (u32::from(self.u8()?), None);
        if is_vpn {
            loop {
                let label = self.array::<3>()?;
                length = length.checked_sub(24)?;
                // The last label has its lowest bit set, and a withdrawal has a stand-in.
                if label[2] & 1 == 1 || matches!(label, [0x80 | 0, 0, 0]) {
                    break;
                }
            }
            distinguisher = Some(Distinguisher(self.array()?));
            length = length.checked_sub(64)?;
        }
        if length > family.bits() {
            return None;
        }
        let given = self.take(length.div_ceil(8) as usize)?.0;
        let mut bits = [0; 16];
        bits[..given.len()].copy_from_slice(given);
        Some(Nlri { prefix: Written::new(family, u128::from_be_bytes(bits), length), distinguisher })
    }

    /// An address family and its subsequent family: `Some(None)` unless they mean IP routes.
    pub fn kind(&mut self) -> Option<Option<NlriKind>> {
        let (afi, safi) = (self.u16()?, self.u8()?);
        Some(
            family_of(afi)
                .filter(|_| matches!(safi, UNICAST | VPN))
                .map(|family| NlriKind { family, is_vpn: safi == VPN }),
        )
    }

    /// The length of a multiprotocol next hop, then it. Of two addresses the first is the global one.
    pub fn next_hop(&mut self) -> Option<Option<IpAddr>> {
        let count = self.u8()?;
        let mut hop = self.take(count.into())?;
        Some(match count {
            4 => hop.address(Family::Ipv4),
            16 | 32 => hop.address(Family::Ipv6),
            // A VPN's next hop has an empty distinguisher before it.
            12 => hop.take(8).and_then(|_| hop.address(Family::Ipv4)),
            24 | 48 => hop.take(8).and_then(|_| hop.address(Family::Ipv6)),
            _ => None,
        })
    }
}

/// The family that BGP calls `afi`.
pub fn family_of(afi: u16) -> Option<Family> {
    match afi {
        1 => Some(Family::Ipv4),
        2 => Some(Family::Ipv6),
        _ => None,
    }
}

/// Prefixes that an update announces or withdraws.
#[derive(Debug, Clone, Copy)]
pub struct Prefixes<'a> {
    /// `None` if they are not IP routes.
    pub kind: Option<NlriKind>,
    pub hop: Option<IpAddr>,
    pub list: Bytes<'a>,
}

/// The attributes of a path.
#[derive(Debug, Default)]
pub struct Attributes<'a> {
    pub path_length: u32,
    pub next_hop: Option<IpAddr>,
    reach: Option<Bytes<'a>>,
    unreach: Option<Bytes<'a>>,
}

impl<'a> Attributes<'a> {
    /// Reads attributes whose AS numbers take `as_bytes` each.
    pub fn parse(mut bytes: Bytes<'a>, as_bytes: usize) -> Option<Self> {
        let (mut found, mut seen) = (Self::default(), 0u16);
        while !bytes.0.is_empty() {
            let (flags, kind) = (bytes.u8()?, bytes.u8()?);
            let count = if flags & LONG == 0 { bytes.u8()?.into() } else { bytes.u16()? };
            let mut value = bytes.take(count.into())?;
            // Of a repeated attribute the first counts (RFC 7606). All that matter here are below 16.
            let bit = 1u16.unbounded_shl(kind.into());
            let is_repeat = seen & bit != 0;
            seen |= bit;
            match kind {
                _ if is_repeat => {}
                // Some collectors wrote AS numbers of the other size than their record's type says.
                AS_PATH => {
                    found.path_length =
                        path_length(value, as_bytes).or_else(|| path_length(value, 6 - as_bytes))?
                }
                NEXT_HOP => found.next_hop = value.address(Family::Ipv4),
                MP_REACH => found.reach = Some(value),
                MP_UNREACH => found.unreach = Some(value),
                _ => {}
            }
        }
        Some(found)
    }

    /// The next hop of a dump's entry for a prefix of `family`.
    pub fn hop_in_dump(&self, family: Family) -> Option<Option<IpAddr>> {
        let other = match self.reach {
            None => None,
            // RFC 6396 keeps only the next hop here, but many dumps hold the whole attribute.
            Some(mut short)
                if short.0.first().is_some_and(|&count| usize::from(count) + 1 == short.0.len()) =>
            {
                short.next_hop()?
            }
            Some(mut whole) => whole.take(3).and_then(|_| whole.next_hop())?,
        };
        Some(if family == Family::Ipv4 { self.next_hop.or(other) } else { other.or(self.next_hop) })
    }

    /// What the multiprotocol attribute announces, if there is one.
    pub fn announced(&self) -> Option<Option<Prefixes<'a>>> {
        let Some(mut list) = self.reach else { return Some(None) };
        let (kind, hop, _reserved) = (list.kind()?, list.next_hop()?, list.u8()?);
        Some(Some(Prefixes { kind, hop, list }))
    }

    /// What the multiprotocol attribute withdraws, if there is one.
    pub fn withdrawn(&self) -> Option<Option<Prefixes<'a>>> {
        let Some(mut list) = self.unreach else { return Some(None) };
        let kind = list.kind()?;
        Some(Some(Prefixes { kind, hop: None, list }))
    }
}

fn path_length(mut path: Bytes, as_bytes: usize) -> Option<u32> {
    const SET: u8 = 1;
    const SEQUENCE: u8 = 2;
    const CONFEDERATION_SEQUENCE: u8 = 3;
    const CONFEDERATION_SET: u8 = 4;
    let mut length = 0;
    while !path.0.is_empty() {
        let (kind, count) = (path.u8()?, path.u8()?);
        path.take(usize::from(count) * as_bytes)?;
        length += match kind {
            SET => 1,
            SEQUENCE => count.into(),
            CONFEDERATION_SEQUENCE | CONFEDERATION_SET => 0,
            _ => return None,
        };
    }
    Some(length)
}
