//! The talks at one meeting: plan, vote on ties, propose, bargain, and plan again without whoever objects.
//!
//! A state machine with no clock. Its driver delivers the questions, feeds it the replies, and
//! calls [`Talks::proceed`] once they are all in or their time is up.

mod bargain;
mod choice;
mod context;
mod deal;
mod proposal;
mod vote;

use std::borrow::Cow;
use std::collections::BTreeMap;

use platoon_model::protocol::{Answer, Ask, Question, Reply, Route};
use platoon_model::records::{NegotiationRecord, NegotiationStep};
use platoon_model::units::Time;
use platoon_model::{Meeting, Network, PodId, ProviderId, Terms};
use serde::{Deserialize, Serialize};

use bargain::Bargain;
pub use context::Allocation;
pub(crate) use context::{Context, Participant};
use deal::Deal;

/// A pod's standing plan, which binds.
#[derive(Serialize, Deserialize)]
struct Standing {
    route: Route,
    terms: Terms,
    came_with: PodId,
    /// Whether it is still being planned.
    included: bool,
}

#[derive(Serialize, Deserialize)]
enum Phase {
    /// With `capped`, no pod's price may rise, even against a side payment.
    Planning {
        capped: bool,
    },
    Voting(Vec<Deal>),
    Bargaining(Deal, Bargain),
}

/// Where a step of the talks leads.
enum Next {
    Phase(Phase),
    End(Vec<Allocation>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Talks {
    /// A pod's `max_cost` is its own limit, if any. The cap that its plan gives is in `standing`, in the same order.
    meeting: Meeting,
    standing: Vec<Standing>,
    time: Time,
    phase: Phase,
    serial: u64,
    /// Those who were asked last, and what they have said.
    replies: BTreeMap<ProviderId, Option<Reply>>,
}

impl Talks {
    /// Talks among `participants`. `meeting` gives the id, the origin and the rules of sharing.
    pub(crate) fn new(
        mut meeting: Meeting,
        participants: impl IntoIterator<Item = Participant>,
        time: Time,
        network: &Network,
    ) -> Self {
        let mut standing = Vec::new();
        for Participant { mut pod, standing: route, came_with } in participants {
            let terms = route.terms(network, meeting.sharing);
            pod.allow(terms);
            meeting.pods.push(pod);
            standing.push(Standing { route, terms, came_with, included: true });
        }
        let phase = Phase::Planning { capped: false };
        Self { meeting, standing, time, phase, serial: 0, replies: BTreeMap::new() }
    }

    /// Whether a question is unanswered.
    pub(crate) fn is_waiting(&self) -> bool {
        self.replies.values().any(Option::is_none)
    }

    /// Notes a reply, unless it is unasked for, outdated or a repeat. Says whether it did.
    pub(crate) fn hear(&mut self, provider: &ProviderId, reply: Reply) -> bool {
        if let Some(slot @ None) = self.replies.get_mut(provider)
            && reply.serial == self.serial
            && reply.meeting.as_ref() == Some(&self.meeting.id)
        {
            *slot = Some(reply);
            return true;
        }
        false
    }

    /// Goes on to the next questions, or to the outcome for each participant. Silence counts as a refusal.
    pub(crate) fn proceed(&mut self, context: &mut Context) -> Option<Vec<Allocation>> {
        loop {
            let replies = std::mem::take(&mut self.replies);
            let next = match std::mem::replace(&mut self.phase, Phase::Planning { capped: false }) {
                Phase::Planning { capped } => {
                    self.plan(capped || !context.rules.negotiation.side_payments, context)
                }
                Phase::Voting(deals) => self.count_votes(deals, replies, context),
                Phase::Bargaining(deal, bargain) => self.weigh_answers(deal, bargain, replies, context),
            };
            match next {
                Next::End(outcome) => return Some(outcome),
                Next::Phase(phase) => self.phase = phase,
            }
            if self.is_waiting() {
                return None;
            }
        }
    }

    fn keep_standing(&self) -> Vec<Allocation> {
        self.standing.iter().map(|pod| Allocation::new(pod.route.clone(), pod.terms.price)).collect()
    }

    fn ask(&mut self, provider: &ProviderId, ask: Ask, context: &mut Context) {
        self.replies.insert(provider.clone(), None);
        let question = Question::new(Some(self.meeting.id.clone()), self.serial, ask);
        context.questions.push((provider.clone(), question));
    }

    fn record(
        &self,
        provider: Option<&ProviderId>,
        step: NegotiationStep,
        reason: impl Into<Cow<'static, str>>,
        context: &mut Context,
    ) {
        let (meeting, node) = (self.meeting.id.clone(), self.meeting.origin.clone());
        let mut record = NegotiationRecord::new(self.time, meeting, node, step, reason.into());
        record.provider = provider.cloned();
        context.records.push(record);
    }
}

fn answer_in(reply: Option<Reply>) -> (Answer, Cow<'static, str>) {
    reply.map_or((Answer::Reject, "no answer in time".into()), |reply| (reply.answer, reply.reason))
}
