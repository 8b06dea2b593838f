//! Registers, counters and meters as stateful tables.

use serde_json::Value;

use super::node::Node;
use super::syntax::{text, unwrapped};
use super::translator::Translator;
use crate::base::bits::mask;
use crate::base::{Error, Result, budget};
use crate::p4::catalog::StateKind;
use crate::p4::limbs::{Limb, limbs};
use crate::pipeline::{Expr, Lookup, Modify, Table, TableId, TableKind, Wire, meter};

/// What a Tofino stores for a counter of packets and bytes, and for a meter.
const COUNTER_BITS: u32 = 64;
const METER_BITS: u32 = 128;

impl Translator<'_> {
    fn array_named(&self, noun: &str, json: &Value) -> Result<usize> {
        self.catalog.array(noun, text(unwrapped(json).1)?)
    }

    /// The tables of an array: one for each 64 bits of a register, the least significant first.
    fn tables_of(&mut self, index: usize) -> Result<Vec<TableId>> {
        if let Some(tables) = self.arrays.get(&index) {
            return Ok(tables.clone());
        }
        let array = &self.catalog.arrays[index];
        let size = array.table.map_or(0, |table| self.plane.tables[table].handles()).max(array.size);
        let new = |name: &str, modify, fields: &[(&str, u32)], stored: Option<u32>| Table {
            stored_fields: stored.map(|bits| vec![bits]),
            ..Table::new(name, TableKind::Stateful(modify), fields, size)
        };
        let tables: Vec<Table> = match array.kind {
            StateKind::Counter => {
                vec![new(&array.name, Modify::Count, &[("packets", 64), ("bytes", 64)], Some(COUNTER_BITS))]
            }
            StateKind::Meter { .. } => {
                vec![new(&array.name, Modify::Meter, &meter::FIELDS, Some(METER_BITS))]
            }
            StateKind::Register { bits } => {
                let table = |limb: Limb| {
                    new(&limb.name(&array.name, bits), Modify::Exchange, &[("value", limb.bits)], None)
                };
                limbs(bits).map(table).collect()
            }
        };
        let mut ids = Vec::new();
        for (position, mut table) in tables.into_iter().enumerate() {
            for write in self.plane.writes.iter().filter(|write| write.array == index) {
                if table.enormous {
                    return Err(Error::input(format!("`{}` is too large to be written to", array.name)));
                }
                budget::check(
                    write.entries.end * u64::from(table.data_bits()) / 4,
                    format_args!("`{}`", array.name),
                )?;
                let given = write.fields.iter().copied().skip(position).chain(std::iter::repeat(0));
                let fields: Vec<u64> = given.take(table.fields.len()).collect();
                table.fill(write.entries.start as usize..write.entries.end as usize, &fields);
            }
            ids.push(self.pipeline.tables.push(table));
        }
        self.arrays.insert(index, ids.clone());
        Ok(ids)
    }

    fn index(&mut self, json: &Value) -> Result<Wire> {
        let node = self.node(json)?;
        self.word(&node)
    }

    /// Gives `target` the results of `lookups`, side by side, unless their index was out of bounds.
    fn deliver(&mut self, lookups: &[Lookup], target: &Value) -> Result<()> {
        let result =
            lookups.iter().fold(Wire::default(), |low, lookup| self.pipeline.wire(lookup.data[0]).join(low));
        let store = |this: &mut Self| this.store(target, &Node::unsigned(result));
        match lookups.first() {
            Some(first) if mask(first.key.width()) >= self.pipeline.tables[first.table].size => {
                self.under(Expr::equals(Wire::of(first.hit, 1), 1), store)
            }
            _ => store(self),
        }
    }

    pub fn read_register(&mut self, target: &Value, array: &Value, index: &Value) -> Result<()> {
        let (tables, index) = (self.tables_of(self.array_named("register", array)?)?, self.index(index)?);
        let lookups = tables.into_iter().map(|table| self.look_up(table, index.clone(), Wire::default(), 1));
        let lookups = lookups.collect::<Result<Vec<_>>>()?;
        self.deliver(&lookups, target)
    }

    pub fn write_register(&mut self, array: &Value, index: &Value, value: &Value) -> Result<()> {
        let (tables, index) = (self.tables_of(self.array_named("register", array)?)?, self.index(index)?);
        let (value, bits) =
            (self.node(value)?, tables.iter().map(|&table| self.pipeline.tables[table].data_bits()).sum());
        let value = self.wire(&value, bits)?;
        for (table, limb) in tables.into_iter().zip(limbs(bits)) {
            self.look_up(table, index.clone(), value.slice(limb.low, limb.bits), 0)?;
        }
        Ok(())
    }

    pub fn count_packet(&mut self, array: &Value, index: &Value) -> Result<()> {
        let (array, index) = (self.array_named("counter", array)?, self.index(index)?);
        self.run_array(array, index, None)
    }

    pub fn execute_meter(&mut self, array: &Value, index: &Value, target: &Value) -> Result<()> {
        let (array, index) = (self.array_named("meter", array)?, self.index(index)?);
        self.run_array(array, index, Some(target))
    }

    /// Counts the packet in a counter, or meters it and gives `target` its colour.
    pub fn run_array(&mut self, array: usize, index: Wire, target: Option<&Value>) -> Result<()> {
        let (table, signals) = (self.tables_of(array)?[0], self.framing.signals);
        let bytes = self.pipeline.wire(signals.frame_bytes);
        match (self.catalog.arrays[array].kind, target) {
            (StateKind::Counter, _) => self.look_up(table, index, bytes, 0).map(drop),
            (StateKind::Meter { counts_bytes }, Some(target)) => {
                let amount = if counts_bytes { bytes } else { Wire::constant(1, 1) };
                let operand = self.pipeline.wire(signals.clock_ns).join(amount.resize(meter::AMOUNT_BITS));
                let lookup = self.look_up(table, index, operand, 1)?;
                self.deliver(&[lookup], target)
            }
            _ => Err(Error::input(format!("`{}` cannot belong to a table", self.catalog.arrays[array].name))),
        }
    }
}
