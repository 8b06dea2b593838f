//! Next hops and their weights, as files give them.

use std::net::IpAddr;
use std::num::NonZeroU32;

use crate::base::text::{excerpt, without_point_zero};
use crate::fib::{Hops, NextHop};

/// The longest text of a next hop.
const MAX_HOP_BYTES: usize = 1024;

/// A next hop as a file gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hop<'a> {
    None,
    Text(&'a str),
    Address(IpAddr),
}

impl Hop<'_> {
    /// Its number in `hops`, or [`NextHop::NONE`] if the file gives none.
    #[inline]
    pub fn intern(self, hops: &mut Hops) -> Result<NextHop, String> {
        Ok(match self {
            Hop::None | Hop::Text("") => NextHop::NONE,
            Hop::Text(text) if discards(text) => hops.intern(Hops::DISCARD),
            Hop::Text(text) if text.len() > MAX_HOP_BYTES => {
                return Err(format!("the next hop is longer than the limit of {MAX_HOP_BYTES} bytes"));
            }
            Hop::Text(text) => hops.intern(text),
            Hop::Address(address) => hops.intern(&address.to_string()),
        })
    }
}

/// Whether a next hop's `text` is some system's way to say that packets are dropped.
#[inline]
pub fn discards(text: &str) -> bool {
    const WORDS: [&str; 9] = [
        "blackhole",
        "unreachable",
        "prohibit",
        "prohibited",
        "drop",
        "discard",
        "reject",
        "no route",
        "null 0",
    ];
    if !text.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return false;
    }
    let interface = text.trim_end_matches(|c: char| c.is_ascii_digit());
    (interface.len() < text.len() && interface.eq_ignore_ascii_case("null"))
        || WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// A path's share of its prefix's flows. Paths that state none count once for each next hop.
pub type Weight = Option<NonZeroU32>;

/// Reads a weight.
pub fn parse_weight(text: &str) -> Result<Weight, String> {
    match without_point_zero(text).parse() {
        Ok(weight) => Ok(Some(weight)),
        Err(_) => Err(format!("{} is no weight; give a whole number from 1 to {}", excerpt(text), u32::MAX)),
    }
}
