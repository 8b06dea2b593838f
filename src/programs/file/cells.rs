//! The text of one part of an entry's key, or of one of its data fields.

use std::net::IpAddr;

use super::format::{Text, Width};
use crate::base::bits::{AlignedBlock, aligned_blocks, wide_mask};
use crate::base::names::unknown;
use crate::base::text::excerpt;
use crate::cram::Program;
use crate::fib::{Family, Hops};
use crate::pipeline::{Field, Part, Register, Wire};

/// One part of a key: what stands between two `++`. An entry has a cell for each.
pub struct Column {
    /// The register that it comes from.
    pub name: String,
    pub bits: u32,
    /// It is the first bits of a source or destination address of this family.
    pub address: Option<Family>,
}

/// The values of a column that a cell matches.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pattern {
    Masked {
        value: u128,
        mask: u128,
    },
    /// Both ends are included.
    Range(u128, u128),
}

impl Column {
    /// The parts of `key`, the most significant first.
    pub fn all(key: &Wire, program: &Program) -> Vec<Column> {
        let mut columns: Vec<Column> = Vec::new();
        // The register that would continue the last column: the low half of its IPv6 address.
        let mut other_half = None;
        for &part in &key.0 {
            let Part::Bits { reg, low, width } = part else {
                columns.push(Column { name: "constant".into(), bits: part.width(), address: None });
                other_half = None;
                continue;
            };
            let Register { name, bits } = &program.registers[reg.0];
            let from_top = low + width == *bits;
            let pair = Field::PAIRS.iter().find(|pair| pair.high.reg() == reg);
            match columns.last_mut().filter(|_| from_top && other_half == Some(reg)) {
                Some(last) => last.bits += width,
                None => {
                    let ipv4 = [Field::Ipv4Src.reg(), Field::Ipv4Dst.reg()].contains(&reg);
                    let family = pair.map(|_| Family::Ipv6).or(ipv4.then_some(Family::Ipv4));
                    let name = pair.map_or(name.as_str(), |pair| pair.name).to_owned();
                    columns.push(Column { name, bits: width, address: family.filter(|_| from_top) });
                }
            }
            other_half = pair.filter(|_| low == 0).map(|pair| pair.low.reg());
        }
        columns
    }

    pub fn pattern(&self, cell: &str) -> Result<Pattern, String> {
        self.parse(cell.trim()).map_err(|cause| format!("{} for `{}`: {cause}", excerpt(cell), self.name))
    }

    fn parse(&self, cell: &str) -> Result<Pattern, String> {
        let all = wide_mask(self.bits);
        if let Some(value) = number(cell) {
            Ok(Pattern::Masked { value: self.fitting(value)?, mask: all })
        } else if cell == "*" || cell == "_" || cell.eq_ignore_ascii_case("any") {
            Ok(Pattern::Masked { value: 0, mask: 0 })
        } else if let Some((value, length)) = cell.split_once('/') {
            let length = length.trim().parse().ok().filter(|&length| length <= self.bits);
            let length: u32 = length.ok_or_else(|| format!("a prefix length here is 0 to {}", self.bits))?;
            let (value, mask) = (self.value(value)?, all & !wide_mask(self.bits - length));
            match value & !mask {
                0 => Ok(Pattern::Masked { value, mask }),
                _ => Err(format!("it has bits set after the first {length}")),
            }
        } else if let Some((value, mask)) = cell.split_once("&&&") {
            let mask = self.value(mask)?;
            Ok(Pattern::Masked { value: self.value(value)? & mask, mask })
        } else if let Some((first, last)) = range_ends(cell) {
            match (self.value(first)?, self.value(last)?) {
                (first, last) if first <= last => Ok(Pattern::Range(first, last)),
                _ => Err("the range ends before it starts".into()),
            }
        } else {
            Ok(Pattern::Masked { value: self.value(cell)?, mask: all })
        }
    }

    fn value(&self, text: &str) -> Result<u128, String> {
        let text = text.trim();
        if let Some(value) = number(text).or_else(|| mac_address(text)) {
            return self.fitting(value);
        }
        let address: IpAddr = text.parse().map_err(
            |_| "write a number, an address, a prefix, value&&&mask, a range such as 1024..65535, or *",
        )?;
        let (family, bits) = Family::split(address);
        if self.address.map_or(self.bits != family.bits(), |own| own != family) {
            Err(format!("this part of the key is no {family} address, nor the start of one"))
        } else if bits & wide_mask(128 - self.bits) != 0 {
            Err(format!("it has bits set after the {} that the key takes", self.bits))
        } else {
            Ok(bits >> (128 - self.bits))
        }
    }

    fn fitting(&self, value: u128) -> Result<u128, String> {
        if value <= wide_mask(self.bits) {
            Ok(value)
        } else {
            Err(format!("it does not fit {} bits", self.bits))
        }
    }
}

impl Pattern {
    /// Values with masks that together match the same, in a column of `bits` bits.
    pub fn masks(self, bits: u32) -> impl Iterator<Item = (u128, u128)> {
        let (as_written, range) = match self {
            Pattern::Masked { value, mask } => (Some((value, mask)), None),
            Pattern::Range(first, last) => (None, Some(aligned_blocks(first, last))),
        };
        let masked = move |block: AlignedBlock| (block.first, wide_mask(bits) & !wide_mask(block.free_bits));
        as_written.into_iter().chain(range.into_iter().flatten().map(masked))
    }
}

fn range_ends(cell: &str) -> Option<(&str, &str)> {
    let dashed = || cell.split_once(['-', '–']).filter(|(_, last)| !last.contains('-'));
    cell.split_once("..=").or_else(|| cell.split_once("..")).or_else(dashed)
}

/// A decimal, `0x` or `0b` number, with any `_` between its digits.
pub fn number(text: &str) -> Option<u128> {
    let (radix, digits) = match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (16, digits),
        Some(("0b" | "0B", digits)) => (2, digits),
        _ => (10, text),
    };
    let mut digits = digits.chars().filter(|&c| c != '_').map(|c| c.to_digit(radix).map(u128::from));
    let first = digits.next()??;
    digits.try_fold(first, |value, digit| value.checked_mul(radix.into())?.checked_add(digit?))
}

fn mac_address(text: &str) -> Option<u128> {
    let bytes = || text.split([':', '-']);
    let shaped = text.len() == 17 && bytes().all(|byte| byte.len() == 2);
    shaped.then(bytes)?.try_fold(0, |value, byte| Some(value << 8 | u128::from_str_radix(byte, 16).ok()?))
}

/// Appends the value of a data field, or its two halves. It is a number or a next hop. Some next hops
/// have numbers for names, so a field of width `NextHop` tries the name first, and any other the number.
pub fn data_values(
    cell: &str,
    (field, width): &(Text, Width),
    hops: &Hops,
    out: &mut Vec<u64>,
) -> Result<(), String> {
    let cell = cell.trim();
    let quoted = cell.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
    let name = quoted.unwrap_or(cell);
    let named = || hops.find(name).map(|hop| u128::from(hop.number()));
    let value = match *width {
        Width::NextHop => named().or(number(cell).filter(|&number| number <= hops.names().len() as u128)),
        Width::Bits(_) => number(cell).or_else(named).or_else(|| match cell.parse() {
            Ok(IpAddr::V4(address)) => Some(address.to_bits().into()),
            Ok(IpAddr::V6(address)) => Some(address.to_bits()),
            _ => mac_address(cell),
        }),
    };
    let (field, shown) = (&**field, || name.chars().take(60).collect::<String>());
    match (value, *width) {
        (Some(value), Width::Bits(bits)) if value > wide_mask(bits.min(128)) => {
            Err(format!("{} does not fit the {bits} bits of field `{field}`", excerpt(cell)))
        }
        (Some(value), width) => {
            if let Width::Bits(65..=128) = width {
                out.push((value >> 64) as u64);
            }
            out.push(value as u64);
            Ok(())
        }
        (None, _) if cell.is_empty() => Err(format!("field `{field}` has no value")),
        (None, Width::Bits(_)) if quoted.is_none() => {
            Err(format!("{} for field `{field}` is no number, and not in `next_hops`", excerpt(cell)))
        }
        (None, _) => Err(unknown("next hop", &shown(), hops.names()) + "; `next_hops` lists the names"),
    }
}
