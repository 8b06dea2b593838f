//! The commands on one line of a shell script, as far as they can be told without running it.

/// What stands between two `;`.
pub struct Statement<'a> {
    /// The command that always runs, without quotes.
    pub command: Vec<&'a str>,
    /// The words after its first `&&`, `||`, pipe or redirection.
    pub rest: Vec<&'a str>,
}

/// The statements of `line`, up to a comment. In files that no shell reads, a comment may start with `;`.
pub fn statements(line: &str) -> impl Iterator<Item = Statement<'_>> {
    const OPERATORS: [char; 4] = ['&', '|', '<', '>'];
    let starts_word = |at: usize| line[..at].chars().next_back().is_none_or(char::is_whitespace);
    let comment = line.match_indices('#').map(|(at, _)| at).find(|&at| starts_word(at));
    let end = if line.trim_start().starts_with(';') { 0 } else { comment.unwrap_or(line.len()) };
    line[..end].split(';').map(|statement| {
        let (command, rest) = statement.split_once(OPERATORS).unwrap_or((statement, ""));
        Statement { command: words(command).collect(), rest: rest.split(OPERATORS).flat_map(words).collect() }
    })
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| c.is_whitespace() || c == '\\');
    words.map(|word| word.trim_matches(['"', '\''])).filter(|word| !word.is_empty())
}
