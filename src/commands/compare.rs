//! `platoon compare`

use std::io::Write;
use std::path::PathBuf;

use platoon_common::results::{Comparison, Variant};
use platoon_report::text;
use platoon_sim::OutFolder;

use crate::options::Inputs;
use crate::terminal;

/// Run the same orders alone, by overlap, inside each fleet, across providers, and with side payments
#[derive(clap::Args)]
#[command(after_help = "Examples:
  platoon compare --seeds 10
  platoon compare scenario.toml --set 'providers.*.max_wait_s=120' --out patient")]
pub(crate) struct Args {
    /// How many seeds to run, counting up from the scenario's
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=1000))]
    seeds: u64,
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
        let simulations = simulation.over_seeds(self.seeds)?;

        let bar = terminal::progress_bar(simulations.len() * Variant::ALL.len(), "runs");
        let comparison = platoon_sim::compare(&simulations, |runs| bar.inc(runs as u64));
        bar.finish_and_clear();
        let comparison = comparison?;
        if self.seeds > 1 && !comparison.seeds_differ {
            eprintln!(
                "note: the orders and the traffic are the same for every seed, so the intervals have no width"
            );
        }

        let files = OutFolder::replace(&self.out, |folder| {
            folder.write_comparison(&comparison)?;
            folder.write("report.html", |out| platoon_report::comparison_page(&comparison, out))
        })?;
        let mut out = std::io::stdout().lock();
        print_comparison(&comparison, &mut out)?;
        Ok(terminal::list_files(&self.out, &files, &mut out)?)
    }
}

fn print_comparison(comparison: &Comparison, out: &mut impl Write) -> std::io::Result<()> {
    let [savings, methods] =
        [text::savings(comparison), text::methods(comparison)].map(|it| terminal::drawn(&it));
    writeln!(out, "{savings}\n\n{methods}")?;
    match comparison.seeds.len() {
        1 => writeln!(out, "\nOne seed, so there are no intervals."),
        seeds => writeln!(out, "\nMeans over {seeds} seeds, with 95% intervals."),
    }?;
    text::comparison_notes(comparison).iter().try_for_each(|note| writeln!(out, "{note}"))
}
