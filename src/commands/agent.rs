//! `platoon agent`

use std::net::SocketAddr;
use std::path::Path;

use platoon_common::bus::health;

use crate::options::SourceArgs;

/// Be one process of a cluster: a provider, its pods, a shard of the intersections, or a worker for sweeps
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  platoon agent lsp --provider A --policy A.toml --nats nats://127.0.0.1:4222"
)]
pub(crate) struct Args {
    #[command(subcommand)]
    kind: Kind,
}

#[derive(clap::Subcommand)]
enum Kind {
    Pod(platoon_pod_agent::Args),
    /// Coordinate a shard of the city's intersections on a NATS server
    Intersection {
        #[command(flatten)]
        args: platoon_intersection_agent::Args,
        /// Seeds the traffic of a network that has none
        #[arg(long, requires = "live", value_name = "N", default_value_t = 1)]
        seed: u64,
        #[command(flatten)]
        source: SourceArgs,
    },
    Lsp(platoon_lsp_agent::Args),
    Worker(crate::sweep::worker::Args),
    /// Ask a running agent whether it is connected and serving; the exit status is 0 if so
    #[command(after_help = "Example:\n  platoon agent health --http 127.0.0.1:9100")]
    Health {
        /// The address that the agent was given as its --http
        #[arg(long, env = "PLATOON_HTTP", value_name = "ADDR", value_parser = health::address)]
        http: SocketAddr,
    },
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self.kind {
            Kind::Pod(args) => args.run(),
            Kind::Intersection { args, seed, source } => args.run_with(|network| {
                Ok(source.load(network.unwrap_or(Path::new("builtin:city")), seed)?.network)
            }),
            Kind::Health { http } => health::probe(http),
            Kind::Lsp(args) => args.run(),
            Kind::Worker(args) => args.run(),
        }
    }
}
