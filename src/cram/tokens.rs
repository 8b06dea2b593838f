//! The words and signs of keys, conditions and statements.

use crate::pipeline::Operator;

/// The binary operators with their signs, in groups of equal precedence. The loosest come first.
const OPERATORS: [&[(&str, Operator)]; 9] = [
    &[("||", Operator::Either)],
    &[("&&", Operator::Both)],
    &[("|", Operator::Or)],
    &[("^", Operator::Xor)],
    &[("&", Operator::And)],
    &[("==", Operator::Eq), ("!=", Operator::Ne)],
    &[("<", Operator::Lt), ("<=", Operator::Le), (">", Operator::Gt), (">=", Operator::Ge)],
    &[("<<", Operator::Shl), (">>", Operator::Shr)],
    &[("+", Operator::Add), ("-", Operator::Sub)],
];

/// An operator that stands between two operands.
pub struct Infix {
    pub operator: Operator,
    /// From 1 up. The higher binds tighter.
    pub precedence: u8,
}

impl Infix {
    pub fn of(token: &str) -> Option<Self> {
        OPERATORS.iter().zip(1..).find_map(|(group, precedence)| {
            let &(_, operator) = group.iter().find(|(sign, _)| *sign == token)?;
            Some(Self { operator, precedence })
        })
    }
}

/// The words, quoted texts, operators and other characters of `text`, white space among them.
pub fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.';
    let is_sign = |pair: &str| pair == "++" || Infix::of(pair).is_some();
    std::iter::from_fn(move || {
        let length = match text.chars().next()? {
            c if in_word(c) => text.find(|c| !in_word(c)).unwrap_or(text.len()),
            '\'' => text[1..].find('\'').map_or(text.len(), |end| end + 2),
            _ if text.get(..2).is_some_and(is_sign) => 2,
            other => other.len_utf8(),
        };
        let (token, rest) = text.split_at(length);
        text = rest;
        Some(token)
    })
}

/// `text` with another in place of each token for which there is a `replacement`.
pub fn replace_tokens(text: &str, replacement: impl Fn(&str) -> Option<String>) -> String {
    tokens(text).map(|token| replacement(token).unwrap_or_else(|| token.to_owned())).collect()
}
