//! `rmtsim completions` and `rmtsim man`.

use clap::CommandFactory;

use super::terminal::Terminal;
use super::{Cli, Status};
use crate::base::{Error, Result};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmtsim completions bash > ~/.local/share/bash-completion/completions/rmtsim"
)]
pub struct Completions {
    shell: clap_complete::Shell,
}

pub fn completions(args: &Completions, terminal: &Terminal) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "rmtsim", &mut script);
    terminal.print(&String::from_utf8_lossy(&script)).map(|()| Status::Done)
}

pub fn man(terminal: &Terminal) -> Result<Status> {
    let mut page = Vec::new();
    clap_mangen::Man::new(Cli::command()).render(&mut page).map_err(Error::internal)?;
    terminal.print(&String::from_utf8_lossy(&page)).map(|()| Status::Done)
}
