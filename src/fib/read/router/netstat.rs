//! `route` and `netstat -r` of Linux, the BSDs and macOS.

use super::routes::{Role, Routes};
use super::session::{self, Dialect, any_line};
use crate::base::Result;
use crate::base::text::excerpt;
use crate::fib::read::address::{Written, is_address};
use crate::fib::read::cells::first_word;
use crate::fib::read::collect::{Collector, LOWEST_METRIC_IS_KEPT};
use crate::fib::read::file_read::FileRead;
use crate::fib::read::rows::{Fault, Sample};
use crate::fib::read::tally::{NOT_SELECTED, NOT_UNICAST};
use crate::fib::{Family, Hops};

const NAMED: &str = "left out, since a name stands for the destination; add -n to the command";

pub fn is_in(sample: &Sample) -> bool {
    any_line(sample, |text| Columns::of(text).is_some())
}

pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    let is_linux = any_line(&sample, |text| text.contains("Genmask") || text.contains("Next Hop"));
    session::read(Reader { columns: None, family: Some(Family::Ipv4), is_linux }, sample, table)
}

/// Where the parts of a route are, after its destination and its gateway.
struct Columns {
    mask: Option<usize>,
    flags: usize,
    metric: Option<usize>,
    interface: Option<usize>,
}

impl Columns {
    fn of(header: &str) -> Option<Self> {
        let header = header.trim_start().strip_prefix("Destination ")?.replace("Next Hop", "Gateway");
        let names: Vec<&str> = header.split_whitespace().collect();
        let find = |known: &[&str]| Some(1 + names.iter().position(|name| known.contains(name))?);
        let (mask, flags) = (find(&["Genmask"]), find(&["Flags", "Flag"])?);
        let metric = find(&["Metric", "Met", "Prio"]);
        let interface = find(&["Iface", "If", "Netif", "Interface"]);
        (names[0] == "Gateway" && flags == 2 + usize::from(mask.is_some())).then_some(Self {
            mask,
            flags,
            metric,
            interface,
        })
    }
}

struct Reader {
    columns: Option<Columns>,
    /// `None` in the table of another protocol.
    family: Option<Family>,
    is_linux: bool,
}

impl Dialect for Reader {
    const NAME: &str = "netstat -rn";
    const REPEAT_RULE: Option<&str> = Some(LOWEST_METRIC_IS_KEPT);

    fn line(&mut self, text: &str, routes: &mut Routes) -> Result<bool, Fault> {
        if let Some(columns) = Columns::of(text) {
            if self.is_linux {
                self.family = Some(if columns.mask.is_some() { Family::Ipv4 } else { Family::Ipv6 });
            }
            self.columns = Some(columns);
            return Ok(true);
        }
        let words: Vec<&str> = text.split_whitespace().collect();
        match (&words[..], &self.columns, self.family) {
            (["Internet:"], ..) => self.family = Some(Family::Ipv4),
            (["Internet6:"], ..) => self.family = Some(Family::Ipv6),
            ([section], ..) if section.ends_with(':') && !section.contains("::") => self.family = None,
            (["Routing", "tables", "(fib:", number], ..) => routes.enter_vrf(number.trim_end_matches(')'))?,
            (["Kernel" | "Routing", ..], ..) | (_, None, _) => return Ok(false),
            (_, _, None) => routes.skip(excerpt(first_word(text).0), NOT_UNICAST)?,
            (_, Some(columns), Some(family)) => return self.row(&words, columns, family, routes),
        }
        Ok(true)
    }
}

impl Reader {
    fn row(
        &self,
        words: &[&str],
        columns: &Columns,
        family: Family,
        routes: &mut Routes,
    ) -> Result<bool, Fault> {
        let Some(&flags) = words.get(columns.flags) else { return Ok(false) };
        if !flags.chars().all(|c| c.is_ascii_alphanumeric() || c == '!') {
            return Ok(false);
        }
        // Some systems leave the cells before the interface empty.
        let interface = match columns.interface {
            Some(at) if self.is_linux && at >= words.len() => {
                return Err(Fault::Unfinished("the row has no interface".into()));
            }
            Some(at) if at < words.len() => words[at],
            _ => words[columns.flags + 1..].last().copied().unwrap_or_default(),
        };
        let Some(prefix) = self.destination(words[0], columns.mask.map(|at| words[at]), flags, family)?
        else {
            routes.skip(excerpt(words[0]), NAMED)?;
            return Ok(true);
        };
        let rejects = if self.is_linux { flags.contains('!') } else { flags.contains(['R', 'B']) };
        if !rejects && !flags.contains('U') {
            routes.skip(prefix.prefix, NOT_SELECTED)?;
            return Ok(true);
        }
        let rank = match columns.metric.and_then(|at| words.get(at)) {
            // Linux prints the largest as -1.
            Some(metric) => metric.parse().unwrap_or(u32::MAX),
            // On macOS, such a route is only for sockets that are bound to its interface.
            None => u32::from(flags.contains('I')),
        };
        routes.start(prefix, rank)?;
        let drops = rejects || (self.is_linux && interface == "*");
        routes.path(if drops { Hops::DISCARD } else { words[1] }, interface, Role::Forwards)?;
        Ok(true)
    }

    /// The prefix that `word` stands for, or `None` if it is a host's name.
    fn destination(
        &self,
        word: &str,
        mask: Option<&str>,
        flags: &str,
        family: Family,
    ) -> Result<Option<Written>, String> {
        let (address, length) =
            word.split_once('/').map_or((word, mask), |(address, length)| (address, Some(length)));
        let address = address.split('%').next().unwrap_or(address).trim_matches(['[', ']']);
        let numbers = address.split('.').count();
        let is_dotted = address.split('.').all(|number| number.parse::<u8>().is_ok());
        let address = match (address, family) {
            ("default", _) if length.is_none() => return Ok(Some(Written::everything(family))),
            ("default", Family::Ipv4) => "0.0.0.0".into(),
            ("localhost", Family::Ipv4) => "127.0.0.1".into(),
            ("loopback", Family::Ipv4) => "127.0.0.0".into(),
            ("link-local", Family::Ipv4) => "169.254.0.0".into(),
            ("localhost" | "ip6-localhost", Family::Ipv6) => "::1".into(),
            // Linux prints a mapped address as the IPv4 address alone.
            (_, Family::Ipv6) if is_dotted && self.is_linux => format!("::ffff:{address}"),
            // The BSDs leave out a network's last numbers if they are zero.
            (_, Family::Ipv4) if is_dotted && numbers < 4 && !self.is_linux => {
                let padded = format!("{address}{}", ".0".repeat(4 - numbers));
                return Written::of_parts(&padded, Some(length.unwrap_or(&(8 * numbers).to_string())))
                    .map(Some);
            }
            _ => address.to_owned(),
        };
        if self.is_linux && !is_address(&address) && address.contains(|c: char| c.is_alphabetic()) {
            return Ok(None);
        }
        // Without -n, the BSDs also cut addresses short, into what may look like other addresses.
        if !self.is_linux && (!is_address(&address) || (length.is_none() && !flags.contains('H'))) {
            return Err(format!(
                "{} is a name, or has no length; save the output of `netstat -rn`",
                excerpt(word)
            ));
        }
        let written = Written::of_parts(&address, length);
        written.map(Some).map_err(|cause| format!("{} is not a prefix: {cause}", excerpt(word)))
    }
}
