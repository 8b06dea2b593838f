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
            for (first, last) in covered(prefixes) {
                gaps.extend(next.filter(|&next| next < first).map(|next| (next, first - 1)));
                next = last.checked_add(1);
            }
            gaps.extend(next.map(|next| (next, u128::MAX)));
            gaps
        })
    }

    fn new(prefixes: &[Prefix], spans: impl Fn(&[Prefix]) -> Vec<(u128, u128)>) -> Option<Self> {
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

/// The first and last address of each stretch that the sorted `prefixes` of one part cover.
fn covered(prefixes: &[Prefix]) -> Vec<(u128, u128)> {
    let mut spans: Vec<(u128, u128)> = Vec::new();
    for prefix in prefixes {
        match spans.last_mut() {
            Some((_, last)) if prefix.first() <= last.saturating_add(1) => *last = prefix.last().max(*last),
            _ => spans.push((prefix.first(), prefix.last())),
        }
    }
    spans
}

/// Spans laid end to end, so that one offset names one address.
struct Spans {
    /// Each span's last offset and last address.
    ends: Vec<(u128, u128)>,
    last: u128,
    /// For the leading bits of an offset, the first span that may hold it. This cuts the search short.
    guide: Vec<u32>,
    shift: u32,
}

impl Spans {
    fn new(spans: &[(u128, u128)]) -> Option<Self> {
        let mut ends: Vec<(u128, u128)> = Vec::with_capacity(spans.len());
        for &(first, last) in spans {
            ends.push((ends.last().map_or(0, |end| end.0 + 1) + (last - first), last));
        }
        let last = ends.last()?.0;
        let shift = (127 - (last | 1).leading_zeros()).saturating_sub(ends.len().ilog2());
        let holder = |top: u128| ends.partition_point(|end| end.0 < top << shift) as u32;
        let guide = (0..=last >> shift).map(holder).chain([ends.len() as u32 - 1]).collect();
        Some(Self { ends, last, guide, shift })
    }

    #[inline]
    fn draw(&self, rng: &mut Rng) -> u128 {
        let offset = rng.u128(..=self.last);
        let top = (offset >> self.shift) as usize;
        let (from, to) = (self.guide[top] as usize, self.guide[top + 1] as usize);
        let (end, last) = self.ends[from + self.ends[from..to].partition_point(|end| end.0 < offset)];
        last - (end - offset)
    }
}
