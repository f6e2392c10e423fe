//! `platoon agent`

use std::net::SocketAddr;
use std::path::Path;

use platoon_bus::{Companion, health};
use platoon_city::{serve_pods, serve_provider, serve_shard};
use platoon_nats::Bus;

use crate::options::SourceArgs;

/// Be one process of a cluster: a provider, its pods, a shard of the intersections, or a worker for sweeps
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  platoon agent lsp --provider A --policy A.toml --nats nats://127.0.0.1:4222"
)]
pub(crate) struct Args {
    #[command(subcommand)]
    kind: AgentCommand,
}

#[derive(clap::Subcommand)]
enum AgentCommand {
    /// Drive one provider's pods on a NATS server
    Pod {
        #[command(flatten)]
        args: platoon_pod_agent::Args,
        #[command(flatten)]
        city: City,
    },
    /// Coordinate a shard of the city's intersections on a NATS server
    Intersection {
        #[command(flatten)]
        args: platoon_intersection_agent::Args,
        /// Seeds the traffic of a network that has none
        #[arg(long, requires = "live", value_name = "N", default_value_t = 1)]
        seed: u64,
        #[command(flatten)]
        source: SourceArgs,
        /// Also work in the city that `platoon live` opens on the server
        #[arg(long, conflicts_with = "live")]
        city: bool,
    },
    /// Act for one provider on a NATS server: dispatch its orders, negotiate, and keep its ledger
    Lsp {
        #[command(flatten)]
        args: platoon_lsp_agent::Args,
        #[command(flatten)]
        city: City,
    },
    Worker(platoon_sweep::worker::Args),
    /// Ask a running agent whether it is connected and serving; the exit status is 0 if so
    #[command(after_help = "Example:\n  platoon agent health --http 127.0.0.1:9100")]
    Health {
        /// The address that the agent was given as its --http
        #[arg(long, env = "PLATOON_HTTP", value_name = "ADDR", value_parser = health::address)]
        http: SocketAddr,
    },
}

#[derive(clap::Args)]
#[command(next_help_heading = None, about = None, long_about = None)]
struct City {
    /// Also work in the city that `platoon live` opens on the server
    #[arg(long)]
    city: bool,
}

fn beside<F: Future<Output = anyhow::Result<()>> + 'static>(
    serve: impl FnOnce(Bus) -> F + 'static,
) -> Companion {
    Box::new(|client| Box::pin(serve(client.into())))
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self.kind {
            AgentCommand::Pod { args, city: City { city } } => {
                args.run_beside(|provider| city.then(|| beside(|bus| serve_pods(bus, provider))))
            }
            AgentCommand::Intersection { args, city: true, .. } => {
                args.run_beside(|shard| beside(move |bus| serve_shard(bus, shard)))
            }
            AgentCommand::Intersection { args, seed, source, .. } => args.run_with(|network| {
                Ok(source.load(network.unwrap_or(Path::new("builtin:city")), seed)?.network)
            }),
            AgentCommand::Health { http } => health::probe(http),
            AgentCommand::Lsp { args, city: City { city } } => args.run_beside(|provider, negotiator| {
                city.then(|| beside(|bus| serve_provider(bus, provider, negotiator)))
            }),
            AgentCommand::Worker(args) => args.run(),
        }
    }
}
