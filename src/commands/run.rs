//! `platoon run`

use std::io::Write;
use std::path::PathBuf;

use platoon::Progress;
use platoon_common::results::{Figures, Summary};
use platoon_common::text::{grouped, percent};

use crate::options::{Inputs, Placement};
use crate::terminal;

/// Simulate a city: pods cross it, meet, negotiate and form platoons
#[derive(clap::Args)]
#[command(after_help = "Examples:
  platoon run
  platoon run --network Berlin-Tiergarten --orders orders.xlsx --out results
  platoon run scenario.toml --set waiting.policy=fixed --cluster")]
pub(crate) struct Args {
    /// How meetings are planned [default: the scenario's, or optimal]
    #[arg(long, value_parser = ["optimal", "overlap", "alone"])]
    method: Option<String>,
    /// The folder for the results
    #[arg(long, value_name = "DIR", default_value = "platoon-out")]
    out: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    placement: Placement,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let simulation = self.inputs.load(self.method.iter().map(|method| format!("method={method}")))?;
        simulation.check_folder(&self.out)?;

        let bar = terminal::progress_bar(simulation.orders().len(), "orders");
        let show = |progress: Progress| bar.set_position(progress.finished as u64);
        let outcome = match self.placement.cluster_options(&self.out)? {
            Some(options) => simulation.run_on_nats(&options, show),
            None => simulation.start_on_disk(&self.out).finish(show),
        };
        bar.finish_and_clear();
        let outcome = outcome?;

        let files = outcome.save(&self.out)?;
        let mut out = std::io::stdout().lock();
        print_summary(outcome.summary(), &mut out)?;
        Ok(terminal::list_files(&self.out, &files, &mut out)?)
    }
}

fn print_summary(summary: &Summary, out: &mut impl Write) -> std::io::Result<()> {
    let row = |name: &str, figures: &Figures| {
        vec![
            name.to_owned(),
            grouped(figures.orders as f64, 0),
            percent(figures.punctuality),
            format!("{} s", grouped(figures.mean_delay_s, 1)),
            grouped(figures.alone_cost, 0),
            grouped(figures.total_cost, 0),
            percent(figures.saving),
        ]
    };
    let mut rows: Vec<_> =
        summary.providers.iter().map(|provider| row(provider.name.as_str(), &provider.figures)).collect();
    rows.push(row("all", &summary.figures));
    let headings = ["provider", ">orders", ">on time", ">mean delay", ">cost alone", ">cost paid", ">saving"];
    writeln!(out, "{}", terminal::table(&headings, &rows))?;

    let [meetings, platoons, mixed] = [summary.meetings, summary.platoons, summary.cross_provider_platoons]
        .map(|count| grouped(count as f64, 0));
    writeln!(out, "\nMeetings: {meetings}. Platoons: {platoons}, of them across providers: {mixed}.")?;
    let Figures { late, unroutable, stranded, .. } = summary.figures;
    if late + unroutable + stranded > 0 {
        writeln!(out, "Late: {late}. Unroutable: {unroutable}. Stranded: {stranded}.")?;
    }
    Ok(())
}
