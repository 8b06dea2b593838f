//! A design, written out for a real switch.

use super::Design;
use crate::base::Result;
use crate::base::folder::Folder;
use crate::compile::Outcome;
use crate::p4::export::{Export, Source, Target, Written};
use crate::sim::{Egress, PortMap, Ports};

impl Design {
    /// Writes its P4 and its entries, with the ports of a run from port to port; or nothing, if it does not fit.
    pub fn export(
        &mut self,
        target: Target,
        port_map: Option<&PortMap>,
        summary: &str,
        folder: Folder,
    ) -> Result<Option<Written>> {
        let Outcome::Fits(mapping) = &self.outcome else { return Ok(None) };
        let (ports, pipeline) = (Ports::new(&self.chip), &self.built.pipeline);
        let egress = match port_map {
            Some(map) => map.egress(&ports, &pipeline.hops, &mut self.report.warnings)?,
            None => Egress::by_next_hop(&ports, Vec::new()),
        };
        let port_of = |hop| egress.port(hop, Default::default(), 0).0.into();
        let export = Export::new(Source { target, chip: &self.chip, pipeline, mapping }, &port_of)?;
        let written = export.write(&folder, summary)?;
        folder.commit().map(|()| Some(written))
    }
}
