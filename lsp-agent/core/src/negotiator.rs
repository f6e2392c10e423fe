//! Turns a coordinator's questions into answers, by the provider's policy.

use std::sync::Arc;

use platoon_model::protocol::{Answer, Ask, Offer, Proposal, Question, Reply, WaitOption};
use platoon_model::units::{TOLERANCE, within};

use crate::{Policy, Position, Strategy};

/// A provider's side of every negotiation. It has no memory, so a repeated question gets the same answer.
#[derive(Clone)]
pub struct Negotiator {
    policy: Policy,
    strategy: Arc<dyn Strategy>,
}

impl Negotiator {
    /// A negotiator that bargains by the policy's stance.
    pub fn new(policy: Policy) -> Self {
        Self { strategy: Arc::new(policy.stance), policy }
    }

    /// The same negotiator with a strategy of the caller's own.
    #[must_use]
    pub fn with_strategy(self, strategy: impl Strategy + 'static) -> Self {
        Self { strategy: Arc::new(strategy), ..self }
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    pub fn answer(&self, question: &Question) -> Reply {
        let (answer, reason) = match &question.ask {
            Ask::Proposal(proposal) => self.judge(proposal),
            Ask::Ballot(plans) => (self.vote(plans), "the better half of the range, by its own valuation"),
            Ask::Wait(options) => (self.consider_waiting(options), "worth the time"),
        };
        question.reply(answer, reason)
    }

    fn judge(&self, proposal: &Proposal) -> (Answer, &'static str) {
        let Policy { weights, min_saving, max_side_payment, .. } = self.policy;
        let fallback_price: f64 = proposal.pods.iter().map(|offer| offer.fallback.price).sum();
        let saving: f64 = proposal.pods.iter().map(Offer::saving).sum();
        let gain = weights.gain(&proposal.pods);
        // What it could pay and be as well off as on its fallback. Money means nothing to a
        // provider with no weight on cost, so it either gives up its saving or cannot be bought.
        let worth = match weights.cost > 0.0 {
            true => gain / weights.cost,
            false if gain >= -TOLERANCE => saving,
            false => return (Answer::Reject, "worse than its fallback"),
        };
        let break_even = worth - min_saving * fallback_price;
        let cap = max_side_payment.unwrap_or(f64::INFINITY);
        let (round, rounds, asked) = (proposal.round, proposal.rounds, proposal.transfer);
        let bid = match rounds > 1 {
            true => self.strategy.bid(&Position { round, rounds, asked, break_even, fallback_price }),
            false => break_even,
        };
        let most = bid.min(break_even).min(cap).min(saving);
        let objection = if within(asked, most) {
            return (Answer::Accept, "better than its fallback");
        } else if !within(asked, worth) {
            "worse than its fallback"
        } else if !within(asked, break_even) {
            "too small a gain"
        } else if !within(asked, cap) {
            "too large a side payment"
        } else {
            "holding out for more"
        };
        (if rounds > 1 && most.is_finite() { Answer::Counter(most) } else { Answer::Reject }, objection)
    }

    fn vote(&self, plans: &[Vec<Offer>]) -> Answer {
        let gains: Vec<f64> = plans.iter().map(|offers| self.policy.weights.gain(offers)).collect();
        let best = gains.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let worst = gains.iter().copied().fold(f64::INFINITY, f64::min);
        approve(&gains, |&gain| within(f64::midpoint(best, worst), gain))
    }

    fn consider_waiting(&self, options: &[WaitOption]) -> Answer {
        let weights = self.policy.weights;
        approve(options, |option| {
            option.saving.is_none_or(|saving| {
                weights.cost * (saving - option.standing_cost)
                    >= weights.time * (option.wait_s + option.detour_s) + weights.length * option.detour_m
            })
        })
    }
}

fn approve<T>(choices: &[T], likes: impl Fn(&T) -> bool) -> Answer {
    Answer::Approve((0..choices.len()).filter(|&position| likes(&choices[position])).collect())
}
