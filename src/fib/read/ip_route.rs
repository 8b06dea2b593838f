//! What Linux's `ip route` and `ip -6 route` print.
//!
//! A multipath route goes on in `nexthop` lines, so a route is held until the next one starts.

use super::address::Written;
use super::collect::Collector;
use super::file_read::FileRead;
use super::linux::{IpRoute, IpRoutes, KEYWORDS, is_type, words_of};
use super::rows::{Fault, Sample};
use super::terminal::{as_shown, command};
use crate::base::Result;
use crate::base::lines::Line;
use crate::fib::Family;

/// Whether the sample is such output.
pub fn is_in(sample: &Sample) -> bool {
    let is_route = |line: &Line| {
        let text = as_shown(line.text);
        let mut words = text.split_whitespace().peekable();
        let typed = words.next_if(|word| is_type(word)).is_some();
        let destination = words.next().is_some_and(|word| word == "default" || Written::parse(word).is_ok());
        destination && words.next().map_or(typed, |word| KEYWORDS.contains(&word) && words.next().is_some())
    };
    // A multipath route may have nothing after its destination.
    let is_path =
        |line: &Line| matches!(words_of(line.text)[..], ["nexthop", "via" | "dev" | "encap", _, ..]);
    sample.content().take(5).any(|line| is_route(&line) || is_path(&line))
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    let words = sample.content().flat_map(|line| line.text.split_whitespace());
    let family =
        words.filter_map(|word| Written::parse(word).ok()).map(|written| written.prefix.family()).next();
    let mut reader = Reader { routes: IpRoutes::new(table, family.unwrap_or(Family::Ipv4)), route: None };
    let mut file = sample.each("ip route", |line| reader.line(line))?;
    if let Err(cause) = reader.finish_route() {
        file.cut.get_or_insert(cause);
    }
    reader.routes.finish();
    Ok(file)
}

struct Reader<'a, 'b> {
    routes: IpRoutes<'a, 'b>,
    route: Option<IpRoute>,
}

impl Reader<'_, '_> {
    fn line(&mut self, line: Line) -> Result<(), Fault> {
        let text = as_shown(line.text);
        let words = words_of(&text);
        match words[..] {
            [] | ["cache", ..] => {}
            ["nexthop", ..] => {
                let route =
                    self.route.as_mut().ok_or_else(|| "`nexthop` has no route above it".to_owned())?;
                route.read(&words, line.ended)?;
            }
            _ if is_prompt(&text, &words) => {}
            _ => {
                self.finish_route()?;
                self.route = Some(IpRoute::parse(&words, line.number, line.ended)?);
            }
        }
        Ok(())
    }

    fn finish_route(&mut self) -> Result<(), String> {
        self.route.take().map_or(Ok(()), |route| self.routes.add(route))
    }
}

/// Whether the line is a shell's prompt, with or without the command.
fn is_prompt(text: &str, words: &[&str]) -> bool {
    let has_mark = || words.iter().take(3).any(|word| word.ends_with(['$', '#']));
    !text.starts_with(|c: char| c.is_ascii_digit()) && (command(text).is_some() || has_mark())
}
