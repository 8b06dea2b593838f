//! Tables, with their actions.

use super::super::entries::{self, Column, Matching, Naming};
use super::super::plan::{Part, Search};
use super::super::source::{Form, Source};
use super::assignments::Writer;
use super::placement;
use super::spelling::number;

impl Writer<'_> {
    /// Declares all that `search` needs, and returns the names by which its entries are added.
    pub fn search(&mut self, source: &Source, search: &Search) -> Naming {
        let action = self.names.declare(&format!("set_{}", search.name), "action");
        let mut naming = Naming { action, ..Naming::default() };
        self.declarations.gap();
        let mut default = "NoAction".to_owned();
        if let Form::Register(modify) = search.form {
            self.register(search, modify, &mut naming);
        } else {
            let variables = &self.speller.program.variables;
            let parameters = search.parameters.iter().chain(&search.found).map(|it| &variables[it.0]);
            naming.parameters = parameters.clone().map(|it| it.name.clone()).collect();
            let parameters: Vec<String> =
                parameters.map(|it| format!("bit<{}> {}", it.bits, it.name)).collect();
            let body = self.assignments(&search.on_hit);
            self.action(&naming.action, &parameters.join(", "), &body);
        }
        if !search.on_miss.is_empty() {
            default = self.names.declare(&format!("miss_{}", search.name), "action");
            let body = self.assignments(&search.on_miss);
            self.action(&default, "", &body);
        }
        self.selector(search, &mut naming);
        for part in &search.parts {
            naming.columns.push(self.column_names(&entries::columns(search, part)));
            if part.is_applied {
                self.table(source, search, part, &naming, &default);
            }
        }
        naming
    }

    pub fn action(&mut self, name: &str, parameters: &str, body: &str) {
        let is_short = !body.contains('\n') && name.len() + parameters.len() + body.len() < 80;
        let body = if is_short { format!(" {body} ").replace("  ", " ") } else { format!("\n{body}\n") };
        self.declarations.add(format!("action {name}({parameters}) {{{body}}}"));
    }

    /// A column goes by its expression, unless that is no name or is taken.
    fn column_names(&self, columns: &[Column]) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for column in columns {
            let text = self.speller.wire(&column.wire);
            let is_plain =
                column.wire.as_constant().is_none() && !text.starts_with('(') && !names.contains(&text);
            names.push(if is_plain { text } else { format!("column{}", names.len()) });
        }
        names
    }

    fn key(&self, search: &Search, part: &Part) -> Vec<String> {
        let (columns, is_tofino) = (entries::columns(search, part), self.speller.target.is_tofino());
        let element = |(column, name): (&Column, String)| {
            let kind = match column.matching {
                Matching::Partition if is_tofino => "atcam_partition_index",
                Matching::Exact | Matching::Partition => "exact",
                Matching::Ternary => "ternary",
            };
            match self.speller.wire(&column.wire) {
                text if text == name => format!("{text} : {kind};"),
                text => format!("{text} : {kind} @name(\"{name}\");"),
            }
        };
        let mut key: Vec<String> = columns.iter().zip(self.column_names(&columns)).map(element).collect();
        if let Form::Selector { hash_bits, .. } = search.form {
            key.extend(
                self.speller
                    .list(&search.key.slice(0, hash_bits))
                    .iter()
                    .map(|it| format!("{it} : selector;")),
            );
        }
        key
    }

    fn table(&mut self, source: &Source, search: &Search, part: &Part, naming: &Naming, on_miss: &str) {
        let (key, action) = (self.key(search, part), &naming.action);
        let mut lines = placement::annotations(source, search, part);
        if search.form == Form::Indexed && key.is_empty() {
            lines.clear();
        }
        let partitions = placement::partitions(source, search, part).map(|count| {
            let name = self.names.declare(&format!("{}_buckets", part.name), "unit");
            lines.insert(0, format!("Atcam(number_partitions = {count}) {name};"));
            format!("atcam = {name};")
        });
        lines.push(format!("table {} {{", part.name));
        match &key[..] {
            [] => {}
            [only] => lines.push(format!("key = {{ {only} }}")),
            _ => lines.push(format!("key = {{\n{}\n}}", key.join("\n"))),
        }
        if search.can_miss() {
            lines.push(format!("actions = {{ {action}; @defaultonly {on_miss}; }}"));
            if search.has_miss_action() || self.speller.target.is_tofino() {
                lines.push(format!("const default_action = {on_miss}();"));
            }
        } else {
            let data = match search.form {
                Form::Register(_) => Vec::new(),
                _ if key.is_empty() => entries::only_row(search, part),
                _ => entries::blank(search),
            };
            let data: Vec<String> = data.into_iter().map(number).collect();
            lines.push(format!(
                "actions = {{ {action}; }}\nconst default_action = {action}({});",
                data.join(", ")
            ));
        }
        lines.extend(
            naming.selector.iter().map(|selector| format!("implementation = {selector};")).chain(partitions),
        );
        if search.is_constant {
            lines.push(constant_entries(search, part, action));
        }
        // Beside constant entries, bmv2's compiler warns of a size, and Tofino's of none.
        if !key.is_empty() && (!search.is_constant || self.speller.target.is_tofino()) {
            lines.push(format!("size = {};", placement::size(source, search, part)));
        }
        self.declarations.add(lines.join("\n") + "\n}");
    }

    /// Declares the groups and their members, if `search` has any.
    fn selector(&mut self, search: &Search, naming: &mut Naming) {
        let Form::Selector { groups, largest, hash_bits } = search.form else { return };
        let mut name = |what: &str| self.names.declare(&format!("{}_{what}", search.name), "unit");
        let (selector, members) = (name("groups"), search.table.size);
        if self.speller.target.is_tofino() {
            let (profile, hash) = (name("members"), name("hash"));
            self.declarations.add(format!(
                "ActionProfile({members}) {profile};
                Hash<bit<{hash_bits}>>(HashAlgorithm_t.IDENTITY) {hash};
                ActionSelector({profile}, {hash}, SelectorMode_t.FAIR, {largest}, {groups}) {selector};"
            ));
            naming.storage = profile;
        } else {
            self.declarations
                .add(format!("action_selector(HashAlgorithm.identity, {members}, {hash_bits}) {selector};"));
        }
        naming.selector = Some(selector);
    }
}

/// Of the entries that match, the first wins.
fn constant_entries(search: &Search, part: &Part, action: &str) -> String {
    let (columns, mut lines) = (entries::columns(search, part), Vec::new());
    // Nothing here can fail.
    _ = entries::visit(search, part, |row| {
        let cell = |(&(value, cared), column): (&(u128, u128), &Column)| match cared.count_ones() {
            0 => "_".to_owned(),
            ones if ones == column.wire.width() => number(value),
            _ => format!("{} &&& {}", number(value), number(cared)),
        };
        let cells = row.cells.iter().zip(&columns).map(cell).collect::<Vec<_>>().join(", ");
        let cells = if columns.len() > 1 { format!("({cells})") } else { cells };
        let data: Vec<String> = row.data.iter().map(|&value| number(value)).collect();
        lines.push(format!("{cells} : {action}({});\n", data.join(", ")));
        Ok(())
    });
    format!("const entries = {{\n{}}}", lines.concat())
}
