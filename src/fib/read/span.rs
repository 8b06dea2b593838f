//! Ranges of addresses as text, and the prefixes that cover them.

use super::address::{Written, is_address};
use crate::base::bits::{aligned_blocks, wide_mask};
use crate::base::text::excerpt;
use crate::fib::Family;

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
        let width = self.family.bits();
        aligned_blocks(self.first, self.last).map(move |block| {
            Written::new(self.family, block.first << (128 - width), width - block.free_bits)
        })
    }
}
