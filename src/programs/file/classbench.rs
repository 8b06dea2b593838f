//! The rules of a ClassBench file (Taylor and Turner), the first being the strongest.
//!
//! ```text
//! @192.0.2.0/24  10.0.0.0/8  0 : 65535  80 : 80  0x06/0xFF  0x0000/0x0000
//! ```
//!
//! The flags are optional. Words after them are the rule's data, which ClassBench itself does not write.

use ipnet::IpNet;

use super::cells::number;
use super::filling::{BadRow, Filling, Origin, Row};
use crate::base::text::{counted, excerpt};
use crate::pipeline::Field;

const SHAPE: &str = "a ClassBench rule is like `@192.0.2.0/24 10.0.0.0/8 0 : 65535 80 : 80 0x06/0xFF`";
const ANYTHING: &str = "*";
/// More than any range of ports takes.
const MAX_RANGE_BYTES: usize = 32;

struct Rule<'a> {
    /// Each header field that it constrains, with the cell that an entry would have for it.
    cells: Vec<(&'static str, String)>,
    tests_flags: bool,
    data: Vec<&'a str>,
}

/// Gives `visit` each rule with its line, and returns any warning.
pub fn read(
    text: &str,
    filling: &Filling,
    mut visit: impl FnMut(Origin, &Row) -> Result<(), String>,
) -> Result<Option<String>, BadRow> {
    let (mut rules, mut with_flags) = (0u64, 0);
    for (text, line) in text.lines().zip(1..) {
        let text = text.split('#').next().unwrap_or_default().trim();
        if text.is_empty() {
            continue;
        }
        rules += 1;
        let rule = parse(text).map_err(BadRow::at(line))?;
        with_flags += u64::from(rule.tests_flags);
        add(&rule, rules, filling, |row| visit(line, row)).map_err(BadRow::at(line))?;
    }
    let warning = || {
        format!("the flags of {} were left out, so they match on five fields", counted(with_flags, "rule"))
    };
    Ok((with_flags > 0).then(warning))
}

fn add(
    rule: &Rule,
    number: u64,
    filling: &Filling,
    visit: impl FnOnce(&Row) -> Result<(), String>,
) -> Result<(), String> {
    let is_in_key = |field: &str| filling.columns.iter().any(|column| column.name == field);
    if let Some((field, _)) = rule.cells.iter().find(|(field, _)| !is_in_key(field)) {
        return Err(format!("the rule tests `{field}`, which is not in the key"));
    }
    let cell =
        |name: &str| rule.cells.iter().find(|(field, _)| *field == name).map_or(ANYTHING, |(_, cell)| cell);
    let (spec, number) = (filling.spec, number.to_string());
    let data = match (&rule.data[..], &spec.rule_data[..]) {
        ([], []) => vec![number.as_str(); spec.data.0.len().min(1)],
        ([], usual) => usual.iter().map(|text| &**text).collect(),
        (own, _) => own.to_vec(),
    };
    if data.len() != spec.data.0.len() {
        return Err(format!(
            "a rule needs {}, after its flags or in `rule_data`",
            counted(spec.data.0.len() as u64, "data value")
        ));
    }
    visit(&Row {
        key: filling.columns.iter().map(|column| cell(&column.name)).collect(),
        data,
        priority: None,
    })
}

fn parse(text: &str) -> Result<Rule<'_>, String> {
    let mut words = text.strip_prefix('@').unwrap_or(text).split_whitespace().peekable();
    let mut cells = Vec::new();
    for (ipv4, ipv6) in [Field::Ipv4Src, Field::Ipv4Dst].into_iter().zip(Field::PAIRS) {
        let word = words.next().ok_or(SHAPE)?;
        let prefix: IpNet = word.parse().map_err(|_| format!("{} is no prefix; {SHAPE}", excerpt(word)))?;
        let name = if prefix.addr().is_ipv4() { ipv4.name() } else { ipv6.name };
        if prefix.prefix_len() > 0 {
            cells.push((name, prefix.trunc().to_string()));
        }
    }
    for field in [Field::SrcPort, Field::DstPort] {
        // There may or may not be spaces round the colon.
        let mut range = words.next().ok_or(SHAPE)?.to_owned();
        while range.split_once(':').is_none_or(|(_, last)| last.is_empty()) && range.len() < MAX_RANGE_BYTES {
            range += words.next().ok_or(SHAPE)?;
        }
        let (first, last) = range.split_once(':').ok_or(SHAPE)?;
        if (first, last) != ("0", "65535") {
            cells.push((field.name(), format!("{first}..{last}")));
        }
    }
    let (protocol, mask) = words.next().and_then(masked).ok_or(SHAPE)?;
    if mask != 0 {
        cells.push((Field::Protocol.name(), format!("{protocol}&&&{mask}")));
    }
    let flags = words.next_if(|word| masked(word).is_some()).and_then(masked);
    Ok(Rule { cells, tests_flags: flags.is_some_and(|(_, mask)| mask != 0), data: words.collect() })
}

fn masked(word: &str) -> Option<(u128, u128)> {
    let (value, mask) = word.split_once('/')?;
    number(value).zip(number(mask))
}
