//! A mistake in a draft, and its place.

use super::draft::Draft;
use crate::base::Error;
use crate::base::text::excerpt;

/// The part of a draft that a mistake is in, by position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Program,
    Register(usize),
    Table(usize, TablePart),
    Step(usize, StepPart),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TablePart {
    Whole,
    Key,
    When,
    Operand,
    Field(usize),
    Entry(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StepPart {
    Whole,
    After(usize),
    Lookup(usize),
    Statement(usize),
}

/// The message names the registers, tables or steps at fault.
#[derive(Debug, Clone)]
pub struct Flaw {
    pub place: Place,
    pub message: String,
}

impl From<Flaw> for Error {
    fn from(flaw: Flaw) -> Self {
        Error::input(flaw.message)
    }
}

impl Place {
    pub(super) fn flaw(self, draft: &Draft, cause: impl std::fmt::Display) -> Flaw {
        let name = match self {
            Place::Program => "the program".to_owned(),
            Place::Register(register) => format!("register {}", excerpt(&draft.registers[register].0)),
            Place::Table(table, _) => format!("table {}", excerpt(&draft.tables[table].stored.name)),
            Place::Step(step, StepPart::Statement(index)) => {
                let text: String = draft.steps[step].statements[index].chars().take(120).collect();
                format!("step {}, statement `{text}`", excerpt(&draft.steps[step].name))
            }
            Place::Step(step, _) => format!("step {}", excerpt(&draft.steps[step].name)),
        };
        Flaw { place: self, message: format!("{name}: {cause}") }
    }
}
