//! Cuts a program down to some of its families, and keeps their answers.
//!
//! A step that waited for one that is left out waits for what that one waited for. The results of a
//! table that is left out become zeros, which is what they were for the packets that remain.

use std::collections::{BTreeSet, HashMap};

use crate::cram::{Draft, Program, Table, replace_tokens};
use crate::fib::Family;

/// The old position of each table and step that is left.
pub struct Kept {
    pub tables: Vec<usize>,
    pub steps: Vec<usize>,
}

/// Leaves in `draft`, a copy of `whole`'s, only what packets of `families` run.
pub fn keep(draft: &mut Draft, whole: &Program, families: &[Family]) -> Kept {
    let runs = |step: usize| whole.draft.steps[step].family.is_none_or(|family| families.contains(&family));
    let steps: Vec<usize> = (0..draft.steps.len()).filter(|&step| runs(step)).collect();
    let mut tables: Vec<usize> = steps.iter().flat_map(|&step| &whole.bodies[step].tables).copied().collect();
    tables.sort_unstable();
    draft.families = families.to_vec();
    if steps.len() == draft.steps.len() {
        return Kept { tables, steps };
    }

    let mut waits = vec![BTreeSet::new(); draft.steps.len()];
    for &step in &whole.order {
        for &before in &whole.bodies[step].after {
            let inherited = if runs(before) { BTreeSet::from([before]) } else { waits[before].clone() };
            waits[step].extend(inherited);
        }
        draft.steps[step].after = waits[step].iter().map(|&s| whole.draft.steps[s].name.clone()).collect();
    }
    draft.steps = steps.iter().map(|&step| draft.steps[step].clone()).collect();
    draft.tables = tables.iter().map(|&table| draft.tables[table].clone()).collect();

    let zeros = zeros_for_results(whole, &tables);
    let in_tables = draft.tables.iter_mut().flat_map(Table::texts_mut);
    for text in in_tables.chain(draft.steps.iter_mut().flat_map(|step| &mut step.statements)) {
        *text = replace_tokens(text, |token| zeros.get(token).cloned());
    }
    Kept { tables, steps }
}

/// The text of a zero of its width, for each result of the tables that are not among the sorted `kept`.
fn zeros_for_results<'a>(whole: &'a Program, kept: &[usize]) -> HashMap<&'a str, String> {
    let gone = whole.lookups.iter().enumerate().filter(|(table, _)| kept.binary_search(table).is_err());
    let results = gone.flat_map(|(_, access)| access.lookup.results());
    let mut zeros: HashMap<&str, String> = HashMap::new();
    for register in results.map(|reg| &whole.registers[reg.0]) {
        zeros.insert(&register.name, format!("{}w0", register.bits));
        if let Some(both_halves) = register.name.strip_suffix("_high") {
            zeros.entry(both_halves).or_insert_with(|| format!("({}w0 ++ 64w0)", register.bits));
        }
    }
    zeros
}
