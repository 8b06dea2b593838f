//! The lanes in which a condition holds, packed together so that the others cost nothing.

use super::columns::{Column, Input, Inputs, LANES};
use super::view::View;
use crate::memory::KeyColumns;
use crate::pipeline::Key;

pub struct Chosen {
    /// The first `count` are the chosen ones, rising, unless all are chosen.
    lanes: [u8; LANES],
    count: usize,
    /// Their keys, as [`KeyColumns`] has them, and then their results.
    keys: Vec<u64>,
    limbs: usize,
    results: Column,
}

impl Default for Chosen {
    fn default() -> Self {
        Self {
            lanes: [0; LANES],
            count: 0,
            keys: vec![0; Key::LIMBS * LANES],
            limbs: 0,
            results: Column::default(),
        }
    }
}

impl Chosen {
    /// Takes the `key` of each of so many `lanes` in which `when` holds, and returns how many those are.
    #[inline(always)]
    pub fn choose(&mut self, lanes: usize, inputs: Inputs, key: &[View], when: Option<View>) -> usize {
        self.count = match when {
            Some(when) => self.list(inputs.get(when)),
            None => lanes,
        };
        self.limbs = key.len();
        for (position, &limb) in key.iter().enumerate() {
            let (limb, column) = (inputs.get(limb), &mut self.keys[position * self.count..][..self.count]);
            if self.count == lanes {
                limb.copy_to(column);
            } else {
                for (value, &lane) in column.iter_mut().zip(&self.lanes) {
                    *value = limb.at(lane.into());
                }
            }
        }
        self.count
    }

    #[inline(always)]
    fn list(&mut self, when: Input) -> usize {
        let mut count = 0;
        for (&value, lane) in when.values.iter().zip(0..) {
            self.lanes[count % LANES] = lane;
            count += usize::from(when.view.of(value) != 0);
        }
        count
    }

    /// The keys, and where their results go: straight into `out`, if every lane is chosen.
    #[inline(always)]
    pub fn work<'a>(&'a mut self, out: &'a mut [u64]) -> (KeyColumns<'a>, &'a mut [u64]) {
        let keys = KeyColumns { values: &self.keys[..self.limbs * self.count], lanes: self.count };
        (keys, if self.count == out.len() { out } else { &mut self.results.0[..self.count] })
    }

    /// Puts the results in their lanes of `out`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn spread(&self, out: &mut [u64], otherwise: u64) {
        if self.count < out.len() {
            out.fill(otherwise);
            for (&lane, &result) in self.lanes.iter().zip(&self.results.0[..self.count]) {
                out[usize::from(lane)] = result;
            }
        }
    }
}
