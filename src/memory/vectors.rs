//! An index of a TCAM with any masks and any width, by bit vectors (Lakshman and Stiliadis).
//!
//! For each byte of the key and each value of that byte, a vector has a bit for every row that
//! accepts it. The rows that match a key are those in all of its vectors. A summary has a bit for
//! each word of a vector that is not 0, so that most words are never read (Baboescu and Varghese).
//! Rows that are alike share a word, whatever their order in the TCAM, so that summaries are mostly 0.

use super::keys::KeyColumns;
use crate::base::bits::ones;
use crate::base::cpu::{large_array, prefetch};

const NO_ROW: usize = usize::MAX;
const WORD_ROWS: usize = u64::BITS as usize;
/// The words of rows that share a summary, which is then one cache line.
const SUMMED_WORDS: usize = 64 * SUMMARY_LIMBS;
const SUMMARY_LIMBS: usize = 8;
/// Most words that a summary lets through are ruled out by this many of the most telling bytes.
const TELLING_BYTES: usize = 4;
/// Only this many of the most telling bytes have summaries. The others would rule out few more words.
const SUMMED_BYTES: usize = 8;

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Summary([u64; SUMMARY_LIMBS]);

#[derive(Debug, Clone)]
pub struct Vectors {
    /// The key's bytes that some row cares about, the most telling first.
    bytes: Vec<usize>,
    /// For each word, the row of each of its bits, rising. The words' first rows rise too.
    rows: Vec<Vec<u32>>,
    /// For each word, 256 for each of `bytes`.
    vectors: Vec<u64>,
    /// The same for each `SUMMED_WORDS` words. A table of one word has none.
    summaries: Vec<Summary>,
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
        let words = rows.div_ceil(WORD_ROWS);
        let for_a_value = words * size_of::<u64>() + words.div_ceil(SUMMED_WORDS) * size_of::<Summary>();
        256 * for_a_value as u64 * u64::from(key_bits.div_ceil(8))
    }

    /// The index of `rows`, the strongest first.
    pub fn new(rows: &[Row], key_bits: u32) -> Self {
        let cared_about = |&byte: &usize| byte == 0 || rows.iter().any(|row| byte_of(row.mask, byte) != 0);
        let mut bytes: Vec<usize> = (0..key_bits.div_ceil(8).max(1) as usize).filter(cared_about).collect();
        bytes.sort_by_cached_key(|&byte| pairs_alike(rows, byte));
        let words = share_words(rows, &bytes);

        let stride = 256 * bytes.len();
        let mut vectors = large_array(0, words.len() * stride);
        for (numbers, of_word) in words.iter().zip(vectors.chunks_mut(stride)) {
            for (&byte, of_byte) in bytes.iter().zip(of_word.chunks_mut(256)) {
                fill(of_byte, numbers.iter().map(|&number| rows[number as usize]), byte);
            }
        }
        let summaries = if words.len() > 1 { summarise(&vectors, stride) } else { Vec::new() };
        Self { bytes, rows: words, vectors, summaries }
    }

    /// The first row from `first` on that matches `key`.
    pub fn find(&self, key: &[u64], first: usize) -> Option<usize> {
        let (byte, mut best) = (|byte| byte_of(key, byte), NO_ROW);
        self.each_candidate(byte, |word| best = self.improve(best, word, byte, first));
        (best != NO_ROW).then_some(best)
    }

    /// Puts the first row that matches each of `keys` in `rows`, or `miss`. Their cache misses overlap.
    #[inline(always)]
    pub fn find_all(&self, keys: KeyColumns, rows: &mut [u64], miss: u64) {
        let mut candidates = Vec::with_capacity(4 * rows.len());
        for lane in 0..rows.len() {
            let byte = |byte| keys.byte(lane, byte);
            self.each_candidate(byte, |word| {
                for accepting in self.picked(self.of_word(word), byte).take(TELLING_BYTES) {
                    prefetch(std::slice::from_ref(accepting), 0);
                }
                candidates.push((lane, word));
            });
        }
        rows.fill(miss);
        for (lane, word) in candidates {
            rows[lane] = self.improve(rows[lane] as usize, word, |byte| keys.byte(lane, byte), 0) as u64;
        }
    }

    /// Visits the words that may have a row for the key whose bytes `byte` gives.
    #[inline(always)]
    fn each_candidate(&self, byte: impl Fn(usize) -> usize + Copy, mut visit: impl FnMut(usize)) {
        if self.rows.len() == 1 {
            return visit(0);
        }
        for (group, summaries) in self.summaries.chunks(256 * self.bytes.len().min(SUMMED_BYTES)).enumerate()
        {
            let mut common = [u64::MAX; SUMMARY_LIMBS];
            for Summary(accepting) in self.picked(summaries, byte) {
                for (common, accepting) in common.iter_mut().zip(accepting) {
                    *common &= accepting;
                }
            }
            for (limb, &words) in common.iter().enumerate() {
                for bit in ones(words) {
                    visit(SUMMED_WORDS * group + 64 * limb + bit);
                }
            }
        }
    }

    /// The least of `best` and those rows of `word`, from `first` on, that match the key.
    #[inline(always)]
    fn improve(&self, best: usize, word: usize, byte: impl Fn(usize) -> usize, first: usize) -> usize {
        let mut vectors = self.picked(self.of_word(word), byte);
        let both = |common: u64, accepting: &u64| common & accepting;
        let likely = vectors.by_ref().take(TELLING_BYTES).fold(u64::MAX, both);
        if likely == 0 || best < self.rows[word][0] as usize {
            return best;
        }
        let mut matching = ones(vectors.fold(likely, both)).map(|bit| self.rows[word][bit] as usize);
        matching.find(|&row| row >= first).map_or(best, |row| row.min(best))
    }

    #[inline(always)]
    fn of_word(&self, word: usize) -> &[u64] {
        &self.vectors[word * 256 * self.bytes.len()..]
    }

    /// Of the 256 `items` for each byte, the one for its value in the key.
    #[inline(always)]
    fn picked<'a, T>(&'a self, items: &'a [T], byte: impl Fn(usize) -> usize) -> impl Iterator<Item = &'a T> {
        let (of_each_byte, _) = items.as_chunks::<256>();
        of_each_byte.iter().zip(&self.bytes).map(move |(of_byte, &position)| &of_byte[byte(position)])
    }
}

/// The summaries of `vectors`, which has `stride` for each word.
fn summarise(vectors: &[u64], stride: usize) -> Vec<Summary> {
    let (groups, summed) = ((vectors.len() / stride).div_ceil(SUMMED_WORDS), stride.min(256 * SUMMED_BYTES));
    let mut summaries = vec![Summary([0; SUMMARY_LIMBS]); groups * summed];
    for (word, of_word) in vectors.chunks(stride).enumerate() {
        for (summary, &accepting) in
            summaries[word / SUMMED_WORDS * summed..].iter_mut().zip(&of_word[..summed])
        {
            summary.0[word / 64 % SUMMARY_LIMBS] |= u64::from(accepting != 0) << (word % 64);
        }
    }
    summaries
}

/// The value that `row` wants in `byte`, or 256 if it accepts several.
fn wanted(row: &Row, byte: usize) -> usize {
    if byte_of(row.mask, byte) == 0xff { byte_of(row.value, byte) } else { 256 }
}

/// About how many pairs of `rows` a `byte` cannot tell apart.
fn pairs_alike(rows: &[Row], byte: usize) -> u64 {
    let mut counts = [0u64; 257];
    for row in rows {
        counts[wanted(row, byte)] += 1;
    }
    counts[..256].iter().map(|count| count * count).sum::<u64>() + counts[256] * rows.len() as u64
}

/// The numbers of the rows in each word.
fn share_words(rows: &[Row], bytes: &[usize]) -> Vec<Vec<u32>> {
    // As many bytes as fit a number, at 9 bits each.
    let likeness =
        |row: &Row| bytes.iter().take(14).fold(0, |high, &byte| high << 9 | wanted(row, byte) as u128);
    let mut numbers: Vec<u32> = (0..rows.len() as u32).collect();
    numbers.sort_by_cached_key(|&number| likeness(&rows[number as usize]));
    let mut words: Vec<Vec<u32>> = numbers.chunks(WORD_ROWS).map(<[u32]>::to_vec).collect();
    for word in &mut words {
        word.sort_unstable();
    }
    words.sort_unstable();
    words
}

/// Fills one word of each of the 256 vectors of a `byte` of the key.
fn fill<'a>(accepting: &mut [u64], rows: impl Iterator<Item = Row<'a>>, byte: usize) {
    let mut careless = 0;
    for (bit, row) in rows.enumerate() {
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
    for word in accepting {
        *word |= careless;
    }
}
