//! The talks at one meeting: plan, vote on ties, propose, bargain, and plan again without whoever objects.
//!
//! A state machine with no clock. Its driver delivers the questions, feeds it the replies, and
//! calls [`Talks::proceed`] once they are all in or their time is up.

mod bargain;
mod deal;
mod vote;

use std::borrow::Cow;
use std::collections::BTreeMap;

use platoon_common::protocol::{Answer, Ask, Proposal, Question, Reply, Route};
use platoon_common::results::{NegotiationRecord, NegotiationStep as Step};
use platoon_common::units::{Time, tighter};
use platoon_common::world::{Protocol, Rules};
use platoon_common::{Meeting, MeetingId, Network, Pod, PodId, ProviderId, Terms, check};
use platoon_solver::{Limit, Solver};
use serde::{Deserialize, Serialize};

use bargain::{Bargain, Verdict};
use deal::Deal;

/// The most tied plans on a ballot.
const BALLOT_SIZE: usize = 6;

/// A pod as it comes to the table.
pub(crate) struct Seat {
    /// With the length and time that it has left.
    pub(crate) pod: Pod,
    pub(crate) standing: Route,
    /// Pods with the same value came as one platoon.
    pub(crate) came_with: PodId,
}

/// What one pod leaves with.
pub(crate) struct Outcome {
    pub(crate) route: Route,
    pub(crate) price: f64,
    /// The side payment that is booked to it.
    pub(crate) transfer: f64,
}

/// What the talks work with in one step, and what they leave for the driver to send.
pub(crate) struct Desk<'a> {
    solver: &'a mut Solver,
    rules: &'a Rules,
    limit: Limit<'a>,
    pub(crate) questions: Vec<(ProviderId, Question)>,
    pub(crate) records: Vec<NegotiationRecord>,
}

impl<'a> Desk<'a> {
    pub(crate) fn new(solver: &'a mut Solver, rules: &'a Rules, limit: Limit<'a>) -> Self {
        Self { solver, rules, limit, questions: Vec::new(), records: Vec::new() }
    }
}

/// A pod's standing plan, which binds.
#[derive(Serialize, Deserialize)]
struct Standing {
    route: Route,
    terms: Terms,
    came_with: PodId,
    /// Whether it is still being planned.
    seated: bool,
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
    End(Vec<Outcome>),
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
    /// Talks among `seats`. `meeting` gives the id, the origin and the rules of sharing.
    pub(crate) fn new(
        mut meeting: Meeting,
        seats: impl IntoIterator<Item = Seat>,
        time: Time,
        network: &Network,
    ) -> Self {
        let mut standing = Vec::new();
        for Seat { mut pod, standing: route, came_with } in seats {
            let terms = route.terms(network, meeting.sharing);
            // The standing plan is always allowed, even where a closure has pushed it past a limit.
            pod.max_length_m = pod.max_length_m.map(|limit| limit.max(terms.length_m));
            pod.max_time_s = pod.max_time_s.map(|limit| limit.max(terms.time_s));
            pod.max_detour = None;
            meeting.pods.push(pod);
            standing.push(Standing { route, terms, came_with, seated: true });
        }
        Self {
            meeting,
            standing,
            time,
            phase: Phase::Planning { capped: false },
            serial: 0,
            replies: BTreeMap::new(),
        }
    }

    pub(crate) fn id(&self) -> &MeetingId {
        &self.meeting.id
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

    /// Goes on to the next questions, or to the outcome for each seat. Silence counts as a refusal.
    pub(crate) fn proceed(&mut self, desk: &mut Desk) -> Option<Vec<Outcome>> {
        loop {
            let replies = std::mem::take(&mut self.replies);
            let next = match std::mem::replace(&mut self.phase, Phase::Planning { capped: false }) {
                Phase::Planning { capped } => {
                    self.plan(capped || !desk.rules.negotiation.side_payments, desk)
                }
                Phase::Voting(deals) => self.count_votes(deals, replies, desk),
                Phase::Bargaining(deal, bargain) => self.weigh_answers(deal, bargain, replies, desk),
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

    fn plan(&mut self, capped: bool, desk: &mut Desk) -> Next {
        let seated: Vec<usize> =
            (0..self.standing.len()).filter(|&seat| self.standing[seat].seated).collect();
        let mut meeting = Meeting::new(self.meeting.id.clone(), self.meeting.origin.clone(), Vec::new());
        meeting.sharing = self.meeting.sharing;
        for &seat in &seated {
            let mut pod = self.meeting.pods[seat].clone();
            let cap = capped.then_some(self.standing[seat].terms.price);
            pod.max_cost = tighter(pod.max_cost, cap);
            meeting.pods.push(pod);
        }
        let standing = Route::to_legs(
            seated.iter().map(|&seat| (&self.meeting.pods[seat].id, &self.standing[seat].route)),
        );
        let plans = desk.solver.replan(&meeting, &standing, desk.rules.method, desk.limit, BALLOT_SIZE).unwrap_or_else(|error| {
            tracing::warn!(meeting = %self.meeting.id, %error, "the meeting cannot be planned; its pods keep their plans");
            Vec::new()
        });
        let changed = plans.iter().filter(|&legs| *legs != standing);
        let mut deals: Vec<Deal> = changed
            .filter_map(|legs| {
                Deal::new(self, &seated, Route::from_legs(&meeting.pods, legs), desk.solver.network())
            })
            .collect();
        if !deals.iter().all(Deal::needs_payments) {
            deals.retain(|deal| !deal.needs_payments());
        }
        if deals.len() < 2 {
            return match deals.pop() {
                Some(deal) => self.open_bargain(deal, desk),
                None => Next::End(self.keep_standing()),
            };
        }
        self.serial += 1;
        for provider in deals.iter().flat_map(Deal::providers) {
            if !self.replies.contains_key(provider) {
                self.ask(
                    provider,
                    Ask::Ballot(deals.iter().map(|deal| deal.offers_to(provider)).collect()),
                    desk,
                );
            }
        }
        Next::Phase(Phase::Voting(deals))
    }

    fn count_votes(
        &mut self,
        mut deals: Vec<Deal>,
        replies: BTreeMap<ProviderId, Option<Reply>>,
        desk: &mut Desk,
    ) -> Next {
        let mut ballots = Vec::new();
        for (provider, reply) in replies {
            let (answer, reason) = answer_in(reply);
            let approves =
                |plan: &usize| matches!(&answer, Answer::Approve(approved) if approved.contains(plan));
            let approved: Vec<usize> = (0..deals.len()).filter(approves).collect();
            self.record(Some(&provider), Step::Vote { approved: approved.clone() }, reason, desk);
            ballots.push(approved);
        }
        let (chosen, reason) = vote::elect(deals.len(), &ballots, desk.rules.negotiation.voting);
        self.record(None, Step::Election { plans: deals.len(), chosen }, reason, desk);
        self.open_bargain(deals.swap_remove(chosen), desk)
    }

    fn open_bargain(&mut self, deal: Deal, desk: &mut Desk) -> Next {
        let rules = desk.rules.negotiation;
        let savings = deal.savings();
        let haggle =
            rules.side_payments && rules.protocol == Protocol::AlternatingOffers && savings.len() > 1;
        let bargain = Bargain::open(savings, if haggle { rules.rounds } else { 1 });
        let reason = if deal.needs_payments() {
            "the cheapest plan, which needs side payments"
        } else {
            "a cheaper plan that raises no price"
        };
        self.propose(deal, bargain, reason, desk)
    }

    fn propose(&mut self, deal: Deal, bargain: Bargain, reason: &'static str, desk: &mut Desk) -> Next {
        self.serial += 1;
        let (round, rounds) = bargain.round();
        for (provider, transfer) in bargain.requests() {
            let offers = deal.offers_to(provider);
            let step = Step::Proposal {
                round,
                pods: offers.iter().map(|offer| offer.pod.clone()).collect(),
                price: offers.iter().map(|offer| offer.terms.price).sum(),
                fallback_price: offers.iter().map(|offer| offer.fallback.price).sum(),
                transfer,
            };
            self.record(Some(provider), step, reason, desk);
            self.ask(provider, Ask::Proposal(Proposal::new(offers, transfer, round, rounds)), desk);
        }
        Next::Phase(Phase::Bargaining(deal, bargain))
    }

    fn weigh_answers(
        &mut self,
        deal: Deal,
        mut bargain: Bargain,
        replies: BTreeMap<ProviderId, Option<Reply>>,
        desk: &mut Desk,
    ) -> Next {
        let (round, _) = bargain.round();
        for (provider, reply) in replies {
            let (answer, reason) = answer_in(reply);
            let step = match bargain.hear(&provider, answer) {
                Answer::Accept => Step::Accept { round },
                Answer::Counter(transfer) => Step::Counter { round, transfer },
                _ => Step::Reject { round },
            };
            self.record(Some(&provider), step, reason, desk);
        }
        match bargain.close_round() {
            Verdict::Continue => {
                self.propose(deal, bargain, "what is agreed so far does not add up to zero", desk)
            }
            Verdict::Agreed(transfers) => Next::End(self.commit(&deal, &transfers, desk)),
            Verdict::Failed(objector) if deal.needs_payments() => {
                self.record(
                    Some(&objector),
                    deal.failure(),
                    "no agreement; trying a plan that raises no price",
                    desk,
                );
                Next::Phase(Phase::Planning { capped: true })
            }
            Verdict::Failed(objector) => {
                self.record(
                    Some(&objector),
                    deal.failure(),
                    "no agreement; the objector's platoons keep their plans",
                    desk,
                );
                let leaving: Vec<PodId> =
                    deal.seats_of(&objector).map(|seat| self.standing[seat].came_with.clone()).collect();
                self.standing.iter_mut().for_each(|pod| pod.seated &= !leaving.contains(&pod.came_with));
                match self.standing.iter().any(|pod| pod.seated) {
                    true => Next::Phase(Phase::Planning { capped: false }),
                    false => Next::End(self.keep_standing()),
                }
            }
        }
    }

    /// The outcome of an agreed deal, provided that the checker passes it.
    fn commit(&self, deal: &Deal, transfers: &BTreeMap<ProviderId, f64>, desk: &mut Desk) -> Vec<Outcome> {
        let mut outcome = self.keep_standing();
        deal.apply(transfers, &mut outcome);
        let mut meeting = self.meeting.clone();
        for ((pod, standing), outcome) in meeting.pods.iter_mut().zip(&self.standing).zip(&outcome) {
            let shares = outcome.route.stages().first().is_some_and(|stage| stage.pods.len() > 1);
            let own_limit = pod.max_cost.filter(|_| shares).unwrap_or(f64::INFINITY);
            pod.max_cost = Some(own_limit.min(standing.terms.price - outcome.transfer));
        }
        let legs =
            Route::to_legs(meeting.pods.iter().zip(&outcome).map(|(pod, outcome)| (&pod.id, &outcome.route)));
        if let Err(violation) = check::legs(desk.solver.network(), &meeting, &legs) {
            tracing::error!(meeting = %meeting.id, %violation, "the checker refused a plan; its pods keep their plans");
            self.record(None, deal.failure(), format!("the checker refused the plan: {violation}"), desk);
            return self.keep_standing();
        }
        self.record(None, deal.success(transfers), "every provider agreed", desk);
        outcome
    }

    fn keep_standing(&self) -> Vec<Outcome> {
        self.standing
            .iter()
            .map(|pod| Outcome { route: pod.route.clone(), price: pod.terms.price, transfer: 0.0 })
            .collect()
    }

    fn ask(&mut self, provider: &ProviderId, ask: Ask, desk: &mut Desk) {
        self.replies.insert(provider.clone(), None);
        desk.questions
            .push((provider.clone(), Question::new(Some(self.meeting.id.clone()), self.serial, ask)));
    }

    fn record(
        &self,
        provider: Option<&ProviderId>,
        step: Step,
        reason: impl Into<Cow<'static, str>>,
        desk: &mut Desk,
    ) {
        let mut record = NegotiationRecord::new(
            self.time,
            self.meeting.id.clone(),
            self.meeting.origin.clone(),
            step,
            reason.into(),
        );
        record.provider = provider.cloned();
        desk.records.push(record);
    }
}

fn answer_in(reply: Option<Reply>) -> (Answer, Cow<'static, str>) {
    reply.map_or((Answer::Reject, "no answer in time".into()), |reply| (reply.answer, reply.reason))
}
