//! Pods that stand at a node and are to leave it on one leg.

use platoon_common::protocol::{Arrival, Message, Outbox, ToPod};
use platoon_common::units::{TOLERANCE, Time};
use platoon_common::world::Period;
use platoon_common::{Pod, PodId};
use serde::{Deserialize, Serialize};

use super::poll::Poll;

#[derive(Serialize, Deserialize)]
pub(super) struct Member {
    /// Its route is never empty.
    pub(super) arrival: Box<Arrival>,
    /// When it came.
    pub(super) since: Time,
}

impl Member {
    /// The pod with the time that it has left at `time`.
    pub(super) fn pod_at(&self, time: Time) -> Pod {
        let mut pod = self.arrival.pod.clone();
        pod.max_time_s = pod.max_time_s.map(|left_s| (left_s - (time - self.since)).max(0.0));
        pod
    }

    /// What is left of its waiting budget at `time`.
    pub(super) fn budget_s(&self, time: Time) -> f64 {
        self.arrival.wait_left_s - (time - self.since)
    }

    pub(super) fn tell(&self, at: Time, message: ToPod, outbox: &mut Outbox) {
        let pod = &self.arrival.pod;
        outbox.send(at, Message::Pod(pod.provider.clone(), pod.id.clone(), message));
    }

    pub(super) fn leader(&self) -> &PodId {
        &self.arrival.route.stages()[0].pods[0]
    }
}

/// What a party is doing about leaving.
#[derive(Serialize, Deserialize)]
pub(super) enum Stand {
    Undecided,
    /// Its providers are being asked whether to wait.
    Asking(Poll),
    /// It leaves at this time. Where that is later than it could, `awaited` may be the reason.
    Until {
        time: Time,
        awaited: Option<PodId>,
    },
}

/// How a party stands to the others at its node.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Company {
    /// It has not been in a meeting here.
    Open,
    /// Traffic has changed, so it wants a meeting even with nobody.
    Replan,
    /// It has been in a meeting here.
    Met,
    /// It takes none: it is rushed, or cut off.
    Solitary,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Party {
    /// At least one.
    pub(super) members: Vec<Member>,
    /// The earliest that it can leave. The time before that is sunk.
    pub(super) ready: Time,
    pub(super) stand: Stand,
    pub(super) company: Company,
    /// The period in which its standing plan was last found sound.
    pub(super) checked: Option<Period>,
}

impl Party {
    /// Puts `member` with those that share its next leg, or in a party of its own.
    pub(super) fn admit(
        parties: &mut Vec<Party>,
        member: Member,
        ready: Time,
        checked: Period,
    ) -> &mut Party {
        let alone = member.arrival.route.stages()[0].pods.len() == 1;
        let found = if alone {
            None
        } else {
            parties.iter().rposition(|party| party.members[0].leader() == member.leader())
        };
        let index = found.unwrap_or_else(|| {
            let company = if member.arrival.rushed { Company::Solitary } else { Company::Open };
            parties.push(Party {
                members: Vec::new(),
                ready,
                stand: Stand::Undecided,
                company,
                checked: Some(checked),
            });
            parties.len() - 1
        });
        parties[index].members.push(member);
        &mut parties[index]
    }

    /// Any member's arrival, for what they all have in common.
    pub(super) fn first(&self) -> &Arrival {
        &self.members[0].arrival
    }

    pub(super) fn is_undecided(&self) -> bool {
        matches!(self.stand, Stand::Undecided)
    }

    pub(super) fn is_here_at(&self, time: Time) -> bool {
        self.ready - time <= TOLERANCE
    }

    /// When it leaves, if `clock` has reached that.
    pub(super) fn due(&self, clock: Time) -> Option<Time> {
        match self.stand {
            Stand::Until { time, .. } if time - clock <= TOLERANCE || time == self.ready => Some(time),
            _ => None,
        }
    }

    pub(super) fn poll(&mut self) -> Option<&mut Poll> {
        match &mut self.stand {
            Stand::Asking(poll) => Some(poll),
            _ => None,
        }
    }
}
