//! `platoon load`

mod city;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::ensure;
use clap::value_parser;
use platoon_bus::Access;
use platoon_model::text::{counted, grouped, percent};
use platoon_results::LoadStage;
use platoon_sim::{BareNats, Bus, LoadOptions, LoadReport, OutFolder};
use serde::Serialize;

use crate::options::{SourceArgs, number, seconds};
use crate::terminal;

const DEFAULT_RATE: f64 = 100.0;

/// Load-test a live city with orders, or the gateway's coordinators with meetings
#[derive(clap::Args)]
#[command(after_help = "Examples:
  platoon load --city --out load
  platoon load --city --nats nats://127.0.0.1:4222 --passwords deploy/secrets --rate 5
  platoon load --rate 500 --seconds 10
  platoon load --ramp --hot-spot --out load
  platoon load --nats nats://127.0.0.1:4222 --network city.json --rate 500,5000,500 --json")]
pub(crate) struct Args {
    /// Feed a live city with orders; without --rate, search for the most that it holds with no late answer
    #[arg(long, conflicts_with_all = ["pods", "hot_spot", "window_ms"])]
    city: bool,
    /// The city, and the orders of which copies are handed in [default: builtin:same-day]
    #[arg(value_name = "SCENARIO", requires = "city")]
    scenario: Option<PathBuf>,
    /// How many times as fast as the wall clock the city runs [default: 60]
    #[arg(long, value_name = "X", requires = "city", conflicts_with = "nats", value_parser = number(1e-3..=1e6))]
    speed: Option<f64>,
    /// Test what runs on this server; without it, a local server and agents are started
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// A folder with the passwords of the city's runner and providers, such as a cluster's secrets
    #[arg(long, value_name = "DIR", requires_all = ["city", "nats"])]
    passwords: Option<PathBuf>,
    /// The coordinators' network: a file, anything that `import` reads, builtin:grid or builtin:city [default: builtin:city]
    #[arg(long, value_name = "NET")]
    network: Option<PathBuf>,
    /// Meetings a second [default: 100], or with --city orders; several, with commas between them, run one after another
    #[arg(long, value_name = "PER_S", value_delimiter = ',', value_parser = number(0.001..=1e6))]
    rate: Vec<f64>,
    /// The pods in each meeting
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u8).range(1..=100))]
    pods: u8,
    /// How long each rate lasts
    #[arg(long, value_name = "N", default_value = "10", value_parser = seconds(0.001..=86_400.0))]
    seconds: Duration,
    /// Search for the highest rate that holds, from --rate on: nothing shed, lost or invalid, and
    /// p99 within 100 ms of the gathering window. A rate that fails is tried once more
    #[arg(long)]
    ramp: bool,
    /// Hold four meetings in five at one node, instead of spreading them over the city
    #[arg(long)]
    hot_spot: bool,
    /// Seeds the meetings and imported traffic
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How many coordinators to start
    #[arg(long, value_name = "N", default_value_t = 2, conflicts_with = "nats", value_parser = value_parser!(u8).range(1..))]
    shards: u8,
    /// Their gathering window [default: 20]
    #[arg(long, value_name = "MS", conflicts_with = "nats", value_parser = value_parser!(u32).range(..=60_000))]
    window_ms: Option<u32>,
    /// Print one JSON object instead of a table
    #[arg(long)]
    json: bool,
    /// Also write load.json and load.html to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    access: Access,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        self.out.as_deref().map(OutFolder::probe).transpose()?;
        if self.city {
            let report = self.load_city()?;
            return self.show(&report, &report.stages, |out| report.print(self.ramps_city(), out));
        }
        let network = self.network.as_deref().unwrap_or(Path::new("builtin:city"));
        let network = self.source.load(network, self.seed)?.network;
        let bus = match &self.nats {
            Some(url) => Bus::Remote(url.clone(), self.access.clone().into()),
            None => Bus::Local(crate::launcher::this_program()?),
        };
        let several = self.ramp || self.rate.len() > 1;
        let rates = if self.rate.is_empty() { vec![DEFAULT_RATE] } else { self.rate.clone() };
        let mut options = LoadOptions::new(bus, rates, self.seconds);
        (options.pods, options.hot_spot, options.seed) = (self.pods.into(), self.hot_spot, self.seed);
        (options.ramp, options.shards, options.window_ms) = (self.ramp, self.shards.into(), self.window_ms);
        let report = platoon_sim::load(&network, &options, &mut |stage| {
            if several {
                let verdict = if stage.holds { "holds" } else { "does not hold" };
                eprintln!("{} meetings a second {verdict}: p99 {:.1} ms", stage.rate_per_s, stage.p99_ms);
            }
        })?;
        self.show(&report, &report.stages, |out| print_report(&report, self.ramp, out))?;
        let invalid: u64 = report.stages.iter().map(|stage| stage.invalid).sum();
        ensure!(invalid == 0, "{} got an answer that breaks a rule", counted(invalid as usize, "meeting"));
        Ok(())
    }

    /// Saves the report if asked to, and prints it.
    fn show(
        &self,
        report: &impl Serialize,
        stages: &[LoadStage],
        print: impl FnOnce(&mut io::StdoutLock) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let save = |folder: &mut OutFolder| {
            folder.write("load.json", |out| writeln!(out, "{}", serde_json::to_string_pretty(report)?))?;
            folder.write("load.html", |out| platoon_report::load_page(stages, out))
        };
        let files = self.out.as_deref().map(|path| OutFolder::replace(path, save)).transpose()?;
        let mut out = io::stdout().lock();
        if self.json {
            return Ok(writeln!(out, "{}", serde_json::to_string(report)?)?);
        }
        print(&mut out)?;
        if let Some((folder, files)) = self.out.as_ref().zip(files) {
            terminal::list_files(folder, &files, &mut out)?;
        }
        Ok(())
    }
}

fn print_report(report: &LoadReport, ramp: bool, out: &mut impl Write) -> io::Result<()> {
    let row = |stage: &LoadStage| {
        let decimals = if stage.rate_per_s.fract() == 0.0 { 0 } else { 2 };
        let latency = |ms| if stage.planned > 0 { grouped(ms, 1) } else { "-".into() };
        let mut row = [stage.rate_per_s, stage.meetings_per_s].map(|rate| grouped(rate, decimals)).to_vec();
        row.extend([stage.p50_ms, stage.p99_ms, stage.p999_ms].map(latency));
        row.extend([stage.shed, stage.lost, stage.invalid].map(|count| grouped(count as f64, 0)));
        row.push(percent(stage.saving));
        row.push(stage.coordinators_mb.map_or("-".into(), |mb| grouped(mb, 0)));
        row.push(if stage.holds { "yes" } else { "no" }.into());
        row
    };
    let header = [
        ">asked/s",
        ">planned/s",
        ">p50 ms",
        ">p99 ms",
        ">p99.9 ms",
        ">shed",
        ">lost",
        ">invalid",
        ">saving",
        ">MB",
        ">holds",
    ];
    let rows: Vec<_> = report.stages.iter().map(row).collect();
    writeln!(out, "{}", platoon_report::text::table(&header, &rows))?;
    writeln!(
        out,
        "\nMeetings of {} on {}. Latencies include the gathering window of {} ms.",
        counted(report.pods, "pod"),
        counted(report.shards, "coordinator"),
        report.headline.window_ms
    )?;
    print_bare_nats(&report.bare_nats, out)?;
    let unsent: u64 = report.stages.iter().map(|stage| stage.unsent).sum();
    if unsent > 0 {
        writeln!(out, "The generator itself was too slow to send {}.", counted(unsent as usize, "meeting"))?;
    }
    print_highest(&report.headline, ramp, out)
}

fn print_bare_nats(bare: &BareNats, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        "A bare NATS request and reply: p50 {:.2} ms, p99 {:.2} ms; {} a second with 64 in flight.",
        bare.p50_ms,
        bare.p99_ms,
        grouped(bare.requests_per_s, 0)
    )
}

fn print_highest(headline: &LoadStage, ramp: bool, out: &mut impl Write) -> io::Result<()> {
    match (ramp, headline.holds) {
        (true, true) => {
            writeln!(out, "The highest rate that held is {} a second.", grouped(headline.rate_per_s, 0))
        }
        (true, false) => writeln!(out, "No rate held."),
        (false, _) => Ok(()),
    }
}
