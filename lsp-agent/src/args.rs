//! The lsp-agent process.

use std::path::PathBuf;
use std::sync::Arc;

use platoon_bus::{self as bus, AgentOptions, Brief, Companion};
use platoon_lsp_core::{LeastEmptyDriving, Negotiator, Policy, Provider};
use platoon_model::ProviderId;
use platoon_model::protocol::{Agent, Role};
use platoon_solver::Solvers;

use crate::checkpoint::PolicyBound;
use crate::live::answer_coordinators;

/// Act for one provider on a NATS server: dispatch its orders, negotiate in simulations and live, and keep its ledger
#[derive(clap::Parser)]
#[command(
    version,
    after_help = "Example:\n  platoon agent lsp --provider A --policy A.toml --nats nats://127.0.0.1:4222"
)]
pub struct Args {
    /// The provider
    #[arg(long, env = "PLATOON_PROVIDER", value_name = "NAME")]
    provider: String,
    /// Its private policy; without one, it takes any saving
    #[arg(long, env = "PLATOON_POLICY", value_name = "FILE")]
    policy: Option<PathBuf>,
    /// The text of such a file, by which a runner keeps its children's policies off the disk
    #[arg(long, env = "PLATOON_POLICY_TEXT", hide = true)]
    policy_text: Option<String>,
    #[command(flatten)]
    options: AgentOptions,
}

impl Args {
    /// Serves until the process is told to stop.
    pub fn run(self) -> anyhow::Result<()> {
        self.run_beside(|_, _| None)
    }

    /// The same, with more work for this provider.
    pub fn run_beside(
        self,
        companion: impl FnOnce(ProviderId, Negotiator) -> Option<Companion>,
    ) -> anyhow::Result<()> {
        let provider = ProviderId::from(self.provider);
        let policy = match (&self.policy, &self.policy_text) {
            (Some(file), _) => Policy::load(file)?,
            (None, Some(text)) => Policy::parse(text)?,
            (None, None) => Policy::default(),
        };
        let negotiator = Negotiator::new(policy.clone());
        let make = |brief| {
            let (name, negotiator) = (provider.clone(), negotiator.clone());
            let agent = match brief {
                Brief::Orders(rules, orders) => Provider::new(name, negotiator, orders, &rules),
                Brief::Fleet(world, fleet) => Provider::new(name, negotiator, Vec::new(), &world.rules)
                    .with_fleet(*fleet, Solvers::new(world.traffic()), Arc::new(LeastEmptyDriving)),
                Brief::World(_) => return None,
            };
            Some(Box::new(PolicyBound::new(agent, &policy)) as Box<dyn Agent>)
        };
        self.options.run_beside(companion(provider.clone(), negotiator.clone()), async |client| {
            let live = answer_coordinators(&negotiator, client.clone(), &provider);
            futures_util::future::try_join(
                live,
                bus::serve(client, Role::Provider(provider.clone()), 0, &make),
            )
            .await?;
            Ok(())
        })
    }
}
