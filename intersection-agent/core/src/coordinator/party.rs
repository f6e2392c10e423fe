//! Pods that stand at a node and are to leave it on one leg.

use platoon_model::PodId;
use platoon_model::protocol::Arrival;
use platoon_model::units::{TOLERANCE, Time};
use platoon_model::world::Period;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::member::{Member, MemberKind};
use super::poll::Poll;

/// What a party is doing about leaving.
#[derive(Serialize, Deserialize)]
pub(super) enum Departure {
    /// Nobody has yet looked at whether it should wait.
    Undecided,
    /// Its providers are being asked whether to wait.
    Polling(Poll),
    /// It leaves at this time. Where that is later than it could, `awaited` may be the reason.
    Scheduled { time: Time, awaited: Option<PodId> },
}

/// Whether a party is looking for company at its node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum MatchingStatus {
    /// It has not been in a meeting here.
    Unmatched,
    /// It wants a meeting even with nobody, because traffic has changed or it has no plan yet.
    NeedsPlan,
    /// It has been in a meeting here.
    Matched,
    /// It takes no company, because it is rushed or cut off.
    Excluded,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Party {
    /// At least one.
    pub(super) members: Vec<Member>,
    /// The earliest that it can leave. The time before that is sunk.
    pub(super) ready: Time,
    pub(super) departure: Departure,
    pub(super) status: MatchingStatus,
    /// The period in which its standing plan was last found sound.
    pub(super) checked: Option<Period>,
}

impl Party {
    pub(super) fn of(member: Member, ready: Time, checked: Option<Period>) -> Self {
        let status = match member.kind {
            MemberKind::Client { .. } => MatchingStatus::NeedsPlan,
            MemberKind::Agent if member.arrival.rushed => MatchingStatus::Excluded,
            MemberKind::Agent => MatchingStatus::Unmatched,
        };
        Self { members: vec![member], ready, departure: Departure::Undecided, status, checked }
    }

    /// Adds parties to `parties`, and merges those that are to drive their next leg together.
    pub(super) fn merge(parties: &mut Vec<Party>, more: impl Iterator<Item = Party>) {
        // A few parties are quicker to look through than to index.
        let (unindexed, mut by_leader) = (parties.len().max(8), FxHashMap::default());
        for party in more {
            let found = party.leader().and_then(|leader| {
                let earlier =
                    || parties.iter().take(unindexed).rposition(|other| other.leader() == Some(leader));
                by_leader.get(leader).copied().or_else(earlier)
            });
            let Some(index) = found else {
                if let Some(leader) = party.leader().filter(|_| parties.len() >= unindexed) {
                    by_leader.insert(leader.clone(), parties.len());
                }
                parties.push(party);
                continue;
            };
            parties[index].checked = party.checked.and(parties[index].checked);
            parties[index].members.extend(party.members);
        }
    }

    fn leader(&self) -> Option<&PodId> {
        self.members[0].leader()
    }

    /// Any member's arrival, for what they all have in common.
    pub(super) fn first(&self) -> &Arrival {
        &self.members[0].arrival
    }

    /// The least that is left of a member's waiting budget at `time`.
    pub(super) fn budget_s(&self, time: Time) -> f64 {
        self.members.iter().map(|member| member.budget_s(time)).fold(f64::INFINITY, f64::min)
    }

    pub(super) fn is_undecided(&self) -> bool {
        matches!(self.departure, Departure::Undecided)
    }

    pub(super) fn is_here_at(&self, time: Time) -> bool {
        self.ready - time <= TOLERANCE
    }

    /// When it leaves, if `clock` has reached that.
    pub(super) fn due(&self, clock: Time) -> Option<Time> {
        let Departure::Scheduled { time, .. } = self.departure else { return None };
        (time - clock <= TOLERANCE || time == self.ready).then_some(time)
    }

    /// When it next needs attention.
    pub(super) fn moment(&self) -> Time {
        match self.departure {
            Departure::Undecided | Departure::Polling(_) => self.ready,
            Departure::Scheduled { time, .. } => time,
        }
    }

    pub(super) fn leave_when_ready(&mut self) {
        self.departure = Departure::Scheduled { time: self.ready, awaited: None };
    }

    pub(super) fn poll(&self) -> Option<&Poll> {
        if let Departure::Polling(poll) = &self.departure { Some(poll) } else { None }
    }
}
