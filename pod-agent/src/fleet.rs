//! All the pods of one provider that are under way.

use platoon_common::protocol::{
    self, Address, Agent, DecodeError, Envelope, Message, Outbox, ToPod, ToProvider, TripEnd,
};
use platoon_common::results::TripStatus;
use platoon_common::units::Time;
use platoon_common::world::{Period, World};
use platoon_common::{Move, Pod, PodId, ProviderId};
use platoon_solver::Solvers;
use rustc_hash::FxHashMap;

use crate::journey::Journey;
use crate::own_route::OwnRoute;
use crate::road::Road;

/// The pods of one provider.
pub struct Fleet {
    provider: ProviderId,
    road: Road,
    solvers: Solvers,
    /// By move.
    journeys: FxHashMap<PodId, Box<Journey>>,
}

impl Fleet {
    /// A fleet with no pod under way.
    pub fn new(provider: ProviderId, world: &World) -> Self {
        Self::sharing(provider, world, Solvers::new(world.traffic()))
    }

    /// The same, on an index that other agents of this process use too. Not part of the API.
    #[doc(hidden)]
    pub fn sharing(provider: ProviderId, world: &World, solvers: Solvers) -> Self {
        let road = Road { traffic: solvers.traffic().clone(), rules: world.rules };
        Self { provider, road, solvers, journeys: FxHashMap::default() }
    }

    /// Goes on in traffic that has more changes, all of them still to come. Not part of the API.
    #[doc(hidden)]
    pub fn set_solvers(&mut self, solvers: Solvers) {
        self.road.traffic = solvers.traffic().clone();
        self.solvers = solvers;
    }

    fn handle(&mut self, now: Time, id: PodId, message: ToPod, outbox: &mut Outbox) {
        let road = &self.road;
        let is_over = match (message, self.journeys.get_mut(&id)) {
            (ToPod::Move(task), _) => return self.start(now, &task, outbox),
            (ToPod::Dispatch(order), _) => {
                return self.start(now, &Move::delivery(&order, order.release_s), outbox);
            }
            (ToPod::Assignment(assignment), Some(journey)) => return journey.follow(assignment, road),
            (ToPod::Hold(until), Some(journey)) => return journey.hold(now, until, road, outbox),
            (ToPod::Go, Some(journey)) => journey.drive(now, road, outbox),
            (ToPod::Strand, Some(journey)) => journey.strand(now, road, outbox),
            (message, _) => {
                return tracing::warn!(pod = %id, ?message, "dropped a message that no pod can use");
            }
        };
        if is_over {
            self.journeys.remove(&id);
        }
    }

    fn start(&mut self, now: Time, task: &Move, outbox: &mut Outbox) {
        // A move that starts behind a closure sets out as if the city were open; the coordinator at
        // its origin then finds it a way, holds it or strands it.
        let start = self.pod_for(task).and_then(|pod| {
            let own = OwnRoute::of(task, &pod, self.solvers.at(task.start_s))
                .or_else(|| OwnRoute::of(task, &pod, self.solvers.get(Period::FIRST)))?;
            Some((pod, own))
        });
        let Some((pod, own)) = start else {
            let end = ToProvider::TripEnd(TripEnd::new(task.id.clone(), TripStatus::Unroutable).into());
            return outbox.send(task.start_s, Message::Provider(self.provider.clone(), end));
        };
        if let Some(journey) = Journey::start(now, task, pod, own, &self.road, outbox) {
            self.journeys.insert(task.id.clone(), journey.into());
        }
    }

    /// None if the move names a node that the network lacks.
    fn pod_for(&self, task: &Move) -> Option<Pod> {
        let nodes = self.road.layout().nodes();
        nodes.get(task.origin.index())?;
        let destination = nodes.get(task.destination.index())?.name.clone();
        Some(task.limits.pod(task.id.clone(), self.provider.clone(), destination))
    }
}

impl Agent for Fleet {
    fn step(&mut self, batch: Vec<Envelope>) -> Vec<Envelope> {
        let mut sent = Vec::with_capacity(3 * batch.len());
        let mut outbox = Outbox::new(Address::Pods(self.provider.clone()), &mut sent);
        for Envelope { at, message, .. } in batch {
            if let Message::Pod(_, pod, message) = message {
                self.handle(at, pod, message, &mut outbox);
            }
        }
        sent
    }

    fn save(&self) -> Vec<u8> {
        protocol::encode(&self.journeys)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError> {
        protocol::decode(saved).map(|journeys| self.journeys = journeys)
    }
}
