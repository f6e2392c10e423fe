//! Everything that a run needs.

use std::sync::Arc;

use platoon_common::input::{Fault, InputError};
use platoon_common::world::World;
use platoon_common::{Order, ProviderId};
use platoon_lsp_agent::{Negotiator, Policy, Strategy};

use crate::feed::OrderFeed;

/// A run that is ready to start. [`Scenario::simulation`](crate::Scenario::simulation) makes one.
#[derive(Clone)]
pub struct Simulation {
    pub(crate) world: World,
    pub(crate) negotiators: Vec<(ProviderId, Negotiator)>,
    /// With their providers' limits filled in.
    pub(crate) orders: Arc<Vec<Order>>,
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

    pub(crate) fn feed(&self) -> OrderFeed {
        OrderFeed::new(self.orders.clone(), &self.providers(), self.world.rules.dispatch_lead_s())
    }
}
