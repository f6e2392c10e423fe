//! Finds the plan to propose: the cheapest, or the winner of a vote where several tie.

use std::collections::BTreeMap;

use platoon_model::protocol::{Ask, Reply, Route};
use platoon_model::records::NegotiationStep;
use platoon_model::units::tighter;
use platoon_model::{Meeting, ProviderId};

use super::deal::Deal;
use super::{Context, Next, Phase, Talks, answer_in, vote};

/// The most tied plans on a ballot.
const BALLOT_SIZE: usize = 6;

impl Talks {
    pub(super) fn plan(&mut self, capped: bool, context: &mut Context) -> Next {
        let included: Vec<usize> =
            (0..self.standing.len()).filter(|&participant| self.standing[participant].included).collect();
        let mut meeting = Meeting::new(self.meeting.id.clone(), self.meeting.origin.clone(), Vec::new());
        meeting.sharing = self.meeting.sharing;
        for &participant in &included {
            let mut pod = self.meeting.pods[participant].clone();
            let cap = capped.then_some(self.standing[participant].terms.price);
            pod.max_cost = tighter(pod.max_cost, cap);
            meeting.pods.push(pod);
        }
        let standing = Route::to_legs(
            included
                .iter()
                .map(|&participant| (&self.meeting.pods[participant].id, &self.standing[participant].route)),
        );
        let plans = context.solver.replan(&meeting, &standing, context.rules.method, context.limit, BALLOT_SIZE).unwrap_or_else(|error| {
            tracing::warn!(meeting = %self.meeting.id, %error, "the meeting cannot be planned; its pods keep their plans");
            Vec::new()
        });
        let changed = plans.iter().filter(|&legs| *legs != standing);
        let mut deals: Vec<Deal> = changed
            .filter_map(|legs| Deal::new(self, &included, Route::from_legs(&meeting.pods, legs), context))
            .collect();
        if !deals.iter().all(Deal::needs_payments) {
            deals.retain(|deal| !deal.needs_payments());
        }
        if deals.len() < 2 {
            return match deals.pop() {
                Some(deal) => self.open_bargain(deal, context),
                None => Next::End(self.keep_standing()),
            };
        }
        self.serial += 1;
        for provider in deals.iter().flat_map(Deal::providers) {
            if !self.replies.contains_key(provider) {
                let ballot = deals.iter().map(|deal| deal.offers_to(provider)).collect();
                self.ask(provider, Ask::Ballot(ballot), context);
            }
        }
        Next::Phase(Phase::Voting(deals))
    }

    pub(super) fn count_votes(
        &mut self,
        mut deals: Vec<Deal>,
        replies: BTreeMap<ProviderId, Option<Reply>>,
        context: &mut Context,
    ) -> Next {
        let mut ballots = Vec::new();
        for (provider, reply) in replies {
            let (answer, reason) = answer_in(reply);
            let approved: Vec<usize> = (0..deals.len()).filter(|&plan| answer.approves(plan)).collect();
            let vote = NegotiationStep::Vote { approved: approved.clone() };
            self.record(Some(&provider), vote, reason, context);
            ballots.push(approved);
        }
        let (chosen, reason) = vote::elect(deals.len(), &ballots, context.rules.negotiation.voting);
        self.record(None, NegotiationStep::Election { plans: deals.len(), chosen }, reason, context);
        self.open_bargain(deals.swap_remove(chosen), context)
    }
}
