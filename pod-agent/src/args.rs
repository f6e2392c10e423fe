//! The pod-agent process.

use platoon_bus::{self as bus, AgentOptions, Brief, Companion};
use platoon_model::ProviderId;
use platoon_model::protocol::{Agent, Role};
use platoon_pod_core::Fleet;
use platoon_solver::Solvers;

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
    pub fn run(self) -> anyhow::Result<()> {
        self.run_beside(|_| None)
    }

    /// The same, with more work for this provider.
    pub fn run_beside(self, companion: impl FnOnce(ProviderId) -> Option<Companion>) -> anyhow::Result<()> {
        let provider = ProviderId::from(self.provider);
        let make = |brief| {
            let Brief::World(world) = brief else { return None };
            let solvers = Solvers::new(world.traffic());
            Some(Box::new(Fleet::sharing(provider.clone(), &world, solvers, true)) as Box<dyn Agent>)
        };
        self.options.run_beside(companion(provider.clone()), async |client| {
            Ok(bus::serve(client, Role::Pods(provider.clone()), 0, &make).await?)
        })
    }
}
