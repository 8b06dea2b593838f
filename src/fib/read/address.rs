//! Prefixes as text.

use std::net::{IpAddr, Ipv4Addr};

use crate::base::text::{excerpt, without_point_zero};
use crate::fib::{Family, Prefix};

/// A prefix as a file gives it, which may have bits set past its length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Written {
    pub prefix: Prefix,
    pub host_bits: bool,
}

impl Written {
    #[inline]
    pub fn new(family: Family, bits: u128, length: u32) -> Self {
        let prefix = Prefix::new(family, bits, length);
        Self { prefix, host_bits: prefix.first() != bits }
    }

    /// The default route.
    pub fn everything(family: Family) -> Self {
        Self::new(family, 0, 0)
    }

    /// Reads `address/length`, `address/netmask`, or an address alone as a host route.
    #[inline]
    pub fn parse(text: &str) -> Result<Self, String> {
        if let Some(written) = Self::parse_ipv4(text.as_bytes()) {
            return Ok(written);
        }
        match text.bytes().rposition(|byte| byte == b'/') {
            Some(at) => Self::of_parts(&text[..at], Some(&text[at + 1..])),
            None => Self::of_parts(text, None),
        }
        .map_err(|cause| format!("{} is not a prefix: {cause}", excerpt(text)))
    }

    /// A shortcut for a well-formed `a.b.c.d/n`, which is most of what is ever read.
    #[inline]
    fn parse_ipv4(mut text: &[u8]) -> Option<Self> {
        let mut numbers = 0u64;
        for end in [Some(&b'.'), Some(&b'.'), Some(&b'.'), Some(&b'/'), None] {
            let digit = |byte: &u8| u32::from(byte - b'0');
            let (number, rest) = match text {
                [a @ b'1'..=b'2', b @ b'0'..=b'9', c @ b'0'..=b'9', rest @ ..] => {
                    (100 * digit(a) + 10 * digit(b) + digit(c), rest)
                }
                [a @ b'1'..=b'9', b @ b'0'..=b'9', rest @ ..] => (10 * digit(a) + digit(b), rest),
                [a @ b'0'..=b'9', rest @ ..] => (digit(a), rest),
                _ => return None,
            };
            if number > 255 || rest.first() != end {
                return None;
            }
            (numbers, text) = (numbers << 8 | u64::from(number), rest.get(1..).unwrap_or_default());
        }
        let length = u32::from(numbers as u8);
        (length <= 32).then(|| Self::new(Family::Ipv4, u128::from(numbers >> 8) << 96, length))
    }

    /// Reads an address, and its length or netmask.
    #[inline]
    pub fn of_parts(address: &str, length: Option<&str>) -> Result<Self, String> {
        let (family, bits) = Family::split(address.parse().map_err(|_| why_no_address(address))?);
        let length = length.map_or(Ok(family.bits()), |text| parse_length(text, family))?;
        Ok(Self::new(family, bits, length))
    }
}

/// The length of the class of the left-aligned IPv4 address `bits`. `0.0.0.0` is the default route.
pub fn class_length(bits: u128) -> u32 {
    if bits == 0 { 0 } else { 8 * (bits.leading_ones().min(3) + 1) }
}

/// Whether `text` is a prefix with its length.
pub fn has_length(text: &str) -> bool {
    text.contains('/') && Written::parse(text).is_ok()
}

/// Whether `text` is an IP address.
pub fn is_address(text: &str) -> bool {
    text.parse::<IpAddr>().is_ok()
}

/// Whether `text` is digits and dots, and no address.
#[inline]
pub fn is_part_of_address(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') && text.parse::<Ipv4Addr>().is_err()
}

/// A next hop without the length that some systems print after an address. A name is left whole.
#[inline]
pub fn without_length(hop: &str) -> &str {
    match hop.split_once('/') {
        Some((address, _)) if resembles_prefix(hop) => address,
        _ => hop,
    }
}

/// Whether `text` has the shape of an address or a prefix, right or wrong.
pub fn resembles_prefix(text: &str) -> bool {
    let (mut dots, mut colons, mut has_gap, mut last) = (0, 0, false, 0);
    for byte in text.bytes() {
        dots += u32::from(matches!(byte, b'.' | b'/'));
        colons += u32::from(byte == b':');
        has_gap |= byte == b':' && last == b':';
        last = byte;
        if byte == b'/' {
            break;
        }
    }
    (dots >= 2 && text.as_bytes()[0].is_ascii_digit()) || has_gap || colons > 2
}

#[inline]
fn parse_length(text: &str, family: Family) -> Result<u32, String> {
    let digits = without_point_zero(text);
    if digits.bytes().all(|byte| byte.is_ascii_digit()) && !digits.is_empty() {
        let length = digits.parse().ok().filter(|&length| length <= family.bits());
        return length
            .ok_or_else(|| format!("the length of an {family} prefix is at most {}", family.bits()));
    }
    match text.parse().map(Family::split) {
        Ok((of_mask, mask)) if of_mask == family && mask.leading_ones() == mask.count_ones() => {
            Ok(mask.count_ones())
        }
        Ok((of_mask, _)) if of_mask == family => {
            Err(format!("the ones of the netmask {text} do not all come first"))
        }
        _ if text.is_empty() => Err("its length is missing".into()),
        _ => Err(format!("{} is no length or {family} netmask", excerpt(text))),
    }
}

#[cold]
fn why_no_address(text: &str) -> String {
    let unpadded: Option<Vec<_>> =
        text.split('.').map(|part| Some(part.parse::<u8>().ok()?.to_string())).collect();
    match unpadded.and_then(|parts| parts.join(".").parse::<Ipv4Addr>().ok()) {
        Some(address) => format!("a leading zero can mean octal; write {address} if that is meant"),
        None => "expected an IPv4 or IPv6 network, such as 192.0.2.0/24 or 2001:db8::/32".into(),
    }
}
