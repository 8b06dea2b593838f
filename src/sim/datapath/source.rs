//! Where the lanes get their first values.

use crate::pipeline::{Field, Reg};
use crate::sim::packet::Batch;
use crate::sim::parser::read_fields;

#[derive(Clone, Copy)]
pub enum Source<'a> {
    Frames { batch: &'a Batch, packets: &'a [u32] },
    Trips { rows: &'a [u64], width: usize },
}

impl Source<'_> {
    #[inline(always)]
    pub fn count(self) -> usize {
        match self {
            Self::Frames { packets, .. } => packets.len(),
            Self::Trips { rows, width } => rows.len() / width,
        }
    }

    /// Which copy of the state a lane changes.
    #[inline(always)]
    pub fn pipe(self, lane: usize) -> usize {
        match self {
            Self::Frames { batch, packets } => batch.packets[packets[lane] as usize].pipe.into(),
            Self::Trips { .. } => 0,
        }
    }

    #[inline(always)]
    pub fn read_parsed(self, reg: Reg, out: &mut [u64]) {
        let Self::Trips { rows, width } = self else { return };
        for (out, row) in out.iter_mut().zip(rows.chunks_exact(width)) {
            *out = row[reg.0];
        }
    }

    #[inline(always)]
    pub fn read_field(self, field: Field, out: &mut [u64]) {
        let Self::Frames { batch, packets } = self else { return };
        read_fields(batch, packets.iter().map(|&packet| packet as usize), field, out.iter_mut());
    }
}
