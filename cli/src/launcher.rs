//! How this command is started once more.

use std::io;
use std::path::PathBuf;
use std::sync::OnceLock;

static LAUNCHER: OnceLock<PathBuf> = OnceLock::new();

/// Names the script that starts the command, where this process is an interpreter and not the program.
pub fn set_launcher(script: PathBuf) {
    LAUNCHER.get_or_init(|| script);
}

pub(crate) fn is_interpreter() -> bool {
    LAUNCHER.get().is_some()
}

/// What to start for another `platoon` process, such as an agent.
pub(crate) fn this_program() -> io::Result<PathBuf> {
    LAUNCHER.get().cloned().map_or_else(std::env::current_exe, Ok)
}
