//! From nested prefixes to the disjoint ranges, slots and slices that they decide.

use std::ops::RangeInclusive;

use crate::fib::{Family, NextHop, Prefix, Route, RouteMap};
use crate::pipeline::Full;

/// Neighbouring addresses with one value. It ends where the next one starts.
#[derive(Debug, Clone, Copy)]
pub struct AddressRange<T> {
    /// The first address, left-aligned.
    pub start: u128,
    pub value: T,
}

pub type Ranges<T> = Vec<AddressRange<T>>;

/// A prefix that holds longer routes, and the ranges that they cut it into.
pub struct Slice {
    pub prefix: Prefix,
    pub ranges: Ranges<NextHop>,
}

/// The prefix that contains every address.
pub fn everything(family: Family) -> Prefix {
    Prefix::new(family, 0, 0)
}

/// Cuts `region` into ranges, each with the value of the longest of the sorted `prefixes` that
/// contains it, or else `inherited`. Neighbours with the same value are merged.
pub fn flatten<T: Copy + PartialEq>(
    region: Prefix,
    inherited: T,
    prefixes: impl IntoIterator<Item = (Prefix, T)>,
) -> Ranges<T> {
    let mut ranges = vec![AddressRange { start: region.first(), value: inherited }];
    let mut open: Vec<(Prefix, T)> = Vec::new();
    // The `None` at the end closes all that are still open.
    for next in prefixes.into_iter().map(Some).chain([None]) {
        let holds_next = |outer: Prefix| next.is_some_and(|(prefix, _)| outer.contains(prefix));
        while let Some((ended, _)) = open.pop_if(|(outer, _)| !holds_next(*outer)) {
            if ended.last() < region.last() {
                let around = open.last().map_or(inherited, |&(_, value)| value);
                start_range(&mut ranges, ended.last() + 1, around);
            }
        }
        if let Some((prefix, value)) = next {
            start_range(&mut ranges, prefix.first(), value);
            open.push((prefix, value));
        }
    }
    ranges
}

/// Appends a range, which replaces an empty one and merges with an equal one.
pub fn start_range<T: PartialEq>(ranges: &mut Ranges<T>, start: u128, value: T) {
    ranges.pop_if(|last| last.start == start);
    if ranges.last().is_none_or(|last| last.value != value) {
        ranges.push(AddressRange { start, value });
    }
}

/// [`flatten`] for routes.
pub fn of_routes(
    region: Prefix,
    inherited: NextHop,
    routes: impl IntoIterator<Item = Route>,
) -> Ranges<NextHop> {
    flatten(region, inherited, routes.into_iter().map(|route| (route.prefix, route.hop)))
}

/// The ranges of `region` as runs of `length`-bit slots. No range may start inside a slot.
pub fn runs<T: Copy>(
    region: Prefix,
    ranges: &[AddressRange<T>],
    length: u32,
) -> impl Iterator<Item = (RangeInclusive<u128>, T)> {
    let slot = move |address: u128| address.unbounded_shr(128 - length);
    ranges.iter().enumerate().map(move |(index, &AddressRange { start, value })| {
        let last = ranges.get(index + 1).map_or(region.last(), |next| next.start - 1);
        (slot(start)..=slot(last), value)
    })
}

/// Prefix expansion: visits each `length`-bit slot that one of `routes` covers, with the next hop
/// of the longest. No route may be longer than `length`. A slot has its VRF's number above its bits.
pub fn expand(
    family: Family,
    routes: impl IntoIterator<Item = Route>,
    length: u32,
    mut visit: impl FnMut(u128, NextHop),
) {
    expand_to_runs(family, routes, length, |slots, hop| slots.for_each(|slot| visit(slot, hop)));
}

/// [`expand`], for runs of slots.
pub fn expand_to_runs(
    family: Family,
    routes: impl IntoIterator<Item = Route>,
    length: u32,
    mut visit: impl FnMut(RangeInclusive<u128>, NextHop),
) {
    let mut routes = routes.into_iter().peekable();
    while let Some(vrf) = routes.peek().map(|route| route.prefix.vrf()) {
        let of_vrf = std::iter::from_fn(|| routes.next_if(|route| route.prefix.vrf() == vrf));
        let ranges = of_routes(everything(family), NextHop::NONE, of_vrf);
        let above = u128::from(vrf.number()).unbounded_shl(length);
        for (slots, hop) in runs(everything(family), &ranges, length) {
            if hop != NextHop::NONE {
                visit(above | slots.start()..=above | slots.end(), hop);
            }
        }
    }
}

/// After a change to `prefix`, every slot under it in `table`, which holds the routes of `lengths`
/// expanded to the longest of them. A slot that no route covers has no next hop.
pub fn expand_again(
    routes: &RouteMap,
    prefix: Prefix,
    lengths: RangeInclusive<u32>,
    table: usize,
) -> Result<Vec<(u128, NextHop)>, Full> {
    /// No chip has a table with room for a route that expands by more bits than this.
    const MOST_BITS: u32 = 24;
    let (inherited, length) = (routes.covering(prefix, *lengths.start()), *lengths.end());
    match length - prefix.length() {
        0 => Ok(vec![(prefix.top(length), inherited)]),
        1..=MOST_BITS => {
            let inside = routes.inside(prefix).filter(|route| route.prefix.length() <= length);
            let ranges = of_routes(prefix, inherited, inside);
            Ok(runs(prefix, &ranges, length)
                .flat_map(|(slots, hop)| slots.map(move |slot| (slot, hop)))
                .collect())
        }
        _ => Err(Full(table)),
    }
}

/// Each of the sorted `routes` with the longest other one that contains it.
pub fn with_parents(routes: impl IntoIterator<Item = Route>) -> impl Iterator<Item = (Route, Option<Route>)> {
    let mut open: Vec<Route> = Vec::new();
    routes.into_iter().map(move |route| {
        while open.pop_if(|top| !top.prefix.contains(route.prefix)).is_some() {}
        let parent = open.last().copied();
        open.push(route);
        (route, parent)
    })
}

/// The `k`-bit slices that hold one of the sorted `routes` longer than `k`, each with its ranges.
/// A range with no route of its own inherits the slice's longest match.
pub fn slices(routes: impl IntoIterator<Item = Route>, k: u32) -> Vec<Slice> {
    let mut long = with_parents(routes).filter(|(route, _)| route.prefix.length() > k).peekable();
    let mut slices = Vec::new();
    // The first long route of a slice lies inside no other, so its parent is the slice's.
    while let Some((first, parent)) = long.next() {
        let slice = first.prefix.cut(k);
        let rest = std::iter::from_fn(|| long.next_if(|(route, _)| slice.contains(route.prefix)));
        let inside = [first].into_iter().chain(rest.map(|(route, _)| route));
        let inherited = parent.map_or(NextHop::NONE, |parent| parent.hop);
        slices.push(Slice { prefix: slice, ranges: of_routes(slice, inherited, inside) });
    }
    slices
}

/// Bits `from..to` of a left-aligned address, counted from its first.
pub fn bits(address: u128, from: u32, to: u32) -> u128 {
    address.unbounded_shl(from).unbounded_shr(128 - (to - from))
}
