//! Wiring: slices of registers joined with constants. It takes no time and no ALU.

use crate::base::bits::{mask, wide_mask};

/// The number of a register.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reg(pub usize);

/// A run of up to 64 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    Bits { reg: Reg, low: u32, width: u32 },
    Constant { value: u64, width: u32 },
}

impl Part {
    pub fn width(self) -> u32 {
        match self {
            Part::Bits { width, .. } | Part::Constant { width, .. } => width,
        }
    }
}

/// Parts side by side, the most significant first.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Wire(pub Vec<Part>);

impl Wire {
    /// All `width` bits of `reg`.
    pub fn of(reg: Reg, width: u32) -> Self {
        Self(vec![Part::Bits { reg, low: 0, width }])
    }

    pub fn constant(value: u64, width: u32) -> Self {
        Self(vec![Part::Constant { value: value & mask(width), width }])
    }

    pub fn width(&self) -> u32 {
        self.0.iter().map(|part| part.width()).sum()
    }

    /// This wire with `low` after it.
    pub fn join(mut self, low: Wire) -> Self {
        self.0.extend(low.0);
        self
    }

    /// Each part with the position of its lowest bit, from the least significant.
    pub fn placed(&self) -> impl Iterator<Item = (Part, u32)> + '_ {
        self.0.iter().rev().scan(0, |at, &part| {
            *at += part.width();
            Some((part, *at - part.width()))
        })
    }

    /// The `width` bits from bit `low` up, as far as the wire reaches.
    pub fn slice(&self, low: u32, width: u32) -> Self {
        let mut parts = Vec::new();
        for (part, at) in self.placed() {
            let (from, to) = (low.max(at), (low + width).min(at + part.width()));
            if from < to {
                let (skip, width) = (from - at, to - from);
                parts.push(match part {
                    Part::Bits { reg, low, .. } => Part::Bits { reg, low: low + skip, width },
                    Part::Constant { value, .. } => {
                        Part::Constant { value: value >> skip & mask(width), width }
                    }
                });
            }
        }
        parts.reverse();
        Self(parts)
    }

    /// This wire cut or filled with zeros to `width` bits, 64 at most.
    pub fn resize(&self, width: u32) -> Self {
        match width.checked_sub(self.width()) {
            Some(fill @ 1..) => Self::constant(0, fill).join(self.clone()),
            _ => self.slice(0, width),
        }
    }

    /// This wire with each register replaced by the wire that holds its value.
    pub fn substitute(&self, mut value_of: impl FnMut(Reg) -> Wire) -> Self {
        self.0.iter().fold(Wire::default(), |wire, &part| match part {
            Part::Bits { reg, low, width } => wire.join(value_of(reg).slice(low, width)),
            constant => wire.join(Wire(vec![constant])),
        })
    }

    /// The registers that it reads.
    pub fn reads(&self) -> impl Iterator<Item = Reg> + '_ {
        self.0.iter().filter_map(|part| match *part {
            Part::Bits { reg, .. } => Some(reg),
            Part::Constant { .. } => None,
        })
    }

    /// Its value, if it reads no register.
    pub fn as_constant(&self) -> Option<u128> {
        self.reads().next().is_none().then(|| self.read(&[]))
    }

    pub fn read(&self, registers: &[u64]) -> u128 {
        self.0.iter().fold(0, |high, &part| {
            let low = match part {
                Part::Bits { reg, low, .. } => registers[reg.0] >> low,
                Part::Constant { value, .. } => value,
            };
            high << part.width() | u128::from(low) & wide_mask(part.width())
        })
    }
}
