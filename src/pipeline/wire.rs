//! Wiring: slices of registers joined with constants. It takes no time and no ALU.

use crate::base::bits::mask;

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

    #[inline]
    pub fn read(self, registers: &[u64]) -> u64 {
        match self {
            Part::Bits { reg, low, width } => registers[reg.0] >> low & mask(width),
            Part::Constant { value, .. } => value,
        }
    }

    /// Puts its value in `limbs` from bit `at` up, where they are 0.
    #[inline(always)]
    pub fn read_into(self, registers: &[u64], limbs: &mut [u64], at: u32) {
        let (limb, shift, value) = (at as usize / 64, at % 64, self.read(registers));
        limbs[limb] |= value << shift;
        if shift + self.width() > 64 {
            limbs[limb + 1] |= value >> (64 - shift);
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

    /// This wire cut or filled with zeros to `width` bits.
    pub fn resize(&self, width: u32) -> Self {
        match width.checked_sub(self.width()) {
            Some(fill @ 1..) => Self::constant(0, fill.min(64)).join(self.clone()).resize(width),
            Some(0) => self.clone(),
            None => self.slice(0, width),
        }
    }

    /// This wire with each register replaced by the wire that holds its value.
    pub fn substitute(&self, mut value_of: impl FnMut(Reg) -> Wire) -> Self {
        self.0.iter().fold(Wire::default(), |wire, &part| match part {
            Part::Bits { reg, low, width } => wire.join(value_of(reg).slice(low, width)),
            constant => wire.join(Wire(vec![constant])),
        })
    }

    /// This wire with other numbers for its registers.
    pub fn renumber(&self, new: &impl Fn(Reg) -> Reg) -> Self {
        let part = |&part: &Part| match part {
            Part::Bits { reg, low, width } => Part::Bits { reg: new(reg), low, width },
            constant => constant,
        };
        Self(self.0.iter().map(part).collect())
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

    /// Puts its value into `limbs`, the least significant first. They must be enough to hold it.
    #[inline]
    pub fn read_limbs(&self, registers: &[u64], limbs: &mut [u64]) {
        limbs.fill(0);
        for (part, at) in self.placed() {
            part.read_into(registers, limbs, at);
        }
    }

    /// Its low 64 bits.
    #[inline]
    pub fn read_word(&self, registers: &[u64]) -> u64 {
        match self.0[..] {
            [only] => only.read(registers),
            _ => self.0.iter().fold(0, |high, &part| high.unbounded_shl(part.width()) | part.read(registers)),
        }
    }

    /// Its low 128 bits.
    #[inline]
    pub fn read(&self, registers: &[u64]) -> u128 {
        self.0.iter().fold(0, |high, &part| high << part.width() | u128::from(part.read(registers)))
    }
}
