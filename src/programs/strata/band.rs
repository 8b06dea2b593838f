//! A band of prefix lengths, and its text.

use std::ops::RangeInclusive;

use super::super::build::Build;
use super::super::census::Census;
use crate::base::Result;
use crate::pipeline::TableKind;

/// The letter of each kind of band in the `lengths` parameter.
pub const LETTERS: [(char, TableKind); 3] =
    [('d', TableKind::Direct), ('h', TableKind::Hashed), ('t', TableKind::Ternary)];

/// The most key bits of a first band that is an array.
pub const WIDEST_DIRECT: u32 = 26;

/// Prefix lengths that share a table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Band {
    pub kind: TableKind,
    pub lengths: RangeInclusive<u32>,
}

impl Band {
    /// The entries of its table.
    pub fn entries(&self, census: &Census, build: &Build) -> u64 {
        match self.kind {
            TableKind::Direct => 1 << build.lead(*self.lengths.end()).bits(),
            TableKind::Hashed => census.expanded(self.lengths.clone()),
            _ => census.routes(self.lengths.clone()),
        }
    }

    pub fn text(&self) -> String {
        let letter = LETTERS.iter().filter(|&&(_, kind)| kind == self.kind).map(|&(letter, _)| letter);
        format!("{}{}", letter.collect::<String>(), self.lengths.end())
    }
}

/// The bands in a `lengths` text. Lengths past the last go to a TCAM.
pub fn parse(text: &str, build: &Build) -> Result<Vec<Band>> {
    let bits = longest_length(build);
    let widest_direct = WIDEST_DIRECT - build.lead(0).bits();
    let refusal = || {
        let rule = format!("only the first band may be `d`, of {widest_direct} bits at most");
        build.refuse("lengths", format!("write rising lengths of the address, like d16-h22-h24-t32; {rule}"))
    };
    let mut bands = Vec::new();
    let mut shortest = 0;
    for word in text.split('-') {
        let (kind, longest) = LETTERS
            .iter()
            .find_map(|&(letter, kind)| Some((kind, word.strip_prefix(letter)?.parse::<u32>().ok()?)))
            .ok_or_else(refusal)?;
        let is_bad_array = kind == TableKind::Direct && (shortest > 0 || longest > widest_direct);
        if is_bad_array || !(shortest.max(1)..=bits).contains(&longest) {
            return Err(refusal());
        }
        bands.push(Band { kind, lengths: shortest..=longest });
        shortest = longest + 1;
    }
    if shortest <= bits {
        bands.push(Band { kind: TableKind::Ternary, lengths: shortest..=bits });
    }
    Ok(bands)
}

/// The longest routes that lie in a band. With VRFs, IPv6 routes past /64 go to a look-aside TCAM.
pub fn longest_length(build: &Build) -> u32 {
    if build.draft.vrfs { build.width() } else { build.family.bits() }
}
