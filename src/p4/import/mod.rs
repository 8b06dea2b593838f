//! The front end for P4: a v1model program, as p4c compiles it for bmv2, becomes a pipeline.
//!
//! Where P4 leaves something undefined, the meaning is that of bmv2's `simple_switch`.

mod arithmetic;
mod control;
mod deparser;
mod hashes;
mod header_ops;
mod headers;
mod liveness;
mod node;
mod order;
mod parser;
mod primitives;
mod requests;
mod signals;
mod state;
mod syntax;
mod tables;
mod translator;
mod wiring;

pub use headers::Headers;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::catalog::Catalog;
use super::document::Document;
use super::entries::ControlPlane;
use crate::base::{Error, Result};
use crate::pipeline::{Framing, Pipeline, TableId};
use translator::Translator;

pub struct Translated {
    pub pipeline: Pipeline,
    /// The tables that hold each array of the catalog that the program uses.
    pub arrays: BTreeMap<usize, Vec<TableId>>,
    pub warnings: Vec<String>,
}

pub fn translate(
    document: &Document,
    headers: &Headers,
    catalog: &Catalog,
    plane: &ControlPlane,
) -> Result<Translated> {
    if let Some(instance) = document.extern_instances.first() {
        return Err(Error::input(format!(
            "the extern `{}`, of type `{}`, is not supported",
            instance.name, instance.kind
        )));
    }
    let (pipeline, signals) = signals::start(headers)?;
    let framing = Framing {
        replication: plane.groups.replication()?,
        first_of_egress: usize::MAX,
        ..Framing::new(signals)
    };
    let mut translator = Translator {
        document,
        headers,
        catalog,
        plane,
        pipeline,
        framing,
        guard: Vec::new(),
        place: "the program".into(),
        fragment: String::new(),
        arguments: Vec::new(),
        steps: None,
        written_outside: signals.written_by_the_switch(),
        arrays: BTreeMap::new(),
        resized: Vec::new(),
        warnings: plane.warnings.clone(),
        emitted: 0,
    };
    translator.whole_program().map_err(|error| Error::at(&translator.place, error))?;
    let Translator { mut pipeline, framing, arrays, warnings, .. } = translator;
    pipeline.framing = Some(Arc::new(framing));
    Ok(Translated { pipeline, arrays, warnings: warnings.into_iter().collect() })
}

impl Translator<'_> {
    fn whole_program(&mut self) -> Result<()> {
        let document = self.document;
        let not_v1model =
            || Error::input("only the v1model architecture is supported; compile it with p4c-bm2-ss");
        let ([parser], [deparser]) = (&document.parsers[..], &document.deparsers[..]) else {
            return Err(not_v1model());
        };
        if parser.name != "parser" || deparser.name != "deparser" {
            return Err(not_v1model());
        }
        self.describe_metadata()?;
        self.parser(parser)?;
        self.deparser(deparser)?;
        for checksum in &document.checksums {
            if checksum.verify != Some(false) {
                let verified = self.checksum(checksum, true)?;
                self.framing.verified.push(verified);
            }
            if checksum.update != Some(false) {
                let updated = self.checksum(checksum, false)?;
                self.framing.updated.push(updated);
            }
        }
        self.pipeline.parsed = self.pipeline.registers.len();
        self.framing.parser.registers = self.pipeline.parsed;
        for (name, class) in [("ingress", Framing::INGRESS), ("egress", Framing::EGRESS)] {
            let position =
                document.pipelines.iter().position(|control| control.name == name).ok_or_else(not_v1model)?;
            if class == Framing::EGRESS {
                self.framing.first_of_egress = self.pipeline.operations.len();
            }
            self.guard = vec![self.pipeline.is_of(class)];
            let first_table = document.pipelines[..position].iter().map(|control| control.tables.len()).sum();
            self.control(&document.pipelines[position], first_table)?;
        }
        self.forget_unread_lengths();
        self.trim();
        self.note_queue_fields();
        Ok(())
    }
}
