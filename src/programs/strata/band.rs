//! A band of prefix lengths, and its text.

use std::ops::RangeInclusive;

use super::super::build::Build;
use super::super::census::Census;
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
        let letter = LETTERS.iter().filter(|letter| letter.1 == self.kind).map(|letter| letter.0);
        format!("{}{}", letter.collect::<String>(), self.lengths.end())
    }
}

/// The bands in a `lengths` text. Lengths past the last go to a TCAM.
pub fn parse(text: &str, build: &Build) -> Option<Vec<Band>> {
    let bits = longest_length(build);
    let mut bands: Vec<Band> = Vec::new();
    let next = |bands: &[Band]| bands.last().map_or(0, |band| band.lengths.end() + 1);
    for word in text.split('-') {
        let (kind, longest) =
            LETTERS.iter().find_map(|&(letter, kind)| Some((kind, word.strip_prefix(letter)?)))?;
        let (shortest, longest) = (next(&bands), longest.parse().ok()?);
        let allowed =
            kind != TableKind::Direct || (shortest == 0 && longest <= WIDEST_DIRECT - build.lead(0).bits());
        (allowed && (shortest.max(1)..=bits).contains(&longest)).then_some(())?;
        bands.push(Band { kind, lengths: shortest..=longest });
    }
    let rest = next(&bands)..=bits;
    bands.extend((!rest.is_empty()).then_some(Band { kind: TableKind::Ternary, lengths: rest }));
    Some(bands)
}

/// The longest routes that lie in a band. With VRFs, IPv6 routes past /64 go to a look-aside TCAM.
pub fn longest_length(build: &Build) -> u32 {
    if build.draft.vrfs { build.width() } else { build.family.bits() }
}
