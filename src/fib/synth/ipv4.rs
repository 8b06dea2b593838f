//! The IPv4 table of the paper's size. Its sites are /16 slices of unicast space.
//!
//! The lengths are the paper's (Chang et al., the figure of prefix length distributions). The shape
//! follows a tier-1 router's table of 2024.

use fastrand::Rng;

use super::paper_size;
use super::sites::{Block, Shape, Stock, populations, scatter};
use crate::base::bits::mix;
use crate::fib::Family;
use crate::fib::scale::{apportion, is_unicast};

/// Hundredths of a percent of the table, for /13 to /24.
const SHARES: [usize; 12] = [6, 13, 23, 145, 89, 149, 270, 478, 554, 1184, 1068, 6007];
/// Routes of the lengths that are too rare to read from the paper's figure. Each rounds to the
/// figure's value, and the paper counts 801 that are longer than /24.
const SHORTEST: [(u32, usize); 5] = [(8, 16), (9, 13), (10, 38), (11, 103), (12, 299)];
const LONG: (u32, usize) = (25, 750);
const LONGEST: [(u32, usize); 7] = [(26, 8), (27, 8), (28, 8), (29, 8), (30, 6), (31, 3), (32, 10)];

const SLICE: u32 = 16;
/// The slices that hold longer routes, and how many each holds.
const SITES: usize = 25_700;
const SITE_ROUTES: [(f64, f64); 10] = [
    (0.0, 340.0),
    (0.003, 240.0),
    (0.02, 174.0),
    (0.05, 132.0),
    (0.1, 97.0),
    (0.2, 62.0),
    (0.4, 24.0),
    (0.6, 9.0),
    (0.8, 3.0),
    (1.0, 1.0),
];
/// The share of the /16 routes that hold longer ones.
const COVERING: f64 = 0.45;
const SHAPE: Shape = Shape { uniform: 0.9, run: 0.7, follow: 0.25, overlap: 0.05, jump_bits: 6 };

pub fn table(rng: &mut Rng) -> Vec<Block> {
    let size = paper_size(Family::Ipv4);
    let rare: usize = SHORTEST.iter().chain(&LONGEST).chain([&LONG]).map(|&(_, count)| count).sum();
    let common = (13..).zip(apportion(&SHARES, size - rare));
    let (short, long): (Vec<_>, Vec<_>) = common.partition(|&(length, _)| length <= SLICE);
    let slices = slices(rng);
    let mut out = Vec::with_capacity(size);

    let mut stock = Stock::new(long.into_iter().chain([LONG]));
    let mut sites = 0;
    for (&slice, routes) in slices.iter().zip(populations(&SITE_ROUTES, SITES, stock.total())) {
        if stock.total() == 0 {
            break;
        }
        SHAPE.fill(slice, routes, &mut stock, rng, &mut out);
        sites += 1;
    }
    // The very longest routes are a network's own, so they share one slice: the busiest.
    for (length, count) in LONGEST {
        scatter(length, count, &mut out, || slices[0].start | rng.u64(..) >> SLICE);
    }
    let (busy, quiet) = slices.split_at(sites);
    let mut any = |among: &[Block]| among[rng.u32(..among.len() as u32) as usize].start;
    for (length, count) in SHORTEST.into_iter().chain(short) {
        if length == SLICE {
            let covering = (count as f64 * COVERING) as usize;
            scatter(length, covering, &mut out, || any(busy));
            scatter(length, count - covering, &mut out, || any(quiet));
        } else {
            scatter(length, count, &mut out, || any(quiet));
        }
    }
    out
}

/// Every unicast slice, in a random order in which the slices of one /12 tend to be near.
fn slices(rng: &mut Rng) -> Vec<Block> {
    let salt = rng.u64(..);
    let rank = |slice: u64| (mix(salt ^ (slice >> 4)) >> 40) + rng.u64(..1 << 22);
    let numbers = (0..1 << SLICE).filter(|&slice: &u64| is_unicast(slice as u32 >> 8));
    let mut ranked: Vec<_> = numbers.clone().map(rank).zip(numbers).collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, slice)| Block::around(slice << (64 - SLICE), SLICE)).collect()
}
