//! One draft for a pair of schemes, since a file holds one program.

use std::collections::HashSet;

use crate::base::Result;
use crate::cram::{Draft, Program, Step, prefix_names};
use crate::programs::built::Built;

/// The parts of `built` as one program, in which each name has its part's prefix.
pub fn merged(built: &Built) -> Result<Program> {
    if let [only] = &built.parts[..] {
        return Ok(only.clone());
    }
    let mut whole = Draft::new(built.pipeline.families(), built.pipeline.hops.clone());
    for part in &built.parts {
        absorb(&mut whole, part.draft.clone(), built.prefix(part));
    }
    Ok(whole.validate()?)
}

fn absorb(whole: &mut Draft, part: Draft, prefix: &str) {
    let tables = part.tables.iter().map(|table| &table.stored.name);
    let own: HashSet<String> =
        part.registers.iter().map(|register| &register.0).chain(tables).cloned().collect();
    let rename = |text: &mut String| *text = prefix_names(text, prefix, &own);
    for (name, bits) in part.registers {
        whole.register(&format!("{prefix}{name}"), bits);
    }
    for mut table in part.tables {
        let texts = [&mut table.stored.name, &mut table.key].into_iter();
        texts.chain(&mut table.when).chain(&mut table.operand).for_each(rename);
        whole.table(table);
    }
    for mut step in part.steps {
        for name in step.after.iter_mut().chain([&mut step.name]) {
            name.insert_str(0, prefix);
        }
        step.lookups.iter_mut().chain(&mut step.statements).for_each(rename);
        whole.steps.push(Step { family: part.families.first().copied(), ..step });
    }
}
