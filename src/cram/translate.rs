//! From a CRAM program to the pipeline that it means.

use super::program::{Program, Statement};
use crate::fib::Family;
use crate::pipeline::{Effect, Expr, Operation, Pipeline, Router, Wire};

impl Program {
    /// Its steps in order, each as its lookups and then its statements. It shares their entries.
    pub fn pipeline(&self) -> Pipeline {
        let draft = &self.draft;
        let mut pipeline =
            Pipeline::standard(&draft.families, draft.hops.clone(), self.registers[self.next_hop.0].bits);
        pipeline.registers.clone_from(&self.registers);
        pipeline.tables = draft.tables.iter().map(|table| table.stored.clone()).collect();
        pipeline.router = draft.router.then_some(Router { first_operation: 0, vrfs: draft.vrfs });
        for &step in &self.order {
            let only = draft.steps[step].family;
            let of_family = only.map(|family| pipeline.is_of(family.into()));
            let guard = |condition: &Option<Expr>| of_family.iter().chain(condition).cloned().collect();
            for &table in &self.bodies[step].tables {
                let access = &self.lookups[table];
                let effect = Effect::Lookup(access.lookup.clone());
                pipeline.operations.push(Operation { guard: guard(&access.when), effect });
                for &family in
                    draft.families.iter().filter(|&&family| only.is_some_and(|only| only != family))
                {
                    self.clear_results(table, family, &mut pipeline);
                }
            }
            for statement in by_target(&self.bodies[step].statements) {
                let effect =
                    Effect::Assign { target: statement.target.clone(), value: statement.value.clone() };
                pipeline.operations.push(Operation { guard: guard(&statement.condition), effect });
            }
        }
        pipeline
    }

    /// A packet that skips a table's step sees zeros in its results, where a miss gives the default.
    fn clear_results(&self, table: usize, skipping: Family, pipeline: &mut Pipeline) {
        let defaults = &self.draft.tables[table].stored.default;
        for (&reg, _) in
            self.lookups[table].lookup.data.iter().zip(defaults).filter(|(_, default)| **default != 0)
        {
            pipeline.assign(vec![pipeline.is_of(skipping.into())], reg, Expr::Wire(Wire::constant(0, 1)));
        }
    }
}

/// A step's statements, with those that compete for a register next to each other. No statement
/// reads what an earlier one wrote, so this changes no result.
fn by_target(statements: &[Statement]) -> Vec<&Statement> {
    let mut sorted: Vec<&Statement> = statements.iter().collect();
    if statements.iter().all(|statement| statement.target.0.len() == 1) {
        let register = |statement: &Statement| statement.target.reads().next();
        sorted.sort_by_cached_key(|own| statements.iter().position(|first| register(first) == register(own)));
    }
    sorted
}
