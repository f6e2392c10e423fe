//! `platoon live`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;
use platoon_city::{Operator, PageAddress, Settings};
use platoon_common::bus::{self, Access, StreamLimit, health};
use platoon_common::results::Recording;
use platoon_common::text::{counted, grouped};
use platoon_sim::LocalCluster;
use tokio::time::timeout;

use super::run::summary;
use crate::command::this_program;
use crate::deploy::LocalServer;
use crate::options::{Inputs, number, seconds, shards};
use crate::terminal;

/// How long a server may take to come up, and to hear that the city has been stopped.
const CONNECTING: Duration = Duration::from_secs(30);
const STOPPING: Duration = Duration::from_secs(5);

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
    /// Go on taking orders until stopped, and write no results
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
    /// On how many servers of a NATS cluster new streams are kept
    #[arg(long, env = "PLATOON_REPLICAS", value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=5))]
    replicas: u8,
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
        let server = server.transpose()?;
        let Some((inner, recording)) =
            bus::runtime()?.block_on(self.operate(simulation.inner(), server.as_ref()))?
        else {
            return Ok(());
        };
        let outcome = simulation.outcome_of(&inner, recording, &self.out)?;
        let files = outcome.save(&self.out)?;
        server.into_iter().for_each(LocalServer::remove);
        let mut out = std::io::stdout().lock();
        summary::print(outcome.summary(), &mut out)?;
        Ok(terminal::list_files(&self.out, &files, &mut out)?)
    }

    /// The city's results, or none if it ran for ever and was told to stop.
    async fn operate(
        &self,
        simulation: &platoon_sim::Simulation,
        server: Option<&LocalServer>,
    ) -> anyhow::Result<Option<(platoon_sim::Simulation, Recording)>> {
        let (agents, stop) = (&self.agents, bus::stop_signal()?);
        let settings = Settings {
            speed: self.speed,
            lead: agents.lead_s,
            shards: agents.shards.into(),
            forever: self.forever,
            afresh: self.afresh,
            replicas: if server.is_some() { 1 } else { agents.replicas.into() },
            limit: agents.limit,
        };
        let address = PageAddress { listen: self.http, public_url: self.page_url.clone() };
        let (operator, page) = Operator::new(simulation, settings, &address)?;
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
                operator.require_no_other(&client).await.map(|()| client)
            };
            let client = supervised(cluster.as_mut(), connecting).await?;
            let client = connection.get_or_init(|| client);
            if let Some(cluster) = &mut cluster {
                let program = (&*this_program()?, &["--city"][..]);
                simulation
                    .start_agents(cluster, program, settings.shards, |role| access(Some(role.clone())))?;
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
            supervised(cluster.as_mut(), operator.run(client, opened, progress)).await
        };
        let results = tokio::select! {
            results = work => Some(results),
            () = stop => None,
        };
        let open = bar.length().unwrap_or(0) - bar.position();
        bar.finish_and_clear();
        if let Some(results) = results {
            if operator.missed() > 0 {
                eprintln!(
                    "note: {} answers came too late, and their pods kept their standing plans; \
                     a lower --speed or a longer --lead-s leaves more time",
                    grouped(operator.missed() as f64, 0)
                );
            }
            return results.map(Some);
        } else if self.forever {
            eprintln!(
                "Stopped. The same command carries the city on, with every order that it has acknowledged."
            );
            return Ok(None);
        } else if let Some(client) = connection.get() {
            let _ = timeout(STOPPING, operator.stop(client)).await;
        }
        bail!("interrupted, with {} not delivered", counted(open as usize, "order"))
    }
}

/// Waits for `work`, and meanwhile starts the cluster's children again when they die.
async fn supervised<T>(
    cluster: Option<&mut LocalCluster>,
    work: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    let Some(cluster) = cluster else { return work.await };
    tokio::select! {
        result = work => result,
        error = cluster.supervise() => Err(error),
    }
}
