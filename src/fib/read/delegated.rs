//! The Internet registries' files of delegations: `registry|country|type|start|value|date|status`.
//!
//! The value is a count of addresses for IPv4, and a length for IPv6. The country serves as next hop.

use super::address::Written;
use super::collect::{Collector, FIRST_IS_KEPT};
use super::file_read::FileRead;
use super::hop::Hop;
use super::rows::{Fault, Sample};
use super::span::Span;
use super::tally::Tally;
use crate::base::Result;
use crate::base::text::{counted, excerpt};

pub fn is_in(sample: &Sample) -> bool {
    sample.content().any(|line| {
        let fields: Vec<&str> = line.text.trim().split('|').collect();
        matches!(
            fields[..],
            [_, "*", _, "*", _, "summary"]
                | [_, _, "ipv4" | "ipv6" | "asn", _, _, _, "allocated" | "assigned", ..]
        )
    })
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    table.repeat_rule = Some(FIRST_IS_KEPT);
    let (mut stated, mut records, mut free) = (0, 0, Tally::default());
    let mut file = sample.each("registry's delegations", |line| {
        match line.text.trim().split('|').collect::<Vec<_>>()[..] {
            _ if !line.is_content() => return Ok(()),
            [_, _, _, _, _, "summary"] => return Ok(()),
            [version, _, _, count, _, _, _] if version.parse::<f32>().is_ok() => {
                stated = count.parse::<u64>().unwrap_or(0).saturating_add(stated);
                return Ok(());
            }
            [_, _, "asn", _, _, _, _, ..] => {}
            [_, _, _, start, _, _, "available" | "reserved" | "ianapool" | "ietf", ..] => {
                free.add(excerpt(start))
            }
            [_, country, "ipv4", start, count, _, _, ..] => {
                for prefix in Span::of_count(start, count)?.prefixes() {
                    table.add(prefix, Hop::Text(country), 0)?;
                }
            }
            [_, country, "ipv6", start, length, _, _, ..] => {
                table.add(Written::of_parts(start, Some(length))?, Hop::Text(country), 0)?;
            }
            _ => {
                return Err(Fault::Unfinished(format!(
                    "{} is no record of a delegation",
                    excerpt(line.text)
                )));
            }
        }
        records += 1;
        Ok(())
    })?;
    if records < stated {
        file.cut.get_or_insert(format!(
            "its first line counts {}, but it has {records}",
            counted(stated, "record")
        ));
    }
    table.notes.extend(free.note("block", "left out, as available or reserved"));
    Ok(file)
}
