//! Puts one plan to the providers, round by round, until it is committed or given up.

use std::collections::BTreeMap;

use platoon_model::protocol::{Answer, Ask, Proposal, Reply, Route};
use platoon_model::records::NegotiationStep;
use platoon_model::world::Protocol;
use platoon_model::{PodId, ProviderId, check};

use super::bargain::{Bargain, Verdict};
use super::deal::Deal;
use super::{Allocation, Context, Next, Phase, Talks, answer_in};

impl Talks {
    pub(super) fn open_bargain(&mut self, deal: Deal, context: &mut Context) -> Next {
        let rules = context.rules.negotiation;
        let savings = deal.savings();
        let haggle =
            rules.side_payments && rules.protocol == Protocol::AlternatingOffers && savings.len() > 1;
        let bargain = Bargain::open(savings, if haggle { rules.rounds } else { 1 });
        let reason = if deal.needs_payments() {
            "the cheapest plan, which needs side payments"
        } else {
            "a cheaper plan that raises no price"
        };
        self.propose(deal, bargain, reason, context)
    }

    fn propose(&mut self, deal: Deal, bargain: Bargain, reason: &'static str, context: &mut Context) -> Next {
        self.serial += 1;
        let (round, rounds) = bargain.round();
        for (provider, transfer) in bargain.requests() {
            let offers = deal.offers_to(provider);
            let step = NegotiationStep::Proposal {
                round,
                pods: offers.iter().map(|offer| offer.pod.clone()).collect(),
                price: offers.iter().map(|offer| offer.terms.price).sum(),
                fallback_price: offers.iter().map(|offer| offer.fallback.price).sum(),
                transfer,
            };
            self.record(Some(provider), step, reason, context);
            self.ask(provider, Ask::Proposal(Proposal::new(offers, transfer, round, rounds)), context);
        }
        Next::Phase(Phase::Bargaining(deal, bargain))
    }

    pub(super) fn weigh_answers(
        &mut self,
        deal: Deal,
        mut bargain: Bargain,
        replies: BTreeMap<ProviderId, Option<Reply>>,
        context: &mut Context,
    ) -> Next {
        let (round, _) = bargain.round();
        for (provider, reply) in replies {
            let (answer, reason) = answer_in(reply);
            let step = match bargain.hear(&provider, answer) {
                Answer::Accept => NegotiationStep::Accept { round },
                Answer::Counter(transfer) => NegotiationStep::Counter { round, transfer },
                Answer::Reject | Answer::Approve(_) => NegotiationStep::Reject { round },
            };
            self.record(Some(&provider), step, reason, context);
        }
        match bargain.close_round() {
            Verdict::Continue => {
                self.propose(deal, bargain, "what is agreed so far does not add up to zero", context)
            }
            Verdict::Agreed(transfers) => Next::End(self.commit(&deal, &transfers, context)),
            Verdict::Failed(objector) if deal.needs_payments() => {
                self.record(
                    Some(&objector),
                    deal.failure(),
                    "no agreement; trying a plan that raises no price",
                    context,
                );
                Next::Phase(Phase::Planning { capped: true })
            }
            Verdict::Failed(objector) => {
                self.record(
                    Some(&objector),
                    deal.failure(),
                    "no agreement; the objector's platoons keep their plans",
                    context,
                );
                let leaving: Vec<PodId> = deal
                    .positions_of(&objector)
                    .map(|participant| self.standing[participant].came_with.clone())
                    .collect();
                self.standing.iter_mut().for_each(|pod| pod.included &= !leaving.contains(&pod.came_with));
                match self.standing.iter().any(|pod| pod.included) {
                    true => Next::Phase(Phase::Planning { capped: false }),
                    false => Next::End(self.keep_standing()),
                }
            }
        }
    }

    /// The outcome of an agreed deal, provided that the checker passes it.
    fn commit(
        &self,
        deal: &Deal,
        transfers: &BTreeMap<ProviderId, f64>,
        context: &mut Context,
    ) -> Vec<Allocation> {
        let mut outcome = self.keep_standing();
        deal.apply(transfers, &mut outcome);
        let mut meeting = self.meeting.clone();
        for ((pod, standing), outcome) in meeting.pods.iter_mut().zip(&self.standing).zip(&mut outcome) {
            if context.rules.allows_detours() {
                outcome.to_reserve = standing.terms.price - outcome.price - outcome.transfer;
            }
            let shares = outcome.route.company().len() > 1;
            let own_limit = pod.max_cost.filter(|_| shares).unwrap_or(f64::INFINITY);
            pod.max_cost = Some(own_limit.min(standing.terms.price - outcome.transfer));
        }
        let legs =
            Route::to_legs(meeting.pods.iter().zip(&outcome).map(|(pod, outcome)| (&pod.id, &outcome.route)));
        if let Err(violation) = check::legs(context.solver.network(), &meeting, &legs) {
            tracing::error!(meeting = %meeting.id, %violation, "the checker refused a plan; its pods keep their plans");
            self.record(None, deal.failure(), format!("the checker refused the plan: {violation}"), context);
            return self.keep_standing();
        }
        self.record(None, deal.success(transfers), "every provider agreed", context);
        outcome
    }
}
