//! The `platoon` command: arguments in, library calls, text out. The program and the Python package both
//! start it here.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::OnceLock;

use clap::Parser;

pub use crate::commands::run::summary::print as print_summary;
pub use crate::commands::solve::embedded::Solved;
use crate::{Error, commands};

static LAUNCHER: OnceLock<PathBuf> = OnceLock::new();

/// Pods from rival delivery companies cross a city, and travel together where each pays less.
#[derive(Parser)]
#[command(name = "platoon", bin_name = "platoon", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// Runs the command. The first argument is its own name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    // The status is 2 for an `InputError`, which the library's own error would hide.
    let unwrapped = |error: anyhow::Error| match error.downcast() {
        Ok(Error::Input(fault)) => fault.into(),
        Ok(other) => other.into(),
        Err(other) => other,
    };
    platoon_common::bus::exit_status(Cli::parse_from(arguments).command.run().map_err(unwrapped))
}

/// Names the script that starts the command, where this process is an interpreter and not the program.
pub fn set_launcher(script: PathBuf) {
    LAUNCHER.get_or_init(|| script);
}

/// The script that [`set_launcher`] named.
pub(crate) fn launcher() -> Option<&'static PathBuf> {
    LAUNCHER.get()
}

/// What to start for another `platoon` process, such as an agent.
pub(crate) fn this_program() -> io::Result<PathBuf> {
    launcher().cloned().map_or_else(std::env::current_exe, Ok)
}
