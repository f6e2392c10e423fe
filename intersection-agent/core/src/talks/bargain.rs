//! Bargaining over side payments, as the mediator sees it.
//!
//! The mediator knows what a plan saves each provider, but not what that is worth to it. An
//! acceptance or a counter binds its provider to pay up to that much, so there is a deal as soon as
//! those bounds add up to zero. In the last round each is asked to close the whole gap, so talks
//! fail only where the providers' last bids leave no room for a deal.

use std::collections::BTreeMap;

use platoon_model::ProviderId;
use platoon_model::protocol::Answer;
use platoon_model::units::TOLERANCE;
use serde::{Deserialize, Serialize};

/// One provider in the talks. Every figure is a payment that it makes.
#[derive(Serialize, Deserialize)]
struct Side {
    /// What the plan saves it, which is the most that it may pay.
    saving: f64,
    opening: f64,
    /// What it is asked in this round, if it is.
    asked: Option<f64>,
    /// The most that it has agreed to: minus infinity until it agrees to anything.
    agreed: f64,
    /// The same, before this round.
    agreed_before: f64,
    /// It has refused, and is not asked again.
    done: bool,
}

impl Side {
    fn room(&self) -> f64 {
        if self.done { 0.0 } else { (self.saving - self.agreed).max(0.0) }
    }
}

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    /// What each pays. It adds up to zero.
    Agreed(BTreeMap<ProviderId, f64>),
    Continue,
    /// The provider that is furthest from the opening terms.
    Failed(ProviderId),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Bargain {
    sides: BTreeMap<ProviderId, Side>,
    round: u32,
    rounds: u32,
}

impl Bargain {
    /// Opens with no payments, unless a provider would lose. Then it opens with equal parts of the
    /// surplus for all: the Nash bargaining solution, where money is all that counts.
    pub(super) fn open(savings: BTreeMap<ProviderId, f64>, rounds: u32) -> Self {
        let someone_loses = savings.values().any(|&saving| saving < -TOLERANCE);
        let part = savings.values().sum::<f64>() / savings.len() as f64;
        let side = |saving: f64| {
            let opening = if someone_loses { saving - part } else { 0.0 };
            let nothing = f64::NEG_INFINITY;
            let asked = Some(opening);
            Side { saving, opening, asked, agreed: nothing, agreed_before: nothing, done: false }
        };
        let sides = savings.into_iter().map(|(provider, saving)| (provider, side(saving))).collect();
        Self { sides, round: 1, rounds: rounds.max(1) }
    }

    /// This round and the last.
    pub(super) fn round(&self) -> (u32, u32) {
        (self.round, self.rounds)
    }

    /// Who is asked for what in this round.
    pub(super) fn requests(&self) -> impl Iterator<Item = (&ProviderId, f64)> {
        self.sides.iter().filter_map(|(provider, side)| Some((provider, side.asked?)))
    }

    /// Notes an answer, and gives it back as it was understood.
    pub(super) fn hear(&mut self, provider: &ProviderId, answer: Answer) -> Answer {
        let Some((asked, side)) =
            self.sides.get_mut(provider).and_then(|side| Some((side.asked.take()?, side)))
        else {
            return Answer::Reject;
        };
        let (bound, understood) = match answer {
            Answer::Accept => (asked, Answer::Accept),
            Answer::Counter(bid) if self.rounds > 1 && bid.is_finite() => (bid.min(asked), answer),
            Answer::Counter(_) | Answer::Reject | Answer::Approve(_) => (f64::NEG_INFINITY, Answer::Reject),
        };
        side.agreed = side.agreed.max(bound);
        side.done = understood == Answer::Reject;
        understood
    }

    /// Ends the round once everyone has been heard, and prepares the next if there is one.
    pub(super) fn close_round(&mut self) -> Verdict {
        let gap = -self.sides.values().map(|side| side.agreed).sum::<f64>();
        if gap <= TOLERANCE || self.sides.values().all(|side| side.agreed >= side.opening) {
            return Verdict::Agreed(self.settlement(-gap));
        }
        let room: f64 = self.sides.values().map(Side::room).sum();
        if self.round >= self.rounds || gap.is_infinite() || room < gap {
            let shortfall = |side: &Side| side.opening - side.agreed;
            let furthest = self.sides.iter().rev().max_by(|a, b| shortfall(a.1).total_cmp(&shortfall(b.1)));
            return Verdict::Failed(furthest.map(|(provider, _)| provider.clone()).unwrap_or_default());
        }
        self.round += 1;
        for side in self.sides.values_mut() {
            let more =
                if self.round == self.rounds { gap.min(side.room()) } else { gap * side.room() / room };
            side.asked = (more > 0.0).then_some(side.agreed + more);
            side.agreed_before = side.agreed;
        }
        Verdict::Continue
    }

    /// Hands `excess` back in proportion to what each conceded in this round.
    fn settlement(&self, excess: f64) -> BTreeMap<ProviderId, f64> {
        let conceded = |side: &Side| side.agreed - side.agreed_before;
        let all: f64 = self.sides.values().map(conceded).sum();
        let refund = |side: &Side| {
            if all.is_finite() && all > 0.0 { excess.max(0.0) * conceded(side) / all } else { 0.0 }
        };
        self.sides.iter().map(|(provider, side)| (provider.clone(), side.agreed - refund(side))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Talks in which each provider accepts up to its limit and counters with it.
    fn bargain(rounds: u32, sides: &[(&str, f64, f64)]) -> Verdict {
        let mut talks =
            Bargain::open(sides.iter().map(|&(name, saving, _)| (name.into(), saving)).collect(), rounds);
        loop {
            let requests: Vec<_> =
                talks.requests().map(|(provider, asked)| (provider.clone(), asked)).collect();
            for (provider, asked) in requests {
                let limit = sides.iter().find(|side| side.0 == provider.as_str()).unwrap().2;
                talks.hear(&provider, if asked <= limit { Answer::Accept } else { Answer::Counter(limit) });
            }
            let verdict = talks.close_round();
            if !matches!(verdict, Verdict::Continue) {
                return verdict;
            }
        }
    }

    fn agreed(transfers: &[(&str, f64)]) -> Verdict {
        Verdict::Agreed(transfers.iter().map(|&(name, amount)| (name.into(), amount)).collect())
    }

    #[test]
    fn nobody_pays_where_everyone_gains_and_accepts() {
        assert_eq!(bargain(4, &[("A", 10.0, 10.0), ("B", 1.0, 1.0)]), agreed(&[("A", 0.0), ("B", 0.0)]));
    }

    #[test]
    fn a_loser_is_offered_an_equal_part_of_the_surplus() {
        assert_eq!(
            bargain(1, &[("A", 30.0, 30.0), ("B", -10.0, -10.0)]),
            agreed(&[("A", 20.0), ("B", -20.0)])
        );
    }

    #[test]
    fn the_last_round_finds_a_deal_wherever_there_is_room_for_one() {
        let sides = [("A", 30.0, 8.0), ("B", 1.0, -8.0), ("C", 50.0, 0.0)];
        assert_eq!(bargain(2, &sides), agreed(&[("A", 8.0), ("B", -8.0), ("C", 0.0)]));
    }

    #[test]
    fn the_provider_that_asks_too_much_is_the_objector() {
        assert_eq!(bargain(4, &[("A", 30.0, 7.0), ("B", 1.0, -8.0)]), Verdict::Failed("B".into()));
    }

    #[test]
    fn a_counter_is_a_refusal_where_the_terms_are_to_be_taken_or_left() {
        assert_eq!(bargain(1, &[("A", 30.0, 30.0), ("B", 1.0, -1.0)]), Verdict::Failed("B".into()));
    }
}
