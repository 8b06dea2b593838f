//! Hashes of any number of bits.

use super::bits::{FieldWriter, read_limbs};
use super::wire::Wire;
use crate::base::bits::mix;

static CRC_32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
static CRC_16: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_ARC);
static CRC_CCITT: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum HashFunction {
    /// This project's own 64-bit hash. Of 64 bits or fewer, it equals the operator `Hash`.
    Mix {
        seed: u64,
    },
    /// The CRC of Ethernet, which P4 targets call `crc32`.
    Crc32,
    /// The CRC that they call `crc16`.
    Crc16,
    CrcCcitt,
    /// The Internet checksum.
    Sum16,
    Xor16,
    /// The first eight bytes.
    Identity,
}

impl HashFunction {
    /// The bits of its result.
    pub fn bits(self) -> u32 {
        match self {
            Self::Mix { .. } | Self::Identity => 64,
            Self::Crc32 => 32,
            Self::Crc16 | Self::CrcCcitt | Self::Sum16 | Self::Xor16 => 16,
        }
    }

    /// The hash of a value of `bits` bits, whose `limbs` come with the least significant first.
    #[inline]
    pub fn of(self, limbs: &[u64], bits: u32) -> u64 {
        let limbs = &limbs[..bits.div_ceil(64) as usize];
        match self {
            Self::Mix { seed } => {
                limbs.iter().fold(mix(seed.wrapping_add(1)), |hash, &limb| mix(limb ^ hash))
            }
            _ => self.of_bytes(as_sent(limbs, bits, &[], &mut [0; Digest::MAX_BYTES])),
        }
    }

    #[inline]
    pub fn of_bytes(self, bytes: &[u8]) -> u64 {
        let words =
            || bytes.chunks(2).map(|word| u64::from(word[0]) << 8 | u64::from(*word.get(1).unwrap_or(&0)));
        match self {
            Self::Mix { seed } => words().fold(mix(seed.wrapping_add(1)), |hash, word| mix(word ^ hash)),
            Self::Crc32 => CRC_32.checksum(bytes).into(),
            Self::Crc16 => CRC_16.checksum(bytes).into(),
            Self::CrcCcitt => CRC_CCITT.checksum(bytes).into(),
            Self::Sum16 => (!ones_complement(words().sum())).into(),
            Self::Xor16 => words().fold(0, |all, word| all ^ word),
            Self::Identity => bytes.iter().take(8).fold(0, |high, &byte| high << 8 | u64::from(byte)),
        }
    }
}

/// A `sum` of 16-bit words with its carries added back in.
pub fn ones_complement(mut sum: u64) -> u16 {
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    sum as u16
}

/// A value's bytes as a packet would carry them: the most significant first, and zeros after its end.
/// Of each of its `stretches`, only what counts is sent.
#[inline]
fn as_sent<'a>(limbs: &[u64], bits: u32, stretches: &[Stretch], buffer: &'a mut [u8]) -> &'a [u8] {
    let mut writer = FieldWriter::new(buffer);
    let mut send = |low: u32, bits: u32| {
        for offset in (0..bits).step_by(64).rev() {
            let width = (bits - offset).min(64);
            writer.push(read_limbs(limbs, low + offset, width), width);
        }
    };
    // The bits below `end` are still to be sent.
    let mut end = bits;
    for stretch in stretches {
        let (valid_at, length_at) = (end - 1, end - 1 - stretch.length_bits);
        end = length_at - stretch.bits;
        let counted = match stretch.length_bits {
            0 => stretch.bits,
            width => stretch.bits.min(8 * read_limbs(limbs, length_at, width) as u32),
        };
        send(end, counted * read_limbs(limbs, valid_at, 1) as u32);
    }
    send(0, end);
    writer.finish()
}

/// A part of a hash's input that a packet may lack, or have less of. In the input it is a flag that says
/// whether it counts, then how many of its low bytes do, and then its own `bits`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Stretch {
    /// 0 if it has a fixed length.
    pub length_bits: u32,
    pub bits: u32,
}

/// A hash of some wiring.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Digest {
    pub function: HashFunction,
    pub input: Wire,
    /// The parts of `input`, from the most significant. With none, all of it is hashed.
    pub stretches: Vec<Stretch>,
}

impl Digest {
    /// The widest input.
    pub const MAX_BITS: u32 = 1024;
    const MAX_BYTES: usize = Self::MAX_BITS as usize / 8;

    pub fn of(function: HashFunction, input: Wire) -> Self {
        Self { function, input, stretches: Vec::new() }
    }

    /// The same hash of another `input` of the same width.
    pub fn with_input(&self, input: Wire) -> Self {
        Self { input, ..self.clone() }
    }

    /// The hash of an input whose value has these `limbs` and `bits`.
    #[inline]
    pub fn of_limbs(&self, limbs: &[u64], bits: u32) -> u64 {
        match &self.stretches[..] {
            [] => self.function.of(limbs, bits),
            stretches => self.function.of_bytes(as_sent(limbs, bits, stretches, &mut [0; Self::MAX_BYTES])),
        }
    }

    pub fn evaluate(&self, registers: &[u64]) -> u64 {
        self.followed_by(&[], registers)
    }

    /// The hash of its input and then `payload`.
    pub fn followed_by(&self, payload: &[u8], registers: &[u64]) -> u64 {
        let (mut limbs, bits) = ([0; Self::MAX_BITS as usize / 64], self.input.width());
        self.input.read_limbs(registers, &mut limbs);
        if payload.is_empty() {
            return self.of_limbs(&limbs, bits);
        }
        self.function
            .of_bytes(&[as_sent(&limbs, bits, &self.stretches, &mut [0; Self::MAX_BYTES]), payload].concat())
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
        assert_eq!(HashFunction::CrcCcitt.of(&digits, 72), 0x29b1);
        // RFC 1071's example.
        assert_eq!(HashFunction::Sum16.of(&[0x0001_f203_f4f5_f6f7], 64), 0xffff - 0xddf2);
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
