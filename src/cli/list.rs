//! `rmtsim list`.

use super::Status;
use super::terminal::Terminal;
use crate::base::names::unknown;
use crate::base::{Error, Result};
use crate::chip::{self, Chip, Core};
use crate::programs;
use crate::report::style::{row, table};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmtsim list tofino2 > my-chip.ron")]
pub struct Args {
    /// Print this built-in chip's file, to edit and pass to --chip
    chip: Option<String>,
    /// The same as the argument
    #[arg(long = "chip", value_name = "CHIP", conflicts_with = "chip")]
    chip_flag: Option<String>,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let text = match args.chip.as_ref().or(args.chip_flag.as_ref()) {
        Some(name) => {
            let file = chip::builtin(name)
                .ok_or_else(|| Error::input(unknown("chip", name, chip::BUILTINS.map(|chip| chip.0))));
            file?.to_owned()
        }
        None => format!("{}\n{}", chips()?, schemes()),
    };
    terminal.print(&text).map(|()| Status::Done)
}

fn chips() -> Result<String> {
    let mut rows = Vec::new();
    for (name, file) in chip::BUILTINS {
        let chip: Chip = chip::Source::of(name, file).chip::<&str>([])?;
        let core = match chip.core {
            Core::Rmt(rmt) => format!("RMT, {} stages", rmt.stages),
            Core::Drmt(drmt) => format!("dRMT, {} processors", drmt.processors),
        };
        let (pages, blocks) = (chip.sram_pages * chip.units(), chip.tcam_blocks * chip.units());
        let facts = format!(
            "{pages} SRAM pages, {blocks} TCAM blocks, ALU depth {}, {} GHz",
            chip.alu_depth, chip.clock_ghz
        );
        rows.push(row(["", name, &core, &facts]));
    }
    Ok(format!(
        "Chips (--chip; `rmtsim list CHIP` prints one, with every field of --set)\n{}",
        table(&rows, &[1, 2, 3])
    ))
}

fn schemes() -> String {
    let mut rows = Vec::new();
    for scheme in programs::BUILTINS {
        let families = if let [only] = scheme.families { only.to_string() } else { "both".to_owned() };
        rows.push(row([
            "",
            scheme.name,
            &families,
            if scheme.updates { "updates" } else { "" },
            scheme.about,
        ]));
        rows.extend(
            scheme.params.iter().map(|(name, about)| row(["", "", "", "", &format!("  {name}: {about}")])),
        );
    }
    rows.push(row(["", "auto", "both", "updates", "whichever of these suits the table and the chip best"]));
    format!(
        "Programs (--program, or A+B for A on IPv4 and B on IPv6) and parameters (--param)\n{}",
        table(&rows, &[1, 2, 3, 4])
    )
}
