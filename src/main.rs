//! The `rmtsim` command.

#[global_allocator]
static ALLOCATOR: rmtsim::CliAllocator = rmtsim::CliAllocator;

fn main() -> std::process::ExitCode {
    rmtsim::cli_main()
}
