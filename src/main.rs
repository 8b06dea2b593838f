//! The `rmtsim` command.

fn main() -> std::process::ExitCode {
    rmtsim::cli_main()
}
