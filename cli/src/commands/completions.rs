//! `platoon completions`

use std::io::Write;

/// Print a script that completes commands and flags in your shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  platoon completions bash > ~/.local/share/bash-completion/completions/platoon
  platoon completions fish > ~/.config/fish/completions/platoon.fish")]
pub(crate) struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

impl Args {
    pub(crate) fn run(self, mut command: clap::Command) -> anyhow::Result<()> {
        // The generator panics on a closed pipe, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "platoon", &mut script);
        Ok(std::io::stdout().write_all(&script)?)
    }
}
