//! Everything that a run needs.

use std::collections::BTreeMap;
use std::sync::Arc;

use platoon_input::{Fault, InputError};
use platoon_lsp_core::{Dispatcher, Negotiator, Policy, Strategy};
use platoon_model::world::{EdgeCost, World};
use platoon_model::{FleetSpec, Limits, Method, Network, Order, PodId, ProviderId};

use crate::feed::OrderFeed;

/// A run that is ready to start. [`Scenario::simulation`](crate::Scenario::simulation) makes one.
#[derive(Clone)]
pub struct Simulation {
    pub(crate) world: World,
    /// Without the lights that the scenario adds.
    pub(crate) given_network: Network,
    pub(crate) negotiators: Vec<(ProviderId, Negotiator)>,
    pub(crate) fleets: BTreeMap<ProviderId, FleetSpec>,
    /// What holds for each provider's orders unless they say otherwise.
    pub(crate) limits: BTreeMap<ProviderId, Limits>,
    /// Those of the caller's own.
    pub(crate) dispatchers: BTreeMap<ProviderId, Arc<dyn Dispatcher>>,
    /// With their providers' limits filled in.
    pub(crate) orders: Arc<Vec<Order>>,
    pub(crate) seed: u64,
}

impl Simulation {
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The orders, each with its provider's limits filled in.
    pub fn orders(&self) -> &[Order] {
        &self.orders
    }

    /// The providers, in the scenario's order.
    pub fn providers(&self) -> Vec<ProviderId> {
        self.negotiators.iter().map(|(name, _)| name.clone()).collect()
    }

    /// Each provider's private policy, in the scenario's order.
    pub fn policies(&self) -> impl Iterator<Item = (&ProviderId, &Policy)> {
        self.negotiators.iter().map(|(name, negotiator)| (name, negotiator.policy()))
    }

    /// Has a provider bargain by a strategy of the caller's own in [`Simulation::run`].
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

    /// Has a provider run its fleet by a dispatcher of the caller's own in [`Simulation::run`].
    pub fn set_dispatcher(
        &mut self,
        provider: &str,
        dispatcher: impl Dispatcher + 'static,
    ) -> Result<(), InputError> {
        if !self.fleets.contains_key(provider) {
            return Err(
                Fault::new(format!("{provider:?} is not a provider with a fleet in this scenario")).into()
            );
        }
        self.dispatchers.insert(provider.into(), Arc::new(dispatcher));
        Ok(())
    }

    /// Takes the strategies and dispatchers of a simulation with the same providers.
    pub fn behave_like(&mut self, other: &Self) {
        self.negotiators.clone_from(&other.negotiators);
        self.dispatchers.clone_from(&other.dispatchers);
    }

    /// The same day with no platoons, if this one is in money and has platoons.
    pub fn baseline(&self) -> Option<Self> {
        let mut alone = self.clone();
        alone.world.rules.method = Method::Alone;
        (self.world.rules.cost == EdgeCost::Money && self.world.rules.method != Method::Alone)
            .then_some(alone)
    }

    /// The network that it was made from.
    pub fn given_network(&self) -> &Network {
        &self.given_network
    }

    /// The provider that gives such an id to an empty trip or a charge, so that no order may have it.
    pub fn reserver_of(&self, id: &PodId) -> Option<&ProviderId> {
        self.fleets.iter().find(|(_, fleet)| fleet.reserves(id.as_str())).map(|(name, _)| name)
    }

    pub(crate) fn feed(&self) -> OrderFeed {
        OrderFeed::new(self.orders.clone(), &self.providers(), self.world.rules.dispatch_lead_s())
    }
}
