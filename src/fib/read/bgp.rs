//! The parts of BGP's wire format that decide a route (RFC 4271, RFC 4760 and RFC 7911).
//!
//! A full dump has some 50 million paths, so attributes are looked at in place and nothing is
//! allocated. A function returns `None` for bytes that break the format.

use std::net::IpAddr;

use super::address::Written;
use crate::fib::Family;

const AS_PATH: u8 = 2;
const NEXT_HOP: u8 = 3;
const MP_REACH: u8 = 14;
const MP_UNREACH: u8 = 15;
/// The flag of an attribute whose length takes two bytes.
const LONG: u8 = 0x10;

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

    /// A length in bits, then only the bytes that it needs.
    pub fn prefix(&mut self, family: Family) -> Option<Written> {
        let length = self.u8().map(u32::from).filter(|&length| length <= family.bits())?;
        let given = self.take(length.div_ceil(8) as usize)?.0;
        let mut bits = [0; 16];
        bits[..given.len()].copy_from_slice(given);
        Some(Written::new(family, u128::from_be_bytes(bits), length))
    }

    /// An address family and its subsequent family: `Some(None)` unless they mean unicast IP.
    pub fn unicast_family(&mut self) -> Option<Option<Family>> {
        let (afi, safi) = (self.u16()?, self.u8()?);
        Some(family_of(afi).filter(|_| safi == 1))
    }

    /// The length of a multiprotocol next hop, then it. Of two addresses the first is the global one.
    fn next_hop(&mut self) -> Option<Option<IpAddr>> {
        let count = self.u8()?;
        let mut hop = self.take(count.into())?;
        Some(match count {
            4 => hop.address(Family::Ipv4),
            16 | 32 => hop.address(Family::Ipv6),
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
    /// `None` if they are not unicast IP.
    pub family: Option<Family>,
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
        let mut found = Self::default();
        while !bytes.0.is_empty() {
            let (flags, kind) = (bytes.u8()?, bytes.u8()?);
            let count = if flags & LONG == 0 { bytes.u8()?.into() } else { bytes.u16()? };
            let mut value = bytes.take(count.into())?;
            match kind {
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
        let (family, hop, _reserved) = (list.unicast_family()?, list.next_hop()?, list.u8()?);
        Some(Some(Prefixes { family, hop, list }))
    }

    /// What the multiprotocol attribute withdraws, if there is one.
    pub fn withdrawn(&self) -> Option<Option<Prefixes<'a>>> {
        let Some(mut list) = self.unreach else { return Some(None) };
        let family = list.unicast_family()?;
        Some(Some(Prefixes { family, hop: None, list }))
    }
}

fn path_length(mut path: Bytes, as_bytes: usize) -> Option<u32> {
    let mut length = 0;
    while !path.0.is_empty() {
        let (kind, count) = (path.u8()?, path.u8()?);
        path.take(usize::from(count) * as_bytes)?;
        length += match kind {
            1 => 1,
            2 => count.into(),
            3 | 4 => 0,
            _ => return None,
        };
    }
    Some(length)
}
