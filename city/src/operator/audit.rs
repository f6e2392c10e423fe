//! Checks the providers' accounts against each other as they come in.

use std::collections::BTreeMap;

use platoon_bus::digest;
use platoon_model::protocol::encode;
use platoon_model::units::Time;
use platoon_model::world::Traffic;
use platoon_model::{MeetingId, PodId, ProviderId, Sharing};
use platoon_sim::balances;
use serde::{Deserialize, Serialize};

use crate::records::Stretch;

/// Accounts that do not agree. It takes a faulty or dishonest agent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mismatch {
    pub time_s: Time,
    pub text: String,
}

/// What one move says of its way with another.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Claim {
    /// Of the streets that they shared, with their times and company.
    digest: u64,
    since: Time,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Transfers {
    sum: f64,
    volume: f64,
    at: Time,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Audit {
    /// By the move whose account has yet to bear them out, and by the move that makes them.
    claims: BTreeMap<PodId, BTreeMap<PodId, Claim>>,
    /// Of the meetings whose side payments do not add up to zero so far.
    transfers: BTreeMap<MeetingId, Transfers>,
    #[serde(skip)]
    found: Vec<Mismatch>,
}

impl Audit {
    pub(super) fn note_streets(&mut self, id: &PodId, stretches: &[Stretch]) {
        let mut own = BTreeMap::<&PodId, Claim>::new();
        for stretch in stretches.iter().filter(|stretch| stretch.pods.len() > 1) {
            let (part, since) =
                (digest(&encode(stretch)), stretch.streets.first().map_or(Time(0.0), |it| it.1));
            for partner in stretch.pods.iter().filter(|&pod| pod != id) {
                let claim = own.entry(partner).or_insert(Claim { digest: 0, since });
                claim.digest = claim.digest.wrapping_add(part);
            }
        }
        for (partner, theirs) in self.claims.remove(id).unwrap_or_default() {
            if own.remove(&partner) != Some(theirs) {
                self.found.push(differing([&partner, id], theirs.since));
            }
        }
        for (partner, claim) in own {
            self.claims.entry(partner.clone()).or_default().insert(id.clone(), claim);
        }
    }

    pub(super) fn note_gap(&mut self, provider: &ProviderId, missing: u64, time_s: Time) {
        let text = format!("{missing} reports of {provider:?} are missing, and may be in another folder");
        self.found.push(Mismatch { time_s, text });
    }

    /// `charged` is the sum of a move's charges.
    pub(super) fn note_price(
        &mut self,
        (id, time_s): (&PodId, Time),
        stretches: &[Stretch],
        charged: f64,
        (traffic, sharing): (&Traffic, Sharing),
    ) {
        let price = |Stretch { pods, streets }: &Stretch| {
            let share = sharing.share(pods.len());
            streets
                .iter()
                .map(|&(edge, depart, _)| traffic.streets_at(depart).price(edge, share))
                .sum::<f64>()
        };
        let driven: f64 = stretches.iter().map(price).sum();
        if !(driven.is_finite() && balances(charged - driven, driven)) {
            let text = format!("{id:?} was charged {charged}, but its part of what it drove is {driven}");
            self.found.push(Mismatch { time_s, text });
        }
    }

    pub(super) fn note_transfer(&mut self, meeting: &MeetingId, amount: f64, at: Time) {
        let before = self.transfers.remove(meeting).unwrap_or(Transfers { sum: 0.0, volume: 0.0, at });
        let after = Transfers { sum: before.sum + amount, volume: before.volume + amount.abs(), ..before };
        // Only dust is forgotten. In money a whole side payment can be below the tolerance of `balances`.
        if after.sum.is_nan() || after.sum.abs() > 1e-12 * after.volume {
            self.transfers.insert(meeting.clone(), after);
        }
    }

    /// Every move that began before `time` has given its account, so what is still open from then will stay so.
    pub(super) fn settle(&mut self, time: Time) {
        let Self { claims, transfers, found } = self;
        transfers.retain(|meeting, &mut Transfers { sum, volume, at }| {
            if at < time && !balances(sum, volume) {
                let text = format!("the side payments of meeting {meeting:?} add up to {sum}, not to zero");
                found.push(Mismatch { time_s: at, text });
            }
            at >= time
        });
        claims.retain(|silent, claims| {
            claims.retain(|claimant, claim| {
                found.extend((claim.since < time).then(|| differing([claimant, silent], claim.since)));
                claim.since >= time
            });
            !claims.is_empty()
        });
    }

    pub(super) fn take_found(&mut self) -> Vec<Mismatch> {
        std::mem::take(&mut self.found)
    }
}

fn differing([a, b]: [&PodId; 2], time_s: Time) -> Mismatch {
    Mismatch { time_s, text: format!("the accounts of {a:?} and {b:?} differ on what they drove together") }
}

#[cfg(test)]
mod tests {
    use platoon_model::EdgeId;

    use super::*;

    fn stretch(pods: &[&str], at: f64) -> [Stretch; 1] {
        let pods = pods.iter().map(|&pod| pod.into()).collect();
        [Stretch { pods, streets: vec![(EdgeId(1), Time(at), Time(at + 1.0))] }]
    }

    #[test]
    fn the_second_account_of_a_platoon_shows_at_once_whether_they_agree() {
        for (company, at, mismatches) in [(&["a", "b"][..], 5.0, 0), (&["a", "b"], 6.0, 1), (&["b"], 5.0, 1)]
        {
            let mut audit = Audit::default();
            audit.note_streets(&"a".into(), &stretch(&["a", "b"], 5.0));
            audit.note_streets(&"b".into(), &stretch(company, at));
            assert_eq!(audit.take_found().len(), mismatches);
            audit.settle(Time(99.0));
            assert_eq!(audit.take_found(), []);
        }
    }

    #[test]
    fn a_claim_or_a_side_payment_with_no_counterpart_shows_once_all_moves_of_its_time_are_booked() {
        let mut audit = Audit::default();
        audit.note_streets(&"a".into(), &stretch(&["a", "b"], 5.0));
        for (meeting, amount) in [("m", 2.0), ("n", 2.0), ("n", -2.0)] {
            audit.note_transfer(&meeting.into(), amount, Time(5.0));
        }
        audit.settle(Time(5.0));
        assert_eq!(audit.take_found(), []);
        audit.settle(Time(5.1));
        assert_eq!(audit.take_found().len(), 2);
    }
}
