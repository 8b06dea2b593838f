//! Even draws from the addresses that prefixes cover, or from those that they do not.
//!
//! Addresses are left-aligned, and a span includes its last one, so even all of IPv6 fits a `u128`.

use fastrand::Rng;

use crate::fib::Prefix;
use crate::traffic::build::Destination;

/// Addresses of any families and VRFs. Each family of each VRF is drawn in proportion to its routes.
pub struct Space {
    parts: Vec<Part>,
    routes: u64,
}

/// One family of one VRF.
struct Part {
    /// Any of its prefixes.
    prefix: Prefix,
    /// The routes of this part and of those before it.
    routes: u64,
    spans: Spans,
}

impl Space {
    /// The addresses that the sorted `prefixes` cover, if there are any.
    pub fn covered(prefixes: &[Prefix]) -> Option<Self> {
        Self::new(prefixes, covered)
    }

    /// The other addresses of their families and VRFs, if there are any.
    pub fn uncovered(prefixes: &[Prefix]) -> Option<Self> {
        Self::new(prefixes, |prefixes| {
            let mut gaps = Vec::new();
            let mut next = Some(0);
            for Span { first, last } in covered(prefixes) {
                gaps.extend(
                    next.filter(|&next| next < first).map(|next| Span { first: next, last: first - 1 }),
                );
                next = last.checked_add(1);
            }
            gaps.extend(next.map(|next| Span { first: next, last: u128::MAX }));
            gaps
        })
    }

    fn new(prefixes: &[Prefix], spans: impl Fn(&[Prefix]) -> Vec<Span>) -> Option<Self> {
        let (mut parts, mut routes) = (Vec::new(), 0);
        for own in prefixes.chunk_by(|a, b| (a.family(), a.vrf()) == (b.family(), b.vrf())) {
            if let Some(spans) = Spans::new(&spans(own)) {
                routes += own.len() as u64;
                parts.push(Part { prefix: own[0], routes, spans });
            }
        }
        (routes > 0).then_some(Self { parts, routes })
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> Destination {
        let route = rng.u64(..self.routes);
        let part = &self.parts[self.parts.partition_point(|part| part.routes <= route)];
        Destination::beside(part.prefix, part.spans.draw(rng))
    }
}

/// The addresses from `first` to `last`.
#[derive(Clone, Copy)]
struct Span {
    first: u128,
    last: u128,
}

/// Each stretch of addresses that the sorted `prefixes` of one part cover.
fn covered(prefixes: &[Prefix]) -> Vec<Span> {
    let mut spans: Vec<Span> = Vec::new();
    for prefix in prefixes {
        match spans.last_mut() {
            Some(Span { last, .. }) if prefix.first() <= last.saturating_add(1) => {
                *last = prefix.last().max(*last)
            }
            _ => spans.push(Span { first: prefix.first(), last: prefix.last() }),
        }
    }
    spans
}

/// The last address of a span, and its offset.
#[derive(Clone, Copy)]
struct SpanEnd {
    offset: u128,
    address: u128,
}

/// Spans laid end to end, so that one offset names one address.
struct Spans {
    ends: Vec<SpanEnd>,
    /// The highest offset.
    last: u128,
    /// For the leading bits of an offset, the first span that may hold it. This cuts the search short.
    guide: Vec<u32>,
    shift: u32,
}

impl Spans {
    fn new(spans: &[Span]) -> Option<Self> {
        let mut ends: Vec<SpanEnd> = Vec::with_capacity(spans.len());
        for &Span { first, last } in spans {
            let first_offset = ends.last().map_or(0, |end| end.offset + 1);
            ends.push(SpanEnd { offset: first_offset + (last - first), address: last });
        }
        let last = ends.last()?.offset;
        // This leaves about as many entries in the guide as there are spans.
        let shift = (127 - (last | 1).leading_zeros()).saturating_sub(ends.len().ilog2());
        let holder = |top: u128| ends.partition_point(|end| end.offset < top << shift) as u32;
        let guide = (0..=last >> shift).map(holder).chain([ends.len() as u32 - 1]).collect();
        Some(Self { ends, last, guide, shift })
    }

    #[inline]
    fn draw(&self, rng: &mut Rng) -> u128 {
        let offset = rng.u128(..=self.last);
        let top = (offset >> self.shift) as usize;
        let (from, to) = (self.guide[top] as usize, self.guide[top + 1] as usize);
        let end = self.ends[from + self.ends[from..to].partition_point(|end| end.offset < offset)];
        end.address - (end.offset - offset)
    }
}
