//! What all agents of a run know alike: the city, how its traffic changes, and the public rules.

mod costs;
mod recent;
mod rules;
mod signals;
mod timeline;
mod traffic;

use serde::{Deserialize, Serialize};

use crate::Network;
#[expect(deprecated)]
pub use crate::compat::PerPeriod;
pub use costs::{CostParts, Costs};
pub use recent::Recent;
pub use rules::{EdgeCost, Negotiation, Protocol, Rules, Voting, Waiting, WaitingPolicy};
pub use signals::{SignalMode, Signals};
pub use traffic::{Change, Effect, Period, Traffic};

/// The public part of a scenario. It holds no provider's policy and no order.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct World {
    pub network: Network,
    pub rules: Rules,
    pub changes: Vec<Change>,
    /// The prices under [`EdgeCost::Money`]; with none, the defaults.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub costs: Option<Costs>,
}

impl World {
    /// A world whose traffic does not change.
    pub fn new(network: Network, rules: Rules) -> Self {
        Self { network, rules, changes: Vec::new(), costs: None }
    }

    /// The costs and closures at each time.
    pub fn traffic(&self) -> Traffic {
        Traffic::new(self)
    }
}
