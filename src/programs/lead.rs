//! A key that is the start of a packet's destination, behind its VRF where VRFs are kept apart.

use crate::fib::{Prefix, Vrf};
use crate::pipeline::Match;

#[derive(Debug, Clone, Copy)]
pub struct Lead {
    /// 0 unless VRFs are kept apart.
    pub vrf_bits: u32,
    pub address_bits: u32,
}

impl Lead {
    pub fn bits(self) -> u32 {
        self.vrf_bits + self.address_bits
    }

    /// The key for the addresses of `vrf` that start with `slot`.
    pub fn key(self, vrf: Vrf, slot: u128) -> u128 {
        u128::from(vrf.number()).unbounded_shl(self.address_bits) | slot
    }

    /// The ternary entry for `prefix`.
    pub fn entry(self, prefix: Prefix) -> Match {
        let value = self.key(prefix.vrf(), prefix.top(self.address_bits));
        Match::prefix(value, self.vrf_bits + prefix.length(), self.bits())
    }
}
