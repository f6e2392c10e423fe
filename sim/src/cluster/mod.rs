//! Runs a simulation whose agents are processes on a NATS server. This process is the clock.

mod child;
mod driver;
mod journal;
mod link;
mod local;
mod server;
mod ticket;
mod watchdog;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{anyhow, bail};
use async_nats::Client;
use platoon_bus::{self as bus, Access, StreamLimit};
use platoon_input::InputError;
use platoon_model::protocol::Role;
use platoon_results::Recording;

use crate::{Progress, Simulation};
use driver::Driver;
pub use local::LocalCluster;
use ticket::Ticket;

/// The shards of a local cluster, unless the caller says.
const DEFAULT_SHARDS: usize = 2;

#[derive(Clone)]
#[non_exhaustive]
pub enum Bus {
    /// On a server that the run starts, as children that it starts from this `platoon` program.
    Local(PathBuf),
    /// Already running on the server at this address, each provider with the policy that it has there.
    Remote(String, Box<Access>),
}

#[derive(Clone)]
#[non_exhaustive]
pub struct ClusterOptions {
    bus: Bus,
    /// The folder for the results, which also keeps what a stopped run needs to resume.
    out: PathBuf,
    /// How many processes share the intersections; by default 2, or as many as are running.
    pub shards: Option<usize>,
    /// Whether to go on from the last checkpoint of the run that stopped in `out`, if it left one.
    pub resume: bool,
    /// How long anything may stay away before the run stops.
    pub patience: Duration,
    /// The wall-clock time between checkpoints. It grows where they are slow to write.
    pub checkpoint_every: Duration,
    /// On how many servers of a NATS cluster a new stream is kept.
    pub replicas: usize,
    pub stream_limit: StreamLimit,
}

impl ClusterOptions {
    /// The most shards that a run may have.
    pub const MAX_SHARDS: u16 = 256;

    /// The defaults for a new run whose results go to the folder `out`.
    pub fn new(bus: Bus, out: PathBuf) -> Self {
        let (patience, checkpoint_every) = (Duration::from_secs(30), Duration::from_secs(2));
        let stream_limit = StreamLimit::default();
        Self { bus, out, shards: None, resume: false, patience, checkpoint_every, replicas: 1, stream_limit }
    }
}

impl Simulation {
    /// Runs on NATS, with the same results as [`Simulation::run`]. When an agent or the server dies
    /// and comes back, the run goes on from its last checkpoint. It catches Ctrl-C and SIGTERM.
    /// No child outlives the call.
    pub fn record_on_nats(
        &self,
        options: &ClusterOptions,
        progress: &mut dyn FnMut(Progress),
    ) -> anyhow::Result<Recording> {
        let mut ticket = Ticket::take(self, options)?;
        let result = interruptible(self.host_and_drive(options, &mut ticket, progress));
        match result {
            Ok(results) => {
                ticket.void();
                Ok(results)
            }
            Err(error) if ticket.is_resumable() && !error.is::<InputError>() => {
                bail!("{error:#}\n  help: the same command with --resume goes on from the last checkpoint")
            }
            Err(error) => Err(error),
        }
    }

    async fn host_and_drive(
        &self,
        options: &ClusterOptions,
        ticket: &mut Ticket,
        progress: impl FnMut(Progress),
    ) -> anyhow::Result<Recording> {
        let shards = ticket.shards().or(options.shards);
        match &options.bus {
            Bus::Local(program) => {
                let shards = shards.unwrap_or(DEFAULT_SHARDS);
                let mut cluster = LocalCluster::start(Some(ticket.store_folder()))?;
                let (url, access) = cluster.address();
                self.start_agents(&mut cluster, (program, &[]), shards, |_| access.clone())?;
                let drive = async {
                    let client = connect(&url, &access, options.patience).await?;
                    Driver::new(self, client, options, Some(shards), ticket).await?.run(progress).await
                };
                tokio::select! {
                    result = drive => result,
                    error = cluster.supervise() => Err(error),
                }
            }
            Bus::Remote(url, access) => {
                let client = connect(url, access, options.patience).await?;
                Driver::new(self, client, options, shards, ticket).await?.run(progress).await
            }
        }
    }

    /// Starts every agent of the run. `flags` are for them all, and `access` gives each its way in.
    pub fn start_agents(
        &self,
        cluster: &mut LocalCluster,
        (program, flags): (&Path, &[&str]),
        shards: usize,
        access: impl Fn(&Role) -> Access,
    ) -> anyhow::Result<()> {
        let mut start = |role: Role, args: &[&str], policy: Option<String>| {
            let mut variables = access(&role).variables();
            // A policy reaches its agent in its environment, never as a message or a file.
            variables.extend(policy.map(|text| ("PLATOON_POLICY_TEXT", text.into())));
            cluster.start_agent_with(role, program, args.iter().chain(flags).map(OsString::from), variables)
        };
        for (name, policy) in self.policies() {
            let provider = format!("--provider={name}");
            start(Role::Pods(name.clone()), &["pod", &provider], None)?;
            start(Role::Provider(name.clone()), &["lsp", &provider], Some(policy.to_toml()))?;
        }
        for shard in 0..shards {
            let args = ["intersection", &format!("--shard={shard}"), &format!("--shards={shards}")];
            start(Role::Shard(shard), &args, None)?;
        }
        Ok(())
    }
}

/// Waits for `work`, or drops it at Ctrl-C or SIGTERM, which stops the children that it holds.
pub(crate) fn interruptible<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    bus::runtime()?.block_on(async {
        let stop = bus::stop_signal()?;
        tokio::select! {
            result = work => result,
            () = stop => Err(anyhow!("interrupted")),
        }
    })
}

/// Connects to a server that is recent enough to keep its streams through a crash, and has JetStream on.
async fn connect(url: &str, access: &Access, patience: Duration) -> anyhow::Result<Client> {
    let client = access.connect(url, patience).await?;
    bus::require_jetstream(&client)?;
    Ok(client)
}
