//! The switches that a program can be written for.

use crate::base::{Error, Result};
use crate::chip::{Chip, Core};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Bmv2,
    Tofino1,
    Tofino2,
}

/// A Tofino pipe has this many device port numbers, of which this many lead to the front panel.
const NUMBERS_IN_A_PIPE: u32 = 128;
const FRONT_CHANNELS: u32 = 64;

impl Target {
    /// The port that drops a packet on bmv2, and that no Tofino has.
    pub const NO_PORT: u32 = 511;
    pub const PORT_BITS: u32 = 9;

    /// The Tofino that `chip` is. It may have less of anything than the real one, but no more.
    pub fn tofino(chip: &Chip) -> Result<Self> {
        let refuse = |cause: &str| {
            let advice = "use --chip tofino2, --chip tofino1 or --target bmv2";
            Err(Error::input(format!("the chip `{}` is no Tofino: {cause}; {advice}", chip.name)))
        };
        let Core::Rmt(own) = chip.core else { return refuse("it has processors in place of stages") };
        let named = chip.name.to_lowercase().replace(['-', '_', ' '], "");
        let Some(target) = [Self::Tofino1, Self::Tofino2].into_iter().find(|it| named.contains(it.name()))
        else {
            return refuse("its name has neither `tofino1` nor `tofino2` in it");
        };
        let real = Chip::built_in(target.name())?;
        let Core::Rmt(limits) = real.core else { return Err(Error::internal("a Tofino has no stages")) };
        let differences = [
            ("stages", own.stages > limits.stages),
            ("sram_pages", chip.sram_pages > real.sram_pages),
            ("tcam_blocks", chip.tcam_blocks > real.tcam_blocks),
            ("page_words", chip.page_words != real.page_words),
            ("word_bits", chip.word_bits != real.word_bits),
            ("block_entries", chip.block_entries != real.block_entries),
            ("block_bits", chip.block_bits != real.block_bits),
            ("packing", chip.packing != real.packing),
            ("alu_depth", chip.alu_depth != real.alu_depth),
            ("tables", own.tables > limits.tables),
            ("hashed_tables", own.hashed_tables > limits.hashed_tables),
            ("ternary_tables", own.ternary_tables > limits.ternary_tables),
            ("exact_key_bytes", own.exact_key_bytes > limits.exact_key_bytes),
            ("ternary_key_bytes", own.ternary_key_bytes > limits.ternary_key_bytes),
            ("alus", own.alus > limits.alus),
            ("instructions", own.instructions > limits.instructions),
            ("stateful_alus", own.stateful_alus > limits.stateful_alus),
            ("statistics_alus", own.statistics_alus > limits.statistics_alus),
            ("gateways", own.gateways > limits.gateways),
            ("hash_units", own.hash_units > limits.hash_units),
            ("phv_bits", chip.phv_bits > real.phv_bits),
            ("pipes", chip.pipes > real.pipes),
            ("ports", chip.ports > FRONT_CHANNELS),
        ];
        match differences.into_iter().find(|&(_, differs)| differs) {
            Some((field, _)) => refuse(&format!("the real {} does not offer its `{field}`", target.name())),
            None => Ok(target),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Bmv2 => "bmv2",
            Self::Tofino1 => "tofino1",
            Self::Tofino2 => "tofino2",
        }
    }

    /// What the P4 compiler calls it.
    pub fn compiler_name(self) -> &'static str {
        if self == Self::Tofino1 { "tofino" } else { self.name() }
    }

    pub fn architecture(self) -> &'static str {
        match self {
            Self::Bmv2 => "v1model",
            Self::Tofino1 => "tna",
            Self::Tofino2 => "t2na",
        }
    }

    pub fn is_tofino(self) -> bool {
        self != Self::Bmv2
    }

    /// The number, within its pipe, of a port that recirculates in every pipe.
    pub fn recirculation_port(self) -> u32 {
        if self == Self::Tofino1 { 68 } else { 6 }
    }

    /// The number by which a program knows the front port `port` of `chip`.
    pub fn device_port(self, port: u32, chip: &Chip) -> Result<u32> {
        let first_channel = match self {
            Self::Bmv2 if port < Self::NO_PORT => return Ok(port),
            Self::Bmv2 => {
                let last = Self::NO_PORT - 1;
                let advice = "choose others with --port-map";
                return Err(Error::input(format!("bmv2 has no port {port}, only 0 to {last}; {advice}")));
            }
            Self::Tofino1 => 0,
            Self::Tofino2 => 8,
        };
        let channels = FRONT_CHANNELS / chip.ports.next_power_of_two();
        Ok(port / chip.ports * NUMBERS_IN_A_PIPE + first_channel + port % chip.ports * channels)
    }
}
