//! Keeps the coordinators informed of where a pod will be. It sends a timetable only when the last one is
//! wrong or running out.

use platoon_model::NodeId;
use platoon_model::protocol::{Arrival, Message, Outbox, Route, Stop, Timetable, ToIntersection};
use platoon_model::units::Time;
use serde::{Deserialize, Serialize};

use crate::road::Road;

/// A timetable reaches this many times as far as coordinators look, so that it lasts a while.
const REACH: f64 = 4.0;

/// What a pod's last timetable says.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Announcer {
    /// When the pod next leaves a node. None once its plan has changed.
    pub(crate) departure: Option<Time>,
    /// The time of the last stop, unless that is the last of the route.
    runs_out: Option<Time>,
    /// Whether it has any stops.
    is_listed: bool,
}

impl Announcer {
    /// The pod is to leave `node` at `start`. If it is there already, it will have `stood_s` by then.
    pub(crate) fn update(
        &mut self,
        now: Time,
        arrival: &Arrival,
        (node, start): (NodeId, Time),
        stood_s: Option<f64>,
        road: &Road,
        outbox: &mut Outbox,
    ) {
        let ahead_s = road.rules.announced_s();
        let holds = self.departure == Some(start) && self.runs_out.is_none_or(|end| end - start >= ahead_s);
        if holds || !road.rules.looks_ahead() || arrival.rushed {
            return;
        }
        let (mut stops, mut time) = (Vec::with_capacity(16), start);
        (self.departure, self.runs_out) = (Some(start), None);
        let (mut position, mut reports) = (0..=u16::MAX, true);
        let first_leg = arrival.route.legs().next().map_or(0, |(_, edges)| edges.len());
        'route: for (company, edges) in arrival.route.legs() {
            for (&id, street) in edges.iter().zip(&mut position) {
                let (edge, left) = (road.edge(id), time);
                if reports {
                    stops.push(Stop(edge.from, time, street));
                    if time - start > REACH * ahead_s {
                        self.runs_out = Some(time);
                        // Unless routes may change, the leader's timetable says all that others need.
                        let follows = usize::from(street) < first_leg && company.pods[0] != arrival.pod.id;
                        if follows && !road.rules.allows_detours() {
                            return self.withdraw(now, arrival, node, outbox);
                        }
                        break 'route;
                    }
                }
                (time, _) = road.arrival(company, id, time);
                let next = arrival.route.edges().get(usize::from(street) + 1);
                reports = !next.is_some_and(|&next| road.passes(edge, next, [left, time]));
            }
            reports = true;
        }
        let mut timetable = Timetable::new(arrival.pod.clone(), arrival.route.clone(), stops);
        self.is_listed = true;
        timetable.is_held = stood_s.is_some();
        timetable.last_meeting.clone_from(&arrival.last_meeting);
        timetable.wait_left_s = (arrival.wait_left_s - stood_s.unwrap_or(0.0)).max(0.0);
        if road.rules.allows_detours() {
            let terms = arrival.route.terms(&road.traffic.streets_at(start), road.rules.sharing);
            timetable.slack_m = arrival.pod.slack_m(terms);
        }
        outbox.send(now, Message::Intersection(node, ToIntersection::Timetable(timetable.into())));
    }

    /// Takes back the last timetable of a pod at `node`.
    pub(crate) fn withdraw(&mut self, now: Time, arrival: &Arrival, node: NodeId, outbox: &mut Outbox) {
        if std::mem::take(&mut self.is_listed) {
            let none = Timetable::new(arrival.pod.clone(), Route::default(), Vec::new());
            outbox.send(now, Message::Intersection(node, ToIntersection::Timetable(none.into())));
        }
    }
}
