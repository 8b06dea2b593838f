//! A program with its entries, and how parts and other programs are joined to it.

use std::sync::Arc;

use super::params::Params;
use super::updaters::{Dispatcher, Shifted};
use crate::base::Result;
use crate::cram::{Draft, Metrics, Program};
use crate::fib::Family;
use crate::pipeline::{Filter, Joining, Pipeline, Updater};

/// One family's part of a program.
pub struct Part {
    pub family: Family,
    pub draft: Draft,
    /// The value that each parameter took.
    pub params: Vec<(&'static str, String)>,
    pub updater: Option<Box<dyn Updater>>,
}

pub struct Built {
    pub name: String,
    /// The value that each parameter took.
    pub params: Vec<(String, String)>,
    /// The CRAM program, or one for each family.
    pub parts: Vec<Program>,
    /// The programs in front of it.
    pub fronts: Vec<Arc<Built>>,
    /// All of these, as they are compiled and run.
    pub pipeline: Pipeline,
    /// Present if it was built with headroom.
    pub updater: Option<Box<dyn Updater>>,
    /// What was left out of its entries.
    pub warnings: Vec<String>,
    /// What was done to fill its tables.
    pub notes: Vec<String>,
}

impl Built {
    /// One `part`, or one for each family, with no parameters and no updates.
    pub fn of(name: &str, parts: Vec<Program>) -> Self {
        let pipeline = match &parts[..] {
            [only] => only.pipeline(),
            _ => side_by_side(&parts),
        };
        Self { parts, ..Self::of_pipeline(name, pipeline) }
    }

    /// A program that was not written in the CRAM model.
    pub fn of_pipeline(name: &str, pipeline: Pipeline) -> Self {
        let (params, parts, fronts, warnings, notes) = Default::default();
        Self { name: name.to_owned(), params, parts, fronts, pipeline, updater: None, warnings, notes }
    }

    /// Joins one or two `parts` into one program.
    pub fn assemble(name: &str, parts: Vec<Part>, with_updater: bool) -> Result<Self> {
        let names: Vec<&str> = parts.iter().flat_map(|part| &part.params).map(|param| param.0).collect();
        let (mut programs, mut params) = (Vec::new(), Vec::new());
        let mut updaters = Dispatcher::default();
        let mut first_table = 0;
        for Part { family, draft, params: own, updater } in parts {
            for (name, value) in own {
                let shared = names.iter().filter(|&&other| other == name).count() > 1;
                params.push((if shared { Params::qualify(family, name) } else { name.to_owned() }, value));
            }
            if let Some(updater) = updater {
                updaters.add(family, family.bits(), Box::new(Shifted { first_table, updater }));
            }
            first_table += draft.tables.len();
            programs.push(draft.validate()?);
        }
        let updater = with_updater.then(|| Box::new(updaters) as _);
        Ok(Self { params, updater, ..Self::of(name, programs) })
    }

    /// The whole router: `fronts`, this program, and then the choice among an ECMP group's paths.
    pub fn complete(mut self, fronts: Vec<Arc<Built>>) -> Self {
        if !fronts.is_empty() {
            let filters: Vec<Filter> =
                fronts.iter().map(|front| Filter { name: &front.name, pipeline: &front.pipeline }).collect();
            self.pipeline = self.pipeline.behind(&filters);
            let first_table = filters.iter().map(|filter| filter.pipeline.tables.len()).sum();
            self.updater = self.updater.map(|updater| Box::new(Shifted { first_table, updater }) as _);
        }
        self.pipeline.pick_paths();
        Self { fronts, ..self }
    }

    /// What goes before the names of one of its `parts`.
    pub fn prefix(&self, part: &Program) -> &'static str {
        if self.parts.len() > 1 { prefix_of(part) } else { "" }
    }

    /// The measures of its own parts.
    pub fn metrics(&self) -> Metrics {
        self.parts.iter().map(Program::metrics).fold(Metrics::default(), Metrics::beside)
    }
}

fn prefix_of(part: &Program) -> &'static str {
    if part.draft.families == [Family::Ipv4] { "v4_" } else { "v6_" }
}

/// The pipeline in which each of `parts` routes its own family.
fn side_by_side(parts: &[Program]) -> Pipeline {
    let pipelines: Vec<Pipeline> = parts.iter().map(Program::pipeline).collect();
    let families: Vec<Family> = pipelines.iter().flat_map(Pipeline::families).collect();
    let hop_bits =
        pipelines.iter().map(|part| part.registers[part.outputs.next_hop.0].bits).max().unwrap_or(1);
    let hops = pipelines.first().map(|part| part.hops.clone()).unwrap_or_default();
    let mut whole = Pipeline::standard(&families, hops, hop_bits);
    for ((part, pipeline), family) in parts.iter().zip(&pipelines).zip(families) {
        let (guard, next_hop) = (vec![whole.is_of(family.into())], Some(whole.outputs.next_hop));
        whole.append(pipeline, &Joining { prefix: prefix_of(part).to_owned(), guard, next_hop });
        whole.router = pipeline.router;
    }
    whole
}
