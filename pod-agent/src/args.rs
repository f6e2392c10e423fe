//! The pod-agent process.

use platoon_common::ProviderId;
use platoon_common::bus::{self, AgentOptions, Brief, Companion};
use platoon_common::protocol::{Agent, Role};

use crate::Fleet;

/// Drive one provider's pods in the simulations on a NATS server
#[derive(clap::Parser)]
#[command(version, after_help = "Example:\n  platoon agent pod --provider A --nats nats://127.0.0.1:4222")]
pub struct Args {
    /// The provider whose pods these are
    #[arg(long, env = "PLATOON_PROVIDER", value_name = "NAME")]
    provider: String,
    #[command(flatten)]
    options: AgentOptions,
}

impl Args {
    /// Serves until the process is told to stop.
    ///
    /// # Errors
    /// Bad options, or a server that refuses them.
    pub fn run(self) -> anyhow::Result<()> {
        self.run_beside(|_| None)
    }

    /// The same, with more work for this provider. Not part of the API.
    #[doc(hidden)]
    pub fn run_beside(self, companion: impl FnOnce(ProviderId) -> Option<Companion>) -> anyhow::Result<()> {
        let provider = ProviderId::from(self.provider);
        let make = |brief| {
            let Brief::World(world) = brief else { return None };
            Some(Box::new(Fleet::new(provider.clone(), &world)) as Box<dyn Agent>)
        };
        self.options.run_beside(companion(provider.clone()), async |client| {
            Ok(bus::serve(client, Role::Pods(provider.clone()), 0, &make).await?)
        })
    }
}
