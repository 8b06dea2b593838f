//! One `--vary` flag: a name and its values.

use crate::base::{Error, Result};

/// The most points of one sweep. Each has a whole report, of some tens of kilobytes.
pub const MAX_POINTS: usize = 10_000;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Axis {
    pub name: String,
    pub values: Vec<String>,
}

/// What can vary whatever the chip and the program are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Routes,
    Load,
    LineRate,
    FrameSize,
}

impl Quantity {
    pub const NAMES: [&str; 4] = ["routes", "load", "line-rate", "frame-size"];

    pub fn named(name: &str) -> Option<Self> {
        match name {
            "routes" => Some(Self::Routes),
            "load" => Some(Self::Load),
            "line-rate" | "line_rate" => Some(Self::LineRate),
            "frame-size" | "frame_size" => Some(Self::FrameSize),
            _ => None,
        }
    }
}

impl Axis {
    /// What it varies, unless that is a parameter or a chip's field.
    pub fn quantity(&self) -> Option<Quantity> {
        Quantity::named(&self.name)
    }

    /// Whether it varies the same as `other`, by any spelling.
    pub fn repeats(&self, other: &Self) -> bool {
        self.name == other.name || (self.quantity().is_some() && self.quantity() == other.quantity())
    }

    /// Reads `name=item,item,...`, where an item is a value or a range `first..last[:step]`.
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |cause: String| Error::at(format!("--vary {text}"), cause);
        let usage = || refuse("write it as name=a,b,c or name=first..last:step".into());
        let (name, items) =
            text.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or_else(usage)?;
        let mut values = Vec::new();
        for item in items.split(',').map(str::trim) {
            match item.split_once("..") {
                _ if item.is_empty() => return Err(usage()),
                Some((first, rest)) => values.extend(range(first, rest).map_err(refuse)?),
                None => values.push(number(item).map_or_else(|| item.to_owned(), tidy)),
            }
            if values.len() > MAX_POINTS {
                return Err(refuse(too_many()));
            }
        }
        let mut seen = std::collections::HashSet::new();
        values.retain(|value| seen.insert(value.clone()));
        Ok(Self { name: name.trim().to_owned(), values })
    }
}

pub fn too_many() -> String {
    format!("a sweep may have at most {MAX_POINTS} points; take larger steps, or split it")
}

/// A number, which may end in `k` or `M`.
fn number(text: &str) -> Option<f64> {
    let text = text.trim().replace('k', "e3").replace('M', "e6");
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

/// `value` without the noise that adding fractions leaves.
fn tidy(value: f64) -> String {
    format!("{value:.11e}").parse().unwrap_or(value).to_string()
}

fn range(first: &str, rest: &str) -> Result<Vec<String>, String> {
    let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
    let (Some(first), Some(last), Some(step)) =
        (number(first), number(last.trim_start_matches('=')), number(step))
    else {
        return Err("a range is first..last or first..last:step, in numbers".into());
    };
    match ((last - first) / step + 1e-9).floor() {
        _ if step <= 0.0 => Err("a range's step must be more than 0".into()),
        _ if last < first => Err("a range must rise; swap its ends".into()),
        0.0 if last > first && !rest.contains(':') => {
            Err("give this range a step, as in 0.1..0.9:0.1".into())
        }
        steps if steps >= MAX_POINTS as f64 => Err(too_many()),
        steps => Ok((0..=steps as u32).map(|index| tidy(first + f64::from(index) * step)).collect()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_lists_and_ranges_with_both_ends() {
        let values = |text| Axis::parse(text).unwrap().values.join(" ");
        assert_eq!(values("k=12..20:4, 7,16"), "12 16 20 7");
        assert_eq!(values("load=0.1..0.4:0.1"), "0.1 0.2 0.3 0.4");
        assert_eq!(values("routes=500k..1.6M:500k"), "500000 1000000 1500000");
        assert_eq!(values("strides=16-8-8,24-8"), "16-8-8 24-8");
        for bad in
            ["k", "=1", "k=", "k=1,,2", "k=3..1", "k=1..9:0", "k=1..", "k=1..1e300", "x=0.1..0.9", "k=1..inf"]
        {
            assert!(Axis::parse(bad).is_err(), "{bad}");
        }
    }
}
