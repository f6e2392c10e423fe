//! One move, from its dispatch to its end.

use std::sync::Arc;

use platoon_model::protocol::{
    Arrival, Assignment, Charge, Drive, Event, Message, Outbox, ToIntersection, ToProvider, TripEnd,
};
use platoon_model::records::TripStatus;
use platoon_model::units::Time;
use platoon_model::{Limits, Move, NodeId, Pod, PodId};
use serde::{Deserialize, Serialize};

use crate::announce::Announcer;
use crate::own_route::OwnRoute;
use crate::road::Road;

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
}

impl Journey {
    /// None if the move ends where it starts.
    pub(crate) fn start(
        now: Time,
        task: &Move,
        own: OwnRoute,
        road: &Road,
        outbox: &mut Outbox,
    ) -> Option<Self> {
        let mut account = TripEnd::new(task.id.clone(), TripStatus::Delivered);
        account.alone_cost = own.terms.price;
        account.shortest_m = own.shortest_m;
        (account.alone_time_s, account.alone_standing_cost) =
            road.without_waiting(&own.route, own.terms.time_s, task.start_s);
        let mut arrival = Arrival::new(own.pod, own.route, task.start_s);
        arrival.pod.fix_detour(own.terms.length_m);
        arrival.wait_left_s = task.limits.max_wait_s.unwrap_or(Limits::DEFAULT_WAIT_S);
        arrival.rushed = own.rushed;
        let mut journey = Self {
            arrival,
            node: task.origin,
            since: task.start_s,
            deadline: task.deadline_s,
            uncharged: None,
            announcer: Announcer::default(),
            account,
        };
        let is_over = journey.approach(now.max(task.start_s - road.rules.waiting.horizon_s), road, outbox);
        (!is_over).then_some(journey)
    }

    pub(crate) fn follow(&mut self, assignment: Assignment, road: &Road) {
        if !assignment.route.starts_at(road.traffic.layout(), self.node) {
            return tracing::warn!(pod = %self.arrival.pod.id, "dropped an assignment that does not start where the pod is");
        }
        self.announcer.departure = None;
        self.arrival.route = assignment.route;
        self.arrival.reserve += assignment.to_reserve;
        self.arrival.last_meeting = assignment.meeting;
    }

    /// Tells the coordinators that the pod will be later.
    pub(crate) fn hold(&mut self, now: Time, until: Time, road: &Road, outbox: &mut Outbox) {
        self.announcer.update(now, &self.arrival, (self.node, until), Some(until - self.since), road, outbox);
    }

    /// Drives to the next node at which it reports, and says whether that ends the move.
    pub(crate) fn drive(&mut self, now: Time, road: &Road, outbox: &mut Outbox) -> bool {
        let Some((_, streets)) = self.arrival.route.legs().next() else { return false };
        let mut depart = now;
        for _ in 0..streets.len() {
            if !self.drive_street(depart, road, outbox) {
                break;
            }
            depart = self.since;
        }
        self.approach(now, road, outbox)
    }

    /// Says whether it may pass the node at its end.
    fn drive_street(&mut self, now: Time, road: &Road, outbox: &mut Outbox) -> bool {
        let Some((company, id)) = self.arrival.route.street(0) else { return false };
        let (arrive, red_s) = road.arrival(company, id, now);
        let (company, edge) = (company.pods.clone(), road.edge(id));
        self.announcer.departure = (self.announcer.departure == Some(now)).then_some(arrive);

        if let Some((before, _)) = &self.uncharged
            && *before != company
        {
            self.charge(now, outbox);
        }
        let (_, owed) = self.uncharged.get_or_insert_with(|| (company.clone(), 0.0));
        *owed += road.traffic.streets_at(now).price(id, road.rules.sharing.share(company.len()));
        self.stand_until(now);
        self.account.length_m += edge.length_m;
        self.account.red_s += red_s;
        self.account.standing_cost += road.standing_cost(arrive - self.since, [edge]);

        let arrival = &mut self.arrival;
        arrival.pod.drive(&mut arrival.range_m, edge.length_m);
        if arrival.came_with != company[0] {
            arrival.came_with = company[0].clone();
        }
        arrival.checked_s = now;
        arrival.route.advance();
        if arrival.came_with == arrival.pod.id {
            outbox.send(now, Message::Event(Event::Drive(Drive::new(company, id, arrive))));
        }
        (self.node, self.since) = (edge.to, arrive);
        self.arrival.route.edges().first().is_some_and(|&next| road.passes(edge, next, [now, arrive]))
    }

    /// Ends the move where it is, and says so.
    pub(crate) fn strand(&mut self, now: Time, road: &Road, outbox: &mut Outbox) -> bool {
        self.account.stranded_at = Some(self.node);
        self.account.standing_cost += road.standing_cost(now - self.since, []);
        self.stand_until(now);
        self.end(now, TripStatus::Stranded, outbox);
        true
    }

    /// Sends word ahead to `node`, or ends the move there. Says whether it did the latter.
    fn approach(&mut self, now: Time, road: &Road, outbox: &mut Outbox) -> bool {
        if self.arrival.route.is_done() {
            let tolerance_s = if self.arrival.rushed { 0.0 } else { DEADLINE_TOLERANCE_S };
            let is_late = self.deadline.is_some_and(|deadline| self.since - deadline > tolerance_s);
            let status = if is_late { TripStatus::Late } else { TripStatus::Delivered };
            self.end(self.since, status, outbox);
            return true;
        }
        self.arrival.pod.max_time_s = self.deadline.map(|deadline| (deadline - self.since).max(0.0));
        self.announcer.update(now, &self.arrival, (self.node, self.since), None, road, outbox);
        let arrival = ToIntersection::Arrival(self.arrival.clone().into());
        outbox.send(self.since, Message::Intersection(self.node, arrival));
        false
    }

    fn stand_until(&mut self, now: Time) {
        let stood_s = now - self.since;
        self.account.wait_s += stood_s;
        self.arrival.waited_s = self.account.wait_s;
        self.arrival.wait_left_s = (self.arrival.wait_left_s - stood_s).max(0.0);
    }

    fn charge(&mut self, now: Time, outbox: &mut Outbox) {
        if let Some((_, amount)) = self.uncharged.take() {
            let Pod { id, provider, .. } = &self.arrival.pod;
            let charge = ToProvider::Charge(Charge::new(id.clone(), self.node, amount));
            outbox.send(now, Message::Provider(provider.clone(), charge));
        }
    }

    fn end(&mut self, now: Time, status: TripStatus, outbox: &mut Outbox) {
        self.charge(now, outbox);
        self.announcer.withdraw(now, &self.arrival, self.node, outbox);
        self.account.status = status;
        let end = ToProvider::TripEnd(self.account.clone().into());
        outbox.send(now, Message::Provider(self.arrival.pod.provider.clone(), end));
    }
}
