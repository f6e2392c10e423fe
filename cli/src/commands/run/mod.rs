//! `platoon run`

pub(crate) mod summary;

use platoon_sim::Progress;
use std::path::PathBuf;

use platoon_library::Error;
use platoon_sim::FolderLock;

use crate::options::{Inputs, Placement};
use crate::terminal;

/// Simulate a city: pods cross it, meet, negotiate and form platoons
#[derive(clap::Args)]
#[command(after_help = "Examples:
  platoon run builtin:same-day
  platoon run --network Berlin-Tiergarten --orders orders.xlsx --out results
  platoon run scenario.toml --set waiting.policy=fixed --cluster")]
pub(crate) struct Args {
    /// How meetings are planned [default: the scenario's, or optimal]
    #[arg(long, value_parser = ["optimal", "overlap", "alone"])]
    method: Option<String>,
    /// The folder for the results
    #[arg(long, value_name = "DIR", default_value = "platoon-out")]
    out: PathBuf,
    /// Also write the network, lights and trips as a SUMO scenario, in DIR/sumo
    #[arg(long)]
    sumo: bool,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    placement: Placement,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let simulation = self.inputs.load(self.method.iter().map(|method| format!("method={method}")))?;
        simulation.check_folder(&self.out)?;
        let sumo = self.sumo.then(|| self.out.join("sumo"));
        sumo.iter().try_for_each(|folder| simulation.check_sumo_folder(folder))?;

        if self.placement.is_remote() {
            terminal::print_remarks(&[], &simulation.definition().policy_overrides());
        }

        let bar = terminal::progress_bar(simulation.orders().len(), "orders");
        let mut show = |progress: Progress| bar.set_position(progress.finished as u64);
        let outcome = match self.placement.cluster_options(&self.out)? {
            Some(options) => {
                let recording = simulation.inner().record_on_nats(&options, &mut show).map_err(Error::of);
                recording
                    .and_then(|recording| simulation.outcome_of(simulation.inner(), recording, &self.out))
            }
            None => simulation.start_on_disk(&self.out).finish(show),
        };
        bar.finish_and_clear();
        let outcome = outcome?;

        // The SUMO files must come from the same run as the rest.
        let lock = self.sumo.then(|| FolderLock::take(&self.out)).transpose()?;
        let mut files = outcome.save(&self.out)?;
        if let Some(folder) = sumo {
            terminal::print_remarks(&[], &simulation.save_sumo(&outcome, &folder)?);
            files.push("sumo/".into());
        }
        drop(lock);
        let mut out = std::io::stdout().lock();
        summary::print(outcome.summary(), &mut out)?;
        Ok(terminal::list_files(&self.out, &files, &mut out)?)
    }
}
