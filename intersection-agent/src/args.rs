//! The intersection-agent process.

use std::path::Path;
use std::time::Duration;

use platoon_bus::{self as bus, AgentOptions, Brief, Companion};
use platoon_input::{Fault, Faults, InputError};
use platoon_intersection_core::Shard;
use platoon_model::Network;
use platoon_model::protocol::{Agent, Role};

use crate::gateway;

/// What a live coordinator that is told to stop is given to store its last plans.
const LAST_WRITE: Duration = Duration::from_secs(3);

/// Coordinate a shard of the city's intersections on a NATS server
#[derive(clap::Parser)]
#[command(
    version,
    after_help = "Examples:\n  platoon agent intersection --shard 0 --shards 2 --nats nats://127.0.0.1:4222\n  platoon agent intersection --live --network city.json --http 127.0.0.1:9100"
)]
pub struct Args {
    /// Which shard this is, from 0
    #[arg(long, env = "PLATOON_SHARD", value_name = "N", default_value_t = 0)]
    shard: usize,
    /// How many shards there are
    #[arg(long, env = "PLATOON_SHARDS", value_name = "N", default_value_t = 1)]
    shards: usize,
    /// Serve outside pods on the wall clock, instead of simulations
    #[arg(long)]
    live: bool,
    #[command(flatten)]
    options: AgentOptions,
    #[command(flatten)]
    settings: gateway::Settings,
}

impl Args {
    /// Serves until the process is told to stop.
    pub fn run(self) -> anyhow::Result<()> {
        self.run_with(|file| {
            let file = file
                .ok_or_else(|| Fault::new("--live needs a network").help("name its file with --network"))?;
            Ok(Network::read(file)?.or_named(|| file.display().to_string()))
        })
    }

    /// The same, for a program that knows more kinds of network. `load` gets the value of `--network`.
    pub fn run_with(
        self,
        load: impl FnOnce(Option<&Path>) -> Result<Network, InputError>,
    ) -> anyhow::Result<()> {
        let network = self.live.then(|| load(self.settings.network.as_deref())).transpose()?;
        self.serve(network, None)
    }

    /// Serves simulations, with more work for this shard.
    pub fn run_beside(self, companion: impl FnOnce(usize) -> Companion) -> anyhow::Result<()> {
        let companion = companion(self.shard);
        self.serve(None, Some(companion))
    }

    fn serve(self, live_network: Option<Network>, companion: Option<Companion>) -> anyhow::Result<()> {
        if self.shard >= self.shards {
            let fault = Fault::new(format!("there is no shard {} among {}", self.shard, self.shards));
            return Err(InputError::from(
                fault.help("shards count from 0; --shards says how many there are"),
            )
            .into());
        }
        if let Some(network) = live_network {
            Faults::from_iter(self.settings.sharing().faults()).finish()?;
            return self.options.run_with_grace(self.settings.longest_stay() + LAST_WRITE, async |client| {
                gateway::serve(client, &network, &self.settings, (self.shard, self.shards)).await
            });
        }
        let make = |brief| {
            let Brief::World(world) = brief else { return None };
            Some(Box::new(Shard::new(&world)) as Box<dyn Agent>)
        };
        self.options.run_beside(companion, async |client| {
            Ok(bus::serve(client, Role::Shard(self.shard), self.shards, &make).await?)
        })
    }
}
