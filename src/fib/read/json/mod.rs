//! Tables in JSON: what `ip -j route` and FRR's `show ip route json` print.
//!
//! Such a file may be one long line, so it is streamed a route at a time and not read by lines.

mod frr;
mod iproute;
mod stream;

use std::io::BufRead;

use serde::Deserializer;

use self::stream::Stream;
use super::collect::Collector;
use super::file_read::FileRead;
use super::linux::IpRoutes;
use super::terminal::command;
use crate::base::Result;
use crate::base::input::Input;
use crate::fib::Family;

const ADVICE: &str = "other JSON than that of `ip -j route` and of FRR's `show ip route json` is not read; \
    `grep -oE '[0-9a-f.:]+/[0-9]+'` gives a list of its prefixes";

/// Whether a file that starts with `head` is JSON, which may follow the command that printed it.
pub fn is_json(head: &[u8]) -> bool {
    let text = encoding_rs::UTF_8.decode(head).0;
    let mut lines = text.lines().skip_while(|line| line.trim().is_empty() || is_remark(line));
    let start: String = lines.by_ref().flat_map(str::chars).filter(|c| !c.is_whitespace()).take(2).collect();
    matches!(&*start, "[{" | "[]" | "[\"" | "{\"" | "{}")
}

fn is_remark(line: &str) -> bool {
    line.starts_with('#') || command(line).is_some()
}

pub fn read(mut input: Input, table: &mut Collector) -> Result<FileRead> {
    let mut stream = Stream::new(&mut input);
    let (mut format, mut fault) = ("JSON", None);
    // The outputs for two families may follow each other.
    while let (Some(first), None) = (stream.next_start(), &fault) {
        let parsed = match first {
            b'{' => {
                format = "show ip route json";
                let mut reader = frr::Reader::new(table);
                let parsed = serde_json::Deserializer::from_reader(&mut stream).deserialize_map(&mut reader);
                parsed.and(reader.finish().map_err(serde::de::Error::custom))
            }
            b'[' if !stream.starts_with_prompt() => {
                format = "ip -j route";
                let mut routes = IpRoutes::new(table, Family::Ipv4);
                let visitor = iproute::Reader(&mut routes);
                let parsed = serde_json::Deserializer::from_reader(&mut stream).deserialize_seq(visitor);
                routes.finish();
                parsed
            }
            _ if stream.starts_with_prompt() => {
                stream.skip_until(b'\n').map(drop).map_err(serde_json::Error::io)
            }
            _ => Err(serde::de::Error::custom("other text follows the JSON")),
        };
        fault = parsed.err();
    }
    stream.finish()?;
    match fault {
        None => Ok(FileRead::new(&input, format, None)),
        Some(fault) if fault.is_eof() => {
            Ok(FileRead::new(&input, format, Some("its JSON is not closed".into())))
        }
        Some(fault) => {
            let cause =
                crate::base::text::printable(&fault.to_string()).chars().take(300).collect::<String>();
            let is_other = ["invalid type", "missing field"].iter().any(|start| cause.starts_with(start));
            Err(input.error(if is_other {
                format!("{ADVICE} ({cause})")
            } else {
                format!("in its JSON: {cause}")
            }))
        }
    }
}
