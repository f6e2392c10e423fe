//! All the pods of one provider that are under way.

use platoon_model::protocol::{
    self, Address, Agent, DecodeError, Envelope, Message, Outbox, ToPod, ToProvider, TripEnd,
};
use platoon_model::records::TripStatus;
use platoon_model::units::Time;
use platoon_model::world::World;
use platoon_model::{Move, PodId, ProviderId};
use platoon_solver::Solvers;
use rustc_hash::FxHashMap;

use crate::journey::Journey;
use crate::own_route::RoutePrefetch;
use crate::road::Road;

pub struct Fleet {
    provider: ProviderId,
    road: Road,
    solvers: Solvers,
    pub prefetch: RoutePrefetch,
    /// By move.
    journeys: FxHashMap<PodId, Box<Journey>>,
}

impl Fleet {
    /// A fleet with no pod under way, whose pods report at every node.
    pub fn new(provider: ProviderId, world: &World) -> Self {
        Self::sharing(provider, world, Solvers::new(world.traffic()), false)
    }

    /// One on an index that other agents of this process use too. With `may_pass`, its pods drive past the
    /// nodes at which they could meet nobody new.
    pub fn sharing(provider: ProviderId, world: &World, solvers: Solvers, may_pass: bool) -> Self {
        let road = Road::new(solvers.traffic().clone(), world.rules, may_pass);
        Self { provider, road, solvers, prefetch: RoutePrefetch::default(), journeys: FxHashMap::default() }
    }

    /// Goes on in traffic that has more changes, all of them still to come.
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
            (ToPod::Assignment(_) | ToPod::Hold(_) | ToPod::Go | ToPod::Strand, None) => {
                return tracing::warn!(pod = %id, "dropped a message for a pod that is not under way");
            }
        };
        if is_over {
            self.journeys.remove(&id);
        }
    }

    fn start(&mut self, now: Time, task: &Move, outbox: &mut Outbox) {
        let Some(own) = self.prefetch.take(task, &self.provider, &mut self.solvers) else {
            let end = ToProvider::TripEnd(TripEnd::new(task.id.clone(), TripStatus::Unroutable).into());
            return outbox.send(task.start_s, Message::Provider(self.provider.clone(), end));
        };
        if let Some(journey) = Journey::start(now, task, own, &self.road, outbox) {
            self.journeys.insert(task.id.clone(), journey.into());
        }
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

    // Inline, so that these codecs are compiled with the process that needs them, and not optimised here.
    #[inline]
    fn save(&self) -> Vec<u8> {
        protocol::encode(&self.journeys)
    }

    #[inline]
    fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError> {
        protocol::decode(saved).map(|journeys| self.journeys = journeys)
    }
}
