//! Address families and prefixes.
//!
//! An address of either family is held left-aligned in a `u128`, so that code written for one
//! family serves the other.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use serde::{Deserialize, Serialize};

use super::vrf::Vrf;
use crate::base::bits::{mix, wide_mask};

/// An IP address family.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    /// 32-bit addresses.
    Ipv4,
    /// 128-bit addresses.
    Ipv6,
}

impl Family {
    pub(crate) const BOTH: [Family; 2] = [Family::Ipv4, Family::Ipv6];

    /// The bits of an address.
    pub fn bits(self) -> u32 {
        match self {
            Family::Ipv4 => 32,
            Family::Ipv6 => 128,
        }
    }

    /// The address whose left-aligned bits are `bits`.
    pub(crate) fn address(self, bits: u128) -> IpAddr {
        match self {
            Family::Ipv4 => Ipv4Addr::from((bits >> 96) as u32).into(),
            Family::Ipv6 => Ipv6Addr::from(bits).into(),
        }
    }

    /// The family and the left-aligned bits of `address`.
    pub(crate) fn split(address: IpAddr) -> (Family, u128) {
        match address {
            IpAddr::V4(a) => (Family::Ipv4, u128::from(a.to_bits()) << 96),
            IpAddr::V6(a) => (Family::Ipv6, a.to_bits()),
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Family::Ipv4 => "IPv4",
            Family::Ipv6 => "IPv6",
        })
    }
}

/// A network prefix. Prefixes sort by family, VRF, address and length, so a prefix comes just
/// before the ones that it contains.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(Rust, packed(4))]
pub struct Prefix {
    family: Family,
    vrf: Vrf,
    bits: u128,
    length: u8,
}

const _: () = assert!(size_of::<Prefix>() == 20);

impl Prefix {
    /// The first `length` bits of the left-aligned `bits`, in the default VRF. `length` must not
    /// exceed the family's.
    #[inline]
    pub(crate) fn new(family: Family, bits: u128, length: u32) -> Self {
        debug_assert!(length <= family.bits());
        Self { family, vrf: Vrf::DEFAULT, bits: bits & !wide_mask(128 - length), length: length as u8 }
    }

    /// The address family.
    pub fn family(self) -> Family {
        self.family
    }

    /// The VRF that it belongs to.
    #[inline]
    pub(crate) fn vrf(self) -> Vrf {
        self.vrf
    }

    /// The same addresses in `vrf`.
    #[inline]
    pub(crate) fn in_vrf(self, vrf: Vrf) -> Self {
        Self { vrf, ..self }
    }

    /// The prefix length in bits.
    pub fn length(self) -> u32 {
        self.length.into()
    }

    /// The first `count` bits of the network address, as a number. `count` is at most 128.
    #[inline]
    pub fn top(self, count: u32) -> u128 {
        self.first().unbounded_shr(128u32.saturating_sub(count))
    }

    /// The first address, left-aligned.
    pub(crate) fn first(self) -> u128 {
        self.bits
    }

    /// The last address, left-aligned, with every bit after it set too.
    #[inline]
    pub(crate) fn last(self) -> u128 {
        self.bits | wide_mask(128 - self.length())
    }

    /// This prefix cut to at most `length` bits.
    #[inline]
    pub(crate) fn cut(self, length: u32) -> Self {
        Self::new(self.family, self.bits, length.min(self.length())).in_vrf(self.vrf)
    }

    /// Whether `other` is this prefix or lies inside it, in the same VRF.
    #[inline]
    pub(crate) fn contains(self, other: Prefix) -> bool {
        let is_alike = self.family == other.family && self.vrf() == other.vrf();
        is_alike
            && self.length <= other.length
            && (self.first() ^ other.first()).leading_zeros() >= self.length()
    }
}

impl Hash for Prefix {
    /// Prefixes differ in their high bits alone, which a fast hasher spreads badly. So they are mixed here.
    fn hash<H: Hasher>(&self, state: &mut H) {
        let rest = u64::from(self.vrf().number()) << 8 | u64::from(self.length);
        state.write_u64(mix(mix((self.bits >> 64) as u64 ^ rest) ^ self.bits as u64));
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.family.address(self.bits), self.length)
    }
}

impl fmt::Debug for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.vrf() {
            Vrf::DEFAULT => write!(f, "{self}"),
            vrf => write!(f, "{self} in VRF {vrf}"),
        }
    }
}
