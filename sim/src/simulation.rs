//! Everything that a run needs, and the runner that keeps all its agents in this process.

use platoon_common::input::{Fault, InputError};
use platoon_common::protocol::{Agent, Envelope};
use platoon_common::results::Results;
use platoon_common::world::World;
use platoon_common::{Order, ProviderId};
use platoon_intersection_agent::Shard;
use platoon_lsp_agent::{Negotiator, Policy, Provider, Strategy};
use platoon_pod_agent::Fleet;

use crate::RunError;
use crate::clock::{Cast, Clock};
use crate::recorder::Recorder;

/// How far a run has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The orders that are accounted for.
    pub finished: usize,
    /// All orders.
    pub(crate) orders: usize,
}

/// A run that is ready to start. [`Scenario::simulation`](crate::Scenario::simulation) makes one.
#[derive(Clone)]
pub struct Simulation {
    pub(crate) world: World,
    pub(crate) negotiators: Vec<(ProviderId, Negotiator)>,
    /// With their providers' limits filled in.
    pub(crate) orders: Vec<Order>,
    pub(crate) seed: u64,
}

impl Simulation {
    /// The city and the public rules.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The orders, each with its provider's limits filled in.
    pub fn orders(&self) -> &[Order] {
        &self.orders
    }

    /// The providers, in the scenario's order.
    pub(crate) fn providers(&self) -> Vec<ProviderId> {
        self.negotiators.iter().map(|(name, _)| name.clone()).collect()
    }

    /// Each provider's private policy, in the scenario's order.
    pub fn policies(&self) -> impl Iterator<Item = (&ProviderId, &Policy)> {
        self.negotiators.iter().map(|(name, negotiator)| (name, negotiator.policy()))
    }

    /// Has a provider bargain by a strategy of the caller's own in [`Simulation::run`].
    ///
    /// # Errors
    /// There is no such provider.
    pub fn set_strategy(
        &mut self,
        provider: &str,
        strategy: impl Strategy + 'static,
    ) -> Result<(), InputError> {
        let found = self.negotiators.iter_mut().find(|(name, _)| name.as_str() == provider);
        let (_, negotiator) =
            found.ok_or_else(|| Fault::new(format!("{provider:?} is not a provider of this scenario")))?;
        *negotiator = negotiator.clone().with_strategy(strategy);
        Ok(())
    }

    /// Runs every agent in this process. `progress` is called whenever an order ends.
    ///
    /// # Errors
    /// The agents' accounts do not fit together.
    pub fn run(&self, progress: impl FnMut(Progress)) -> Result<Results, RunError> {
        self.run_watched(1, progress, |_| {})
    }

    /// [`Simulation::run`] on any number of shards, showing `watch` every message that is sent.
    pub(crate) fn run_watched(
        &self,
        shards: usize,
        mut progress: impl FnMut(Progress),
        mut watch: impl FnMut(&Envelope),
    ) -> Result<Results, RunError> {
        let cast = Cast::new(self.providers(), shards);
        let mut agents = self.agents(shards);
        let mut clock = Clock::new(&cast, self.world.rules.tick_s);
        let mut recorder = Recorder::new(self);
        while let Some(batches) = clock.next_round(&cast) {
            let step = |(agent, batch): (&mut Box<dyn Agent>, Vec<Envelope>)| {
                if batch.is_empty() { batch } else { agent.step(batch) }
            };
            let sent: Vec<_> = agents.iter_mut().zip(batches).map(step).collect();
            sent.iter().flatten().for_each(&mut watch);
            let before = recorder.progress();
            recorder.record(clock.post(&cast, sent));
            if recorder.progress() != before {
                progress(recorder.progress());
            }
        }
        drop(agents);
        recorder.finish()
    }

    /// One provider's orders.
    pub(crate) fn orders_of(&self, provider: &ProviderId) -> Vec<Order> {
        self.orders.iter().filter(|order| order.provider == *provider).cloned().collect()
    }

    /// The agents, in the order of [`Cast::roles`].
    fn agents(&self, shards: usize) -> Vec<Box<dyn Agent>> {
        let mut agents: Vec<Box<dyn Agent>> = Vec::new();
        for (name, negotiator) in &self.negotiators {
            agents.push(Box::new(Fleet::new(name.clone(), &self.world)));
            agents.push(Box::new(Provider::new(
                name.clone(),
                negotiator.clone(),
                self.orders_of(name),
                &self.world.rules,
            )));
        }
        agents.extend((0..shards).map(|_| Box::new(Shard::new(&self.world)) as Box<dyn Agent>));
        agents
    }
}
