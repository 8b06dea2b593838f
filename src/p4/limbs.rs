//! A wide value as the pieces that registers and data fields can hold.

/// The most bits in one.
pub const LIMB_BITS: u32 = 64;

#[derive(Debug, Clone, Copy)]
pub struct Limb {
    /// Its lowest bit in the whole value.
    pub low: u32,
    pub bits: u32,
}

/// The limbs of a value of so many `bits`, from the least significant.
pub fn limbs(bits: u32) -> impl DoubleEndedIterator<Item = Limb> {
    (0..bits).step_by(LIMB_BITS as usize).map(move |low| Limb { low, bits: (bits - low).min(LIMB_BITS) })
}

impl Limb {
    /// Its name in the value `whole`, of so many `bits`: a slice, unless it is the only limb.
    pub fn name(self, whole: &str, bits: u32) -> String {
        if bits > LIMB_BITS {
            format!("{whole}[{}:{}]", self.low + self.bits - 1, self.low)
        } else {
            whole.to_owned()
        }
    }
}
