//! An index of a TCAM with any masks and any width, by bit vectors (Lakshman and Stiliadis).
//!
//! For each byte of the key and each value of that byte, a vector has a bit for every row that
//! accepts it. The rows that match a key are those in all of its vectors. A summary has a bit for
//! each word of a vector that is not 0, so that most words are never read (Baboescu and Varghese).

#[derive(Debug, Clone)]
pub struct Vectors {
    /// The key's bytes that some row cares about.
    bytes: Vec<usize>,
    /// The words of one vector, and of one summary.
    words: usize,
    summary_words: usize,
    /// Both have 256 for each of `bytes`.
    vectors: Vec<u64>,
    summaries: Vec<u64>,
}

/// A row's value and mask, as limbs.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub value: &'a [u64],
    pub mask: &'a [u64],
}

#[inline]
fn byte_of(limbs: &[u64], byte: usize) -> usize {
    (limbs[byte / 8] >> (byte % 8 * 8) & 0xff) as usize
}

impl Vectors {
    /// The bytes that the index of so many `rows` takes at most.
    pub fn size(rows: usize, key_bits: u32) -> u64 {
        rows.next_multiple_of(64) as u64 * u64::from(key_bits.div_ceil(8)) * 33
    }

    /// The index of `rows`, the strongest first.
    pub fn new(rows: &[Row], key_bits: u32) -> Self {
        let cared_about = |&byte: &usize| byte == 0 || rows.iter().any(|row| byte_of(row.mask, byte) != 0);
        let bytes: Vec<usize> = (0..key_bits.div_ceil(8) as usize).filter(cared_about).collect();
        let words = rows.len().div_ceil(64).max(1);
        let mut vectors = vec![0; bytes.len() * 256 * words];
        for (&byte, of_byte) in bytes.iter().zip(vectors.chunks_mut(256 * words)) {
            fill(of_byte, rows, byte);
        }
        let summarize =
            |words: &[u64]| words.iter().rfold(0, |summary, &word| summary << 1 | u64::from(word != 0));
        let summaries = vectors.chunks(words).flat_map(|vector| vector.chunks(64).map(summarize)).collect();
        Self { bytes, words, summary_words: words.div_ceil(64), vectors, summaries }
    }

    /// The first row from `first` on that matches `key`.
    pub fn find(&self, key: &[u64], first: usize) -> Option<usize> {
        let vectors =
            || self.bytes.iter().enumerate().map(|(position, &byte)| 256 * position + byte_of(key, byte));
        for group in first / (64 * 64)..self.summary_words {
            let mut candidates = vectors()
                .fold(u64::MAX, |all, vector| all & self.summaries[vector * self.summary_words + group]);
            while candidates != 0 {
                let word = 64 * group + candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                let from_first = u64::MAX.unbounded_shl(first.saturating_sub(64 * word) as u32);
                let narrow = |all: u64, vector: usize| {
                    Some(all & self.vectors[vector * self.words + word]).filter(|&all| all != 0)
                };
                if let Some(rows) = vectors().try_fold(from_first, narrow) {
                    return Some(64 * word + rows.trailing_zeros() as usize);
                }
            }
        }
        None
    }
}

/// Fills the 256 `vectors` of one `byte` of the key.
fn fill(vectors: &mut [u64], rows: &[Row], byte: usize) {
    let words = vectors.len() / 256;
    for (word, rows) in rows.chunks(64).enumerate() {
        let (mut accepting, mut careless) = ([0u64; 256], 0);
        for (bit, row) in rows.iter().enumerate() {
            let (value, free) = (byte_of(row.value, byte), 0xff & !byte_of(row.mask, byte));
            if free == 0xff {
                careless |= 1 << bit;
                continue;
            }
            // Counts down through the free bits alone.
            let subsets = std::iter::successors(Some(free), |&low| Some(low.checked_sub(1)? & free));
            for low in subsets {
                accepting[value | low] |= 1 << bit;
            }
        }
        for (value, accepting) in accepting.into_iter().enumerate() {
            vectors[value * words + word] = accepting | careless;
        }
    }
}
