//! What synthetic traffic to make.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::Serialize;

use crate::base::text::counted;
use crate::base::{Error, Result};

/// How destinations are chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Pattern {
    /// A prefix drawn evenly, with random host bits
    Prefixes,
    /// Evenly over the addresses that the table covers
    Addresses,
    /// Prefixes by Zipf's law, ranked in a random order
    Zipf,
    /// Each prefix's first and last address and the two just outside, in order
    Edges,
}

/// The size of frames, with no frame check sequence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FrameSize {
    /// Every frame has this many bytes.
    Fixed(u32),
    /// The simple Internet mix: 64, 590 and 1,514 bytes, as 7 to 4 to 1.
    Imix,
}

impl FrameSize {
    const FIXED: RangeInclusive<u32> = 64..=9216;

    fn refusal(text: impl fmt::Display) -> Error {
        let (least, most) = Self::FIXED.into_inner();
        Error::input(format!("`{text}` is no frame size; give {least} to {most} bytes, or `imix`"))
    }

    /// Sizes that are equally likely.
    pub(super) fn choices(self) -> Vec<u32> {
        match self {
            FrameSize::Fixed(bytes) => vec![bytes],
            FrameSize::Imix => [&[64; 7][..], &[590; 4], &[1514]].concat(),
        }
    }
}

impl FromStr for FrameSize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(bytes) if Self::FIXED.contains(&bytes) => Ok(FrameSize::Fixed(bytes)),
            _ if text.eq_ignore_ascii_case("imix") => Ok(FrameSize::Imix),
            _ => Err(Self::refusal(text)),
        }
    }
}

impl fmt::Display for FrameSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            FrameSize::Fixed(bytes) => bytes.fmt(f),
            FrameSize::Imix => f.pad("imix"),
        }
    }
}

/// A description of synthetic traffic.
#[derive(Debug, Clone, PartialEq)]
pub struct Synthetic {
    /// How many frames to make.
    pub packets: u64,
    /// How their destinations are chosen.
    pub pattern: Pattern,
    /// With [`Pattern::Zipf`], the prefix of rank `r` is drawn in proportion to `r` to minus this.
    pub zipf_exponent: f64,
    /// The share of frames, from 0 to 1, that go to addresses that no prefix covers.
    pub miss_share: f64,
    /// The size of the frames.
    pub size: FrameSize,
    /// How many five-tuples there are. The first packets start one each, and the others repeat one
    /// drawn evenly. With `None`, every packet has its own.
    pub flows: Option<u32>,
    /// Seeds every choice.
    pub seed: u64,
}

impl Default for Synthetic {
    fn default() -> Self {
        let (pattern, size) = (Pattern::Prefixes, FrameSize::Fixed(64));
        Self { packets: 1_000_000, pattern, zipf_exponent: 1.0, miss_share: 0.0, size, flows: None, seed: 1 }
    }
}

impl Synthetic {
    /// The most flows, each of which is remembered.
    const MAX_FLOWS: u32 = 20_000_000;

    pub(super) fn check(&self) -> Result<()> {
        let Self { miss_share, zipf_exponent, .. } = self;
        if !(0.0..=1.0).contains(miss_share) {
            return Err(Error::input(format!("the share of misses is {miss_share}; give one from 0 to 1")));
        }
        if !(0.0..f64::INFINITY).contains(zipf_exponent) {
            let advice = "give a finite number of 0 or more, such as 1";
            return Err(Error::input(format!("the Zipf exponent is {zipf_exponent}; {advice}")));
        }
        if let Some(flows) = self.flows.filter(|flows| !(1..=Self::MAX_FLOWS).contains(flows)) {
            return Err(Error::input(format!("cannot make {flows} flows; ask for 1 to {}", Self::MAX_FLOWS)));
        }
        match self.size {
            FrameSize::Fixed(bytes) if !FrameSize::FIXED.contains(&bytes) => Err(FrameSize::refusal(bytes)),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Synthetic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.size {
            FrameSize::Fixed(bytes) => write!(f, "synthetic {bytes}-byte frames, ")?,
            FrameSize::Imix => f.write_str("synthetic IMIX frames, ")?,
        }
        match self.pattern {
            Pattern::Prefixes => f.write_str("even over prefixes")?,
            Pattern::Addresses => f.write_str("even over addresses")?,
            Pattern::Zipf => write!(f, "Zipf {} over prefixes", self.zipf_exponent)?,
            Pattern::Edges => f.write_str("at the edges of prefixes")?,
        }
        if self.miss_share > 0.0 {
            write!(f, ", {} of them misses", self.miss_share)?;
        }
        if let Some(flows) = self.flows {
            write!(f, ", {}", counted(flows.into(), "flow"))?;
        }
        write!(f, ", seed {}", self.seed)
    }
}
