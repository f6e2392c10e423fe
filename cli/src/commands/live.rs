//! `platoon live`

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use platoon_bus::{self as bus, Access, StreamLimit, health};
use platoon_city::{Operator, PageAddress, Results, Save, Saved, Settings, Stopped};
use platoon_compose::LocalServer;
use platoon_library::Simulation;
use platoon_model::text::{counted, grouped};
use platoon_nats::{Bus, Sizing};
use platoon_sim::{LocalCluster, OutFolder, spreadsheet_text};

use super::run::summary;
use crate::launcher::this_program;
use crate::options::{Inputs, number, seconds, shards};
use crate::terminal;

/// How long a server may take to come up.
const CONNECTING: Duration = Duration::from_secs(30);
const MISMATCHES: &str = "mismatches.csv";

/// Run a city on the wall clock, take orders while it runs, and show it on a page
#[derive(clap::Args)]
#[command(after_help = "Examples:
  platoon live builtin:same-day --speed 60
  platoon live scenario.toml --forever --nats nats://127.0.0.1:4222")]
pub(crate) struct Args {
    /// How many times as fast as the wall clock the city runs
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = number(1e-3..=1e6))]
    speed: f64,
    /// Serve the live page here [default: 127.0.0.1:8080, or a free port]
    #[arg(long, value_name = "ADDR", value_parser = health::address)]
    http: Option<SocketAddr>,
    /// Where users reach the page, if that is by a host's name or a forwarded port
    #[arg(long, value_name = "URL")]
    page_url: Option<String>,
    /// The folder for the results, and for the streams of a server that this command starts
    #[arg(long, value_name = "DIR", default_value = "platoon-out")]
    out: PathBuf,
    /// Go on taking orders until stopped, and write a folder for each day
    #[arg(long)]
    forever: bool,
    /// Give up a city that is still open, with its orders, instead of carrying it on
    #[arg(long)]
    afresh: bool,
    /// How meetings are planned [default: the scenario's, or optimal]
    #[arg(long, value_parser = ["optimal", "overlap", "alone"])]
    method: Option<String>,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    agents: Agents,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Agents and server", about = None, long_about = None)]
struct Agents {
    /// Use this server instead of starting one
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// Start no agents, and wait for those that run on that server with --city
    #[arg(long, requires = "nats")]
    no_agents: bool,
    /// How many processes share the intersections
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = shards())]
    shards: u16,
    /// How far ahead of departure meetings are settled, on the wall clock
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = seconds(0.1..=600.0))]
    lead_s: Duration,
    /// On how many servers of a NATS cluster the streams are kept [default: as many as they have, or 1]
    #[arg(long, env = "PLATOON_REPLICAS", value_name = "N", value_parser = clap::value_parser!(u8).range(1..=5))]
    replicas: Option<u8>,
    #[command(flatten)]
    limit: StreamLimit,
    #[command(flatten)]
    access: Access,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let simulation = self.inputs.load(self.method.iter().map(|method| format!("method={method}")))?;
        if !self.forever || self.agents.nats.is_none() {
            simulation.check_folder(&self.out)?;
        }
        if self.agents.no_agents {
            terminal::print_remarks(&[], &simulation.definition().policy_overrides());
        }
        let server = self.agents.nats.is_none().then(|| LocalServer::open(simulation.inner(), &self.out));
        let (server, simulation) = (server.transpose()?, Arc::new(simulation));
        let settings = Settings {
            speed: self.speed,
            lead: self.agents.lead_s,
            shards: self.agents.shards.into(),
            forever: self.forever,
            afresh: self.afresh,
            sizing: Sizing {
                max_bytes: self.agents.limit.max_bytes,
                replicas: self.agents.replicas.filter(|_| server.is_none()).map(usize::from),
            },
            owns_server: server.is_some(),
            out: self.out.clone(),
        };
        let writer = simulation.clone();
        let save: Save = Arc::new(move |folder, results| save(&writer, folder, results));
        let operator = Operator::new(simulation.inner(), settings, save);
        let operating = self.operate(&operator, simulation.inner(), server.as_ref());
        let Some(Saved { summary, files }) = bus::runtime()?.block_on(operating)? else { return Ok(()) };
        let mut out = std::io::stdout().lock();
        let printed = summary::print(&summary, &mut out)
            .and_then(|()| terminal::list_files(&self.out, &files, &mut out));
        if files.iter().any(|file| file == MISMATCHES) {
            eprintln!("warning: the providers' accounts do not all agree; {MISMATCHES} says where");
        }
        server.into_iter().for_each(LocalServer::remove);
        operator.forget_results();
        Ok(printed?)
    }

    /// The city's results, or none if it ran for ever and was told to stop.
    async fn operate(
        &self,
        operator: &Operator<'_>,
        simulation: &platoon_sim::Simulation,
        server: Option<&LocalServer>,
    ) -> anyhow::Result<Option<Saved>> {
        let (agents, stop) = (&self.agents, bus::stop_signal()?);
        let page =
            operator.serve_page(&PageAddress { listen: self.http, public_url: self.page_url.clone() })?;
        let access = |role| server.map_or_else(|| agents.access.clone(), |server| server.access(role));
        let mut cluster = match (server, &agents.nats) {
            (Some(server), _) => Some(server.start()?),
            (None, url) => url.clone().filter(|_| !agents.no_agents).map(LocalCluster::on).transpose()?,
        };
        let url = cluster
            .as_ref()
            .map(|it| it.url().to_owned())
            .or_else(|| agents.nats.clone())
            .unwrap_or_default();

        let (connection, bar) =
            (std::cell::OnceCell::new(), terminal::progress_bar(simulation.orders().len(), "orders"));
        let work = async {
            let connecting = async {
                let client = access(None).connect(&url, CONNECTING).await?;
                bus::require_jetstream(&client)?;
                health::watch(&client);
                let bus = Bus::from(client);
                operator.claim(&bus).await.map(|()| bus)
            };
            let bus = supervised(cluster.as_mut(), connecting).await?;
            let bus = connection.get_or_init(|| bus);
            if let Some(cluster) = &mut cluster {
                let program = (&*this_program()?, &["--city"][..]);
                simulation.start_agents(cluster, program, agents.shards.into(), |role| {
                    access(Some(role.clone()))
                })?;
            }
            let opened = || {
                bar.suspend(|| {
                    eprintln!("The city is open. Watch it at {page}");
                    server.into_iter().for_each(|server| eprintln!("{}", server.how_to_submit(&url)));
                });
            };
            let progress = |ended: usize, orders: usize| {
                bar.set_length(orders as u64);
                bar.set_position(ended as u64);
            };
            supervised(cluster.as_mut(), operator.run(bus, opened, progress)).await
        };
        let results = tokio::select! {
            results = work => Some(results),
            () = stop => None,
        };
        let open = bar.length().unwrap_or(0) - bar.position();
        bar.finish_and_clear();
        let stopped = match (&results, connection.get()) {
            (None, Some(bus)) => operator.stop(bus).await,
            _ => Ok(Stopped::GivenUp),
        };
        operator.resign().await;
        if let Some(results) = results {
            if operator.missed() > 0 {
                eprintln!(
                    "note: {} answers came too late, and their pods kept their standing plans; \
                     a lower --speed or a longer --lead-s leaves more time",
                    grouped(operator.missed() as f64, 0)
                );
            }
            return results.map(Some);
        }
        match stopped? {
            _ if self.forever => {
                eprintln!(
                    "Stopped. The same command carries the city on, with every order that it has acknowledged."
                );
                Ok(None)
            }
            Stopped::StillOpen => {
                bail!("interrupted before the city was closed; the same command carries it on")
            }
            Stopped::GivenUp => bail!("interrupted, with {} not delivered", counted(open as usize, "order")),
        }
    }
}

/// Writes a run's folder, with the tables that only a live city can have.
fn save(simulation: &Simulation, folder: &Path, results: Results) -> anyhow::Result<Saved> {
    let Results { simulation: as_run, recording, withdrawn, mismatches, .. } = results;
    let withdrawn = withdrawn.iter().map(|(time, provider, order)| {
        vec![spreadsheet_text(order), spreadsheet_text(provider.as_str()), format!("{:.3}", time.0)]
    });
    let mismatches =
        mismatches.iter().map(|it| vec![format!("{:.3}", it.time_s.0), spreadsheet_text(&it.text)]);
    let tables = [
        ("withdrawn.csv", &["order", "provider", "time_s"][..], withdrawn.collect::<Vec<_>>()),
        (MISMATCHES, &["time_s", "mismatch"], mismatches.collect()),
    ];
    let outcome = simulation.outcome_of(&as_run, recording, folder)?;
    let files = outcome.save_with(folder, |out: &mut OutFolder| {
        for (name, heading, mut rows) in tables {
            if rows.is_empty() {
                out.outdate(name);
            } else {
                rows.insert(0, heading.iter().map(|&name| name.into()).collect());
                out.write_rows(name, &rows)?;
            }
        }
        Ok(())
    })?;
    Ok(Saved { summary: outcome.summary().clone(), files })
}

/// Waits for `work`, and meanwhile starts the cluster's children again when they die.
pub(super) async fn supervised<T>(
    cluster: Option<&mut LocalCluster>,
    work: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    let Some(cluster) = cluster else { return work.await };
    tokio::select! {
        result = work => result,
        error = cluster.supervise() => Err(error),
    }
}
