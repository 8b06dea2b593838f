//! Tables that are filled from the routing table, and the digest that recognises one.

use super::cells::Column;
use super::entries::{Budget, Filling};
use super::format::Routes;
use crate::base::bits::{mask, mix};
use crate::cram::{Kind, Table};
use crate::fib::{Family, Fib, NextHop};
use crate::programs::prefix_tcam::entry;
use crate::programs::ranges::{everything, expand, of_routes, runs};

/// Adds `which` routes: as they are to a ternary table, and expanded to an exact or direct one.
pub fn fill(
    table: &mut Table,
    filling: &Filling,
    which: Routes,
    fib: &Fib,
    families: &[Family],
    budget: &mut Budget,
) -> Result<(), String> {
    let &[Column { bits, address: Some(family), .. }] = filling.columns else {
        return Err(
            "`routes` needs a key that is an address or its first bits, such as ipv4.dst[31:8]".into()
        );
    };
    let &[(_, hop_bits)] = &table.fields[..] else {
        return Err("`routes` needs exactly one data field, such as {\"hop\": NextHop}".into());
    };
    if !filling.source.families.contains(&family) {
        return Err(format!("it holds {family} routes, but `families` does not list {family}"));
    }
    let all = if families.contains(&family) { fib.routes(family) } else { &[] };
    let lengths = match which {
        Routes::Lengths(shortest, longest) if shortest <= longest && longest <= bits => shortest..=longest,
        Routes::Lengths(..) => {
            return Err(format!("`Lengths(shortest, longest)` must rise, to {bits} at most"));
        }
        Routes::All => match all.iter().find(|route| route.prefix.length() > bits) {
            None => 0..=bits,
            Some(route) => {
                return Err(format!(
                    "route {} is longer than the key; write `routes: Lengths(0, {bits})`, and give \
                     the longer ones another table",
                    route.prefix
                ));
            }
        },
    };
    let routes = || all.iter().copied().filter(|route| lengths.contains(&route.prefix.length()));
    if routes().any(|route| route.hop.number() > mask(hop_bits)) {
        return Err(format!("{hop_bits} bits are too few for the next hops; write NextHop for the width"));
    }
    match table.kind {
        Kind::Ternary => {
            routes().for_each(|route| table.push(entry(route.prefix, bits), &[route.hop.number()]))
        }
        Kind::Hashed => {
            let ranges = of_routes(everything(family), NextHop::NONE, routes());
            let covered = runs(everything(family), &ranges, bits).filter(|run| run.1 != NextHop::NONE);
            let counts = covered.map(|(slots, _)| (slots.end() - slots.start()).saturating_add(1));
            let count = counts.fold(0, u128::saturating_add);
            if budget.take_entries(count.saturating_sub(routes().count() as u128)).is_ok() {
                expand(family, routes(), bits, |slot, hop| table.insert(slot, &[hop.number()]));
            } else {
                // Its size alone shows that it fits no chip.
                (table.size, table.enormous) = (count.try_into().unwrap_or(u64::MAX), true);
            }
        }
        Kind::Direct if u128::from(table.size) != 1u128.unbounded_shl(bits) => {
            return Err("a direct table of routes has an entry for every key; leave `size` out".into());
        }
        Kind::Direct if table.enormous => {}
        Kind::Direct => expand(family, routes(), bits, |slot, hop| table.insert(slot, &[hop.number()])),
        Kind::Bucketed { .. } | Kind::Stateful(_) => {
            return Err("`routes` fills a Ternary, Exact or Direct table".into());
        }
    }
    Ok(())
}

/// A digest of the prefixes of `family` and the texts of their next hops. Files keep it, so it must
/// never change.
pub fn digest(fib: &Fib, family: Family) -> String {
    let absorb = |hash: u64, word: u64| mix(hash.wrapping_add(0x9e37_79b9_7f4a_7c15) ^ word);
    let of_name = |name: &String| name.bytes().map(u64::from).fold(0, absorb);
    let hops: Vec<u64> = [0].into_iter().chain(fib.hops.names().iter().map(of_name)).collect();
    let words = fib.routes(family).iter().flat_map(|route| {
        let bits = route.prefix.first();
        [(bits >> 64) as u64, bits as u64, route.prefix.length().into(), hops[route.hop.number() as usize]]
    });
    format!("{:016x}", words.fold(0, absorb))
}
