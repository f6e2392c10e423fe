//! `platoon init`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use platoon_input::{self as input, Fault, InputError};
use platoon_sim::Scenario;

/// Write a commented scenario to start from: the working day of builtin:same-day
#[derive(clap::Args)]
#[command(after_help = "Example:\n  platoon init && platoon run scenario.toml")]
pub(crate) struct Args {
    /// The file to write, or a folder for scenario.toml
    #[arg(default_value = "scenario.toml")]
    file: PathBuf,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let file = if self.file.is_dir() { self.file.join("scenario.toml") } else { self.file };
        if file.exists() {
            let fault = Fault::new("this file exists, and is left as it is").in_file(&file);
            return Err(InputError::from(fault.help("name another: platoon init other.toml")).into());
        }
        input::write_atomically(&file, |out| out.write_all(Scenario::SAME_DAY.as_bytes()))
            .with_context(|| format!("writing {}", file.display()))?;
        Ok(writeln!(std::io::stdout(), "Wrote {0}. Edit it, then: platoon run {0}", file.display())?)
    }
}
