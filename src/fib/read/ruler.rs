//! Telling the cells of a row by where they stand under the header, so that one may be empty.

use std::ops::Range;

use super::cells::Cells;

/// Where each name of a header stands, in characters.
#[derive(Debug, Clone, PartialEq)]
pub struct Ruler(Vec<Range<usize>>);

impl Ruler {
    /// The ruler of a `header` with one word for each column, if `rows` are lined up under it.
    pub fn of(header: &str, rows: &[&str]) -> Option<Self> {
        let ruler = Self(words(header).map(|(span, _)| span).collect());
        let lines_up = |row: &&&str| {
            let is_flush = |word: &Range<usize>| {
                ruler.0.iter().any(|name| name.start == word.start || name.end == word.end)
            };
            let flush = words(row).filter(|(span, _)| is_flush(span)).count();
            !row.contains(['\t', '"']) && 2 * flush > words(row).count().min(ruler.0.len())
        };
        let is_padded = header.trim().contains("  ") && !header.contains('\t');
        (is_padded && 10 * rows.iter().filter(lines_up).count() >= 9 * rows.len()).then_some(ruler)
    }

    /// Splits `row`. A word belongs to the name that it overlaps most, or else to the one on its left.
    pub fn split(&self, row: &str, cells: &mut Cells) {
        let mut texts = vec![String::new(); self.0.len()];
        for (span, word) in words(row) {
            let overlap =
                |at: &usize| self.0[*at].end.min(span.end).saturating_sub(self.0[*at].start.max(span.start));
            let left = self.0.partition_point(|name| name.start <= span.start).saturating_sub(1);
            let near = (left..self.0.len()).take_while(|&at| at == left || self.0[at].start < span.end);
            let column = near.max_by_key(|at| (overlap(at), std::cmp::Reverse(*at))).unwrap_or(left);
            texts[column].push(' ');
            texts[column].push_str(word);
        }
        cells.set(&texts);
    }
}

/// Each word of `text`, with where it stands.
fn words(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    let mut at = 0;
    text.split(char::is_whitespace).filter_map(move |word| {
        let span = at..at + word.chars().count();
        at = span.end + 1;
        (!word.is_empty()).then_some((span, word))
    })
}
