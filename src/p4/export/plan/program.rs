//! The control block as P4 will have it: variables, tables and nested statements.

use super::super::condition::Condition;
use super::super::formula::Formula;
use super::super::source::Form;
use super::cuts::Share;
use crate::pipeline::{ClassSet, Field, Reg, Table, TableId, Wire};

/// Where a variable lives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// In its header.
    Header(Field),
    /// In the metadata, where the parser copies it: not every packet has it in the same header.
    Copied(Field),
    /// In the metadata, where it starts at 0.
    Metadata,
    /// In the header that a packet has while it recirculates. It starts at 0 too.
    Carried,
    Parameter,
    EgressPort,
    Unused,
}

#[derive(Debug, Clone)]
pub struct Variable {
    pub name: String,
    pub bits: u32,
    /// The bits of the widest comparison whose result it holds, or 0.
    pub compared_bits: u32,
    pub home: Home,
}

impl Variable {
    /// The bits with which it is declared. A comparison's result fills a container like its operands'.
    /// Tofino's compiler widens metadata to match, but cannot widen a header.
    pub fn declared_bits(&self) -> u32 {
        if self.home == Home::Carried { self.bits.max(self.compared_bits) } else { self.bits }
    }
}

#[derive(Debug, Clone)]
pub struct Assignment {
    pub target: Reg,
    pub value: Formula,
}

/// One P4 table: a position among the searches, and among that search's parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct PartId {
    pub search: usize,
    pub part: usize,
}

#[derive(Debug, Clone)]
pub enum Question {
    Holds(Condition),
    /// Applies the table.
    Hits(PartId),
}

#[derive(Debug, Clone)]
pub struct Branch {
    pub question: Question,
    pub body: Vec<Statement>,
}

#[derive(Debug, Clone)]
pub enum Statement {
    Assign(Assignment),
    /// Assignments in an action of their own, which keeps them out of their neighbours' stage.
    Act(Vec<Assignment>),
    Apply(PartId),
    /// The first branch whose question gets a yes is taken.
    If {
        branches: Vec<Branch>,
        otherwise: Vec<Statement>,
    },
    /// Writes into its header a field of which the program has a copy.
    Store(Field, Wire),
    /// Lowers the TTL, and sheds what was carried from pass to pass.
    Leave,
    Drop,
    Recirculate,
}

/// Statements that the packets of some classes run.
#[derive(Debug, Clone)]
pub struct Block {
    pub classes: ClassSet,
    pub statements: Vec<Statement>,
}

#[derive(Debug, Clone)]
pub struct Part {
    pub name: String,
    pub share: Share,
    /// Where the model put it, counted within its pass.
    pub stages: Vec<u32>,
    /// Some statement applies it.
    pub is_applied: bool,
}

/// One lookup: the P4 tables that it may go to, and the actions that they share.
#[derive(Debug, Clone)]
pub struct Search {
    pub name: String,
    pub table: Table,
    /// Its position in the mapping, if it has one.
    pub id: Option<TableId>,
    pub form: Form,
    /// Its entries stand in the program.
    pub is_constant: bool,
    /// The slots of the whole table.
    pub slots: u64,
    pub key: Wire,
    pub operand: Wire,
    /// One for each data field.
    pub parameters: Vec<Reg>,
    /// A table that cannot miss says in this whether a key has an entry.
    pub found: Option<Reg>,
    /// A hit differs from a miss by more than its data.
    pub tells_hit: bool,
    pub on_hit: Vec<Assignment>,
    pub on_miss: Vec<Assignment>,
    pub parts: Vec<Part>,
}

impl Search {
    pub fn can_miss(&self) -> bool {
        !matches!(self.form, Form::Indexed | Form::Register(_))
    }

    /// On bmv2, a table with a selector can have no default action.
    pub fn has_miss_action(&self) -> bool {
        self.can_miss() && !matches!(self.form, Form::Selector { .. })
    }

    pub fn applied_parts(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(|part| part.is_applied)
    }
}

#[derive(Debug, Clone)]
pub struct Program {
    /// The header fields come first.
    pub variables: Vec<Variable>,
    pub searches: Vec<Search>,
    pub passes: Vec<Vec<Block>>,
    /// Each field that it writes, with the classes for which it does.
    pub rewritten: Vec<(Field, ClassSet)>,
    /// The classes whose fate may depend on the transport header, and not only their path.
    pub inspects_transport: ClassSet,
}

impl Program {
    pub fn wire(&self, variable: Reg) -> Wire {
        Wire::of(variable, self.variables[variable.0].bits)
    }

    pub fn part(&self, id: PartId) -> &Part {
        &self.searches[id.search].parts[id.part]
    }

    pub fn at_home(&self, home: Home) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(move |variable| variable.home == home)
    }

    pub fn copies(&self, field: Field) -> bool {
        self.variables[field.reg().0].home == Home::Copied(field)
    }

    pub fn rewrites(&self, field: Field) -> bool {
        self.rewritten.iter().any(|&(own, _)| own == field)
    }

    /// The searches that have a table in the program.
    pub fn applied(&self) -> impl Iterator<Item = &Search> {
        self.searches.iter().filter(|search| search.applied_parts().next().is_some())
    }
}
