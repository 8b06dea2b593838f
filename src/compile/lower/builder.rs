//! The operations so far, and the values that hold each of the pipeline's registers.

use std::collections::{BTreeMap, HashMap, HashSet};

use index_vec::IndexVec;

use crate::chip::{Chip, Core};
use crate::compile::lowered::{Lowered, LoweredTable};
use crate::compile::op::{Action, Computation, Judge, Op, Test};
use crate::compile::shape::Shape;
use crate::pipeline::{ClassId, ClassSet, Pipeline, Reg, Register, Table, TableId, Wire};

/// One place where a program touches a register, a counter or a meter.
pub struct Access {
    pub origin: usize,
    pub classes: ClassSet,
    pub when: Vec<Test>,
    pub key: Wire,
    /// The key before any write was looked past.
    pub plain_key: Wire,
}

/// All of a table's accesses become the one lookup `op`.
pub struct State {
    pub op: usize,
    pub hit: Reg,
    pub result: Reg,
    /// A register's entry after the writes so far.
    pub current: Wire,
    pub accesses: Vec<Access>,
}

pub struct Builder<'a> {
    pub pipeline: &'a Pipeline,
    pub chip: &'a Chip,
    pub out: Lowered,
    /// For each class, the wire that holds each of the pipeline's registers.
    held: IndexVec<ClassId, Vec<Wire>>,
    /// For each value, the operation that makes it.
    pub makers: Vec<Option<usize>>,
    /// The values that say whether a lookup hit.
    pub hits: HashSet<Reg>,
    /// The values that steer control flow.
    pub steering: HashSet<Reg>,
    /// The registers, counters and meters that have been touched so far.
    pub states: BTreeMap<TableId, State>,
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
        let start = |class: ClassId| {
            let is_input = |reg: Reg| match &pipeline.framing {
                Some(framing) => framing.inputs[class.index()].contains(&reg),
                None => reg.0 < pipeline.parsed,
            };
            let wire = |(reg, register): (usize, &Register)| match is_input(Reg(reg)) {
                true => Wire::of(Reg(reg), register.bits),
                false => Wire::constant(0, register.bits),
            };
            pipeline.registers.iter().enumerate().map(wire).collect()
        };
        let unkeyed = |table: &Table| LoweredTable {
            name: table.name.clone(),
            shape: Shape::of(table, &Wire::default()),
        };
        let out = Lowered {
            classes: pipeline.classes.len(),
            places: pipeline.framing.as_ref().map(|framing| framing.places.clone()).unwrap_or_default(),
            in_sequence: pipeline.framing.is_some(),
            values: pipeline.registers[..pipeline.parsed].to_vec(),
            tables: pipeline.tables.iter().map(unkeyed).collect(),
            ..Lowered::default()
        };
        Self {
            pipeline,
            chip,
            out,
            held: pipeline.classes.indices().map(start).collect(),
            makers: vec![None; pipeline.parsed],
            hits: HashSet::new(),
            steering: HashSet::new(),
            states: BTreeMap::new(),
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
        let judge = if wire.reads().any(|value| self.steering.contains(&value)) {
            if matches!(self.chip.core, Core::Rmt(_)) { Judge::Flow } else { Judge::Alu }
        } else if wire.width() == 1 && wire.reads().any(|value| self.hits.contains(&value)) {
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
        if self.steers(&self.pipeline.wire(reg)) {
            self.steering.insert(value);
        }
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
        let (otherwise, after) = self.overwritten(otherwise, &when);
        self.push(when, Action::Alu { result, value, otherwise, after });
        Wire::of(result, bits)
    }

    /// Whether `wire`, of the pipeline's registers, steers control flow.
    pub fn steers(&self, wire: &Wire) -> bool {
        let steering = self.pipeline.framing.as_ref().map(|framing| &framing.steering);
        steering.is_some_and(|steering| wire.reads().any(|reg| steering.contains(&reg)))
    }

    /// Those of `values` that a match table or a gateway makes.
    pub fn handed(&self, values: impl Iterator<Item = Reg>) -> Vec<Reg> {
        let is_state = |op: &Op| op.table().is_some_and(|table| self.states.contains_key(&table));
        let hands = |op: &Op| op.matches() && !is_state(op);
        values.filter(|value| self.makers[value.0].is_some_and(|maker| hands(&self.out.ops[maker]))).collect()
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
        self.push(Vec::new(), Action::plain_lookup(id, key, operand, after, hit, data));
        Wire::of(data, bits)
    }

    pub fn fresh(&mut self, register: Register) -> Reg {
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
