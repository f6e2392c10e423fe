//! The intersection-agent process.

use platoon_common::bus::{self, AgentOptions, Brief};
use platoon_common::input::{Fault, InputError};
use platoon_common::protocol::{Agent, Role};

use crate::Shard;

/// Coordinate a shard of the city's intersections on a NATS server
#[derive(clap::Parser)]
#[command(
    version,
    after_help = "Example:\n  platoon agent intersection --shard 0 --shards 2 --nats nats://127.0.0.1:4222"
)]
pub struct Args {
    /// Which shard this is, from 0
    #[arg(long, env = "PLATOON_SHARD", value_name = "N", default_value_t = 0)]
    shard: usize,
    /// How many shards there are
    #[arg(long, env = "PLATOON_SHARDS", value_name = "N", default_value_t = 1)]
    shards: usize,
    #[command(flatten)]
    options: AgentOptions,
}

impl Args {
    /// Serves until the process is told to stop.
    ///
    /// # Errors
    /// Bad options, or a server that refuses them.
    pub fn run(self) -> anyhow::Result<()> {
        if self.shard >= self.shards {
            let fault = Fault::new(format!("there is no shard {} among {}", self.shard, self.shards));
            return Err(InputError::from(
                fault.help("shards count from 0; --shards says how many there are"),
            )
            .into());
        }
        let make = |brief| match brief {
            Brief::World(world) => Some(Box::new(Shard::new(&world)) as Box<dyn Agent>),
            _ => None,
        };
        self.options
            .run(async |client| Ok(bus::serve(client, Role::Shard(self.shard), self.shards, &make).await?))
    }
}
