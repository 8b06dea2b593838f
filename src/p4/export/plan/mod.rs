//! From operations that write each value once to the variables, tables and statements of a control block.

mod clumps;
mod contest;
mod cuts;
mod exits;
mod fields;
mod graph;
mod liveness;
mod next_hops;
mod program;
mod sharing;
mod statements;
mod tidy;

pub use fields::family_of;
pub use next_hops::{Neighbour, neighbours};
#[cfg(test)]
pub use program::PartId;
use program::Variable;
pub use program::{Assignment, Block, Home, Part, Program, Question, Search, Statement};

use std::collections::HashMap;

use super::flat::Flat;
use super::names::Scope;
use super::source::Source;
use super::target::Target;
use crate::pipeline::{ClassSet, Field, Reg, Register};
use graph::Graph;
use liveness::Liveness;
use statements::Drafter;

/// Also returns the names that the control block has so far.
pub fn plan(source: &Source, flat: &Flat, neighbours: &[Neighbour]) -> (Program, Scope) {
    let mut graph = Graph::new(flat);
    let clumps = clumps::clumps(source, flat, &mut graph);
    let mut drafter = Drafter { source, flat, graph: &graph, program: empty(flat), copies: Vec::new() };
    let port = Reg(flat.values.len());
    for clump in &clumps {
        drafter.add(clump);
    }
    let next_hops = next_hops::table(source, neighbours);
    for exit in &flat.exits {
        drafter.add_exit(exit, &next_hops, port);
    }
    let Drafter { mut program, copies, .. } = drafter;

    let owners = sharing::share(&mut program, flat, &graph, &copies);
    let carried = Liveness::of(&program, flat.exits.iter().map(|exit| exit.class)).carried;
    tidy::tidy(&mut program, &owners, source.target);
    for value in carried {
        let home = &mut program.variables[owners[value.0].0].home;
        if *home == Home::Metadata {
            *home = Home::Carried;
        }
    }
    tell_families_apart(&mut program, source, flat, &graph);
    let scope = give_names(&mut program);
    (program, scope)
}

/// A program with a variable for each value, and then one for the egress port.
fn empty(flat: &Flat) -> Program {
    let variable = |(value, Register { name, bits }): (usize, &Register)| {
        let home = Field::of(Reg(value)).map_or(Home::Metadata, |field| fields::home(flat, field));
        Variable { name: name.clone(), bits: *bits, compared_bits: 0, home }
    };
    let port =
        Variable { name: String::new(), bits: Target::PORT_BITS, compared_bits: 0, home: Home::EgressPort };
    Program {
        variables: flat.values.iter().enumerate().map(variable).chain([port]).collect(),
        searches: Vec::new(),
        passes: Vec::new(),
        rewritten: Vec::new(),
        inspects_transport: fields::inspecting_transport(flat),
    }
}

/// Where each class has its own variable for one register, the class goes into its name.
fn tell_families_apart(program: &mut Program, source: &Source, flat: &Flat, graph: &Graph) {
    let mut by_name: HashMap<String, Vec<(usize, ClassSet)>> = HashMap::new();
    for (value, (variable, maker)) in program.variables.iter().zip(&graph.makers).enumerate() {
        if let (Home::Metadata | Home::Carried, Some(maker)) = (variable.home, maker) {
            by_name.entry(variable.name.clone()).or_default().push((value, flat.ops[*maker].classes));
        }
    }
    for namesakes in by_name.values().filter(|all| all.iter().any(|one| one.1 != all[0].1)) {
        for &(value, classes) in namesakes.iter().filter(|(_, classes)| classes.count() == 1) {
            program.variables[value]
                .name
                .extend(classes.iter().map(|it| format!("_{}", source.pipeline.classes[it].name)));
        }
    }
}

fn give_names(program: &mut Program) -> Scope {
    let (mut metadata, mut control) = (Scope::default(), Scope::default());
    for variable in &mut program.variables {
        let is_a_field = Field::ALL.iter().any(|field| field.name() == variable.name);
        match variable.home {
            Home::Metadata | Home::Carried if is_a_field => {
                variable.name = metadata.declare(&format!("new_{}", variable.name), "bits");
            }
            Home::Copied(_) | Home::Metadata | Home::Carried => {
                variable.name = metadata.declare(&variable.name, "bits");
            }
            _ => {}
        }
    }
    for search in &mut program.searches {
        search.name = control.declare(&search.name, "table");
    }
    for search in &mut program.searches {
        let is_cut = search.parts.len() > 1;
        for (index, part) in search.parts.iter_mut().enumerate() {
            part.name = match is_cut {
                true => control.declare(&format!("{}_part{index}", search.name), "table"),
                false => search.name.clone(),
            };
        }
        let mut parameters = Scope::default();
        for parameter in search.parameters.iter().chain(&search.found) {
            let name = &mut program.variables[parameter.0].name;
            *name = parameters.declare(name, "data");
        }
    }
    control
}
