//! What a control plane writes to registers, counters and meters.

use std::ops::Range;

use crate::base::text::excerpt;
use crate::base::{Error, Result};
use crate::p4::catalog::{Array, StateKind};
use crate::p4::values;
use crate::pipeline::meter::{self, Rate};

#[derive(Debug, Clone)]
pub struct ArrayWrite {
    /// The array's position in the catalog.
    pub array: usize,
    pub entries: Range<u64>,
    /// A register's limbs, a counter's packets and bytes, or a meter's fields. Those left out are 0.
    pub fields: Vec<u64>,
}

/// The entries that `index` names: one, or without it all.
pub fn entries(array: &Array, index: Option<&str>) -> Result<Range<u64>> {
    let Some(index) = index else { return Ok(0..array.size) };
    match values::small(index, "the index")? {
        index if index < array.size => Ok(index..index + 1),
        index => {
            Err(Error::input(format!("`{}` has {} entries, so none is {index}", array.name, array.size)))
        }
    }
}

/// The fields that `words` give an entry of `array`.
pub fn fields(array: &Array, words: &[&str]) -> Result<Vec<u64>> {
    match (array.kind, words) {
        (StateKind::Register { bits }, [value]) => Ok(values::value(value, bits)?.as_limbs().to_vec()),
        (StateKind::Counter, [packets, bytes]) => {
            Ok(vec![values::small(packets, "the packets")?, values::small(bytes, "the bytes")?])
        }
        (StateKind::Meter { .. }, [committed, peak]) => {
            let (committed, peak) = (rate(committed)?, rate(peak)?);
            if committed.per_microsecond > peak.per_microsecond {
                return Err(Error::input("a meter's first rate may not be higher than its second"));
            }
            Ok(meter::configured(committed, peak).to_vec())
        }
        (StateKind::Register { .. }, _) => Err(Error::input("a register takes one value")),
        (StateKind::Counter, _) => Err(Error::input("a counter takes packets and bytes")),
        (StateKind::Meter { .. }, _) => Err(Error::input("a meter takes two rates, as in 0.5:100 1:200")),
    }
}

fn rate(text: &str) -> Result<Rate> {
    let parsed = text.split_once(':').and_then(|(rate, burst)| {
        let per_microsecond = rate.parse().ok().filter(|rate: &f64| rate.is_finite() && *rate >= 0.0)?;
        Some(Rate { per_microsecond, burst: burst.parse().ok()? })
    });
    parsed.ok_or_else(|| Error::input(format!("{} is no rate and burst, such as 0.5:100", excerpt(text))))
}
