//! Hashes of fields, and the checksums that the parser verifies and the deparser updates.

use super::headers::LENGTH_BITS;
use super::syntax::unwrapped;
use super::translator::Translator;
use super::wiring::{self, filled};
use crate::base::{Error, Result};
use crate::p4::document::{self, Calculation};
use crate::p4::values;
use crate::pipeline::{Checksum, Digest, Expr, HashFunction, Operator, Stretch, Wire};

pub struct Hashed {
    pub digest: Digest,
    /// The bytes that the parser left follow the fields.
    with_payload: bool,
}

impl Hashed {
    pub fn without_payload(self) -> Result<Digest> {
        match self.with_payload {
            true => Err(Error::input("a hash of the payload is supported only in a checksum")),
            false => Ok(self.digest),
        }
    }
}

fn function(algorithm: &str) -> Result<HashFunction> {
    Ok(match algorithm {
        "crc16" | "crc16_custom" => HashFunction::Crc16,
        "crc32" | "crc32_custom" => HashFunction::Crc32,
        "crcCCITT" => HashFunction::CrcCcitt,
        "csum16" | "cksum16" => HashFunction::Sum16,
        "xor16" => HashFunction::Xor16,
        "identity" => HashFunction::Identity,
        other => return Err(Error::input(format!("the hash algorithm `{other}` is not supported"))),
    })
}

/// Some of a hash's input, which counts only where its header is valid.
struct Piece {
    valid: Wire,
    /// Empty unless it is a varbit field.
    length: Wire,
    data: Wire,
}

impl Translator<'_> {
    pub fn named_calculation(&mut self, name: &str) -> Result<Hashed> {
        let found = self.document.calculations.iter().find(|calculation| calculation.name == name);
        self.calculation(
            found.ok_or_else(|| Error::input(format!("the calculation `{name}` is not defined")))?,
        )
    }

    /// bmv2 leaves out the fields of invalid headers.
    pub fn calculation(&mut self, calculation: &Calculation) -> Result<Hashed> {
        let (mut pieces, mut with_payload) = (Vec::<Piece>::new(), false);
        for input in &calculation.input {
            let piece = match unwrapped(input) {
                ("payload", _) => {
                    with_payload = true;
                    continue;
                }
                ("hexstr", value) => {
                    let bits = input["bitwidth"].as_u64().unwrap_or(0).min(Digest::MAX_BITS.into()) as u32;
                    let data =
                        wiring::constant(&values::number(value.as_str().unwrap_or_default())?, bits, false);
                    Piece { valid: filled(1, true), length: Wire::default(), data }
                }
                ("field", target) => {
                    let field = self.headers.field(target)?;
                    let length = field.length.map(|length| Wire::of(length, LENGTH_BITS)).unwrap_or_default();
                    Piece { valid: self.headers.all[field.header].validity(), length, data: field.wire }
                }
                (other, _) => return Err(Error::input(format!("a `{other}` in a hash is not supported"))),
            };
            match pieces.last_mut() {
                Some(last)
                    if last.valid == piece.valid && last.length.0.is_empty() && piece.length.0.is_empty() =>
                {
                    last.data.0.extend(piece.data.0);
                }
                _ => pieces.push(piece),
            }
        }
        let mut digest = Digest::of(function(&calculation.algo)?, Wire::default());
        let is_fixed =
            pieces.iter().all(|piece| piece.valid.as_constant().is_some() && piece.length.0.is_empty());
        for Piece { valid, length, data } in pieces {
            if !is_fixed {
                digest.stretches.push(Stretch { length_bits: length.width(), bits: data.width() });
                digest.input.0.extend(valid.0.into_iter().chain(length.0));
            }
            digest.input.0.extend(data.0);
            if digest.input.width() > Digest::MAX_BITS {
                return Err(Error::input(format!(
                    "a hash of more than {} bits is not supported",
                    Digest::MAX_BITS
                )));
            }
        }
        Ok(Hashed { digest, with_payload })
    }

    /// One that is only to be verified also needs its own header to be valid.
    pub fn checksum(&mut self, checksum: &document::Checksum, to_verify: bool) -> Result<Checksum> {
        self.locate(checksum.source_info.as_ref());
        let (Some(name), "generic") = (&checksum.calculation, checksum.kind.as_str()) else {
            return Err(Error::input(format!("a checksum of type `{}` is not supported", checksum.kind)));
        };
        let field = self.headers.field(&checksum.target)?;
        let (Some(target), 1) = (field.wire.reads().next(), field.wire.0.len()) else {
            return Err(Error::input("a checksum in a field of more than 64 bits is not supported"));
        };
        self.steps = Some(Vec::new());
        let mut when = wiring::truth(true);
        if let Some(condition) = &checksum.if_cond {
            let node = self.node(condition)?;
            when = self.condition(&node)?;
        }
        if to_verify {
            when = Expr::binary(Operator::Both, Expr::Wire(self.headers.all[field.header].validity()), when);
        }
        let Hashed { digest, with_payload } = self.named_calculation(name)?;
        let before = self.steps.take().unwrap_or_default();
        Ok(Checksum { before, when, target, bits: field.wire.width(), digest, with_payload })
    }
}
