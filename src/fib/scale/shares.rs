//! Sharing a table's new size among its lengths, and the order in which their routes are taken.

use crate::base::bits::mix;
use crate::fib::{Family, Route};

/// Shares `total` in proportion to `weights`. By D'Hondt's rule no share is below its quota rounded
/// down, and none falls when `total` rises.
pub fn apportion(weights: &[usize], total: usize) -> Vec<usize> {
    let sum = weights.iter().sum::<usize>() as u64;
    let mut shares: Vec<usize> = weights.iter().map(|&w| (w as u64 * total as u64 / sum) as usize).collect();
    for _ in shares.iter().sum()..total {
        let claim = |of: usize, against: usize| weights[of] as u64 * (shares[against] as u64 + 1);
        let next =
            (0..weights.len()).fold(0, |best, i| if claim(i, best) > claim(best, i) { i } else { best });
        shares[next] += 1;
    }
    shares
}

/// The bits of a slice, the unit in which routes cluster.
pub fn slice_bits(family: Family) -> u32 {
    match family {
        Family::Ipv4 => 16,
        Family::Ipv6 => 24,
    }
}

pub struct LengthShare {
    /// How many routes of this length the new table has.
    pub share: usize,
    /// The indices of the old routes of this length, slice by slice in a seeded order.
    pub own: Vec<u32>,
}

/// The share of `size` for each length from 0 up.
pub fn by_length(base: &[Route], size: usize, seed: u64) -> impl Iterator<Item = LengthShare> {
    let family = base[0].prefix.family();
    let slice = |route: &Route| route.prefix.top(slice_bits(family)) as u64;
    let mut slices = Vec::new();
    let mut start = 0;
    for routes in base.chunk_by(|a, b| slice(a) == slice(b)) {
        slices.push((mix(slice(&routes[0]) ^ mix(seed)), start..start + routes.len()));
        start += routes.len();
    }
    slices.sort_unstable_by_key(|(rank, _)| *rank);
    let mut lengths = vec![Vec::new(); family.bits() as usize + 1];
    for index in slices.into_iter().flat_map(|(_, indices)| indices) {
        lengths[base[index].prefix.length() as usize].push(index as u32);
    }
    let shares = apportion(&lengths.iter().map(Vec::len).collect::<Vec<_>>(), size);
    shares.into_iter().zip(lengths).map(|(share, own)| LengthShare { share, own })
}
