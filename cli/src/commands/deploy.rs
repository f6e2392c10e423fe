//! `platoon deploy`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use platoon_compose::{Deployment, Program};
use platoon_model::text::{counted, printable};

use crate::options::{Inputs, shards};

/// Write a Docker Compose cluster for a scenario: services, credentials, permissions and policies
#[derive(clap::Args)]
#[command(after_help = "Example:
  platoon deploy scenario.toml --out city
  city/cluster run")]
pub(crate) struct Args {
    /// The folder for the cluster: a new one, or one that this command wrote before
    #[arg(long, value_name = "DIR", default_value = "platoon-cluster")]
    out: PathBuf,
    /// How many containers share the intersections
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = shards())]
    shards: u16,
    /// Build the image from this checkout [default: put this very program in it, on Linux]
    #[arg(long, value_name = "DIR")]
    checkout: Option<PathBuf>,
    #[command(flatten)]
    inputs: Inputs,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let simulation = self.inputs.load([])?;
        let program = Program::find(self.checkout.as_deref(), &self.out, crate::launcher::is_interpreter())?;
        let deployment =
            Deployment::new(simulation.definition(), simulation.inner(), self.shards.into(), program)?;
        let replaced = deployment.write(&self.out).context("writing the cluster")?;
        if let Some((folder, files)) = replaced {
            eprintln!(
                "note: replaced {}; the earlier contents are in {}",
                counted(files, "file"),
                folder.display()
            );
        }

        let rows: Vec<_> = (deployment.providers().iter())
            .map(|provider| vec![provider.name.to_string(), provider.user(), provider.policy_file()])
            .collect();
        let mut out = std::io::stdout().lock();
        writeln!(out, "{}", platoon_report::text::table(&["provider", "NATS user", "policy"], &rows))?;
        let [secrets, script] =
            ["secrets", "cluster"].map(|name| printable(&self.out.join(name).to_string_lossy()));
        writeln!(out, "\nEach user's password is in {secrets}. To start the cluster and run: {script} run")?;
        Ok(())
    }
}
