//! Numbers and addresses as programs, commands and tests write them, and the names that they shorten.

use std::net::IpAddr;

use crate::base::names::unknown;
use crate::base::text::excerpt;
use crate::base::{Error, Result};
use crate::pipeline::Key;

/// The widest key, parameter or constant.
pub const MOST_BITS: u32 = Key::BITS as u32;

/// The bits in each digit of `text`, if it starts with `0x`, `0o` or `0b`.
pub fn digit_bits(text: &str) -> Option<usize> {
    match text.get(..2)? {
        "0x" | "0X" => Some(4),
        "0o" | "0O" => Some(3),
        "0b" | "0B" => Some(1),
        _ => None,
    }
}

/// A whole number in decimal, or after `0x`, `0b` or `0o`.
pub fn number(text: &str) -> Result<Key> {
    let (digits, radix) = match digit_bits(text) {
        Some(bits) => (&text[2..], 1 << bits),
        None => (text, 10u32),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(Error::input(format!("{} is no number", excerpt(text))));
    }
    let small = u128::from_str_radix(digits, radix).map(Key::from);
    small
        .or_else(|_| Key::from_str_radix(digits, radix.into()))
        .map_err(|_| Error::input(format!("{} has more than {MOST_BITS} bits", excerpt(text))))
}

/// A number that fits `T`, such as a handle or a port. `what` names it in a message.
pub fn small<T: TryFrom<u64>>(text: &str, what: &str) -> Result<T> {
    let value = number(text).map_err(|error| Error::at(what, error))?;
    let value = u64::try_from(value).ok().and_then(|value| T::try_from(value).ok());
    value.ok_or_else(|| Error::at(what, format!("{} is too large", excerpt(text))))
}

/// A number or an IPv4, IPv6 or MAC address that fits `bits`.
pub fn value(text: &str, bits: u32) -> Result<Key> {
    let value = match text.contains([':', '.']) {
        true => Key::from(address(text, bits)?),
        false => number(text)?,
    };
    if value.bit_len() > bits as usize {
        return Err(Error::input(format!("{} does not fit {bits} bits", excerpt(text))));
    }
    Ok(value)
}

fn address(text: &str, bits: u32) -> Result<u128> {
    let (value, own_bits) = match (text.parse(), mac_address(text)) {
        (Ok(IpAddr::V4(address)), _) => (address.to_bits().into(), 32),
        (Ok(IpAddr::V6(address)), _) => (address.to_bits(), 128),
        (_, Some(address)) => (address, 48),
        _ => return Err(Error::input(format!("{} is no number and no address", excerpt(text)))),
    };
    if own_bits != bits {
        return Err(Error::input(format!("{} is an address of {own_bits} bits, not {bits}", excerpt(text))));
    }
    Ok(value)
}

fn mac_address(text: &str) -> Option<u128> {
    let bytes: Vec<u8> =
        text.split(':').map(|byte| u8::from_str_radix(byte, 16).ok()).collect::<Option<_>>()?;
    (bytes.len() == 6).then(|| bytes.iter().fold(0, |high, &byte| high << 8 | u128::from(byte)))
}

/// The position of the one of `names` that is `name`, or else that ends with it after a dot.
pub fn find<'a>(what: &str, name: &str, names: impl Iterator<Item = &'a str> + Clone) -> Result<usize> {
    if let Some(exact) = names.clone().position(|full| full == name) {
        return Ok(exact);
    }
    let ends_with = |full: &str| full.strip_suffix(name).is_some_and(|start| start.ends_with('.'));
    let mut found = names.clone().enumerate().filter(|(_, full)| ends_with(full));
    match (found.next(), found.next()) {
        (Some((position, _)), None) => Ok(position),
        (Some((_, one)), Some((_, other))) => {
            Err(Error::input(format!("the {what} {} may be `{one}` or `{other}`", excerpt(name))))
        }
        _ => Err(Error::input(unknown(what, &name.chars().take(100).collect::<String>(), names))),
    }
}
