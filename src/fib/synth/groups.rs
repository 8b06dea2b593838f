//! Seeded ECMP groups for a table that has none.

use fastrand::Rng;

use crate::base::bits::mix;
use crate::base::{Error, Result};
use crate::fib::table::renumber;
use crate::fib::{Fib, Hops, Member, NextHop, Route};

const MOST_MEMBERS: usize = 8;
const MOST_WEIGHT: u32 = 4;

/// `fib` with about `share` of its routes leading to one of up to `count` groups of its own next
/// hops. A group has 2 to 8 members, and every fourth has weights from 1 to 4.
pub fn with_groups(fib: &Fib, count: usize, share: f64, seed: u64) -> Result<Fib> {
    let is_path = |hop: &NextHop| fib.hops.forwards(*hop) && fib.hops.group(*hop).is_none();
    let paths: Vec<NextHop> = (1..=fib.hops.names().len() as u32).map(NextHop).filter(is_path).collect();
    if paths.len() < 2 {
        return Err(Error::input("an ECMP group needs two next hops, and the table has fewer"));
    }
    let mut rng = Rng::with_seed(mix(mix(seed) ^ count as u64));
    let mut drawn = fib.hops.clone();
    let mut groups = Vec::new();
    for number in 0..count.max(1) {
        let (size, mut members) = (rng.usize(2..=MOST_MEMBERS.min(paths.len())), Vec::<Member>::new());
        while members.len() < size {
            let hop = paths[rng.usize(..paths.len())];
            if members.iter().all(|member| member.hop != hop) {
                members
                    .push(Member { hop, weight: if number % 4 == 3 { rng.u32(1..=MOST_WEIGHT) } else { 1 } });
            }
        }
        groups.push(drawn.intern_group(members));
    }
    let mut routes: Vec<Route> = fib.all().to_vec();
    for route in &mut routes {
        if is_path(&route.hop) && rng.f64() < share {
            route.hop = groups[rng.usize(..groups.len())];
        }
    }
    let hops = renumber(&mut routes, &drawn, Hops::DEFAULT_COUNT);
    let mut grouped = fib.with_routes(routes);
    grouped.hops = hops;
    grouped.ecmp = true;
    Ok(grouped)
}
