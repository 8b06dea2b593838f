//! Seeded tables of many VRFs, whose sizes follow Zipf's law and which all use the same private space.
//!
//! The lengths are an assumption, not a measurement: mostly subnets, with hosts, links and summaries.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::{assign_hops, check};
use crate::base::bits::{mix, wide_mask};
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib, NextHop, Prefix, Route, Vrf, Vrfs};

/// A quarter of 10.0.0.0/8's addresses. Past this, free prefixes get hard to find.
const MAX_VRF_ROUTES: usize = 4_000_000;

/// Lengths that are equally likely.
const IPV4_LENGTHS: [u32; 20] =
    [16, 20, 22, 23, 24, 24, 24, 24, 24, 24, 24, 24, 26, 28, 30, 31, 32, 32, 32, 32];
const IPV6_LENGTHS: [u32; 10] = [48, 52, 56, 56, 60, 64, 64, 64, 64, 64];

/// A table with exactly the given number of routes of each family, in VRFs 0 to `count - 1`.
pub fn synthetic_vrfs(sizes: &[(Family, usize)], count: usize, next_hops: u32, seed: u64) -> Result<Fib> {
    check(sizes, next_hops)?;
    let largest = sizes.iter().map(|&(_, size)| size).max().unwrap_or(0);
    if !(1..=Vrf::COUNT.min(largest)).contains(&count) {
        return Err(Error::input(format!(
            "cannot make {count} VRFs: each needs a route and a VLAN ID; ask for 1 to {}",
            Vrf::COUNT.min(largest)
        )));
    }
    let (mut routes, mut vrfs) = (Vec::new(), Vrfs::default());
    for &(family, size) in sizes {
        let shares = zipf_shares(size, count.min(size));
        if shares[0] > MAX_VRF_ROUTES {
            return Err(Error::input(format!(
                "the largest VRF would have {}, and private space has room for {}; ask for more VRFs or \
                 fewer routes",
                counted(shares[0] as u64, "route"),
                counted(MAX_VRF_ROUTES as u64, "route")
            )));
        }
        for (vrf, share) in (0..).map(Vrf::of_tag).zip(shares) {
            let mut rng = Rng::with_seed(mix(mix(seed) ^ u64::from(vrf.number())) ^ u64::from(family.bits()));
            let prefixes = private_prefixes(family, share, &mut rng).into_iter();
            routes.extend(prefixes.map(|prefix| Route { prefix: prefix.in_vrf(vrf), hop: NextHop::NONE }));
            vrfs.add(vrf);
        }
    }
    routes.sort_unstable_by_key(|route| route.prefix);
    let hops = assign_hops(&mut routes, next_hops);
    let mut fib = Fib::new(routes, hops);
    let size = counted(fib.all().len() as u64, "route");
    fib.sources = vec![format!("synthetic, {size} in {}, seed {seed}", counted(count as u64, "VRF"))];
    fib.vrfs = Some(vrfs);
    Ok(fib)
}

/// `total` in `count` shares of at least 1. The rest goes in proportion to 1, 1/2, 1/3 and so on.
fn zipf_shares(total: usize, count: usize) -> Vec<usize> {
    let sum: f64 = (1..=count).map(|rank| 1.0 / rank as f64).sum();
    let share = |rank: usize| 1 + ((total - count) as f64 / sum / rank as f64) as usize;
    let mut shares: Vec<usize> = (1..=count).map(share).collect();
    for at in 0..total - shares.iter().sum::<usize>() {
        shares[at % count] += 1;
    }
    shares
}

/// `size` prefixes from the start of private space. Half of all VRFs also have a default route.
fn private_prefixes(family: Family, size: usize, rng: &mut Rng) -> FxHashSet<Prefix> {
    let mut prefixes = FxHashSet::default();
    if size > 1 && rng.bool() {
        prefixes.insert(Prefix::new(family, 0, 0));
    }
    // Four subnets of room for each route, so that a small VRF lies inside the space of every larger one.
    let subnet_bits = (size.ilog2() + 3).max(8);
    while prefixes.len() < size {
        prefixes.insert(match family {
            Family::Ipv4 => {
                let (block, room) = match rng.u8(..10) {
                    0 => (0xc0a8_0000u32, 16),
                    1 => (0xac10_0000, 20),
                    _ => (0x0a00_0000, 24),
                };
                let address = u128::from(block) | rng.u128(..) & wide_mask(room.min(subnet_bits + 8));
                Prefix::new(family, address << 96, IPV4_LENGTHS[rng.usize(..IPV4_LENGTHS.len())])
            }
            Family::Ipv6 => {
                let subnet = 0xfd << 56 | rng.u128(..) & wide_mask(subnet_bits + 8);
                Prefix::new(family, subnet << 64, IPV6_LENGTHS[rng.usize(..IPV6_LENGTHS.len())])
            }
        });
    }
    prefixes
}
