//! Cuts a program down to some of its families, and keeps their answers.
//!
//! A step that waited for one that is left out waits for what that one waited for. The results of a
//! table that is left out become zeros, which is what they were for the packets that remain.

use std::collections::{BTreeSet, HashMap};

use crate::cram::{Draft, Program};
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

    let gone = whole.lookups.iter().enumerate().filter(|(table, _)| tables.binary_search(table).is_err());
    let results = gone.flat_map(|(_, access)| access.lookup.results());
    let mut zeros: HashMap<&str, String> = HashMap::new();
    for register in results.map(|reg| &whole.registers[reg.0]) {
        zeros.insert(&register.name, format!("{}w0", register.bits));
        if let Some(both_halves) = register.name.strip_suffix("_high") {
            zeros.entry(both_halves).or_insert_with(|| format!("({}w0 ++ 64w0)", register.bits));
        }
    }
    let in_tables =
        draft.tables.iter_mut().flat_map(|t| t.when.iter_mut().chain(&mut t.operand).chain([&mut t.key]));
    for text in in_tables.chain(draft.steps.iter_mut().flat_map(|step| &mut step.statements)) {
        *text = with_zeros(text, &zeros);
    }
    Kept { tables, steps }
}

/// `text` with the `zeros` in place of their registers.
fn with_zeros(text: &str, zeros: &HashMap<&str, String>) -> String {
    let ends_word = |c: char| !(c.is_ascii_alphanumeric() || c == '_' || c == '.');
    let (mut changed, mut quoted) = (String::new(), false);
    for piece in text.split_inclusive(ends_word) {
        let word = piece.trim_end_matches(ends_word);
        match zeros.get(word).filter(|_| !quoted) {
            Some(zero) => changed += &format!("{zero}{}", &piece[word.len()..]),
            None => changed += piece,
        }
        quoted ^= piece.ends_with('\'');
    }
    changed
}
