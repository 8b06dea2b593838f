//! One family's addresses, cut into spans that each have one owner.

use std::hint::select_unpredictable;

use crate::base::cpu::{prefetch, with_large_pages};
use crate::fib::{Family, Prefix, Vrf};

/// The spans after a bucket's first that four halvings can tell apart.
const FEW_SPANS: usize = 15;
/// Two cache lines.
const NARROW_BYTES: usize = 128;

/// An address to look up.
#[derive(Debug, Clone, Copy)]
pub struct Address {
    pub family: Family,
    pub vrf: Vrf,
    /// Left-aligned.
    pub bits: u128,
}

/// The longest prefix around an address: the number of its next hop if it never changes, and otherwise
/// its position among those that do, with the top bit set. The default is "no route".
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Owner(pub(super) u32);

impl Owner {
    pub(super) const CHANGES: u32 = 1 << 31;

    /// Whether updates can change its answer.
    #[inline]
    pub fn changes(self) -> bool {
        self.0 >= Self::CHANGES
    }

    #[inline]
    pub(super) fn position(self) -> Option<usize> {
        self.0.checked_sub(Self::CHANGES).map(|position| position as usize)
    }
}

/// An address of one family, in the least room.
pub trait Bits: Copy + Ord + Default {
    fn of(left_aligned: u128) -> Self;

    /// Its first 32 bits, which pick its bucket.
    fn head(self) -> u32;
}

impl Bits for u32 {
    #[inline]
    fn of(left_aligned: u128) -> Self {
        (left_aligned >> 96) as u32
    }

    #[inline]
    fn head(self) -> u32 {
        self
    }
}

impl Bits for u128 {
    #[inline]
    fn of(left_aligned: u128) -> Self {
        left_aligned
    }

    #[inline]
    fn head(self) -> u32 {
        u32::of(self)
    }
}

/// It ends where the next one starts.
#[derive(Clone, Copy, Default)]
struct Span<B> {
    start: B,
    owner: Owner,
}

/// The buckets of one VRF. They share out evenly the addresses in which its routes lie.
#[derive(Clone, Copy, Default)]
struct Grid {
    first_bucket: usize,
    /// Counted from `first_bucket`.
    last_bucket: u32,
    lowest_head: u32,
    shift: u32,
}

impl Grid {
    #[inline]
    fn bucket(&self, head: u32) -> usize {
        self.first_bucket
            + (head.saturating_sub(self.lowest_head) >> self.shift).min(self.last_bucket) as usize
    }
}

/// A search under way: an address's bucket, and then the first and last span that may hold it.
#[derive(Clone, Copy, Default)]
pub struct Search {
    bucket: usize,
    first: u32,
    last: u32,
}

pub struct Spans<B> {
    /// VRF by VRF, in the order of their addresses. Each VRF's first one starts at 0.
    spans: Vec<Span<B>>,
    /// For each bucket, the last span that starts before it. Each VRF has one more, for its last span.
    buckets: Vec<u32>,
    /// By the VRF's number. The default grid has one span, with no route.
    grids: Vec<Grid>,
}

impl<B: Bits> Spans<B> {
    /// Each step of a search asks for the memory that the next one reads.
    #[inline]
    pub fn start_search(&self, address: &Address) -> Search {
        let bucket = self.grids[usize::from(address.vrf.number())].bucket(u32::of(address.bits));
        prefetch(&self.buckets, bucket);
        Search { bucket, ..Search::default() }
    }

    #[inline]
    pub fn read_bucket(&self, search: &mut Search) {
        (search.first, search.last) = (self.buckets[search.bucket], self.buckets[search.bucket + 1]);
        self.ask_for_spans(search);
    }

    /// Whether the spans that are left lie so close that the three which were asked for bring them all.
    #[inline]
    pub fn is_narrow(&self, search: &Search) -> bool {
        (search.last - search.first) as usize <= FEW_SPANS.min(NARROW_BYTES / size_of::<Span<B>>())
    }

    #[inline]
    pub fn halve(&self, search: &mut Search, address: &Address) {
        let middle = search.first.midpoint(search.last);
        let is_later = self.spans[middle as usize].start <= B::of(address.bits);
        (search.first, search.last) =
            select_unpredictable(is_later, (middle, search.last), (search.first, middle - 1));
        self.ask_for_spans(search);
    }

    #[inline]
    fn ask_for_spans(&self, search: &Search) {
        for span in [search.first, search.first.midpoint(search.last), search.last] {
            prefetch(&self.spans, span as usize);
        }
    }

    /// The search must be narrow. It ends in a fixed number of steps, and so has no branch to mispredict.
    #[inline]
    pub fn end_search(&self, search: &Search, address: &Address) -> Owner {
        let (mut found, last, bits) = (search.first as usize, search.last as usize, B::of(address.bits));
        for step in [8, 4, 2, 1] {
            let probe = last.min(found + step);
            found = select_unpredictable(self.spans[probe].start <= bits, probe, found);
        }
        self.spans[found].owner
    }

    /// Gives `vrf` its buckets. Its spans are those from `first` on.
    fn add_grid(&mut self, vrf: Vrf, first: usize) {
        let later = &self.spans[first + 1..];
        let head_of = |span: Option<&Span<B>>| span.map_or(0, |span| span.start.head());
        let (lowest_head, highest_head) = (head_of(later.first()), head_of(later.last()));
        let (width, most_buckets) = (highest_head - lowest_head, later.len() + 2);
        let shift = (0..u32::BITS).find(|shift| ((width >> shift) as usize) < most_buckets).unwrap_or(0);
        let grid = Grid { first_bucket: self.buckets.len(), last_bucket: width >> shift, lowest_head, shift };
        for (span, before) in later.iter().zip(first as u32..) {
            self.buckets.resize(grid.bucket(span.start.head()) + 1, before);
        }
        self.buckets.resize(grid.first_bucket + grid.last_bucket as usize + 2, self.spans.len() as u32 - 1);
        self.grids[usize::from(vrf.number())] = grid;
    }
}

/// A prefix that may have more prefixes inside it to come.
struct Open {
    last: u128,
    owner: Owner,
}

pub struct Builder<B> {
    done: Spans<B>,
    /// The VRF at hand, and its first span.
    vrf: Option<(Vrf, usize)>,
    /// The shortest first.
    open: Vec<Open>,
}

impl<B: Bits> Default for Builder<B> {
    fn default() -> Self {
        let done = Spans {
            spans: vec![Span::default()],
            buckets: vec![0, 0],
            grids: vec![Grid::default(); Vrf::COUNT],
        };
        Self { done, vrf: None, open: Vec::new() }
    }
}

impl<B: Bits> Builder<B> {
    /// Adds `prefix`, which sorts after those so far, and returns the owner of the prefix around it.
    #[inline]
    pub fn add(&mut self, prefix: Prefix, owner: Owner) -> Owner {
        if self.vrf.is_none_or(|(vrf, _)| vrf != prefix.vrf()) {
            self.end_vrf();
            self.vrf = Some((prefix.vrf(), self.done.spans.len()));
            self.done.spans.push(Span::default());
        }
        self.close_before(prefix.first());
        let around = self.innermost();
        self.open.push(Open { last: prefix.last(), owner });
        self.start_span(prefix.first());
        around
    }

    pub fn finish(mut self) -> Spans<B> {
        self.end_vrf();
        let Spans { spans, buckets, grids } = self.done;
        Spans { spans: with_large_pages(spans), buckets: with_large_pages(buckets), grids }
    }

    #[inline]
    fn innermost(&self) -> Owner {
        self.open.last().map_or(Owner::default(), |open| open.owner)
    }

    /// Hands the addresses after each prefix that ends before `address` back to the prefix around it.
    #[inline]
    fn close_before(&mut self, address: u128) {
        while let Some(ended) = self.open.pop_if(|open| open.last < address) {
            self.start_span(ended.last + 1);
        }
    }

    /// Gives the addresses from `start` on to the innermost open prefix.
    #[inline]
    fn start_span(&mut self, start: u128) {
        let span = Span { start: B::of(start), owner: self.innermost() };
        self.done.spans.pop_if(|empty| empty.start == span.start);
        self.done.spans.push(span);
    }

    fn end_vrf(&mut self) {
        self.close_before(u128::MAX);
        self.open.clear();
        if let Some((vrf, first)) = self.vrf.take() {
            self.done.add_grid(vrf, first);
        }
    }
}
