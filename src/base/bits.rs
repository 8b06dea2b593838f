//! Bit arithmetic.

/// The low `bits` bits set, for 0 to 64 bits.
#[inline(always)]
pub fn mask(bits: u32) -> u64 {
    u64::MAX.unbounded_shr(64 - bits)
}

/// The low `bits` bits set, for 0 to 128 bits.
#[inline(always)]
pub fn wide_mask(bits: u32) -> u128 {
    u128::MAX.unbounded_shr(128 - bits)
}

/// The bits that hold every value up to and including `max`; at least one.
pub fn width_of(max: u64) -> u32 {
    (64 - max.leading_zeros()).max(1)
}

/// A fixed mixing function (the SplitMix64 finalizer), the same on every machine and release.
#[inline(always)]
pub fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
