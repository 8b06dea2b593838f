//! A control's graph of tables, conditions and statements as a list of guarded operations.
//!
//! Each branch keeps its decision in a register, and what follows is guarded by a test of it. Where
//! branches meet again the tests fall away. The compiler reads from the guards what excludes what.

use std::collections::HashMap;

use super::order::Ordered;
use super::tables::{Applied, only_call};
use super::translator::Translator;
use super::wiring::joined;
use crate::base::{Error, Result};
use crate::p4::document::{Control, Primitive};
use crate::pipeline::{Expr, Operator, Wire};

/// The most steps of a control, with each action counted once for each table that has it.
const MOST_STEPS: usize = 50_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    /// Its edges are its actions. Tables are counted within their control.
    Table(usize),
    /// After a table's action. Its edges, like a condition's, are for false and for true.
    Hit(usize),
    Conditional(usize),
    Statement(Statement),
    End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Statement {
    table: usize,
    action: usize,
    position: usize,
    /// In bmv2, an action runs to its end even after `exit`.
    exited: bool,
}

struct Walker<'t, 'a> {
    translator: &'t mut Translator<'a>,
    control: &'a Control,
    /// The catalog's position of the control's first table.
    first_table: usize,
    by_name: HashMap<&'a str, Step>,
    applied: HashMap<usize, Applied>,
}

impl<'a> Translator<'a> {
    /// Adds the operations of `control`, which run under the present guard.
    pub fn control(&mut self, control: &'a Control, first_table: usize) -> Result<()> {
        if !control.action_calls.is_empty() {
            return Err(Error::input("`action_calls` are not supported"));
        }
        let tables =
            control.tables.iter().enumerate().map(|(index, table)| (&*table.name, Step::Table(index)));
        let conditionals = control.conditionals.iter().enumerate();
        let by_name =
            tables.chain(conditionals.map(|(index, own)| (&*own.name, Step::Conditional(index)))).collect();
        Walker { translator: self, control, first_table, by_name, applied: HashMap::new() }.walk()
    }
}

impl<'a> Walker<'_, 'a> {
    fn walk(&mut self) -> Result<()> {
        let (start, mut steps) = (self.named(self.control.init_table.as_ref())?, 0);
        let ordered = Ordered::from(start, |step| {
            steps += 1;
            match steps {
                ..=MOST_STEPS => self.successors(step),
                _ => Err(Error::input(format!("a control of more than {MOST_STEPS} steps is not supported"))),
            }
        })?;
        let ordered = ordered.map_err(|step| self.loop_at(step))?;
        let (dominators, post_dominators) = (ordered.dominators(), ordered.post_dominators());
        // The guard of each step so far, and of each edge that leads to a later one.
        let mut guards: Vec<Vec<Expr>> = Vec::new();
        let mut arriving: Vec<Vec<Vec<Expr>>> = vec![Vec::new(); ordered.nodes.len()];
        let outermost = self.translator.guard.clone();
        for (position, &step) in ordered.nodes.iter().enumerate().take_while(|(_, step)| **step != Step::End)
        {
            let (before, edges) = (dominators[position], std::mem::take(&mut arriving[position]));
            let guard = match &edges[..] {
                [] => outermost.clone(),
                _ if post_dominators[before] == position => guards[before].clone(),
                [only] => only.clone(),
                _ => self.join(&guards[before], &edges)?,
            };
            self.translator.guard.clone_from(&guard);
            let (decision, successors) = (self.translate(step)?, &ordered.successors[position]);
            for (&next, edge) in successors.iter().zip(0..) {
                let test =
                    decision.clone().filter(|_| successors.len() > 1).map(|own| Expr::equals(own, edge));
                arriving[next].push(guard.iter().cloned().chain(test).collect());
            }
            guards.push(guard);
        }
        Ok(())
    }

    /// The guard of a step that only some of the ways from a branch lead to. Each starts with `common`.
    fn join(&mut self, common: &[Expr], edges: &[Vec<Expr>]) -> Result<Vec<Expr>> {
        let ways: Vec<Expr> =
            edges.iter().map(|guard| joined(Operator::Both, &guard[common.len()..])).collect();
        (self.translator.guard, self.translator.fragment) = (common.to_vec(), String::new());
        let flag = self.translator.decide(joined(Operator::Either, &ways))?;
        Ok([common, &[Expr::equals(flag, 1)]].concat())
    }

    fn loop_at(&mut self, step: Step) -> Error {
        if let Step::Statement(statement) = step {
            self.translator.locate(self.statements(statement)[statement.position].source_info.as_ref());
        }
        Error::input("a loop that p4c did not unroll is not supported")
    }

    fn named(&self, name: Option<&String>) -> Result<Step> {
        let Some(name) = name else { return Ok(Step::End) };
        let step = self.by_name.get(name.as_str()).copied();
        step.ok_or_else(|| Error::input(format!("the table or condition `{name}` is not defined")))
    }

    fn statements(&self, Statement { table, action, .. }: Statement) -> &'a [Primitive] {
        let action = &self.translator.catalog.tables[self.first_table + table].actions[action];
        &self.translator.document.actions[action.index].primitives
    }

    fn successors(&mut self, step: Step) -> Result<Vec<Step>> {
        let control = self.control;
        match step {
            Step::End => Ok(Vec::new()),
            Step::Conditional(index) => {
                let conditional = &control.conditionals[index];
                Ok(vec![
                    self.named(conditional.false_next.as_ref())?,
                    self.named(conditional.true_next.as_ref())?,
                ])
            }
            Step::Hit(table) => Ok(vec![self.after(table, "__MISS__")?, self.after(table, "__HIT__")?]),
            Step::Table(table) => self.actions_of(table),
            Step::Statement(statement) => {
                let primitive = &self.statements(statement)[statement.position];
                let following = Statement { position: statement.position + 1, ..statement };
                self.translator.locate(primitive.source_info.as_ref());
                let mut jump = |to| {
                    let position = self.translator.constant(to)?.min(u32::MAX.into()) as usize;
                    Ok::<_, Error>(Statement { position, ..statement })
                };
                let next = match (primitive.op.as_str(), &primitive.parameters[..]) {
                    ("_jump", [to]) => vec![jump(to)?],
                    ("_jump_if_zero", [_, to]) => vec![jump(to)?, following],
                    ("exit", _) => vec![Statement { exited: true, ..following }],
                    _ => vec![following],
                };
                next.into_iter().map(|statement| self.at(statement)).collect()
            }
        }
    }

    fn actions_of(&self, table: usize) -> Result<Vec<Step>> {
        let index = self.first_table + table;
        let (described, filled) =
            (&self.translator.catalog.tables[index], &self.translator.plane.tables[index]);
        let start = |action| self.at(Statement { table, action, position: 0, exited: false });
        if let Some(call) = only_call(described, filled) {
            return Ok(vec![start(call.action)?]);
        }
        let mut steps = (0..described.actions.len()).map(start).collect::<Result<Vec<_>>>()?;
        if described.may_run_nothing {
            steps.push(self.after_action(table, "")?);
        }
        Ok(steps)
    }

    /// The step for `statement`, which may lie past the end of its action.
    fn at(&self, statement: Statement) -> Result<Step> {
        if statement.position < self.statements(statement).len() {
            Ok(Step::Statement(statement))
        } else if statement.exited {
            Ok(Step::End)
        } else {
            self.after_action(
                statement.table,
                &self.control.tables[statement.table].actions[statement.action],
            )
        }
    }

    fn after_action(&self, table: usize, action: &str) -> Result<Step> {
        let next = &self.control.tables[table].next_tables;
        match next.contains_key("__HIT__") || next.contains_key("__MISS__") {
            true => Ok(Step::Hit(table)),
            false => self.after(table, action),
        }
    }

    /// What follows `table` after an action, a hit or a miss.
    fn after(&self, table: usize, outcome: &str) -> Result<Step> {
        let written = &self.control.tables[table];
        self.named(written.next_tables.get(outcome).unwrap_or(&written.base_default_next).as_ref())
    }

    /// Adds the operations of `step`, and returns what picks its edge.
    fn translate(&mut self, step: Step) -> Result<Option<Wire>> {
        let control = self.control;
        let condition = match step {
            Step::End => return Ok(None),
            Step::Hit(table) => return Ok(self.applied.get(&table).map(|applied| applied.hit.clone())),
            Step::Table(table) => {
                let applied =
                    self.translator.apply(self.first_table + table, &control.tables[table], control)?;
                return Ok(Some(self.applied.entry(table).or_insert(applied).action.clone()));
            }
            Step::Conditional(index) => {
                self.translator.locate(control.conditionals[index].source_info.as_ref());
                self.translator.arguments.clear();
                &control.conditionals[index].expression
            }
            Step::Statement(statement) => {
                self.bind_arguments(statement);
                let primitive = &self.statements(statement)[statement.position];
                match (primitive.op.as_str(), &primitive.parameters[..]) {
                    ("_jump_if_zero", [condition, _]) => {
                        self.translator.locate(primitive.source_info.as_ref());
                        condition
                    }
                    ("_jump" | "exit", _) => return Ok(None),
                    _ => return self.translator.primitive(primitive).map(|()| None),
                }
            }
        };
        let node = self.translator.node(condition)?;
        let condition = self.translator.condition(&node)?;
        self.translator.decide(condition).map(Some)
    }

    fn bind_arguments(&mut self, Statement { table, action, .. }: Statement) {
        let parameters = &self.translator.catalog.tables[self.first_table + table].actions[action].parameters;
        let (all, mut low) = (&self.applied[&table].arguments, 0);
        self.translator.arguments.clear();
        for parameter in parameters {
            self.translator.arguments.push(all.slice(low, parameter.bitwidth));
            low += parameter.bitwidth;
        }
    }
}
