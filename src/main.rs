//! The `platoon` command: arguments in, library calls, text out.

mod commands;
mod terminal;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::Parser;
use platoon_common::input::InputError;

/// Pods from rival delivery companies cross a city, and travel together where each pays less.
#[derive(Parser)]
#[command(name = "platoon", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        // The reader of standard output has seen enough, as `head` does.
        Err(error)
            if error
                .downcast_ref::<std::io::Error>()
                .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error:#}");
            let bad_input = error.chain().any(|cause| cause.is::<InputError>());
            ExitCode::from(if bad_input { 2 } else { 1 })
        }
    }
}
