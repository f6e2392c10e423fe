//! One pod, from its dispatch to the end of its trip.

use std::sync::Arc;

use platoon_common::protocol::{
    Arrival, Assignment, Charge, Drive, Event, Message, Outbox, ToIntersection, ToProvider, TripEnd,
};
use platoon_common::results::TripStatus;
use platoon_common::units::{Time, tighter};
use platoon_common::{Limits, NodeId, Order, Pod, PodId};
use serde::{Deserialize, Serialize};

use crate::announce::Announcer;
use crate::fleet::{OwnRoute, Road};

/// Each meeting on the way may use up the tolerance of a time limit anew.
const DEADLINE_TOLERANCE_S: f64 = 1e-3;

#[derive(Serialize, Deserialize)]
pub(crate) struct Journey {
    /// What it reports at `node`, with its limits as they are left there.
    arrival: Arrival,
    /// Where it stands, or is driving to.
    node: NodeId,
    /// When it gets there.
    since: Time,
    deadline: Option<Time>,
    /// The company on the stretch that is not yet charged, and its part so far.
    uncharged: Option<(Arc<[PodId]>, f64)>,
    announcer: Announcer,
    account: TripEnd,
    over: bool,
}

impl Journey {
    pub(crate) fn start(order: &Order, pod: Pod, own: OwnRoute, road: &Road, outbox: &mut Outbox) -> Self {
        let mut account = TripEnd::new(order.id.clone(), TripStatus::Delivered);
        account.alone_cost = own.terms.price;
        account.alone_time_s = own.terms.time_s;
        let mut arrival = Arrival::new(pod, own.route, order.release_s);
        let detour_m = order.limits.max_detour.map(|factor| factor * own.terms.length_m);
        arrival.pod.max_length_m = tighter(arrival.range_m, detour_m);
        arrival.wait_left_s = order.limits.max_wait_s.unwrap_or(Limits::DEFAULT_WAIT_S);
        arrival.rushed = own.rushed;
        let mut journey = Self {
            arrival,
            node: order.origin,
            since: order.release_s,
            deadline: order.deadline_s,
            uncharged: None,
            announcer: Announcer::default(),
            account,
            over: false,
        };
        journey.approach(order.release_s + -road.rules.waiting.horizon_s, road, outbox);
        journey
    }

    pub(crate) fn is_over(&self) -> bool {
        self.over
    }

    pub(crate) fn follow(&mut self, assignment: Assignment, road: &Road) {
        if !assignment.route.starts_at(road.traffic.at(self.since), self.node) {
            return tracing::warn!(pod = %self.arrival.pod.id, "dropped an assignment that does not start where the pod is");
        }
        self.announcer.outdate();
        self.arrival.route = assignment.route;
        self.arrival.last_meeting = assignment.meeting;
    }

    /// Tells the nodes ahead that the pod will be later.
    pub(crate) fn hold(&mut self, now: Time, until: Time, road: &Road, outbox: &mut Outbox) {
        self.announcer.update(now, &self.arrival, until, true, road, outbox);
    }

    /// Drives the next street.
    pub(crate) fn drive(&mut self, now: Time, road: &Road, outbox: &mut Outbox) {
        let Some((stage, id)) = self.arrival.route.steps().next() else { return };
        let (company, speed_kmh) = (stage.pods.clone(), stage.speed_kmh);
        let network = road.traffic.at(now);
        let edge = network.edge(id);
        let arrive = now + edge.seconds(speed_kmh);

        if self.uncharged.as_ref().is_some_and(|(before, _)| *before != company) {
            self.charge(now, outbox);
        }
        let (_, owed) = self.uncharged.get_or_insert_with(|| (company.clone(), 0.0));
        *owed += network.cost(id) * road.rules.sharing.share(company.len());
        self.stand_until(now);
        self.account.length_m += edge.length_m;

        let arrival = &mut self.arrival;
        for left_m in [&mut arrival.pod.max_length_m, &mut arrival.range_m].into_iter().flatten() {
            *left_m = (*left_m - edge.length_m).max(0.0);
        }
        arrival.came_with = company[0].clone();
        arrival.checked_s = now;
        arrival.route.advance();
        if arrival.came_with == arrival.pod.id {
            outbox.send(now, Message::Event(Event::Drive(Drive::new(company, id, arrive))));
        }
        (self.node, self.since) = (edge.to, arrive);
        self.approach(now, road, outbox);
    }

    pub(crate) fn strand(&mut self, now: Time, outbox: &mut Outbox) {
        self.stand_until(now);
        self.end(now, TripStatus::Stranded, outbox);
    }

    /// Sends word ahead to `node`, or ends the trip there.
    fn approach(&mut self, now: Time, road: &Road, outbox: &mut Outbox) {
        if self.arrival.route.stages().is_empty() {
            let overdue = self.deadline.is_some_and(|deadline| self.since - deadline > DEADLINE_TOLERANCE_S);
            let status =
                if self.arrival.rushed || overdue { TripStatus::Late } else { TripStatus::Delivered };
            return self.end(self.since, status, outbox);
        }
        self.arrival.pod.max_time_s = self.deadline.map(|deadline| (deadline - self.since).max(0.0));
        self.announcer.update(now, &self.arrival, self.since, false, road, outbox);
        outbox.send(
            self.since,
            Message::Intersection(self.node, ToIntersection::Arrival(self.arrival.clone().into())),
        );
        self.announcer.arrives_at(self.node);
    }

    fn stand_until(&mut self, now: Time) {
        let stood_s = now - self.since;
        self.account.wait_s += stood_s;
        self.arrival.wait_left_s = (self.arrival.wait_left_s - stood_s).max(0.0);
    }

    fn charge(&mut self, now: Time, outbox: &mut Outbox) {
        if let Some((_, amount)) = self.uncharged.take() {
            let Pod { id, provider, .. } = &self.arrival.pod;
            outbox.send(
                now,
                Message::Provider(
                    provider.clone(),
                    ToProvider::Charge(Charge::new(id.clone(), self.node, amount)),
                ),
            );
        }
    }

    fn end(&mut self, now: Time, status: TripStatus, outbox: &mut Outbox) {
        self.charge(now, outbox);
        self.announcer.withdraw_all(now, &self.arrival.pod.id, outbox);
        self.account.status = status;
        self.over = true;
        outbox.send(
            now,
            Message::Provider(
                self.arrival.pod.provider.clone(),
                ToProvider::TripEnd(self.account.clone().into()),
            ),
        );
    }
}
