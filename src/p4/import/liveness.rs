//! Takes out the assignments that nothing reads, and finds what each control takes and leaves.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::translator::Translator;
use crate::pipeline::{Effect, Operation, ParseStep, Reg};

impl Translator<'_> {
    /// What the switch and the deparser read once a control is done.
    fn read_outside(&self) -> BTreeSet<Reg> {
        let framing = &self.framing;
        let mut read = framing.signals.read_by_the_switch();
        read.extend(framing.field_lists.values().flatten());
        read.extend(framing.added_bytes.iter().chain(&framing.removed_bytes));
        read.extend(framing.emitted.iter().flat_map(|emitted| emitted.reads()));
        for checksum in &framing.updated {
            read.extend(checksum.before.iter().flat_map(ParseStep::reads));
            read.extend(checksum.when.reads().into_iter().chain(checksum.digest.input.reads()));
        }
        if framing.clones_in_egress {
            read.extend(
                self.headers
                    .all
                    .iter()
                    .filter(|header| header.valid.is_some())
                    .flat_map(|header| header.registers()),
            );
        }
        read
    }

    pub fn trim(&mut self) {
        let mut live = self.read_outside();
        let mut ingress: Vec<_> =
            self.pipeline.operations.drain(..).zip(self.framing.places.drain(..)).collect();
        let mut egress = ingress.split_off(self.framing.first_of_egress);
        // What is live flows backwards, so egress comes first.
        let egress_outputs = trim_control(&mut egress, &mut live);
        let ingress_outputs = trim_control(&mut ingress, &mut live);
        self.framing.first_of_egress = ingress.len();
        (self.pipeline.operations, self.framing.places) = ingress.into_iter().chain(egress).unzip();

        let mut ingress_inputs = self.written_outside.clone();
        ingress_inputs.extend(self.framing.field_lists.values().flatten());
        let mut egress_inputs = ingress_inputs.clone();
        egress_inputs.extend(&ingress_outputs);
        if self.framing.clones_in_egress {
            egress_inputs.extend(&egress_outputs);
        }
        self.framing.inputs = [ingress_inputs, egress_inputs];
        self.framing.outputs = [ingress_outputs, egress_outputs];
        // A checksum that is verified for no one need not be.
        if !live.contains(&self.framing.signals.checksum_error) {
            self.framing.verified.clear();
        }
    }
}

/// Keeps the `operations`, each with its place, that what is `live` after them needs, and returns the live
/// registers that they write. Afterwards `live` has what they read too.
fn trim_control(operations: &mut Vec<(Operation, Arc<str>)>, live: &mut BTreeSet<Reg>) -> Vec<Reg> {
    let at_its_end = live.clone();
    operations.reverse();
    operations.retain(|(operation, _)| is_needed(operation, live));
    operations.reverse();
    let written: BTreeSet<Reg> = operations.iter().flat_map(|(operation, _)| operation.writes()).collect();
    written.intersection(&at_its_end).copied().collect()
}

/// Whether `operation` looks a table up or writes a `live` register. If so, what it reads is live too.
fn is_needed(operation: &Operation, live: &mut BTreeSet<Reg>) -> bool {
    let needed = matches!(operation.effect, Effect::Lookup(_))
        || operation.writes().iter().any(|reg| live.contains(reg));
    if needed {
        live.extend(operation.reads());
    }
    needed
}
