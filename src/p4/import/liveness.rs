//! Takes out the assignments that nothing reads, and finds what each control takes and leaves.

use std::collections::BTreeSet;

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
        let mut outputs = [&mut egress, &mut ingress].map(|part| {
            let at_its_end = live.clone();
            part.reverse();
            part.retain(|(operation, _)| is_needed(operation, &mut live));
            part.reverse();
            let written: BTreeSet<Reg> = part.iter().flat_map(|(operation, _)| operation.writes()).collect();
            Vec::from_iter(written.intersection(&at_its_end).copied())
        });
        outputs.reverse();
        self.framing.first_of_egress = ingress.len();
        (self.pipeline.operations, self.framing.places) = ingress.into_iter().chain(egress).unzip();

        let mut inputs = self.written_outside.clone();
        inputs.extend(self.framing.field_lists.values().flatten());
        let mut of_egress = inputs.clone();
        of_egress.extend(outputs.iter().take(1 + usize::from(self.framing.clones_in_egress)).flatten());
        (self.framing.inputs, self.framing.outputs) = ([inputs, of_egress], outputs);
        // A checksum that is verified for no one need not be.
        if !live.contains(&self.framing.signals.checksum_error) {
            self.framing.verified.clear();
        }
    }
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
