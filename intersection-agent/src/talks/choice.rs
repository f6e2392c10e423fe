//! Finds the plan to propose: the cheapest, or the winner of a vote where several tie.

use std::collections::BTreeMap;

use platoon_common::protocol::{Ask, Reply, Route};
use platoon_common::results::NegotiationStep as Step;
use platoon_common::units::tighter;
use platoon_common::{Meeting, ProviderId};

use super::deal::Deal;
use super::{Desk, Next, Phase, Talks, answer_in, vote};

/// The most tied plans on a ballot.
const BALLOT_SIZE: usize = 6;

impl Talks {
    pub(super) fn plan(&mut self, capped: bool, desk: &mut Desk) -> Next {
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

    pub(super) fn count_votes(
        &mut self,
        mut deals: Vec<Deal>,
        replies: BTreeMap<ProviderId, Option<Reply>>,
        desk: &mut Desk,
    ) -> Next {
        let mut ballots = Vec::new();
        for (provider, reply) in replies {
            let (answer, reason) = answer_in(reply);
            let approved: Vec<usize> = (0..deals.len()).filter(|&plan| answer.approves(plan)).collect();
            self.record(Some(&provider), Step::Vote { approved: approved.clone() }, reason, desk);
            ballots.push(approved);
        }
        let (chosen, reason) = vote::elect(deals.len(), &ballots, desk.rules.negotiation.voting);
        self.record(None, Step::Election { plans: deals.len(), chosen }, reason, desk);
        self.open_bargain(deals.swap_remove(chosen), desk)
    }
}
