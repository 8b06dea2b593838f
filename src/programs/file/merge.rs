//! One draft for a pair of schemes, since a file holds one program.

use std::collections::HashSet;

use crate::base::Result;
use crate::cram::{Draft, Program, Step, replace_tokens};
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
    let own: HashSet<String> = part.registers.iter().map(|(name, _)| name).chain(tables).cloned().collect();
    // A lookup's result, such as `table.hit`, goes by its table.
    let is_own = |token: &str| token.split('.').next().is_some_and(|head| own.contains(head));
    let renamed =
        |text: &str| replace_tokens(text, |token| is_own(token).then(|| format!("{prefix}{token}")));
    for (name, bits) in part.registers {
        whole.register(&format!("{prefix}{name}"), bits);
    }
    for mut table in part.tables {
        table.stored.name.insert_str(0, prefix);
        for text in table.texts_mut() {
            *text = renamed(text);
        }
        whole.table(table);
    }
    for mut step in part.steps {
        for name in step.after.iter_mut().chain(&mut step.lookups).chain([&mut step.name]) {
            name.insert_str(0, prefix);
        }
        for text in &mut step.statements {
            *text = renamed(text);
        }
        whole.steps.push(Step { family: part.families.first().copied(), ..step });
    }
}
