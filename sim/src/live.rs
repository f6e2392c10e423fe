//! What the live city needs of a simulation.

use platoon_common::protocol::{Address, Envelope, Event, Message};
use platoon_common::results::Recording;
use platoon_common::units::Time;
use platoon_common::{FleetSpec, Limits, Order, ProviderId};

use crate::recorder::Recorder;
use crate::{RunError, Simulation, Storage};

/// Shared among platoon's crates, and not part of its API.
#[doc(hidden)]
impl Simulation {
    pub fn provider_names(&self) -> Vec<ProviderId> {
        self.providers()
    }

    /// A provider's limits, and its fleet.
    pub fn terms(&self, provider: &ProviderId) -> (Limits, Option<FleetSpec>) {
        (self.limits.get(provider).cloned().unwrap_or_default(), self.fleets.get(provider).cloned())
    }

    /// `more` must have their limits filled in, and ids of their own.
    #[must_use]
    pub fn with_more_orders(&self, more: Vec<Order>) -> Self {
        Self { orders: self.orders.iter().cloned().chain(more).collect::<Vec<_>>().into(), ..self.clone() }
    }

    /// The results of a run in which these things happened.
    pub fn record(&self, events: impl Iterator<Item = (Time, Event)>) -> Result<Recording, RunError> {
        let mut recorder = Recorder::new(self, self.world.traffic(), &Storage::Memory);
        for (at, event) in events {
            recorder.record(Envelope { at, from: Address::Customers, message: Message::Event(event) });
        }
        recorder.finish()
    }
}
