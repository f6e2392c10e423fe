//! The `platoon` command: arguments in, library calls, text out.

mod commands;
mod deploy;
mod options;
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
    // The status is 2 for an `InputError`, which the library's own error would hide.
    let unwrapped = |error: anyhow::Error| match error.downcast() {
        Ok(platoon::Error::Input(fault)) => fault.into(),
        Ok(other) => other.into(),
        Err(other) => other,
    };
    platoon_common::bus::exit_status(Cli::parse().command.run().map_err(unwrapped))
}
