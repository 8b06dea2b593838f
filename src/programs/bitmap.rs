//! A bitmap with one bit for each prefix of one length, stored as 32-bit words.

use super::build::Build;
use crate::cram::Table;

/// The address bits that pick a bit within a word.
const WORD_INDEX_BITS: u32 = 5;

pub struct Bitmap {
    pub length: u32,
    pub words: Vec<u32>,
}

impl Bitmap {
    pub fn new(length: u32) -> Self {
        Self { length, words: vec![0; 1 << length.saturating_sub(WORD_INDEX_BITS)] }
    }

    /// The position of the word that has the bit of `slot`.
    pub fn word_of(slot: u128) -> usize {
        (slot >> WORD_INDEX_BITS) as usize
    }

    /// Sets or clears the bit of `slot`.
    pub fn set(&mut self, slot: u128, on: bool) {
        let (word, bit) = (&mut self.words[Self::word_of(slot)], slot % (1 << WORD_INDEX_BITS));
        *word = *word & !(1 << bit) | u32::from(on) << bit;
    }

    pub fn name(&self) -> String {
        format!("bitmap{}", self.length)
    }

    /// Adds its table, and returns the condition that the destination's bit is set. With `matched`,
    /// its words are entries of an ordinary hashed table.
    pub fn add(&self, build: &mut Build, matched: bool) -> String {
        let split = self.length.saturating_sub(WORD_INDEX_BITS);
        let fields = [("word", 1 << (self.length - split))];
        let mut table =
            Table::direct(&self.name(), &build.address(0, split), &fields, self.words.len() as u64);
        table.stored.matched = matched;
        for (index, &word) in self.words.iter().enumerate().rev().filter(|&(_, &word)| word != 0) {
            table.insert(index as u128, &[word.into()]);
        }
        build.add(table);
        match self.length {
            0 => format!("{}.word", self.name()),
            length => format!("{}.word[{}]", self.name(), build.address(split, length)),
        }
    }
}
