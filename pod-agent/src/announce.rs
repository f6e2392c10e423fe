//! Keeps the nodes ahead of a pod informed of when it will be there.

use platoon_common::protocol::{Announcement, Arrival, Message, Outbox, ToIntersection};
use platoon_common::units::Time;
use platoon_common::{NodeId, PodId};
use serde::{Deserialize, Serialize};

use crate::road::Road;

/// How many onward streets an announcement shows. A saving further off is too uncertain to wait for.
const ONWARD_EDGES: usize = 48;

/// What a pod has announced, so that it sends only what is new.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Announcer {
    announced: Vec<(NodeId, Time)>,
    /// A meeting has changed what they say.
    outdated: bool,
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
    /// `start`. A pod that `is_there` has arrived at the first already.
    pub(crate) fn update(
        &mut self,
        now: Time,
        arrival: &Arrival,
        start: Time,
        is_there: bool,
        road: &Road,
        outbox: &mut Outbox,
    ) {
        if !road.rules.looks_ahead() || arrival.rushed {
            return;
        }
        let mut ahead: Vec<(NodeId, Time)> = Vec::with_capacity(self.announced.len() + 2);
        let (mut onward, mut eta, mut skip) = (arrival.route.ahead(), start, is_there);
        while let Some((stage, id)) =
            onward.clone().next().filter(|_| eta - start <= road.rules.waiting.horizon_s)
        {
            let edge = road.edge(id);
            // A node keeps one announcement for each pod: that of its next visit.
            if !std::mem::take(&mut skip) && ahead.iter().all(|&(node, _)| node != edge.from) {
                ahead.push((edge.from, eta));
                if self.outdated || !self.announced.contains(&(edge.from, eta)) {
                    let edges = onward.clone().take(ONWARD_EDGES).map(|(_, id)| id).collect();
                    let mut announcement = Announcement::new(arrival.pod.clone(), eta, edges);
                    announcement.platoon_size = stage.pods.len();
                    announcement.last_meeting.clone_from(&arrival.last_meeting);
                    outbox.send(
                        now,
                        Message::Intersection(edge.from, ToIntersection::Announce(announcement.into())),
                    );
                }
            }
            (eta, _) = road.arrival(stage, id, eta);
            onward.next();
        }
        self.announced.retain(|(before, _)| ahead.iter().all(|(node, _)| node != before));
        self.withdraw_all(now, &arrival.pod.id, outbox);
        *self = Self { announced: ahead, outdated: false };
    }

    pub(crate) fn withdraw_all(&mut self, now: Time, pod: &PodId, outbox: &mut Outbox) {
        for (node, _) in self.announced.drain(..) {
            outbox.send(now, Message::Intersection(node, ToIntersection::Withdraw(pod.clone())));
        }
    }
}
