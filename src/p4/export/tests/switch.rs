//! Runs an exported control block on its exported entries, as a P4 switch would.

use std::collections::HashMap;

use super::super::condition::Condition;
use super::super::entries::{self, Column, Row};
use super::super::plan::{Assignment, Home, PartId, Program, Question, Search, Statement};
use super::super::source::Form;
use super::super::{Export, text};
use crate::base::bits::mask;
use crate::pipeline::{ClassId, Field, Reg};

/// A P4 table as the control plane leaves it.
struct Loaded {
    columns: Vec<Column>,
    /// The entries without masks, by key; a selector has several for one.
    exact: HashMap<Vec<u128>, Vec<Vec<u64>>>,
    masked: Vec<Row>,
    /// The arguments of its default action, if that is its only one.
    default: Vec<u64>,
}

/// A packet that left: its port, and its header fields.
#[derive(Debug, PartialEq, Eq)]
pub struct Sent {
    pub port: u64,
    pub fields: Vec<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Undecided,
    Leaves,
    Dropped,
    Recirculates,
}

pub struct Switch<'a> {
    program: &'a Program,
    tables: HashMap<PartId, Loaded>,
    registers: HashMap<(usize, u64), u64>,
    variables: Vec<u64>,
    headers: Vec<u64>,
    fate: Fate,
}

impl<'a> Switch<'a> {
    pub fn load(export: &'a Export) -> Self {
        let (program, mut tables, mut registers) = (&export.program, HashMap::new(), HashMap::new());
        for (index, search) in program.searches.iter().enumerate() {
            if let Form::Register(_) = search.form {
                registers
                    .extend(entries::first_values(search).map(|(at, value)| ((index, at as u64), value)));
            }
            for (position, part) in search.parts.iter().enumerate().filter(|(_, part)| part.is_applied) {
                let columns = entries::columns(search, part);
                let default =
                    if columns.is_empty() { entries::only_row(search, part) } else { entries::blank(search) };
                let mut table = Loaded { columns, exact: HashMap::new(), masked: Vec::new(), default };
                let add = |row: &Row| {
                    let key = row.cells.iter().map(|cell| cell.0).collect();
                    match row.priority {
                        Some(_) => table.masked.push(row.clone()),
                        None => table.exact.entry(key).or_default().push(row.data.clone()),
                    }
                    Ok(())
                };
                entries::visit(search, part, add).unwrap();
                let size = text::size(&export.source, search, part);
                assert!((table.exact.len() + table.masked.len()) as u64 <= size, "{} overflows", part.name);
                tables.insert(PartId { search: index, part: position }, table);
            }
        }
        Self { program, tables, registers, variables: Vec::new(), headers: Vec::new(), fate: Fate::Undecided }
    }

    pub fn send(&mut self, class: ClassId, fields: &[u64]) -> Option<Sent> {
        let program = self.program;
        (self.variables, self.headers) = (vec![0; program.variables.len()], fields.to_vec());
        for blocks in &program.passes {
            self.parse();
            for block in blocks.iter().filter(|block| block.classes.contains(class)) {
                self.run(&block.statements);
            }
            for &field in
                Field::ALL.iter().filter(|&&it| program.variables[it.reg().0].home == Home::Header(it))
            {
                self.headers[field.reg().0] = self.variables[field.reg().0];
            }
            if self.fate != Fate::Recirculates {
                break;
            }
        }
        assert!(matches!(self.fate, Fate::Leaves | Fate::Dropped));
        let port = program.variables.iter().position(|it| it.home == Home::EgressPort).unwrap();
        (self.fate == Fate::Leaves).then(|| Sent { port: self.variables[port], fields: self.headers.clone() })
    }

    /// Only the headers last from one pass to the next.
    fn parse(&mut self) {
        self.fate = Fate::Undecided;
        for (variable, value) in self.program.variables.iter().zip(&mut self.variables) {
            match variable.home {
                Home::Header(field) | Home::Copied(field) => *value = self.headers[field.reg().0],
                Home::Carried => {}
                Home::Metadata => *value = 0,
                Home::Parameter | Home::EgressPort | Home::Unused => *value = 0x5555_5555_5555_5555,
            }
        }
    }

    fn holds(&self, condition: &Condition) -> bool {
        match condition {
            Condition::Equals { wire, value, holds } => {
                (wire.read(&self.variables) == (*value).into()) == *holds
            }
            Condition::Below { wire, bound, holds } => {
                (wire.read(&self.variables) < (*bound).into()) == *holds
            }
            Condition::All(terms) => terms.iter().all(|term| self.holds(term)),
            Condition::Any(terms) => terms.iter().any(|term| self.holds(term)),
        }
    }

    fn set(&mut self, variable: Reg, value: u64) {
        assert_ne!(self.program.variables[variable.0].home, Home::Unused);
        self.variables[variable.0] = value & mask(self.program.variables[variable.0].bits);
    }

    fn assign(&mut self, assignments: &[Assignment]) {
        for Assignment { target, value } in assignments {
            self.set(*target, value.evaluate(&self.variables));
        }
    }

    fn run(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Assign(assignment) => self.assign(std::slice::from_ref(assignment)),
                Statement::Act(assignments) => self.assign(assignments),
                Statement::Apply(part) => _ = self.apply(*part),
                Statement::If { branches, otherwise } => {
                    let taken = branches.iter().find(|branch| match &branch.question {
                        Question::Holds(condition) => self.holds(condition),
                        Question::Hits(part) => self.apply(*part),
                    });
                    self.run(taken.map_or(otherwise, |branch| &branch.body));
                }
                Statement::Store(field, wire) => {
                    self.headers[field.reg().0] = wire.read(&self.variables) as u64
                }
                Statement::Leave if self.fate == Fate::Dropped => {}
                Statement::Leave => self.fate = Fate::Leaves,
                Statement::Drop => self.fate = Fate::Dropped,
                Statement::Recirculate => self.fate = Fate::Recirculates,
            }
        }
    }

    fn apply(&mut self, id: PartId) -> bool {
        let search = &self.program.searches[id.search];
        let Some(data) = self.find(id, search) else {
            self.assign(&search.on_miss);
            return false;
        };
        for (&parameter, value) in search.parameters.iter().chain(&search.found).zip(data) {
            self.set(parameter, value);
        }
        self.assign(&search.on_hit);
        true
    }

    fn find(&mut self, id: PartId, search: &Search) -> Option<Vec<u64>> {
        let (table, whole_key) = (&self.tables[&id], search.key.read(&self.variables) as u64);
        let key: Vec<u128> = table.columns.iter().map(|column| column.wire.read(&self.variables)).collect();
        let matches =
            |row: &&Row| row.cells.iter().zip(&key).all(|((value, mask), key)| key & mask == *value);
        let masked =
            table.masked.iter().filter(matches).min_by_key(|row| row.priority).map(|row| row.data.clone());
        let exact = table.exact.get(&key);
        match search.form {
            Form::Register(modify) => {
                let value = self.registers.entry((id.search, whole_key)).or_default();
                modify.change(
                    std::slice::from_mut(value),
                    search.operand.read(&self.variables),
                    search.table.data_bits(),
                );
                Some(vec![*value])
            }
            Form::Selector { hash_bits, .. } => {
                exact.map(|members| members[(whole_key & mask(hash_bits)) as usize % members.len()].clone())
            }
            Form::Indexed => Some(exact.map_or(&table.default, |rows| &rows[0]).clone()),
            _ => masked.or(exact.map(|rows| rows[0].clone())),
        }
    }
}
