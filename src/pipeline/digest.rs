//! Hashes of any number of bits.

use super::wire::Wire;
use crate::base::bits::mix;

static CRC_32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
static CRC_16: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_ARC);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum HashFunction {
    /// This project's own 64-bit hash. Of 64 bits or fewer, it equals the operator `Hash`.
    Mix { seed: u64 },
    /// The CRC of Ethernet, which P4 targets call `crc32`.
    Crc32,
    /// The CRC that they call `crc16`.
    Crc16,
}

impl HashFunction {
    /// The bits of its result.
    pub fn bits(self) -> u32 {
        match self {
            Self::Mix { .. } => 64,
            Self::Crc32 => 32,
            Self::Crc16 => 16,
        }
    }

    /// The hash of a value of `bits` bits, whose `limbs` come with the least significant first.
    #[inline]
    pub fn of(self, limbs: &[u64], bits: u32) -> u64 {
        let limbs = &limbs[..bits.div_ceil(64) as usize];
        let mut bytes = [0; Digest::MAX_BITS as usize / 8];
        match self {
            Self::Mix { seed } => {
                limbs.iter().fold(mix(seed.wrapping_add(1)), |hash, &limb| mix(limb ^ hash))
            }
            Self::Crc32 => CRC_32.checksum(as_sent(limbs, bits, &mut bytes)).into(),
            Self::Crc16 => CRC_16.checksum(as_sent(limbs, bits, &mut bytes)).into(),
        }
    }
}

/// A value's bytes as a packet would carry them: the most significant first, and zeros after its end.
#[inline]
fn as_sent<'a>(limbs: &[u64], bits: u32, buffer: &'a mut [u8]) -> &'a [u8] {
    let (end, padding) = (8 * limbs.len(), bits.next_multiple_of(8) - bits);
    let mut carried = 0;
    for (&limb, bytes) in limbs.iter().zip(buffer[..end].rchunks_exact_mut(8)) {
        bytes.copy_from_slice(&(limb << padding | carried).to_be_bytes());
        carried = limb.unbounded_shr(64 - padding);
    }
    &buffer[end - bits.div_ceil(8) as usize..end]
}

/// A hash of some wiring.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Digest {
    pub function: HashFunction,
    pub input: Wire,
}

impl Digest {
    /// The widest input.
    pub const MAX_BITS: u32 = 1024;

    pub fn evaluate(&self, registers: &[u64]) -> u64 {
        let mut limbs = [0; Self::MAX_BITS as usize / 64];
        self.input.read_limbs(registers, &mut limbs);
        self.function.of(&limbs, self.input.width())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pipeline::Operator;

    #[test]
    fn the_crcs_give_their_published_check_values() {
        let digits = [u64::from_be_bytes(*b"23456789"), u64::from(b'1')];
        assert_eq!(HashFunction::Crc32.of(&digits, 72), 0xcbf4_3926);
        assert_eq!(HashFunction::Crc16.of(&digits, 72), 0xbb3d);
        // 68 bits are followed by four zeros.
        let padded = [digits[0] << 4, 3 << 4 | digits[0] >> 60];
        assert_eq!(HashFunction::Crc32.of(&[digits[0], 3], 68), HashFunction::Crc32.of(&padded, 72));
    }

    #[test]
    fn the_wide_mix_extends_the_narrow_one_and_heeds_every_limb() {
        let function = HashFunction::Mix { seed: 7 };
        assert_eq!(function.of(&[99], 64), Operator::Hash.apply(99, 7));
        assert_ne!(function.of(&[99, 0, 1], 130), function.of(&[99, 0, 2], 130));
    }
}
