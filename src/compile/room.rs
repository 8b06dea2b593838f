//! What is left in a stage or a cluster, and cutting a table's pieces to fit it.

use std::ops::{Index, IndexMut, Range};

use super::layout::Layout;
use super::mapping::Piece;
use super::shortage::{Resource, Scope, Shortage};
use crate::chip::Chip;

/// An amount of each resource that a unit shares out besides its memory.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shares([u32; Resource::SHARED.len()]);

impl Shares {
    pub fn of(amounts: impl IntoIterator<Item = (Resource, u32)>) -> Self {
        let mut shares = Self::default();
        for (resource, amount) in amounts {
            shares[resource] += amount;
        }
        shares
    }

    /// These shares, and `times` times those of `more`.
    pub fn plus(mut self, more: Shares, times: u32) -> Self {
        for resource in Resource::SHARED {
            self[resource] = self[resource].saturating_add(more[resource].saturating_mul(times));
        }
        self
    }

    /// What is left after `taken`, if there is enough.
    pub fn without(mut self, taken: Shares) -> Option<Self> {
        for resource in Resource::SHARED {
            self[resource] = self[resource].checked_sub(taken[resource])?;
        }
        Some(self)
    }

    /// How often `each` can be taken.
    fn times(self, each: Shares) -> u64 {
        let times =
            Resource::SHARED.into_iter().filter_map(|resource| self[resource].checked_div(each[resource]));
        times.min().map_or(u64::MAX, u64::from)
    }

    /// The first resource of which `what` has `asked` for more than there is.
    pub fn refusal(self, asked: Shares, what: &str, scope: Scope) -> Option<Shortage> {
        let resource = Resource::SHARED.into_iter().find(|&resource| asked[resource] > self[resource])?;
        Shortage::of(what.to_owned(), resource, asked[resource].into(), self[resource].into(), scope)
    }
}

impl Index<Resource> for Shares {
    type Output = u32;

    fn index(&self, resource: Resource) -> &u32 {
        &self.0[resource as usize]
    }
}

impl IndexMut<Resource> for Shares {
    fn index_mut(&mut self, resource: Resource) -> &mut u32 {
        &mut self.0[resource as usize]
    }
}

/// What a table asks of each unit that it lies in.
#[derive(Debug, Clone, Copy)]
pub struct Demand {
    pub layout: Layout,
    pub each_piece: Shares,
    pub each_grain: Shares,
}

impl Demand {
    /// How many units the table would fill by itself.
    pub fn units(&self, chip: &Chip) -> f64 {
        let share = |needed: u64, each: u32| needed as f64 / f64::from(each.max(1));
        let slots = self.layout.slots;
        share(self.layout.pages(slots), chip.sram_pages)
            .max(share(self.layout.blocks(slots), chip.tcam_blocks))
    }

    /// What a piece of `slots` slots takes besides memory.
    pub fn shares(&self, slots: u64) -> Shares {
        self.each_piece.plus(self.each_grain, (slots / self.layout.grain).try_into().unwrap_or(u32::MAX))
    }

    /// The shortage if only `placed` slots found room, and the rest was kept out of `room`.
    pub fn left_over(&self, placed: u64, room: &Room, what: &str) -> Shortage {
        let layout = &self.layout;
        let of_memory = |resource, needed: u64, available: u64| Shortage {
            what: what.to_owned(),
            resource,
            needed: needed.max(available + 1),
            available,
            scope: Scope::Left,
            reason: None,
        };
        let blocks = of_memory(Resource::TcamBlocks, layout.blocks(layout.slots), layout.blocks(placed));
        let pages = of_memory(Resource::SramPages, layout.pages(layout.slots), layout.pages(placed));
        match room.refusal(self, what, Scope::Left) {
            Some(refusal) if refusal.resource == Resource::TcamBlocks => blocks,
            Some(refusal) if refusal.resource == Resource::SramPages => pages,
            Some(refusal) => refusal,
            None if layout.blocks_wide > 0 => blocks,
            None => pages,
        }
    }
}

/// The free resources of one unit. Pages and blocks are handed out from the first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Room {
    pub pages: Range<u32>,
    pub blocks: Range<u32>,
    pub shares: Shares,
}

impl Room {
    pub fn empty(chip: &Chip, shares: Shares) -> Self {
        Self { pages: 0..chip.sram_pages, blocks: 0..chip.tcam_blocks, shares }
    }

    /// The slots of the largest piece that fits here, of a table whose first `placed` slots lie elsewhere.
    pub fn slots(&self, demand: &Demand, placed: u64) -> u64 {
        let Some(shares) = self.shares.without(demand.each_piece) else { return 0 };
        let layout = &demand.layout;
        let wanted = (layout.slots - placed).max(layout.least_piece);
        let most = wanted.min(shares.times(demand.each_grain).saturating_mul(layout.grain));
        layout.room(self.pages.len() as u64, self.blocks.len() as u64, most)
    }

    /// Takes that piece, if there is one.
    pub fn take(&mut self, demand: &Demand, placed: u64, unit: u32, time: u32) -> Option<Piece> {
        let slots = Some(self.slots(demand, placed)).filter(|&slots| slots > 0)?;
        let pages = self.pages.start..self.pages.start + demand.layout.pages(slots) as u32;
        let blocks = self.blocks.start..self.blocks.start + demand.layout.blocks(slots) as u32;
        self.shares = self.shares.without(demand.shares(slots))?;
        (self.pages.start, self.blocks.start) = (pages.end, blocks.end);
        Some(Piece { unit, time, slots: placed..placed + slots, pages, blocks })
    }

    /// What keeps even the least piece of a table out.
    pub fn refusal(&self, demand: &Demand, what: &str, scope: Scope) -> Option<Shortage> {
        let (layout, least) = (&demand.layout, demand.layout.least_piece);
        let of = |resource, needed, free: &Range<u32>| {
            Shortage::of(what.to_owned(), resource, needed, free.len() as u64, scope)
        };
        of(Resource::TcamBlocks, layout.blocks(least), &self.blocks)
            .or_else(|| of(Resource::SramPages, layout.pages(least), &self.pages))
            .or_else(|| self.shares.refusal(demand.shares(least), what, scope))
    }
}
