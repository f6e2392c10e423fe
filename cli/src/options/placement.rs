//! The arguments of `run` that say where its agents live.

use std::path::Path;
use std::time::Duration;

use platoon_bus::{Access, StreamLimit};
use platoon_sim::{Bus, ClusterOptions};

use super::{seconds, shards};

#[derive(clap::Args)]
#[command(next_help_heading = "Running over NATS", group(clap::ArgGroup::new("bus").args(["cluster", "nats"])))]
pub(crate) struct Placement {
    /// Start a local nats-server and a process for each agent, and stop them afterwards
    #[arg(long)]
    cluster: bool,
    /// Drive the agents that are running on this server, with the policies that they have there
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// How many processes share the intersections [default: 2, or as many as are running]
    #[arg(long, value_name = "N", value_parser = shards())]
    shards: Option<u16>,
    /// Go on from the last checkpoint of the run that stopped in --out; with none, start afresh
    #[arg(long, requires = "bus")]
    resume: bool,
    /// Stop if an agent or the server stays away this long [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds(0.0..=1e6))]
    patience_s: Option<Duration>,
    /// The wall-clock time between checkpoints [default: 2]
    #[arg(long, value_name = "SECONDS", value_parser = seconds(0.0..=1e6))]
    checkpoint_s: Option<Duration>,
    /// On how many servers of a NATS cluster checkpoints are kept
    #[arg(long, env = "PLATOON_REPLICAS", value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=5))]
    replicas: u8,
    #[command(flatten)]
    stream_limit: StreamLimit,
    #[command(flatten)]
    access: Access,
}

impl Placement {
    /// Whether the agents are already running, each with its own policy.
    pub(crate) fn is_remote(&self) -> bool {
        self.nats.is_some()
    }

    /// How to run over NATS, unless the run stays in this process.
    pub(crate) fn cluster_options(&self, out: &Path) -> std::io::Result<Option<ClusterOptions>> {
        let (bus, replicas) = match &self.nats {
            Some(url) => (Bus::Remote(url.clone(), self.access.clone().into()), self.replicas),
            None if self.cluster => (Bus::Local(crate::launcher::this_program()?), 1),
            None => {
                if self.shards.is_some() || self.patience_s.or(self.checkpoint_s).is_some() {
                    eprintln!(
                        "note: without --cluster or --nats the run stays in this process, with the same results"
                    );
                }
                return Ok(None);
            }
        };
        let mut options = ClusterOptions::new(bus, out.to_owned());
        options.shards = self.shards.map(usize::from);
        options.resume = self.resume;
        options.patience = self.patience_s.unwrap_or(options.patience);
        options.checkpoint_every = self.checkpoint_s.unwrap_or(options.checkpoint_every);
        options.replicas = replicas.into();
        options.stream_limit = self.stream_limit;
        Ok(Some(options))
    }
}
