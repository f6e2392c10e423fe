//! The `platoon` command: arguments in, library calls, text out.

mod commands;
mod deploy;
mod options;
mod overwriting;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// Pods from rival delivery companies cross a city, and travel together where each pays less.
#[derive(Parser)]
#[command(name = "platoon", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    platoon_common::bus::exit_status(Cli::parse().command.run())
}
