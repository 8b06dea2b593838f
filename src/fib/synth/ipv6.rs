//! The IPv6 table of the paper's size, made in two rounds. Registries hand out prefixes of up to
//! /32 from /24 slices, and then some /32 blocks are split into longer routes.
//!
//! The lengths are the paper's (Chang et al., the figure of prefix length distributions). The shape
//! follows a tier-1 router's table of 2024.

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::paper_size;
use super::sites::{Block, Shape, Stock, populations, scatter};
use crate::base::bits::mask;
use crate::fib::Family;
use crate::fib::scale::apportion;

/// Lengths, with their hundredths of a percent of the table.
#[rustfmt::skip]
const SHARES: [(u32, usize); 29] = [
    (20, 1), (24, 2), (26, 1), (27, 1), (28, 11), (29, 231), (30, 32), (31, 16), (32, 1217), (33, 207),
    (34, 196), (35, 69), (36, 353), (37, 57), (38, 94), (39, 77), (40, 791), (41, 51), (42, 190),
    (43, 65), (44, 927), (45, 116), (46, 254), (47, 297), (48, 4648), (49, 1), (52, 3), (56, 44), (64, 46),
];

/// The first 16 bits of each registry's region, and the slices in use there.
const REGIONS: [(u64, usize); 6] =
    [(0x2001, 55), (0x2400, 1740), (0x2600, 1060), (0x2800, 430), (0x2a00, 4050), (0x2c00, 105)];
/// No region reaches past its block of this length.
const REGION: u32 = 11;
/// The share of slices that are in use, from a region's start to its last one.
const DENSITY: f64 = 0.77;

const SLICE: u32 = 24;
/// How many routes of up to /32 a slice holds.
const SLICE_ROUTES: [(f64, f64); 6] =
    [(0.0, 200.0), (0.01, 50.0), (0.03, 14.0), (0.1, 5.0), (0.6, 1.0), (1.0, 1.0)];
const SLICE_SHAPE: Shape = Shape { uniform: 0.5, run: 0.4, follow: 0.1, overlap: 0.1, jump_bits: 8 };
/// A slice takes no site that would bring its longer routes past this.
const SLICE_LIMIT: usize = 4500;

const SITE: u32 = 32;
/// The /32 blocks that hold longer routes, and how many each holds.
const SITES: usize = 13_000;
const SITE_ROUTES: [(f64, f64); 11] = [
    (0.0, 5200.0),
    (0.0001, 2400.0),
    (0.0007, 1300.0),
    (0.003, 450.0),
    (0.01, 150.0),
    (0.02, 75.0),
    (0.05, 28.0),
    (0.1, 14.0),
    (0.2, 6.0),
    (0.6, 1.0),
    (1.0, 1.0),
];
/// The share of the sites that lie in a shorter route.
const COVERED: f64 = 0.6;
const SITE_SHAPE: Shape = Shape { uniform: 0.68, run: 0.8, follow: 0.25, overlap: 0.15, jump_bits: 4 };

pub fn table(rng: &mut Rng) -> Vec<Block> {
    let size = paper_size(Family::Ipv6);
    let counts = apportion(&SHARES.map(|(_, share)| share), size);
    let between = |above: u32, most: u32| {
        let all = SHARES.iter().map(|&(length, _)| length).zip(counts.iter().copied());
        all.filter(move |&(length, _)| above < length && length <= most)
    };
    let slices = slices(rng);
    let mut out = Vec::with_capacity(size);

    let mut stock = Stock::new(between(SLICE, SITE));
    // What the slices leave over goes to new ones, past the end of the last region.
    let last = slices.iter().map(|slice| slice.start).max().unwrap_or_default();
    let shares = populations(&SLICE_ROUTES, slices.len(), stock.total());
    for (slice, routes) in slices.iter().copied().chain(slices_from(last).skip(1)).zip(shares) {
        if stock.total() == 0 {
            break;
        }
        SLICE_SHAPE.fill(slice, routes, &mut stock, rng, &mut out);
    }

    let allocations = out.len() as u32;
    let mut stock = Stock::new(between(SITE, 64));
    let mut sites = FxHashSet::default();
    let mut loads: FxHashMap<Block, usize> = FxHashMap::default();
    for routes in populations(&SITE_ROUTES, SITES, stock.total()) {
        if stock.total() == 0 {
            break;
        }
        let site = loop {
            let near = out[rng.u32(..allocations) as usize].start;
            let away = if rng.f64() < COVERED { 0 } else { rng.u64(..) >> SLICE };
            let site = Block::around(near ^ away, SITE);
            let load = loads.entry(Block::around(near, SLICE)).or_default();
            if (*load == 0 || *load + routes <= SLICE_LIMIT) && sites.insert(site) {
                *load += routes;
                break site;
            }
        };
        SITE_SHAPE.fill(site, routes, &mut stock, rng, &mut out);
    }

    for (length, count) in between(0, SLICE) {
        scatter(length, count, &mut out, || slices[rng.u32(..slices.len() as u32) as usize].start);
    }
    out
}

/// The slices in use, in a random order.
fn slices(rng: &mut Rng) -> Vec<Block> {
    let mut slices = Vec::new();
    for (region, count) in REGIONS {
        slices.extend(slices_from(region << 48).filter(|_| rng.f64() < DENSITY).take(count));
    }
    rng.shuffle(&mut slices);
    slices
}

fn slices_from(start: u64) -> impl Iterator<Item = Block> {
    (0..).map(move |number: u64| Block::around(start + (number << (64 - SLICE)), SLICE))
}

/// Brings the sorted `table` up to `size` routes with copies of its regions, in unused blocks of 2000::/3.
pub fn grow(table: &mut Vec<Block>, size: usize) {
    let region = |start: u64| start >> (64 - REGION);
    let used = REGIONS.map(|(first, _)| region(first << 48));
    let unused: Vec<u64> = (region(1 << 61)..region(2 << 61)).filter(|block| !used.contains(block)).collect();
    let base = table.len();
    for index in base..size {
        let Block { start, length } = table[index % base];
        let place = used.partition_point(|&block| block < region(start));
        let block = unused[(index / base - 1) * used.len() + place];
        table.push(Block { start: block << (64 - REGION) | start & mask(64 - REGION), length });
    }
    table.sort();
}
