//! The statements of the ingress control.

use super::super::plan::{Block, Question, Statement};
use super::super::source::Source;
use super::assignments::Writer;
use super::code::Code;
use super::spelling::{Place, header_of, ip_header};
use crate::fib::Family;
use crate::pipeline::{Field, Wire};

impl Writer<'_> {
    /// All that a packet which the parser admitted does.
    pub fn passes(&mut self, source: &Source, code: &mut Code) {
        let passes = &self.speller.program.passes;
        if let [only] = &passes[..] {
            return self.blocks(source, only, 0, code);
        }
        for (pass, blocks) in passes.iter().enumerate() {
            code.add(match pass {
                0 => "if (hdr.carried.pass == 0) {".to_owned(),
                _ if pass + 1 == passes.len() => "} else {".to_owned(),
                _ => format!("}} else if (hdr.carried.pass == {pass}) {{"),
            });
            self.blocks(source, blocks, pass, code);
        }
        code.add("}");
    }

    /// Neighbouring blocks that only one family runs share one `if`.
    fn blocks(&mut self, source: &Source, blocks: &[Block], pass: usize, code: &mut Code) {
        let families = source.pipeline.families();
        let is_shared = |block: &Block| block.classes == source.pipeline.accepted();
        for run in blocks.chunk_by(|a, b| is_shared(a) == is_shared(b)) {
            let of = |family: Family| run.iter().filter(move |block| block.classes.contains(family.into()));
            let mut present: Vec<Family> =
                families.iter().copied().filter(|&it| of(it).next().is_some()).collect();
            let is_shared = is_shared(&run[0]);
            present.truncate(if is_shared { 1 } else { 2 });
            for (index, &family) in present.iter().enumerate() {
                match index {
                    _ if is_shared => {}
                    0 => code.add(format!("if (hdr.{}.isValid()) {{", ip_header(family))),
                    _ => code.add("} else {"),
                }
                for block in of(family) {
                    self.statements(&block.statements, Context { source, family, pass }, code);
                }
            }
            if !is_shared {
                code.add("}");
            }
        }
    }

    fn statements(&mut self, statements: &[Statement], context: Context, code: &mut Code) {
        let speller = self.speller;
        for statement in statements {
            match statement {
                Statement::Assign(assignment) => code.add(self.assignment(assignment)),
                Statement::Act(assignments) => {
                    let first = &speller.program.variables[assignments[0].target.0].name;
                    let name = self.names.declare(&format!("compute_{first}"), "action");
                    let body = self.assignments(assignments);
                    self.declarations.gap();
                    self.action(&name, "", &body);
                    code.add(format!("{name}();"));
                }
                Statement::Apply(part) => code.add(format!("{}.apply();", speller.program.part(*part).name)),
                Statement::If { branches, otherwise } => {
                    for (index, branch) in branches.iter().enumerate() {
                        let question = match &branch.question {
                            Question::Holds(condition) => speller.condition(condition),
                            Question::Hits(part) => {
                                format!("{}.apply().hit", speller.program.part(*part).name)
                            }
                        };
                        code.add(format!("{}if ({question}) {{", if index > 0 { "} else " } else { "" }));
                        self.statements(&branch.body, context, code);
                    }
                    if !otherwise.is_empty() {
                        code.add("} else {");
                        self.statements(otherwise, context, code);
                    }
                    code.add("}");
                }
                Statement::Store(field, wire) => self.store(*field, wire, context.family, code),
                Statement::Leave => self.leave(context, code),
                Statement::Drop => code.add("drop();"),
                Statement::Recirculate => code.add(format!("recirculate({});", context.pass + 1)),
            }
        }
    }

    fn store(&self, field: Field, wire: &Wire, family: Family, code: &mut Code) {
        let (Some(place), Some((header, _))) = (Place::in_header(field, family), header_of(field, family))
        else {
            return;
        };
        let copy = self.copy(&place, wire);
        code.add(if header == ip_header(family) {
            copy
        } else {
            format!("if (hdr.{header}.isValid()) {{\n{copy}\n}}")
        });
    }

    fn leave(&self, Context { source, family, .. }: Context, code: &mut Code) {
        let program = self.speller.program;
        let lowered = |field: Field| {
            let ttl =
                Place::in_header(field, family).map(|place| place.slice(0, field.bits())).unwrap_or_default();
            // The parser has turned away a TTL of 0, but the program may have written one.
            format!("{ttl} = {ttl} {} 1;", if program.rewrites(field) { "|-|" } else { "-" })
        };
        let (of_label, of_ip) = (lowered(Field::MplsTtl), lowered(Field::Ttl));
        code.add(match source.pipeline.takes_mpls() {
            true => format!("if (hdr.labels[0].isValid()) {{\n{of_label}\n}} else {{\n{of_ip}\n}}"),
            false => of_ip,
        });
        if program.passes.len() > 1 {
            code.add("hdr.carried.setInvalid();");
        }
    }
}

/// Where a statement stands.
#[derive(Clone, Copy)]
struct Context<'a> {
    source: &'a Source<'a>,
    /// One of those whose packets run it.
    family: Family,
    pass: usize,
}
