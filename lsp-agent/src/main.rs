//! The lsp-agent as a program of its own; `platoon agent lsp` is the same.

use clap::Parser;

fn main() -> std::process::ExitCode {
    platoon_bus::exit_status(platoon_lsp_agent::Args::parse().run())
}
