//! A file that gives next hops their ports.

use std::collections::HashMap;
use std::path::Path;

use super::egress::Egress;
use crate::base::input::Input;
use crate::base::lines::Lines;
use crate::base::text::{counted, excerpt};
use crate::base::{Error, Result};
use crate::fib::Hops;
use crate::sim::ports::Ports;

const SEPARATORS: [char; 4] = [',', ';', '\t', ' '];

#[derive(Debug, Clone, PartialEq, Eq)]
struct Row {
    hop: String,
    port: u32,
    line: u64,
}

/// The rows of `--port-map`, before they meet a chip and a program.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PortMap {
    file: String,
    rows: Vec<Row>,
}

/// A cell without its padding and its quotes.
fn plain(cell: &str) -> String {
    let cell = cell.trim_matches(SEPARATORS);
    match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(quoted) => quoted.replace("\"\"", "\""),
        None => cell.to_owned(),
    }
}

/// Where a header row puts the next hop and the port.
#[derive(Clone, Copy)]
struct Columns {
    separator: char,
    hop: usize,
    port: usize,
}

impl Columns {
    fn of(header: &str) -> Option<Self> {
        let separator = [',', ';', '\t'].into_iter().find(|&separator| header.contains(separator))?;
        let names = cells(&header.to_ascii_lowercase(), separator);
        let hop = names.iter().position(|name| name.ends_with("hop"))?;
        Some(Self { separator, hop, port: names.iter().position(|name| name.ends_with("port"))? })
    }

    fn hop_and_port(self, row: &str) -> [String; 2] {
        let cells = cells(row, self.separator);
        [self.hop, self.port].map(|column| cells.get(column).cloned().unwrap_or_default())
    }
}

fn cells(row: &str, separator: char) -> Vec<String> {
    let mut is_quoted = false;
    let ends_a_cell = |letter: char| {
        is_quoted ^= letter == '"';
        letter == separator && !is_quoted
    };
    row.split(ends_a_cell).map(plain).collect()
}

impl PortMap {
    pub fn read(path: &Path) -> Result<Self> {
        Self::of(Input::open(path)?)
    }

    /// Unless a header says otherwise, a row's last cell is the port, and all before it the next hop,
    /// which may so hold spaces.
    fn of(input: Input) -> Result<Self> {
        let mut map = Self { file: input.name().to_owned(), rows: Vec::new() };
        let (mut lines, mut may_be_header) = (Lines::new(input)?, true);
        let mut columns: Option<Columns> = None;
        let mut seen: HashMap<String, usize> = HashMap::new();
        while let Some(line) = lines.next()? {
            let uncommented = line.text.split(" #").next().unwrap_or_default();
            let text = uncommented.trim().trim_end_matches(SEPARATORS);
            if text.is_empty() || text.starts_with(['#', ';']) {
                continue;
            }
            let place = format!("{}: line {}", map.file, line.number);
            let (hop, port) = text.rsplit_once(SEPARATORS).unwrap_or_default();
            let [hop, port] =
                columns.map_or_else(|| [plain(hop), plain(port)], |columns| columns.hop_and_port(text));
            if std::mem::take(&mut may_be_header) {
                columns = Columns::of(text);
                if columns.is_some() || port.to_ascii_lowercase().ends_with("port") {
                    continue;
                }
            }
            let Some(port) = port.parse().ok().filter(|_| !hop.is_empty()) else {
                let cause =
                    format!("{} is not a next hop and a port number, as in `192.0.2.1 7`", excerpt(text));
                return Err(Error::at(place, cause));
            };
            map.add(Row { hop, port, line: line.number }, &mut seen)
                .map_err(|cause| Error::at(place, cause))?;
        }
        if lines.input().is_cut() {
            return Err(Error::at(&map.file, "the compressed file is cut short; fetch it again"));
        }
        if map.rows.is_empty() {
            return Err(Error::at(&map.file, "it has no row of a next hop and a port"));
        }
        Ok(map)
    }

    /// Adds `row`, unless it repeats an earlier one. `seen` has the position of each next hop's row.
    fn add(&mut self, row: Row, seen: &mut HashMap<String, usize>) -> Result<()> {
        match seen.get(&row.hop).map(|&earlier| &self.rows[earlier]) {
            Some(Row { hop, port, line }) if *port != row.port => {
                return Err(Error::input(format!("line {line} gave {} port {port} already", excerpt(hop))));
            }
            Some(_) => {}
            None => {
                seen.insert(row.hop.clone(), self.rows.len());
                self.rows.push(row);
            }
        }
        Ok(())
    }

    /// Each next hop with its port, for telling one map from another.
    pub fn pairs(&self) -> impl Iterator<Item = (&str, u32)> {
        self.rows.iter().map(|row| (row.hop.as_str(), row.port))
    }

    /// The map on one chip, for a program with these `hops`. What does not pair up goes to `warnings`.
    pub fn egress(&self, ports: &Ports, hops: &Hops, warnings: &mut Vec<String>) -> Result<Egress> {
        let mut listed = vec![None; hops.names().len() + 1];
        let mut unknown = Vec::new();
        for row in &self.rows {
            let port = ports.named(row.port, format_args!("{}: line {}", self.file, row.line))?;
            match hops.find(&row.hop) {
                Some(hop) => listed[hop.0 as usize] = Some(port.id),
                None => unknown.push(&row.hop),
            }
        }
        let names = hops.names().iter().zip(&listed[1..]);
        let left_out: Vec<&String> = names
            .filter(|(name, port)| port.is_none() && *name != Hops::DISCARD)
            .map(|(name, _)| name)
            .collect();
        for (hops, remark) in
            [(unknown, "that no route has"), (left_out, "with no row, and so with a port that is dealt out")]
        {
            if let Some(first) = hops.first() {
                let count = counted(hops.len() as u64, "next hop");
                warnings.push(format!("{}: {count} {remark}, such as {}", self.file, excerpt(first)));
            }
        }
        Ok(Egress::by_next_hop(ports, listed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<(String, u32)>> {
        let map = PortMap::of(Input::of(text)?)?;
        Ok(map.pairs().map(|(hop, port)| (hop.to_owned(), port)).collect())
    }

    #[test]
    fn rows_come_with_any_separator_a_header_quotes_and_comments() {
        let by_name = read("Port,Next hop,Remarks\r\n2,\"b,c\",core\n");
        assert_eq!(by_name.unwrap(), [("b,c".into(), 2)]);
        let rows = read(
            "\u{feff}hop port\r\n# edge\r\n; rack 5\r\na, 1\r\n\"b,c\",\"2\"\nd dev eth0\t3 # x\na;1;\n",
        );
        assert_eq!(rows.unwrap(), [("a".into(), 1), ("b,c".into(), 2), ("d dev eth0".into(), 3)]);
    }

    #[test]
    fn a_bad_row_is_refused_with_its_line() {
        for (text, cause) in [
            ("a 1\nb x\n", "line 2: `b x` is not"),
            ("a -1\n", "line 1"),
            ("7\n", "line 1"),
            ("a 1\na 2\n", "line 1 gave `a` port 1"),
            ("# nothing\n", "no row"),
        ] {
            assert!(read(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
