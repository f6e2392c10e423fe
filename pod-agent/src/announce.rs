//! Keeps the nodes ahead of a pod informed of when it will be there. Under `rendezvous` it also tells
//! the nodes from which those are a street or two away.

use platoon_common::protocol::{Announcement, Arrival, Message, Outbox, Route, ToIntersection};
use platoon_common::units::Time;
use platoon_common::{EdgeId, Network, NodeId, PodId};
use serde::{Deserialize, Serialize};

use crate::road::Road;

/// How many onward streets an announcement shows. A saving further off is too uncertain to wait for.
const ONWARD_EDGES: usize = 48;
/// Of how many nodes on the route the neighbours are told, and how many neighbours of each.
const NEIGHBOURS: usize = 12;

/// What a pod has announced, so that it sends only what is new.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Announcer {
    announced: Vec<(NodeId, Time)>,
    /// A meeting has changed what they say.
    outdated: bool,
}

/// What one node is to know.
#[derive(Clone, Copy)]
struct Notice {
    to: NodeId,
    /// When the pod is at that node or near it, after how many streets, and with how many pods it goes on.
    eta: Time,
    passed: usize,
    platoon_size: usize,
}

impl Announcer {
    pub(crate) fn outdate(&mut self) {
        self.outdated = true;
    }

    /// The coordinator forgets an announcement once its pod has been there.
    pub(crate) fn arrives_at(&mut self, node: NodeId) {
        self.announced.retain(|&(announced, _)| announced != node);
    }

    /// Announces each node of the route within the horizon, given that the pod starts on it at
    /// `start`. A pod that has arrived at the first already will have `stood_s` there by then.
    pub(crate) fn update(
        &mut self,
        now: Time,
        arrival: &Arrival,
        start: Time,
        stood_s: Option<f64>,
        road: &Road,
        outbox: &mut Outbox,
    ) {
        if !road.rules.looks_ahead() || arrival.rushed {
            return;
        }
        let notices = notices(&arrival.route, start, stood_s.is_some(), road);
        let mut slack_m = None;
        for &Notice { to, eta, passed, platoon_size } in &notices {
            if !self.outdated && self.announced.contains(&(to, eta)) {
                continue;
            }
            let mut announcement =
                Announcement::new(arrival.pod.clone(), eta, onward(&arrival.route, passed));
            announcement.platoon_size = platoon_size;
            announcement.last_meeting.clone_from(&arrival.last_meeting);
            if road.rules.arranges_meetings() {
                let terms = || arrival.route.terms(&road.traffic.streets_at(start), road.rules.sharing);
                announcement.slack_m = *slack_m.get_or_insert_with(|| arrival.pod.slack_m(terms()));
                announcement.wait_left_s = (arrival.wait_left_s - stood_s.unwrap_or(0.0)).max(0.0);
            }
            outbox.send(now, Message::Intersection(to, ToIntersection::Announce(announcement.into())));
        }
        self.announced.retain(|&(before, _)| notices.iter().all(|notice| notice.to != before));
        self.withdraw_all(now, &arrival.pod.id, outbox);
        self.announced.extend(notices.iter().map(|notice| (notice.to, notice.eta)));
        self.outdated = false;
    }

    pub(crate) fn withdraw_all(&mut self, now: Time, pod: &PodId, outbox: &mut Outbox) {
        for (node, _) in self.announced.drain(..) {
            outbox.send(now, Message::Intersection(node, ToIntersection::Withdraw(pod.clone())));
        }
    }
}

/// A node keeps one announcement for each pod: that of its next visit, or else of when it is first near.
fn notices(route: &Route, start: Time, is_there: bool, road: &Road) -> Vec<Notice> {
    let (mut stops, mut eta) = (Vec::with_capacity(8), start);
    for (passed, (stage, id)) in route.ahead().enumerate() {
        if eta - start > road.rules.announced_s() {
            break;
        }
        stops.push(Notice { to: road.edge(id).from, eta, passed, platoon_size: stage.pods.len() });
        (eta, _) = road.arrival(stage, id, eta);
    }
    let mut notices: Vec<Notice> =
        Vec::with_capacity(if road.rules.arranges_meetings() { 32 } else { stops.len() });
    let mut add = |notice: Notice| {
        if notices.iter().all(|known| known.to != notice.to) {
            notices.push(notice);
        }
    };
    stops.iter().skip(usize::from(is_there)).copied().for_each(&mut add);
    for stop in stops.iter().take(if road.rules.arranges_meetings() { NEIGHBOURS } else { 0 }) {
        let elsewhere = neighbours(road.layout(), stop.to).filter(|&node| node != stops[0].to);
        elsewhere.for_each(|to| add(Notice { to, ..*stop }));
    }
    notices
}

/// The nodes from which `node` is one street away, then those from which it is two.
fn neighbours(network: &Network, node: NodeId) -> impl Iterator<Item = NodeId> {
    let before = |node| network.entering(node).iter().map(|&id| network.edge(id).from);
    before(node).chain(before(node).flat_map(before).filter(move |&other| other != node)).take(NEIGHBOURS)
}

/// The streets that an announcement shows, once `passed` of the route's are driven.
fn onward(route: &Route, mut passed: usize) -> Vec<EdgeId> {
    let mut first = Vec::with_capacity(ONWARD_EDGES);
    for (_, edges) in route.legs() {
        let left = edges.get(passed..).unwrap_or_default();
        passed -= edges.len() - left.len();
        first.extend_from_slice(&left[..left.len().min(ONWARD_EDGES - first.len())]);
    }
    first
}
