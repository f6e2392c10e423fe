//! The `platoon` command: arguments in, library calls, text out. The program and the Python package both
//! start it here.

mod commands;
mod launcher;
mod options;
mod terminal;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;
use platoon_library::Error;

use commands::Cli;
pub use commands::run::summary::print as print_summary;
pub use commands::solve::embedded::Solved;
pub use launcher::set_launcher;

/// Runs the command. The first argument is its own name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    // The status is 2 for an `InputError`, which the library's own error would hide.
    let unwrapped = |error: anyhow::Error| match error.downcast() {
        Ok(Error::Input(fault)) => fault.into(),
        Ok(other) => other.into(),
        Err(other) => other,
    };
    platoon_bus::exit_status(Cli::parse_from(arguments).run().map_err(unwrapped))
}
