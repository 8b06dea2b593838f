//! The table that gives each next hop its port and its neighbour's address.

use super::super::source::Source;
use super::super::target::Target;
use crate::base::{Error, Result};
use crate::compile::next_hop_entries;
use crate::fib::NextHop;
use crate::pipeline::{Table, TableKind};

const MAC_BITS: u32 = 48;
/// The first of the locally administered addresses.
const LOCAL_MACS: u64 = 0x02 << 40;

/// Where the packets of one next hop go.
#[derive(Debug, Clone, Copy)]
pub struct Neighbour {
    pub hop: NextHop,
    /// As rmtsim numbers it, and as the target does.
    pub port: u32,
    pub device_port: u32,
    pub mac: u64,
}

/// The next hops that packets can leave by. A routing table names no MAC address, so each is made up.
pub fn neighbours(source: &Source, port_of: &dyn Fn(NextHop) -> u32) -> Result<Vec<Neighbour>> {
    let (hops, mut neighbours) = (&source.pipeline.hops, Vec::new());
    if empty(source).enormous {
        let bits = source.pipeline.registers[source.pipeline.outputs.next_hop.0].bits;
        return Err(Error::input(format!(
            "a `next_hop` of {bits} bits needs too large a table; make it narrower"
        )));
    }
    for hop in (0..empty(source).size as u32).map(NextHop) {
        if hops.forwards(hop) && (hops.group(hop).is_none() || source.pipeline.outputs.group.is_none()) {
            let (port, mac) = (port_of(hop), LOCAL_MACS | hop.number());
            neighbours.push(Neighbour {
                hop,
                port,
                device_port: source.target.device_port(port, source.chip)?,
                mac,
            });
        }
    }
    Ok(neighbours)
}

fn empty(source: &Source) -> Table {
    let pipeline = source.pipeline;
    let numbers = 1 << pipeline.registers[pipeline.outputs.next_hop.0].bits;
    let size = next_hop_entries(pipeline).min(numbers);
    let fields = [("port", Target::PORT_BITS), ("mac", MAC_BITS)];
    let default = vec![Target::NO_PORT.into(), 0];
    Table { default, ..Table::new("next_hops", TableKind::Direct, &fields, size) }
}

pub fn table(source: &Source, neighbours: &[Neighbour]) -> Table {
    let mut table = empty(source);
    table.fill(0..table.size as usize, &table.default.clone());
    for neighbour in neighbours {
        table.set(neighbour.hop.number() as usize, &[neighbour.device_port.into(), neighbour.mac]);
    }
    table
}
