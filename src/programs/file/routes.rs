//! Tables that are filled from the routing table, and the digest that recognises one.

use super::allowance::Allowance;
use super::cells::Column;
use super::filling::Filling;
use super::format::RoutesSpec;
use crate::base::bits::{mask, mix};
use crate::cram::Table;
use crate::fib::{Family, Fib, Vrf};
use crate::pipeline::{DataField, Field, TableKind};
use crate::programs::lead::Lead;
use crate::programs::ranges::{expand, expand_to_runs};

/// Adds `which` routes: as they are to a ternary table, and expanded to an exact or direct one.
pub fn fill(
    table: &mut Table,
    filling: &Filling,
    which: RoutesSpec,
    fib: &Fib,
    families: &[Family],
    allowance: &mut Allowance,
) -> Result<(), String> {
    let (family, lead) = key_of(filling.columns, fib)?;
    let bits = lead.address_bits;
    let &[DataField { bits: hop_bits, .. }] = &table.stored.fields[..] else {
        return Err("`routes` needs exactly one data field, such as {\"hop\": NextHop}".into());
    };
    if !filling.source.families.contains(&family) {
        return Err(format!("it holds {family} routes, but `families` does not list {family}"));
    }
    let all = if families.contains(&family) { fib.routes(family) } else { &[] };
    let lengths = match which {
        RoutesSpec::Lengths(shortest, longest) if shortest <= longest && longest <= bits => {
            shortest..=longest
        }
        RoutesSpec::Lengths(..) => {
            return Err(format!("`Lengths(shortest, longest)` must rise, to {bits} at most"));
        }
        RoutesSpec::All => match all.iter().find(|route| route.prefix.length() > bits) {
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
    match table.stored.kind {
        TableKind::Ternary => {
            for route in routes() {
                table.push(lead.entry(route.prefix), &[route.hop.number()]);
            }
        }
        TableKind::Hashed => {
            let mut count = 0u128;
            expand_to_runs(family, routes(), bits, |slots, _| {
                count = count.saturating_add(slots.end() - slots.start()).saturating_add(1);
            });
            if allowance.take_entries(count.saturating_sub(routes().count() as u128), lead.bits()).is_ok() {
                expand(family, routes(), bits, |slot, hop| table.insert(slot, &[hop.number()]));
            } else {
                // Its size alone shows that it fits no chip.
                (table.stored.size, table.stored.enormous) = (count.try_into().unwrap_or(u64::MAX), true);
            }
        }
        TableKind::Direct if u128::from(table.stored.size) != 1u128.unbounded_shl(lead.bits()) => {
            return Err("a direct table of routes has an entry for every key; leave `size` out".into());
        }
        TableKind::Direct if table.stored.enormous => {}
        TableKind::Direct => expand_to_runs(family, routes(), bits, |slots, hop| {
            table.stored.fill(*slots.start() as usize..*slots.end() as usize + 1, &[hop.number()]);
        }),
        _ => {
            return Err("`routes` fills a Ternary, Exact or Direct table".into());
        }
    }
    Ok(())
}

/// The family of the address in a key, which has the VRF before it where `fib` keeps VRFs apart.
fn key_of(columns: &[Column], fib: &Fib) -> Result<(Family, Lead), String> {
    let (vrf_bits, rest) = match columns {
        [first, rest @ ..] if first.name == Field::VlanId.name() && first.bits == Vrf::BITS => {
            (Vrf::BITS, rest)
        }
        all => (0, all),
    };
    match (rest, fib.vrfs.is_some()) {
        ([Column { address: Some(_), .. }], true) if vrf_bits == 0 => {
            Err("with --vrfs, `routes` needs a key that starts with the VRF, such as vlan.id ++ ipv4.dst"
                .into())
        }
        ([Column { address: Some(_), .. }], false) if vrf_bits > 0 => {
            Err("its key starts with a VRF, so it needs --vrfs".into())
        }
        (&[Column { bits, .. }], _) if vrf_bits + bits > 128 => {
            Err("a key of `routes` has 128 bits at most, with its VRF".into())
        }
        (&[Column { bits, address: Some(family), .. }], _) => {
            Ok((family, Lead { vrf_bits, address_bits: bits }))
        }
        _ => Err("`routes` needs a key that is an address or its first bits, such as ipv4.dst[31:8]".into()),
    }
}

/// A digest of the prefixes of `family` and the texts of their next hops. Files keep it, so it must
/// never change.
pub fn digest(fib: &Fib, family: Family) -> String {
    let absorb = |hash: u64, word: u64| mix(hash.wrapping_add(0x9e37_79b9_7f4a_7c15) ^ word);
    let of_name = |name: &String| name.bytes().map(u64::from).fold(0, absorb);
    let hops: Vec<u64> = [0].into_iter().chain(fib.hops.names().iter().map(of_name)).collect();
    let words = fib.routes(family).iter().flat_map(|route| {
        let bits = route.prefix.first();
        let vrf = fib.vrfs.as_ref().map_or(0, |_| u64::from(route.prefix.vrf().number()) + 1);
        let shape = vrf << 8 | u64::from(route.prefix.length());
        [(bits >> 64) as u64, bits as u64, shape, hops[route.hop.number() as usize]]
    });
    format!("{:016x}", words.fold(0, absorb))
}
