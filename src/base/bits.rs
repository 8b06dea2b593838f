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

/// Whether `mask`, of `bits` bits, is some ones and then only zeros.
pub fn is_prefix_mask(mask: u128, bits: u32) -> bool {
    mask == wide_mask(bits) & !wide_mask(mask.trailing_zeros())
}

/// The values that differ from `first` only in their last `free_bits` bits.
pub struct AlignedBlock {
    pub first: u128,
    pub free_bits: u32,
}

/// The fewest blocks that hold just the values from `first` to `last`, in order.
pub fn aligned_blocks(first: u128, last: u128) -> impl Iterator<Item = AlignedBlock> {
    let mut next = Some(first);
    std::iter::from_fn(move || {
        let first = next.filter(|&first| first <= last)?;
        let room = (last - first).checked_add(1).map_or(128, u128::ilog2);
        let free_bits = first.trailing_zeros().min(room);
        next = (first | wide_mask(free_bits)).checked_add(1);
        Some(AlignedBlock { first, free_bits })
    })
}

/// A fixed mixing function (the SplitMix64 finalizer), the same on every machine and release.
#[inline(always)]
pub fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// The two halves of a product, XORed: a hash that costs one multiplication.
#[inline(always)]
pub fn fold_product(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    (product >> 64) as u64 ^ product as u64
}

/// The positions of the bits that are set, rising.
#[inline]
pub fn ones(word: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}
