//! Puts values into their variables, and takes out what then does nothing.

use std::collections::{HashMap, HashSet};

use super::super::condition::Condition;
use super::super::formula::{Formula, with_parts};
use super::super::target::Target;
use super::program::{Assignment, Block, Branch, Home, PartId, Program, Question, Statement};
use crate::pipeline::{ClassId, Part, Reg, Wire};

/// The variables that may have been written so far. All other metadata is still 0.
type Written = HashSet<Reg>;

struct Tidier<'a> {
    program: &'a mut Program,
    owners: &'a [Reg],
    /// A copy is written run by run, so that some runs can be left out.
    copies_by_runs: bool,
    /// The searches whose actions are done.
    done: HashSet<usize>,
    used: HashSet<Reg>,
}

/// `owners` gives each value's variable.
pub fn tidy(program: &mut Program, owners: &[Reg], target: Target) {
    let mut passes = std::mem::take(&mut program.passes);
    let copies_by_runs = target.is_tofino();
    let mut tidier = Tidier { program, owners, copies_by_runs, done: HashSet::new(), used: HashSet::new() };
    let mut by_class: HashMap<ClassId, Written> = HashMap::new();
    for blocks in &mut passes {
        for Block { classes, statements } in blocks.iter_mut() {
            let mut written =
                classes.iter().filter_map(|class| by_class.get(&class)).flatten().copied().collect();
            *statements = tidier.statements(std::mem::take(statements), &mut written);
            for class in classes.iter() {
                by_class.insert(class, written.clone());
            }
        }
        blocks.retain(|block| !block.statements.is_empty());
    }
    let used = tidier.used;
    program.passes = passes;
    for (index, variable) in program.variables.iter_mut().enumerate() {
        let is_stored = |&(field, _): &_| variable.home == Home::Copied(field);
        let can_go = matches!(variable.home, Home::Metadata | Home::Copied(_));
        if can_go && !used.contains(&Reg(index)) && !program.rewritten.iter().any(is_stored) {
            variable.home = Home::Unused;
        }
    }
}

impl Tidier<'_> {
    fn renamed(&self, wire: &Wire) -> Wire {
        wire.renumber(&|value| self.owners[value.0])
    }

    fn wire(&mut self, wire: &Wire) -> Wire {
        let wire = self.renamed(wire);
        self.used.extend(wire.reads());
        wire
    }

    fn assignments(&mut self, assignments: Vec<Assignment>, written: &mut Written) -> Vec<Assignment> {
        let mut kept = Vec::new();
        for Assignment { target, value } in assignments {
            let (target, value) = (self.owners[target.0], value.rewire(&|wire| self.renamed(wire)));
            let variable = &self.program.variables[target.0];
            let is_zero = variable.home == Home::Metadata && !written.contains(&target);
            let stays_zero = is_zero && value.as_constant(variable.bits) == Some(0);
            if !stays_zero && value != Formula::Copy(self.program.wire(target)) {
                let value = if is_zero && self.copies_by_runs { without_zeros(target, value) } else { value };
                written.insert(target);
                let widest = &mut self.program.variables[target.0].compared_bits;
                *widest = value.compared_bits().max(*widest);
                self.used.extend(value.reads().into_iter().chain([target]));
                kept.push(Assignment { target, value });
            }
        }
        kept
    }

    /// Returns what may have been written after a hit. `written` becomes the same for a miss.
    fn apply(&mut self, id: PartId, written: &mut Written) -> Written {
        if self.done.insert(id.search) {
            let search = self.program.searches[id.search].clone();
            let (key, operand) = (self.wire(&search.key), self.wire(&search.operand));
            let [on_hit, on_miss] =
                [search.on_hit, search.on_miss].map(|own| self.assignments(own, &mut written.clone()));
            let search = &mut self.program.searches[id.search];
            (search.key, search.operand, search.on_hit, search.on_miss) = (key, operand, on_hit, on_miss);
        }
        let search = &mut self.program.searches[id.search];
        search.parts[id.part].is_applied = true;
        let after_hit = written.iter().copied().chain(search.on_hit.iter().map(|it| it.target)).collect();
        written.extend(search.on_miss.iter().map(|assignment| assignment.target));
        after_hit
    }

    fn statements(&mut self, statements: Vec<Statement>, written: &mut Written) -> Vec<Statement> {
        let mut kept = Vec::new();
        for statement in statements {
            match statement {
                Statement::Assign(assignment) => {
                    kept.extend(
                        self.assignments(vec![assignment], written).into_iter().map(Statement::Assign),
                    );
                }
                Statement::Act(assignments) => {
                    let assignments = self.assignments(assignments, written);
                    kept.extend((!assignments.is_empty()).then_some(Statement::Act(assignments)));
                }
                Statement::Apply(part) => {
                    let after_hit = self.apply(part, written);
                    written.extend(after_hit);
                    kept.push(statement);
                }
                Statement::If { branches, otherwise } => {
                    kept.extend(self.choice(branches, otherwise, written))
                }
                Statement::Store(field, wire) => kept.push(Statement::Store(field, self.wire(&wire))),
                Statement::Leave | Statement::Drop | Statement::Recirculate => kept.push(statement),
            }
        }
        kept
    }

    fn choice(
        &mut self,
        given: Vec<Branch>,
        mut otherwise: Vec<Statement>,
        written: &mut Written,
    ) -> Vec<Statement> {
        let (mut branches, mut in_branches) = (Vec::new(), Written::new());
        for Branch { question, body } in given {
            let (question, mut within) = match question {
                Question::Holds(condition) if condition == Condition::NEVER => continue,
                Question::Holds(condition) if condition == Condition::ALWAYS => {
                    otherwise = body;
                    break;
                }
                Question::Holds(condition) => {
                    (Question::Holds(condition.rewire(&|wire| self.renamed(wire))), written.clone())
                }
                Question::Hits(part) => (question, self.apply(part, written)),
            };
            branches.push(Branch { question, body: self.statements(body, &mut within) });
            in_branches.extend(within);
        }
        let mut otherwise = self.statements(otherwise, written);
        written.extend(in_branches);
        while otherwise.is_empty()
            && let Some(last) = branches.pop_if(|last| last.body.is_empty())
        {
            if let Question::Hits(part) = last.question {
                otherwise.push(Statement::Apply(part));
            }
        }
        for branch in &branches {
            if let Question::Holds(condition) = &branch.question {
                self.used.extend(condition.reads());
            }
        }
        if branches.is_empty() {
            return otherwise;
        }
        if let [Statement::If { branches: more, otherwise: last }] = &mut otherwise[..] {
            branches.append(more);
            otherwise = std::mem::take(last);
        }
        vec![Statement::If { branches, otherwise }]
    }
}

/// `value` for a `target` that is still 0, so that the zeros beside a copy's bits need no writing.
fn without_zeros(target: Reg, value: Formula) -> Formula {
    match &value {
        Formula::Copy(wire) if wire.as_constant().is_none() => {
            Formula::Copy(with_parts(wire, |part, at| match part {
                Part::Constant { value: 0, width } => Part::Bits { reg: target, low: at, width },
                other => other,
            }))
        }
        _ => value,
    }
}
