//! What is left in a stage or a cluster, and cutting a table's pieces to fit it.

use super::mapping::{Piece, Resource, Scope, Shortage};
use super::{Layout, Shape};
use crate::chip::{Chip, Core, UNLIMITED};
use crate::cram::Kind;

/// What each piece of a table takes besides memory.
const SHARES: [Resource; 6] = [
    Resource::Tables,
    Resource::HashedTables,
    Resource::TernaryTables,
    Resource::ExactKeyBytes,
    Resource::TernaryKeyBytes,
    Resource::MatchUnits,
];

/// What a table asks of each unit that it lies in.
#[derive(Debug, Clone, Copy)]
pub struct Demand {
    pub layout: Layout,
    shares: [u32; 6],
}

impl Demand {
    pub fn new(shape: Shape, layout: Layout, chip: &Chip) -> Self {
        let bytes = shape.key_bits.div_ceil(8);
        let shares = match (chip.core, shape.kind) {
            (Core::Drmt(drmt), _) => [0, 0, 0, 0, 0, drmt.units_of(shape.key_bits)],
            (_, Kind::Direct | Kind::Stateful(_)) => [1, 0, 0, bytes, 0, 0],
            (_, Kind::Hashed | Kind::Bucketed { .. }) => [1, 1, 0, bytes, 0, 0],
            (_, Kind::Ternary) => [1, 0, 1, 0, bytes, 0],
        };
        Self { layout, shares }
    }

    /// How many units the table would fill by itself.
    pub fn units(&self, chip: &Chip) -> f64 {
        let share = |needed: u64, each: u32| needed as f64 / f64::from(each.max(1));
        let slots = self.layout.slots;
        share(self.layout.pages(slots), chip.sram_pages)
            .max(share(self.layout.blocks(slots), chip.tcam_blocks))
    }
}

/// The free resources of one unit. Pages and blocks are handed out from the first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Room {
    pub pages: std::ops::Range<u32>,
    pub blocks: std::ops::Range<u32>,
    shares: [u32; 6],
}

impl Room {
    pub fn empty(chip: &Chip) -> Self {
        let shares = match chip.core {
            Core::Rmt(r) => [
                r.tables,
                r.hashed_tables,
                r.ternary_tables,
                r.exact_key_bytes,
                r.ternary_key_bytes,
                UNLIMITED,
            ],
            Core::Drmt(drmt) => [0, 0, 0, 0, 0, drmt.cluster_match_units],
        };
        Self { pages: 0..chip.sram_pages, blocks: 0..chip.tcam_blocks, shares }
    }

    /// The match units that a cluster can still serve.
    pub fn match_units(&self) -> u32 {
        self.shares[5]
    }

    /// How many slots of a table fit here.
    pub fn slots(&self, demand: &Demand) -> u64 {
        let admitted = self.shares.iter().zip(demand.shares).all(|(&free, asked)| free >= asked);
        if admitted { demand.layout.room(self.pages.len() as u64, self.blocks.len() as u64) } else { 0 }
    }

    /// Takes as many of a table's slots from `first` on as fit.
    pub fn take(&mut self, demand: &Demand, first: u64, unit: u32, time: u32) -> Option<Piece> {
        let slots = Some(self.slots(demand).min(demand.layout.slots - first)).filter(|&slots| slots > 0)?;
        let pages = self.pages.start..self.pages.start + demand.layout.pages(slots) as u32;
        let blocks = self.blocks.start..self.blocks.start + demand.layout.blocks(slots) as u32;
        (self.pages.start, self.blocks.start) = (pages.end, blocks.end);
        self.shares.iter_mut().zip(demand.shares).for_each(|(free, asked)| *free -= asked);
        Some(Piece { unit, time, slots: first..first + slots, pages, blocks })
    }

    /// What keeps even the least piece of a table out.
    pub fn refusal(&self, demand: &Demand, what: &str, scope: Scope) -> Option<Shortage> {
        let layout = &demand.layout;
        let memory = [
            (Resource::TcamBlocks, layout.blocks(layout.grain), self.blocks.len() as u64),
            (Resource::SramPages, layout.pages(layout.grain), self.pages.len() as u64),
        ];
        let shares = (0..SHARES.len()).map(|i| (SHARES[i], demand.shares[i].into(), self.shares[i].into()));
        let mut all = memory.into_iter().chain(shares);
        all.find_map(|(resource, needed, free)| Shortage::of(what.to_owned(), resource, needed, free, scope))
    }
}

/// The shortage of a table of which only `placed` slots found room, the rest being kept out of `room`.
pub fn left_over(demand: &Demand, placed: u64, room: &Room, what: &str) -> Shortage {
    let layout = &demand.layout;
    let refusal = room.refusal(demand, what, Scope::Left);
    let (resource, needed, available) = match refusal.as_ref().map(|refusal| refusal.resource) {
        Some(Resource::TcamBlocks) => {
            (Resource::TcamBlocks, layout.blocks(layout.slots), layout.blocks(placed))
        }
        None if layout.blocks_wide > 0 => {
            (Resource::TcamBlocks, layout.blocks(layout.slots), layout.blocks(placed))
        }
        Some(Resource::SramPages) | None => {
            (Resource::SramPages, layout.pages(layout.slots), layout.pages(placed))
        }
        Some(resource) => {
            refusal.map_or((resource, 1, 0), |refusal| (resource, refusal.needed, refusal.available))
        }
    };
    Shortage {
        what: what.to_owned(),
        resource,
        needed: needed.max(available + 1),
        available,
        scope: Scope::Left,
    }
}
