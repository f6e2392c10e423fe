//! A meeting in progress, and the part of its work that needs a solver. That part may run on any thread.

use platoon_model::protocol::{Answer, Question, Reply};
use platoon_model::records::NegotiationRecord;
use platoon_model::units::Time;
use platoon_model::world::{Costs, Rules};
use platoon_model::{Meeting, MeetingId, NodeId, ProviderId};
use platoon_solver::{Limit, Solver};
use serde::{Deserialize, Serialize};

use super::claims;
use super::member::Member;
use crate::talks::{Allocation, Context, Participant, Talks};

#[derive(Serialize, Deserialize)]
pub struct Session {
    /// Its id, origin and rules of sharing, with no pods.
    meeting: Meeting,
    pub node: NodeId,
    pub time: Time,
    /// Once the talks have begun, in the order of their participants.
    pub(super) members: Vec<Member>,
    talks: Option<Talks>,
    /// The prices, if the run is in money.
    costs: Option<Costs>,
    /// Providers that owe a reply. One that still does at the next step is not asked again.
    silent: Vec<ProviderId>,
}

/// What one step of a meeting has brought.
#[derive(Default)]
pub struct Report {
    pub(super) progress: Progress,
    pub(super) records: Vec<NegotiationRecord>,
    /// Clients that turned out to have no route, and are no longer in the meeting.
    pub(super) unroutable: Vec<Member>,
}

#[derive(Default)]
pub(super) enum Progress {
    Asking(Vec<(ProviderId, Question)>),
    /// In the order of the members.
    Agreed(Vec<Allocation>),
    /// The step was not taken, or failed.
    #[default]
    Abandoned,
}

impl Session {
    pub(super) fn new(
        meeting: Meeting,
        node: NodeId,
        time: Time,
        members: Vec<Member>,
        costs: Option<Costs>,
    ) -> Self {
        Self { meeting, node, time, members, talks: None, costs, silent: Vec::new() }
    }

    pub fn id(&self) -> &MeetingId {
        &self.meeting.id
    }

    /// When the first of its pods gives up, if any will.
    pub fn expires(&self) -> Option<Time> {
        self.members.iter().filter_map(Member::expires).min()
    }

    pub fn has_begun(&self) -> bool {
        self.talks.is_some()
    }

    /// Whether a question is unanswered.
    pub fn is_waiting(&self) -> bool {
        self.talks.as_ref().is_some_and(Talks::is_waiting)
    }

    /// Notes a reply, and says whether it was awaited.
    pub(super) fn hear(&mut self, provider: &ProviderId, reply: Reply) -> bool {
        let awaited = self.talks.as_mut().is_some_and(|talks| talks.hear(provider, reply));
        if awaited {
            self.silent.retain(|silent| silent != provider);
        }
        awaited
    }

    /// Takes the talks as far as they go without another reply. `solver` is that for the meeting's time.
    pub fn step(&mut self, solver: &mut Solver, rules: &Rules, limit: Limit<'_>) -> Report {
        let mut unroutable = Vec::new();
        let mut talks = self.talks.take().unwrap_or_else(|| {
            unroutable = claims::verify(&self.meeting, self.node, &mut self.members, solver);
            let participant = |member: &Member| Participant {
                pod: member.pod_at(self.time),
                standing: member.arrival.route.clone(),
                came_with: member.arrival.came_with.clone(),
            };
            let participants = self.members.iter().map(participant);
            Talks::new(self.meeting.clone(), participants, self.time, solver.network())
        });
        let mut context = Context::new(solver, rules, self.costs.as_ref(), limit);
        let progress = loop {
            if let Some(outcome) = talks.proceed(&mut context) {
                break Progress::Agreed(outcome);
            }
            let (unasked, asked): (Vec<_>, Vec<_>) =
                context.questions.drain(..).partition(|(provider, _)| self.silent.contains(provider));
            for (provider, question) in unasked {
                talks.hear(&provider, question.reply(Answer::Reject, "silent before"));
            }
            if !asked.is_empty() {
                self.silent.extend(asked.iter().map(|(provider, _)| provider.clone()));
                break Progress::Asking(asked);
            }
        };
        self.talks = Some(talks);
        Report { progress, records: context.records, unroutable }
    }
}
