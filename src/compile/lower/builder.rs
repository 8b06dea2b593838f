//! The operations so far, and the values that hold each of the pipeline's registers.

use std::collections::{HashMap, HashSet};

use index_vec::IndexVec;

use crate::chip::{Chip, Core};
use crate::compile::op::{Action, Computation, Judge, Lowered, LoweredTable, Op, Test, exclusive};
use crate::compile::shape::Shape;
use crate::pipeline::{ClassId, ClassSet, Part, Pipeline, Reg, Register, Table, Wire};

/// How many earlier writes of a register a read looks past.
const MOST_WRITES_SKIPPED: usize = 256;

pub struct Builder<'a> {
    pub pipeline: &'a Pipeline,
    pub chip: &'a Chip,
    pub out: Lowered,
    /// For each class, the wire that holds each of the pipeline's registers.
    held: IndexVec<ClassId, Vec<Wire>>,
    /// For each value, the operation that makes it.
    makers: Vec<Option<usize>>,
    /// The values that say whether a lookup hit.
    pub hits: HashSet<Reg>,
    /// What has been computed under no condition, and for which classes.
    computed: HashMap<(ClassSet, Computation), Reg>,
    /// The classes of the operation at hand, and its position in the pipeline.
    pub classes: ClassSet,
    pub origin: Option<usize>,
    /// The register or table at hand, after which new values and tables are named.
    pub subject: &'a str,
}

impl<'a> Builder<'a> {
    pub fn new(pipeline: &'a Pipeline, chip: &'a Chip) -> Self {
        let start = |(reg, register): (usize, &Register)| match reg < pipeline.parsed {
            true => Wire::of(Reg(reg), register.bits),
            false => Wire::constant(0, register.bits),
        };
        let registers: Vec<Wire> = pipeline.registers.iter().enumerate().map(start).collect();
        let unkeyed = |table: &Table| LoweredTable {
            name: table.name.clone(),
            shape: Shape::of(table, &Wire::default()),
        };
        let out = Lowered {
            classes: pipeline.classes.len(),
            values: pipeline.registers[..pipeline.parsed].to_vec(),
            tables: pipeline.tables.iter().map(unkeyed).collect(),
            ..Lowered::default()
        };
        Self {
            pipeline,
            chip,
            out,
            held: index_vec::index_vec![registers; pipeline.classes.len()],
            makers: vec![None; pipeline.parsed],
            hits: HashSet::new(),
            computed: HashMap::new(),
            classes: pipeline.accepted(),
            origin: None,
            subject: "",
        }
    }

    /// What follows serves the pipeline's operation `origin`, which only `classes` run.
    pub fn begin(&mut self, origin: usize, classes: ClassSet) {
        (self.origin, self.classes) = (Some(origin), classes);
    }

    /// With one ALU level, an RMT stage tests conditions in its gateways.
    pub fn has_gateways(&self) -> bool {
        self.chip.alu_depth == 1 && matches!(self.chip.core, Core::Rmt(_))
    }

    pub fn test(&self, wire: Wire, value: u64, equal: bool) -> Test {
        let judge = if wire.width() == 1 && wire.reads().any(|value| self.hits.contains(&value)) {
            Judge::Table
        } else if self.has_gateways() {
            Judge::Gateway
        } else {
            Judge::Alu
        };
        Test { wire, value, equal, judge }
    }

    /// `wire` in terms of values.
    pub fn read(&mut self, wire: &Wire) -> Wire {
        wire.substitute(|reg| self.merged(reg))
    }

    /// [`Builder::read`] for the packets that pass `when`. It looks past the writes that they never
    /// make, so that branches which exclude each other need not wait for each other.
    pub fn read_under(&mut self, wire: &Wire, when: &[Test]) -> Wire {
        let wire = self.read(wire);
        if when.is_empty() {
            return wire;
        }
        let mut parts = Vec::new();
        let mut pending: Vec<Part> = wire.0.into_iter().rev().collect();
        let mut skipped = 0;
        while let Some(part) = pending.pop() {
            match self.before_exclusive_write(part, when).filter(|_| skipped < MOST_WRITES_SKIPPED) {
                Some(earlier) => {
                    skipped += 1;
                    pending.extend(earlier.0.into_iter().rev());
                }
                None => parts.push(part),
            }
        }
        Wire(parts)
    }

    fn before_exclusive_write(&self, part: Part, when: &[Test]) -> Option<Wire> {
        let Part::Bits { reg, low, width } = part else { return None };
        let op = &self.out.ops[self.makers[reg.0]?];
        let Action::Alu { otherwise, .. } = &op.action else { return None };
        exclusive(&op.when, when).then(|| otherwise.slice(low, width))
    }

    /// The wire that holds `reg` for all the classes at hand.
    fn merged(&mut self, reg: Reg) -> Wire {
        let mut classes = self.classes.iter();
        let Some(first) = classes.next() else { return Wire::default() };
        let mut merged = self.held[first][reg.0].clone();
        for class in classes {
            if self.held[class][reg.0] != self.held[first][reg.0] {
                let (pipeline, own) = (self.pipeline, Computation::Merge(self.held[class][reg.0].clone()));
                let mark = &pipeline.classes[class];
                let when = vec![self.test(pipeline.wire(mark.mark), mark.value, true)];
                merged = self.alu(pipeline.registers[reg.0].clone(), when, own, merged);
            }
        }
        self.hold(reg, merged.clone());
        merged
    }

    /// From now on `wire` holds `reg` for the classes at hand.
    pub fn hold(&mut self, reg: Reg, wire: Wire) {
        for class in self.classes.iter() {
            self.held[class][reg.0] = wire.clone();
        }
    }

    /// From now on `reg` has `value` for every class.
    pub fn hold_for_all(&mut self, reg: Reg, value: u64) {
        for held in &mut self.held {
            held[reg.0] = Wire::constant(value, self.pipeline.registers[reg.0].bits);
        }
    }

    /// A new value, which holds `reg` from now on.
    pub fn rename(&mut self, reg: Reg) -> Reg {
        let value = self.fresh(self.pipeline.registers[reg.0].clone());
        self.hold(reg, Wire::of(value, self.out.values[value.0].bits));
        value
    }

    /// The low `bits` of `value`, computed only once however often they are asked for.
    pub fn compute(&mut self, value: Computation, bits: u32) -> Wire {
        let key = (self.classes, value);
        if let Some(&earlier) =
            self.computed.get(&key).filter(|earlier| self.out.values[earlier.0].bits >= bits)
        {
            return Wire::of(earlier, bits);
        }
        let name = format!("{}#{}", self.subject, self.out.ops.len());
        self.alu(Register { name, bits }, Vec::new(), key.1, Wire::default())
    }

    pub fn alu(&mut self, register: Register, when: Vec<Test>, value: Computation, otherwise: Wire) -> Wire {
        let bits = register.bits;
        let result = self.fresh(register);
        if when.is_empty() {
            self.computed.insert((self.classes, value.clone()), result);
        }
        self.push(when, Action::Alu { result, value, otherwise });
        Wire::of(result, bits)
    }

    /// Looks up a new table of one data field, and returns that field.
    pub fn add_table(&mut self, mut table: Table, key: Wire, operand: Wire, after: Vec<Reg>) -> Wire {
        let (stem, mut number) = (table.name.clone(), 1);
        let taken: HashSet<&str> = self.out.tables.iter().map(|other| other.name.as_str()).collect();
        while taken.contains(table.name.as_str()) {
            number += 1;
            table.name = format!("{stem}_{number}");
        }
        let bits = table.data_bits();
        let hit = self.fresh(Register { name: format!("{}.hit", table.name), bits: 1 });
        let data = self.fresh(Register { name: format!("{}.{}", table.name, table.fields[0].name), bits });
        let id =
            self.out.tables.push(LoweredTable { name: table.name.clone(), shape: Shape::of(&table, &key) });
        self.out.added.push(table);
        let tried_after = Vec::new();
        self.push(
            Vec::new(),
            Action::Lookup { table: id, key, operand, after, tried_after, hit, data: vec![data] },
        );
        Wire::of(data, bits)
    }

    fn fresh(&mut self, register: Register) -> Reg {
        self.out.values.push(register);
        self.makers.push(None);
        Reg(self.out.values.len() - 1)
    }

    pub fn push(&mut self, when: Vec<Test>, action: Action) {
        let op = Op { classes: self.classes, origin: self.origin, when, action };
        for output in op.outputs() {
            self.makers[output.0] = Some(self.out.ops.len());
        }
        self.out.ops.push(op);
    }
}
