//! The flags that name chips and programs.

use std::path::PathBuf;

use clap::{Args, value_parser};

use crate::base::{Error, Result};
use crate::chip::Chip;
use crate::programs::{Front, Params, ProgramFile};
use crate::study::ProgramChoice;

#[derive(Args, Clone)]
#[command(next_help_heading = "Chip and program")]
pub struct Target {
    /// A chip file, or a built-in chip: tofino2 (default), tofino1, ideal-rmt, drmt, ideal-drmt
    #[arg(long, value_name = "C", num_args = 1, value_delimiter = None)]
    pub chip: Vec<String>,
    /// Override a field of the chip, such as stages=14
    #[arg(long, value_name = "FIELD=VALUE")]
    pub set: Vec<String>,
    /// A scheme (default resail, or with --vrfs strata; see `rmtsim list`), a pair such as resail+bsic, auto, a program file, or a P4 program as .json or .p4
    #[arg(long, value_name = "P")]
    pub program: Vec<String>,
    /// A program file that runs before the router, on the same chip; may be repeated
    #[arg(long, value_name = "P")]
    pub with: Vec<PathBuf>,
    /// A P4 program's entries: simple_switch_CLI commands, or a runtime JSON file; may be repeated
    #[arg(long, value_name = "F")]
    pub entries: Vec<PathBuf>,
    /// The LPM table of a P4 program that takes the routes, and perhaps its action and that action's arguments
    #[arg(long, value_name = "'TABLE [ACTION [ARG...]]'")]
    pub fib_table: Vec<String>,
    /// Set a parameter of a program, such as k=24, or ipv6.k=24 for one family
    #[arg(long, value_name = "NAME=VALUE")]
    pub param: Vec<String>,
    /// Limit recirculation [default: the chip's limit]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(Chip::MAX_PASSES)))]
    pub max_passes: Option<u32>,
}

impl Target {
    /// The same flags with these chips and programs where none was given.
    pub fn or(&self, chips: &[&str], programs: &[&str]) -> Self {
        let or = |given: &Vec<String>, default: &[&str]| match given.is_empty() {
            true => default.iter().map(|&name| name.to_owned()).collect(),
            false => given.clone(),
        };
        Self { chip: or(&self.chip, chips), program: or(&self.program, programs), ..self.clone() }
    }

    /// The files that the flags name. A chip or a program that is no file is a built-in one.
    pub fn paths(&self) -> Vec<PathBuf> {
        let named = self.chip.iter().chain(&self.program).map(PathBuf::from);
        let files = named.filter(|path| path.exists() || path.as_os_str() == "-");
        files.chain(self.with.clone()).chain(self.entries.clone()).collect()
    }

    /// The programs of `--with`.
    pub fn fronts(&self, params: &Params) -> Result<Vec<Front>> {
        self.with.iter().map(|path| ProgramFile::read(path, params).map(Front::new)).collect()
    }

    /// Gives the P4 programs among `choices` their entries, and tells them where routes go.
    pub fn fill_p4(&self, choices: &mut [ProgramChoice], has_routes: bool) -> Result<()> {
        let has_p4_flags = !self.entries.is_empty() || !self.fib_table.is_empty();
        if has_p4_flags && !choices.iter().any(|choice| matches!(choice, ProgramChoice::P4(_))) {
            return Err(Error::input(
                "--entries and --fib-table are for a P4 program; name one with --program",
            ));
        }
        for choice in choices {
            let ProgramChoice::P4(program) = choice else { continue };
            for path in &self.entries {
                program.add_entries(path)?;
            }
            if has_routes || !self.fib_table.is_empty() {
                program.take_routes(&self.fib_table)?;
            }
        }
        Ok(())
    }
}

/// Whether `setting`, which is like `NAME=VALUE`, sets `name`.
pub fn sets(setting: &str, name: &str) -> bool {
    setting.split('=').next().map(str::trim) == Some(name)
}
