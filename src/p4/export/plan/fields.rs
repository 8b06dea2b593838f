//! Which header fields a program can use where they lie.

use super::super::flat::{Flat, FlatOp, Work};
use super::super::formula::Formula;
use super::program::Home;
use crate::fib::Family;
use crate::pipeline::{ClassId, ClassSet, Field, Reg};

/// The one family whose packets have `field`, if only one does.
pub fn family_of(field: Field) -> Option<Family> {
    use Field::*;
    match field {
        Ipv4Src | Ipv4Dst => Some(Family::Ipv4),
        Ipv6SrcHigh | Ipv6SrcLow | Ipv6DstHigh | Ipv6DstLow | FlowLabel => Some(Family::Ipv6),
        _ => None,
    }
}

pub fn lacks(class: ClassId, field: Field) -> bool {
    family_of(field).is_some_and(|family| ClassId::from(family) != class)
}

/// The classes of those `ops` and of the exits that read one of `fields`.
fn readers<'a>(flat: &Flat, ops: impl Iterator<Item = &'a FlatOp>, fields: &[Field]) -> ClassSet {
    let reads =
        |values: Vec<Reg>| values.into_iter().filter_map(Field::of).any(|field| fields.contains(&field));
    let exits = flat.exits.iter().filter(|exit| reads(exit.reads())).map(|exit| exit.class);
    ops.filter(|op| reads(op.reads())).flat_map(|op| op.classes.iter()).chain(exits).collect()
}

/// A field that a packet lacks reads as 0, which only a copy can promise.
pub fn home(flat: &Flat, field: Field) -> Home {
    let is_always_there = match field {
        Field::EthDst | Field::EthSrc => true,
        _ => {
            family_of(field).is_some()
                && !readers(flat, flat.ops.iter(), &[field]).iter().any(|class| lacks(class, field))
        }
    };
    if is_always_there { Home::Header(field) } else { Home::Copied(field) }
}

/// The classes that use the transport header for more than a hash.
pub fn inspecting_transport(flat: &Flat) -> ClassSet {
    let fields = [Field::Protocol, Field::SrcPort, Field::DstPort, Field::TcpFlags];
    let hashes = |op: &&FlatOp| matches!(op.work, Work::Write { value: Formula::Digest(_), .. });
    readers(flat, flat.ops.iter().filter(|op| !hashes(op)), &fields)
}
