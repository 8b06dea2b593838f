//! Prefixes as text.

use std::net::{IpAddr, Ipv4Addr};

use crate::base::bits::wide_mask;
use crate::base::text::excerpt;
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

/// The addresses from one to another, both included, as numbers.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    family: Family,
    first: u128,
    last: u128,
}

impl Span {
    pub fn of_ends(first: &str, last: &str) -> Result<Self, String> {
        let (from, to) = (Self::of_address(first)?, Self::of_address(last)?);
        if from.family != to.family || from.first > to.first {
            return Err(format!("the range from {first} to {last} runs backwards or mixes families"));
        }
        Ok(Self { last: to.last, ..from })
    }

    pub fn of_count(first: &str, count: &str) -> Result<Self, String> {
        let from = Self::of_address(first)?;
        let last = count.parse::<u128>().ok().and_then(|count| from.first.checked_add(count.checked_sub(1)?));
        match last.filter(|&last| last <= wide_mask(from.family.bits())) {
            Some(last) => Ok(Self { last, ..from }),
            None => Err(format!("{} is no count of addresses that can start at {first}", excerpt(count))),
        }
    }

    /// The addresses of a prefix, or an address alone.
    pub fn of_prefix(text: &str) -> Result<Self, String> {
        let prefix = Written::parse(text)?.prefix;
        let spare = 128 - prefix.family().bits();
        Ok(Self { family: prefix.family(), first: prefix.first() >> spare, last: prefix.last() >> spare })
    }

    fn of_address(text: &str) -> Result<Self, String> {
        if is_address(text) {
            Self::of_prefix(text)
        } else {
            Err(format!("{} is no IP address", excerpt(text)))
        }
    }

    pub fn is_ipv4(self) -> bool {
        self.family == Family::Ipv4
    }

    /// Whether it starts and ends on the edges of blocks of `bits` bits.
    pub fn is_aligned(self, bits: u32) -> bool {
        self.first.trailing_zeros() >= bits && self.last.trailing_ones() >= bits
    }

    /// Whether its ends share their first 16 bits.
    pub fn is_near(self) -> bool {
        (self.first ^ self.last) >> (self.family.bits() - 16) == 0
    }

    pub fn is_before(self, other: Span) -> bool {
        (self.family, self.last) < (other.family, other.first)
    }

    /// The fewest prefixes that cover it, in order.
    pub fn prefixes(self) -> impl Iterator<Item = Written> {
        let (width, mut next) = (self.family.bits(), Some(self.first));
        std::iter::from_fn(move || {
            let first = next.filter(|&first| first <= self.last)?;
            let room = (self.last - first).checked_add(1).map_or(128, u128::ilog2);
            let bits = first.trailing_zeros().min(room);
            next = (first | wide_mask(bits)).checked_add(1);
            Some(Written::new(self.family, first << (128 - width), width - bits))
        })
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
    // A spreadsheet may have turned 24 into 24.0.
    let digits = text.strip_suffix(".0").unwrap_or(text);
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
