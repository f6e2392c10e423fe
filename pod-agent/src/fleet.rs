//! All the pods of one provider.

use platoon_common::protocol::{
    self, Address, Agent, DecodeError, Envelope, Message, Outbox, Route, ToPod, ToProvider, TripEnd,
};
use platoon_common::results::TripStatus;
use platoon_common::units::{DEFAULT_SPEED_KMH, TOLERANCE, Time};
use platoon_common::world::{PerPeriod, Period, Rules, Traffic, World};
use platoon_common::{Order, Pod, PodId, ProviderId, Terms};
use platoon_solver::Solver;
use rustc_hash::FxHashMap;

use crate::journey::Journey;

/// The pods of one provider.
pub struct Fleet {
    provider: ProviderId,
    road: Road,
    solvers: PerPeriod<Solver>,
    journeys: FxHashMap<PodId, Journey>,
}

/// What a pod drives in.
pub(crate) struct Road {
    pub(crate) traffic: Traffic,
    pub(crate) rules: Rules,
}

/// The route that an order would take alone.
pub(crate) struct OwnRoute {
    pub(crate) route: Route,
    pub(crate) terms: Terms,
    /// No route meets the deadline, so this is the fastest one.
    pub(crate) rushed: bool,
}

impl Fleet {
    /// A fleet with no pod under way.
    pub fn new(provider: ProviderId, world: &World) -> Self {
        let traffic = world.traffic();
        let solvers = PerPeriod::new(traffic.clone(), Solver::new);
        Self { provider, road: Road { traffic, rules: world.rules }, solvers, journeys: FxHashMap::default() }
    }

    fn handle(&mut self, now: Time, id: PodId, message: ToPod, outbox: &mut Outbox) {
        if let ToPod::Dispatch(order) = message {
            return self.dispatch(&order, outbox);
        }
        let Some(journey) = self.journeys.get_mut(&id) else {
            return tracing::warn!(pod = %id, "dropped a message for a pod that is not under way");
        };
        match message {
            ToPod::Assignment(assignment) => journey.follow(assignment, &self.road),
            ToPod::Hold(until) => journey.hold(now, until, &self.road, outbox),
            ToPod::Go => journey.drive(now, &self.road, outbox),
            ToPod::Strand => journey.strand(now, outbox),
            _ => tracing::warn!(pod = %id, "dropped a message that a pod cannot use"),
        }
        if journey.is_over() {
            self.journeys.remove(&id);
        }
    }

    fn dispatch(&mut self, order: &Order, outbox: &mut Outbox) {
        let at_release = self.road.traffic.period(order.release_s);
        // An order that is released behind a closure sets out as if the city were open; the
        // coordinator at its origin then finds it a way, holds it or strands it.
        let start = self.pod_for(order).and_then(|pod| {
            let own = self
                .own_route(order, &pod, at_release)
                .or_else(|| self.own_route(order, &pod, Period::FIRST))?;
            Some((pod, own))
        });
        let Some((pod, own)) = start else {
            let end = TripEnd::new(order.id.clone(), TripStatus::Unroutable);
            return outbox.send(
                order.release_s,
                Message::Provider(self.provider.clone(), ToProvider::TripEnd(end.into())),
            );
        };
        let journey = Journey::start(order, pod, own, &self.road, outbox);
        if !journey.is_over() {
            self.journeys.insert(order.id.clone(), journey);
        }
    }

    /// The order's pod with its range, or none if the order names a node that the network lacks.
    fn pod_for(&self, order: &Order) -> Option<Pod> {
        let nodes = self.road.traffic.network(Period::FIRST).nodes();
        nodes.get(order.origin.index())?;
        let mut pod = Pod::new(
            order.id.clone(),
            self.provider.clone(),
            nodes.get(order.destination.index())?.name.clone(),
        );
        pod.max_speed_kmh = order.limits.max_speed_kmh.unwrap_or(DEFAULT_SPEED_KMH);
        pod.min_speed_kmh = order.limits.min_speed_kmh.unwrap_or(0.0);
        pod.max_length_m = order.limits.max_length_m;
        pod.avoid = order.limits.avoid.clone().unwrap_or_default();
        Some(pod)
    }

    fn own_route(&mut self, order: &Order, pod: &Pod, period: Period) -> Option<OwnRoute> {
        let solver = self.solvers.get(period);
        let mut punctual = pod.clone();
        punctual.max_time_s = order.deadline_s.map(|deadline| deadline - order.release_s);
        let has_time = punctual.max_time_s.is_none_or(|time_s| time_s >= -TOLERANCE);
        let own = has_time.then(|| solver.own_route(order.origin, &punctual)).flatten();
        let rushed = own.is_none();
        let route = Route::alone(pod, own.or_else(|| solver.fastest_route(order.origin, pod))?);
        Some(OwnRoute { terms: route.terms(solver.network(), self.road.rules.sharing), route, rushed })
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
