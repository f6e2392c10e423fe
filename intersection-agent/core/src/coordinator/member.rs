//! A pod that stands at a node.

use platoon_model::protocol::Arrival;
use platoon_model::units::Time;
use platoon_model::{Pod, PodId};
use serde::{Deserialize, Serialize};

/// How far a pod can be taken at its word.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum MemberKind {
    /// A pod-agent drives it. Its standing plan is sound, and it stands until it is told to go.
    Agent,
    /// An outside client. Its standing plan is only a claim, and may be empty. It drives off on its
    /// first assignment, or without one when it `expires`.
    Client { expires: Time },
}

#[derive(Serialize, Deserialize)]
pub struct Member {
    pub arrival: Box<Arrival>,
    /// When it came.
    pub since: Time,
    pub kind: MemberKind,
}

impl Member {
    pub fn pod(&self) -> &Pod {
        &self.arrival.pod
    }

    /// The pod with the time that it has left at `time`.
    pub(super) fn pod_at(&self, time: Time) -> Pod {
        self.pod().after(time - self.since)
    }

    /// What is left of its waiting budget at `time`.
    pub(super) fn budget_s(&self, time: Time) -> f64 {
        self.arrival.wait_left_s - (time - self.since)
    }

    /// The leader of the platoon that it is to leave with, if it is known to have one.
    pub(super) fn leader(&self) -> Option<&PodId> {
        let company = self.arrival.route.company();
        (self.kind == MemberKind::Agent && company.len() > 1).then(|| &company[0])
    }

    pub fn expires(&self) -> Option<Time> {
        match self.kind {
            MemberKind::Agent => None,
            MemberKind::Client { expires } => Some(expires),
        }
    }
}
