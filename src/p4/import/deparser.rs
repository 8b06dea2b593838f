//! The deparser as a list of headers.

use super::translator::Translator;
use crate::base::{Error, Result};
use crate::p4::document::Deparser;
use crate::pipeline::Emitted;

const MOST_EMITTED_BYTES: u32 = 65_535;

impl Translator<'_> {
    pub fn deparser(&mut self, deparser: &Deparser) -> Result<()> {
        if let Some(primitive) = deparser.primitives.first() {
            self.locate(primitive.source_info.as_ref());
            return Err(Error::input(format!("`{}` in a deparser is not supported", primitive.op)));
        }
        let mut bits = 0;
        for name in &deparser.order {
            let header = &self.headers.all[self.headers.header(name)?];
            let [before, after] = header.fixed_parts()?;
            bits += header.fields.iter().map(|field| field.wire.width()).sum::<u32>().max(8);
            if bits / 8 > MOST_EMITTED_BYTES {
                return Err(Error::input(format!(
                    "a deparser of more than {MOST_EMITTED_BYTES} bytes is not supported"
                )));
            }
            let variable = header.varbit();
            let (valid, fixed_bytes) = (header.validity(), header.fixed_bytes());
            self.framing.emitted.push(Emitted { valid, fixed_bytes, before, variable, after });
        }
        Ok(())
    }
}
