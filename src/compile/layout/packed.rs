//! A table's layout, and the memory that any part of it takes.

use std::ops::Range;

/// How one kind of a table's contents fills pages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Store {
    /// Each slot takes this many bits, with no gaps.
    Bits(u64),
    /// Each `slots` slots take `pages` pages side by side.
    Groups { slots: u64, pages: u64 },
}

impl Store {
    pub const NOTHING: Store = Store::Bits(0);

    fn pages(self, count: u64, page_bits: u64) -> u64 {
        match self {
            Store::Bits(bits) => (u128::from(count) * u128::from(bits)).div_ceil(page_bits.into()) as u64,
            Store::Groups { slots, pages } => count.div_ceil(slots).saturating_mul(pages),
        }
    }

    /// The pages, counted from the store's first, that hold slot `index`.
    fn holding(self, index: u64, page_bits: u64) -> Range<u64> {
        let first = match self {
            Store::Bits(bits) => index * bits / page_bits,
            Store::Groups { slots, pages } => index / slots * pages,
        };
        first..self.pages(index + 1, page_bits)
    }
}

/// The entries that one read of SRAM compares with a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Row {
    pub entries: u64,
    /// The words that they lie in, each in a page of its own.
    pub words: u64,
    /// The data bits that lie in each entry. The rest are in an action table.
    pub immediate_bits: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    /// The slots that the table needs. Its last piece may be rounded up to `least_piece`.
    pub slots: u64,
    pub grain: u64,
    /// The slots of the smallest piece.
    pub least_piece: u64,
    /// Each grain is a table of its own, behind a gateway.
    pub gated: bool,
    /// The stored keys, with the data that lies beside them.
    pub keys: Store,
    /// The data that is found by a slot's number.
    pub data: Store,
    /// The pages that each piece takes besides.
    pub spare_pages: u64,
    pub page_bits: u64,
    /// The blocks, side by side, that each grain takes.
    pub blocks_wide: u64,
    /// Present where keys are packed by word.
    pub row: Option<Row>,
    /// The slots in a hash bucket, which are read together.
    pub bucket: u64,
    /// The key bits that a hashed entry need not store, because its row implies them.
    pub implied_bits: u32,
}

impl Layout {
    /// `slots` slots that take no memory and can be cut anywhere.
    pub(super) fn bare(slots: u64, page_bits: u64) -> Self {
        Self {
            slots,
            grain: 1,
            least_piece: 1,
            gated: false,
            keys: Store::NOTHING,
            data: Store::NOTHING,
            spare_pages: 0,
            page_bits,
            blocks_wide: 0,
            row: None,
            bucket: 1,
            implied_bits: 0,
        }
    }

    /// This layout in whole grains of `grain` slots.
    pub(super) fn in_grains(self, grain: u64) -> Self {
        Self { slots: self.slots.next_multiple_of(grain), grain, least_piece: grain, ..self }
    }

    /// The pages that a piece of `slots` slots takes.
    pub fn pages(&self, slots: u64) -> u64 {
        let stores = [self.keys, self.data].map(|store| store.pages(slots, self.page_bits));
        stores[0].saturating_add(stores[1]).saturating_add(if slots > 0 { self.spare_pages } else { 0 })
    }

    /// The blocks that a piece of `slots` slots takes.
    pub fn blocks(&self, slots: u64) -> u64 {
        slots.div_ceil(self.grain) * self.blocks_wide
    }

    /// The slots of the largest piece, of `most` slots or fewer, that fits this much memory; or 0.
    pub fn room(&self, pages: u64, blocks: u64, most: u64) -> u64 {
        let fits = |grains: u64| {
            self.pages(grains * self.grain) <= pages && self.blocks(grains * self.grain) <= blocks
        };
        let (mut fitting, mut too_many) = (self.least_piece / self.grain, most / self.grain);
        if fitting > too_many || !fits(fitting) {
            return 0;
        } else if fits(too_many) {
            return too_many * self.grain;
        }
        while too_many - fitting > 1 {
            let middle = fitting.midpoint(too_many);
            if fits(middle) {
                fitting = middle;
            } else {
                too_many = middle;
            }
        }
        fitting * self.grain
    }

    /// The pages that it takes when it is cut into empty stages of `stage_pages` pages; or `None`
    /// if no piece of it fits one.
    pub(super) fn pages_when_cut(&self, stage_pages: u64) -> Option<u64> {
        let piece = self.room(stage_pages, u64::MAX, self.slots);
        let (whole, rest) = (self.slots.checked_div(piece)?, self.slots % piece);
        let last = if rest > 0 { self.pages(rest.max(self.least_piece)) } else { 0 };
        Some(whole.saturating_mul(self.pages(piece)).saturating_add(last))
    }

    /// The pages, counted from a piece's first, in which its slot `index` is found.
    pub fn pages_holding(&self, index: u64) -> Range<u64> {
        let store = if self.keys == Store::NOTHING { self.data } else { self.keys };
        store.holding(index, self.page_bits)
    }

    /// The blocks, counted from a piece's first, that hold its slot `index`.
    pub fn blocks_holding(&self, index: u64) -> Range<u64> {
        index / self.grain * self.blocks_wide..self.blocks(index + 1)
    }
}
