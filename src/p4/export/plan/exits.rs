//! How a class's packets leave: round again, out by their next hop, or nowhere.

use super::super::condition::Condition;
use super::super::flat::Exit;
use super::super::formula::Formula;
use super::super::source::Form;
use super::program::{Assignment, Block, Branch, Question, Statement};
use super::statements::Drafter;
use super::{cuts, fields};
use crate::compile::next_hop_table_name;
use crate::fib::Hops;
use crate::pipeline::{Field, Reg, Table};

impl Drafter<'_> {
    /// Sends a class's packets round until their last pass, and then out or nowhere.
    pub fn add_exit(&mut self, exit: &Exit, next_hops: &Table, port: Reg) {
        let (source, classes) = (self.source, [exit.class].into_iter().collect());
        let mut forward = vec![self.next_hop_lookup(exit, next_hops, port)];
        for (field, wire) in exit.fields.iter().filter(|(field, _)| !fields::lacks(exit.class, *field)) {
            self.program.rewritten.push((*field, classes));
            forward.push(match self.program.copies(*field) {
                true => Statement::Store(*field, wire.clone()),
                false => Statement::Assign(self.copy(field.reg(), wire)),
            });
        }
        forward.push(Statement::Leave);

        let nowhere = [Some(0), source.pipeline.hops.find(Hops::DISCARD).map(|hop| hop.number())];
        let no_route = nowhere.into_iter().flatten().map(|hop| Condition::equals(&exit.next_hop, hop));
        let question = Question::Holds(Condition::any([exit.denied.clone()].into_iter().chain(no_route)));
        let branches = vec![Branch { question, body: vec![Statement::Drop] }];
        self.push(exit.stage, classes, Statement::If { branches, otherwise: forward });
        for earlier in &mut self.program.passes[..source.pass(exit.stage) as usize] {
            earlier.push(Block { classes, statements: vec![Statement::Recirculate] });
        }
    }

    fn next_hop_lookup(&mut self, exit: &Exit, next_hops: &Table, port: Reg) -> Statement {
        let source = self.source;
        let grain = exit.table.map_or(1, |id| source.mapping.layouts[id].grain);
        let slots = 0..next_hops.size;
        let cut = cuts::direct(
            &exit.next_hop,
            next_hops.size,
            source.target.is_tofino().then_some((&slots, grain)),
        );
        let mut search = self.search(next_hops, exit.table, Form::Indexed, exit.next_hop.clone(), &cut);
        search.name = next_hop_table_name(source.pipeline, exit.class);
        let from =
            |target, parameter| Assignment { target, value: Formula::Copy(self.program.wire(parameter)) };
        search.on_hit = vec![from(port, search.parameters[0])];
        // A program that writes the address has the last word on it.
        if exit.fields.iter().all(|(field, _)| *field != Field::EthDst) {
            search.on_hit.push(from(Field::EthDst.reg(), search.parameters[1]));
        }
        let branches = self.ways(search, &Condition::ALWAYS, Vec::new()).branches;
        Statement::If { branches, otherwise: vec![Statement::Drop] }
    }
}
