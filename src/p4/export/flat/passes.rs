//! A P4 table runs in one pass, so one that lies across the end of the pipe becomes two.

use super::super::condition::Condition;
use super::super::formula::Formula;
use super::super::source::{Form, Source};
use super::list::{Flat, FlatOp, Query, Work};
use crate::base::{Error, Result};
use crate::compile::Piece;
use crate::pipeline::Reg;

pub fn cut_between_passes(flat: &mut Flat, source: &Source) -> Result<()> {
    for op in std::mem::take(&mut flat.ops) {
        match op.query().filter(|_| source.pass(op.first) != source.pass(op.last)) {
            Some(query) if matches!(source.form(query.table), Form::Register(_)) => {
                let name = &source.table(query.table).name;
                return Err(Error::input(format!(
                    "the register table `{name}` lies in two passes, which P4 cannot say; make it smaller"
                )));
            }
            Some(query) => {
                let pieces = &source.mapping.pieces[query.table];
                let shares: Vec<&[Piece]> =
                    pieces.chunk_by(|a, b| source.pass(a.time) == source.pass(b.time)).collect();
                search_in_turn(flat, &op, query, &shares);
            }
            None => flat.ops.push(op),
        }
    }
    Ok(())
}

/// Makes the results of `query` those of the first of its `shares` that hits.
fn search_in_turn(flat: &mut Flat, op: &FlatOp, query: &Query, shares: &[&[Piece]]) {
    let results = op.results();
    let twins = |flat: &mut Flat| -> Vec<Reg> {
        let twin =
            |&result: &Reg| flat.declare(flat.values[result.0].name.clone(), flat.values[result.0].bits);
        results.iter().map(twin).collect()
    };
    let mut found: Option<Vec<Reg>> = None;
    for (index, pieces) in shares.iter().enumerate() {
        let (first, last) = (&pieces[0], &pieces[pieces.len() - 1]);
        let own = twins(flat);
        let (data, hit) = (own[..query.data.len()].to_vec(), own[query.data.len()]);
        let work =
            Work::Query(Query { slots: first.slots.start..last.slots.end, hit, data, ..query.clone() });
        flat.ops.push(FlatOp { first: first.time, last: last.time, work, ..op.clone() });
        let Some(earlier) = found.replace(own.clone()) else { continue };

        let joined = if index + 1 == shares.len() { results.clone() } else { twins(flat) };
        let when = Condition::flag(earlier[query.data.len()]);
        for ((&result, earlier), own) in joined.iter().zip(earlier).zip(own) {
            let work =
                Work::Write { result, value: Formula::Copy(flat.wire(earlier)), otherwise: flat.wire(own) };
            flat.ops.push(FlatOp {
                classes: op.classes,
                when: when.clone(),
                first: last.time,
                last: last.time,
                work,
            });
        }
        found = Some(joined);
    }
}
