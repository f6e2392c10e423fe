//! `platoon sweep`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;
use platoon_bus::{self as bus, Access, StreamLimit};
use platoon_library::{Canceller, Error};
use platoon_model::text::counted;
use platoon_sweep::{self as sweep, Axis, Event, Options, Remote};

use crate::options::{Inputs, number, seconds};
use crate::terminal;

/// Run every combination of some values over several seeds, and plot the figures against them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  platoon sweep builtin:same-day --vary orders.count=250,1000,4000 --vary costs.toll_per_km=0,0.1,0.2
  platoon sweep scenario.toml --vary 'providers.*.max_wait_s=0,30,120' --nats nats://127.0.0.1:4222

A sweep has at most 10,000 runs. If it is stopped, the same command goes on with those that are left.")]
pub(crate) struct Args {
    /// A key as for --set, and its values. Repeat the flag to vary several keys
    #[arg(long, value_name = "KEY=V1,V2,...", required = true)]
    vary: Vec<String>,
    /// How many seeds to run, counting up from the scenario's
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    /// The saving that platoons must beat to pay, such as what their equipment costs
    #[arg(long, value_name = "PERCENT", default_value = "0", value_parser = number(0.0..=100.0))]
    hurdle: f64,
    /// The folder for the results, which also keeps each finished run
    #[arg(long, value_name = "DIR", default_value = "platoon-sweep")]
    out: PathBuf,
    /// How many runs to work on at once [default: one for each core]
    #[arg(long, value_name = "N", conflicts_with = "nats")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    inputs: Inputs,
    /// Leave the runs to the `platoon agent worker` processes on this server
    #[arg(long, value_name = "URL", help_heading = "Running over NATS")]
    nats: Option<String>,
    /// Stop if the server, or every worker, stays away this long [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds(0.0..=1e6), help_heading = "Running over NATS")]
    patience_s: Option<Duration>,
    /// On how many servers of a NATS cluster the queue is kept
    #[arg(
        long,
        env = "PLATOON_REPLICAS",
        value_name = "N",
        default_value_t = 1,
        help_heading = "Running over NATS"
    )]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=5))]
    replicas: u8,
    #[command(flatten, next_help_heading = "Running over NATS")]
    stream_limit: StreamLimit,
    #[command(flatten)]
    access: Access,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let options = Options {
            axes: self.vary.iter().map(|text| Axis::parse(text)).collect::<Result<_, _>>()?,
            seeds: self.seeds,
            hurdle: self.hurdle / 100.0,
            out: self.out.clone(),
            jobs: self.jobs,
            remote: self.nats.map(|url| Remote {
                url,
                access: self.access,
                patience: self.patience_s.unwrap_or(Remote::PATIENCE),
                replicas: self.replicas.into(),
                stream_limit: self.stream_limit,
            }),
        };
        let bar = terminal::progress_bar(0, "runs");
        let show = |event| match event {
            Event::Progress(tally) => terminal::show_tally(&bar, tally),
            Event::Note(text) => bar.suspend(|| terminal::print_remarks(&[text], &[])),
            Event::Warning(text) => bar.suspend(|| terminal::print_remarks(&[], &[text])),
        };
        let swept = sweep::run(&self.inputs.scenario([]), &options, &cancelled_by_signals()?, &show);
        bar.finish_and_clear();
        let swept = match swept {
            Err(Error::Cancelled) => bail!("interrupted\n  help: {}", sweep::RESUME_HELP),
            other => other?,
        };

        let files = swept.save(&self.out)?;
        let mut out = std::io::stdout().lock();
        swept.print(&mut out)?;
        terminal::list_files(&self.out, &files, &mut out)?;
        match swept.0.failed() {
            0 => Ok(()),
            failed => {
                bail!("{} failed\n  help: the same command tries only those again", counted(failed, "run"))
            }
        }
    }
}

/// The first Ctrl-C or SIGTERM cancels. The second ends the process, wherever it is.
fn cancelled_by_signals() -> std::io::Result<Canceller> {
    let (runtime, canceller) = (bus::runtime()?, Canceller::default());
    let first = {
        let _inside = runtime.enter();
        bus::stop_signal()?
    };
    let shared = canceller.clone();
    std::thread::spawn(move || {
        runtime.block_on(async {
            first.await;
            shared.cancel();
            if let Ok(second) = bus::stop_signal() {
                second.await;
                std::process::exit(1);
            }
        });
    });
    Ok(canceller)
}
