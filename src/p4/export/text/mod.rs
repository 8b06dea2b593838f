//! The program as P4 text.

mod assignments;
mod bmv2;
mod code;
mod control;
mod frame;
mod parser;
mod placement;
mod registers;
mod spelling;
mod tables;
mod tofino;

use super::entries::Naming;
use super::names::Scope;
use super::plan::Program;
use super::source::Source;
use assignments::Writer;
use code::Code;
use frame::Frame;
#[cfg(test)]
pub use placement::size;
use spelling::Speller;

/// The text, and for each search that has a table the names by which its entries are added.
pub fn write(source: &Source, program: &Program, names: Scope) -> (String, Vec<Naming>) {
    let speller = Speller { program, target: source.target };
    let mut writer =
        Writer { speller, names, externs: Code::default(), declarations: Code::default(), mixes: false };
    let namings = program.applied().map(|search| writer.search(source, search)).collect();
    let mut statements = Code::default();
    writer.passes(source, &mut statements);
    let Writer { externs: mut declarations, declarations: tables, mixes, .. } = writer;
    declarations.gap();
    declarations.append(tables);

    let pipeline = source.pipeline;
    let frame = Frame {
        program,
        target: source.target,
        families: pipeline.families(),
        has_labels: pipeline.takes_mpls(),
    };
    let mut code = Code::default();
    match source.target.is_tofino() {
        true => tofino::write(&frame, declarations, statements, &mut code),
        false => bmv2::write(&frame, declarations, statements, mixes, &mut code),
    }
    (code.finish(), namings)
}
