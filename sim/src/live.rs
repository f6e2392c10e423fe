//! What the live city needs of a simulation.

use platoon_model::protocol::{Address, Envelope, Event, Message};
use platoon_model::units::Time;
use platoon_model::world::Change;
use platoon_model::{FleetSpec, Limits, Order, ProviderId};
use platoon_results::Recording;

use crate::recorder::Recorder;
use crate::{RunError, Simulation, Storage};

impl Simulation {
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

    /// The results of a run in which these things happened, whether or not its accounts agree.
    pub fn record(&self, events: impl Iterator<Item = (Time, Event)>) -> Result<Recording, RunError> {
        let mut recorder = Recorder::new(self, self.world.traffic(), &Storage::Memory).unchecked();
        for (at, event) in events {
            recorder.record(Envelope { at, from: Address::Customers, message: Message::Event(event) });
        }
        recorder.finish()
    }
}
