//! What the live city needs of a simulation.

use platoon_common::protocol::{Address, Envelope, Event, Message};
use platoon_common::results::Recording;
use platoon_common::units::Time;
use platoon_common::world::Change;
use platoon_common::{FleetSpec, Limits, Order, PodId, ProviderId};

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

    /// The same city with these `orders`, which have their limits filled in, and with more `changes`.
    #[must_use]
    pub fn as_run(&self, orders: Vec<Order>, changes: &[Change]) -> Self {
        let mut run = Self { orders: orders.into(), ..self.clone() };
        run.world.changes.extend_from_slice(changes);
        run
    }

    /// The same with fleets that get another pod, and another plug, whenever they need one.
    #[must_use]
    pub fn with_growing_fleets(mut self) -> Self {
        self.fleets.values_mut().for_each(|fleet| (fleet.pods, fleet.chargers) = (None, None));
        self
    }

    /// The results of a run in which these things happened, whether or not its accounts agree. `guests`
    /// are moves that shared streets with this run's, and belong to the results of another day.
    pub fn record(
        &self,
        events: impl Iterator<Item = (Time, Event)>,
        guests: impl IntoIterator<Item = (PodId, ProviderId)>,
    ) -> Result<Recording, RunError> {
        let mut recorder = Recorder::new(self, self.world.traffic(), &Storage::Memory).unchecked(guests);
        for (at, event) in events {
            recorder.record(Envelope { at, from: Address::Customers, message: Message::Event(event) });
        }
        recorder.finish()
    }
}
