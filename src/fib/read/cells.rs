//! Splitting a row into cells.

/// The separator that stands for any run of white space.
pub const SPACES: char = ' ';

/// The first word of `text`, and what follows the white space after it.
#[inline]
pub fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let plain = text.bytes().position(|byte| !byte.is_ascii_graphic()).unwrap_or(text.len());
    let end = text[plain..].find(char::is_whitespace).map_or(text.len(), |at| plain + at);
    (&text[..end], text[end..].trim_start())
}

/// `text` up to a `#` or `;` that starts a word.
pub fn before_comment(text: &str) -> &str {
    let starts_word = |at: usize| text[..at].chars().next_back().is_none_or(char::is_whitespace);
    let comment = text.match_indices(['#', ';']).find(|&(at, _)| starts_word(at));
    text[..comment.map_or(text.len(), |(at, _)| at)].trim()
}

/// The cells of one row, trimmed and unquoted. It is reused, so that a row allocates nothing.
#[derive(Debug, Default)]
pub struct Cells {
    text: String,
    ends: Vec<usize>,
}

impl Cells {
    /// The cells of `row`.
    pub fn of(row: &str, separator: char) -> Self {
        let mut cells = Self::default();
        cells.split(row, separator);
        cells
    }

    /// Splits `row`. Returns false if it ends inside quotes, so that the next line belongs to it.
    pub fn split(&mut self, mut row: &str, separator: char) -> bool {
        self.text.clear();
        self.ends.clear();
        loop {
            row = row.trim_start_matches(|c: char| c.is_whitespace() && (c != separator || c == SPACES));
            let comment = row.starts_with('#') || (row.starts_with(';') && separator != ';');
            if separator == SPACES && (row.is_empty() || comment) {
                return true;
            }
            let mut closed = true;
            if let Some(quoted) = row.strip_prefix('"') {
                (row, closed) = self.unquote(quoted);
            }
            let (cell, rest) = match separator {
                SPACES if row.starts_with(char::is_whitespace) => ("", Some(row)),
                SPACES => (first_word(row).0, Some(first_word(row).1)),
                _ => row.split_once(separator).map_or((row, None), |(cell, rest)| (cell, Some(rest))),
            };
            // A comment may follow the last cell, but a cell may itself start with `#`.
            let last = rest.is_none() && !comment;
            self.text += if last { cell.split(" #").next().unwrap_or(cell) } else { cell }.trim_end();
            self.ends.push(self.text.len());
            match rest {
                Some(rest) if closed => row = rest,
                _ => return closed,
            }
        }
    }

    /// Replaces the cells with `texts`.
    pub fn set(&mut self, texts: &[String]) {
        self.text.clear();
        self.ends.clear();
        for text in texts {
            self.text += text;
            self.ends.push(self.text.len());
        }
    }

    /// Takes the text up to the closing quote; gives what follows, and whether there was one.
    fn unquote<'a>(&mut self, mut text: &'a str) -> (&'a str, bool) {
        while let Some((inside, after)) = text.split_once('"') {
            self.text += inside;
            let Some(more) = after.strip_prefix('"') else { return (after, true) };
            self.text.push('"');
            text = more;
        }
        self.text += text;
        ("", false)
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The cell `index`, which is empty if the row is shorter.
    #[inline]
    pub fn get(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else { return "" };
        self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..end].trim()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Whether the row is empty, or a rule such as `---+---`.
    pub fn is_blank(&self) -> bool {
        self.text.chars().all(|c| c.is_whitespace() || matches!(c, '-' | '=' | '+'))
    }
}
