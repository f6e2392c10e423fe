//! `platoon compare`

use std::path::PathBuf;

use platoon_library::Canceller;
use platoon_sim::OutFolder;

use crate::options::Inputs;
use crate::terminal;

/// Run the same orders alone, by overlap, inside each fleet, across providers, and with side payments
#[derive(clap::Args)]
#[command(after_help = "Examples:
  platoon compare --seeds 10
  platoon compare builtin:same-day --coalitions
  platoon compare scenario.toml --set 'providers.*.max_wait_s=120' --out patient")]
pub(crate) struct Args {
    /// How many seeds to run, counting up from the scenario's
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=1000))]
    seeds: u64,
    /// Also run each group of providers by itself, to show who should partner with whom. Past 8 providers the groups are sampled
    #[arg(long)]
    coalitions: bool,
    /// The folder for the results
    #[arg(long, value_name = "DIR", default_value = "platoon-comparison")]
    out: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let simulation = self.inputs.load([])?;
        OutFolder::probe(&self.out)?;

        let bar = terminal::progress_bar(0, "runs");
        let show = |tally| terminal::show_tally(&bar, tally);
        let compared = simulation.compare(self.seeds, self.coalitions, &Canceller::default(), &show);
        bar.finish_and_clear();
        let compared = compared?;
        if self.seeds > 1 && !compared.0.seeds_differ {
            eprintln!(
                "note: the orders and the traffic are the same for every seed, so the intervals have no width"
            );
        }

        let files = compared.save(&self.out)?;
        let mut out = std::io::stdout().lock();
        compared.print(&mut out)?;
        Ok(terminal::list_files(&self.out, &files, &mut out)?)
    }
}
