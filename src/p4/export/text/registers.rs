//! Register tables: their storage, and the action that reads an entry and writes it back.

use super::super::entries::Naming;
use super::super::plan::{Assignment, Search};
use super::assignments::Writer;
use super::spelling::number;
use crate::base::bits::{mask, width_of};
use crate::pipeline::{Modify, Wire};

/// One packet's access to a register table.
struct Access<'a> {
    search: &'a Search,
    modify: Modify,
    storage: &'a str,
    index: Wire,
    /// The place that gets the entry's new value, if anything reads it.
    result: Option<String>,
}

impl Writer<'_> {
    pub fn register(&mut self, search: &Search, modify: Modify, naming: &mut Naming) {
        naming.storage = self.names.declare(&format!("{}_values", search.name), "unit");
        let (results, others): (Vec<Assignment>, Vec<Assignment>) =
            search.on_hit.iter().cloned().partition(|it| it.value.reads() == search.parameters);
        let access = Access {
            search,
            modify,
            storage: &naming.storage,
            index: search.key.resize(width_of(search.table.size.saturating_sub(1))),
            result: results
                .first()
                .map(|it| self.speller.place(it.target).slice(0, search.table.data_bits())),
        };
        let mut body =
            if self.speller.target.is_tofino() { self.on_tofino(access) } else { self.on_bmv2(access) };
        if !others.is_empty() {
            body = format!("{body}\n{}", self.assignments(&others));
        }
        self.action(&naming.action, "", &body);
    }

    /// Declares the storage and the stateful ALU's program, and returns the statement that runs it.
    fn on_tofino(&mut self, Access { search, modify, storage, index, result }: Access) -> String {
        let (size, bits, index_bits) = (search.table.size, search.table.data_bits(), index.width());
        let unit = self.names.declare(&format!("{}_update", search.name), "unit");
        let operand = self.speller.wire(&search.operand.resize(bits));
        let value = match modify {
            Modify::Max => format!("max(value, {operand})"),
            Modify::Min => format!("min(value, {operand})"),
            _ => new_value(modify, &operand),
        };
        self.declarations.add(format!(
            "Register<bit<{bits}>, bit<{index_bits}>>({size}) {storage};
            RegisterAction<bit<{bits}>, bit<{index_bits}>, bit<{bits}>>({storage}) {unit} = {{
            void apply(inout bit<{bits}> value, out bit<{bits}> result) {{
            value = {value};
            result = value;
            }}
            }};"
        ));
        let target = result.map_or(String::new(), |result| format!("{result} = "));
        format!("{target}{unit}.execute({});", self.speller.wire(&index))
    }

    /// Declares the storage, and returns the statements that change an entry.
    fn on_bmv2(&mut self, Access { search, modify, storage, index, result }: Access) -> String {
        let (speller, size, bits) = (self.speller, search.table.size, search.table.data_bits());
        let mut operand = speller.wire(&search.operand.resize(bits));
        if search.operand.width() > bits {
            let (wide, most) = (speller.wire(&search.operand), number(mask(bits)));
            operand = format!("({wide} > {most} ? {bits}w{most} : {operand})");
        }
        self.declarations.add(format!("register<bit<{bits}>>({size}) {storage};"));
        let (index, value) = (speller.wire(&index.resize(32)), new_value(modify, &operand));
        let result = result.map_or(String::new(), |result| format!("\n{result} = value;"));
        format!(
            "bit<{bits}> value;
            {storage}.read(value, {index});
            value = {value};
            {storage}.write({index}, value);{result}"
        )
    }
}

/// What becomes of the entry `value`, in plain P4.
fn new_value(modify: Modify, operand: &str) -> String {
    match modify {
        Modify::Add => format!("value |+| {operand}"),
        Modify::Max => format!("value < {operand} ? {operand} : value"),
        Modify::Min => format!("value > {operand} ? {operand} : value"),
        Modify::Set => operand.to_owned(),
        Modify::Exchange | Modify::Count | Modify::Meter => unreachable!("P4 programs are not exported"),
    }
}
