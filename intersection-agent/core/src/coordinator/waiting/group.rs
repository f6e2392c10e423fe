//! A party that looks for company: how long it can wait, what that takes from it, and who may join it.

use platoon_model::protocol::Route;
use platoon_model::units::{TOLERANCE, Time};
use platoon_model::world::{Rules, WaitingPolicy};
use platoon_model::{EdgeId, Limits, MeetingId, Network, NodeId, Pod, PodId};

use super::tuning::TUNING;
use crate::coordinator::member::Member;
use crate::coordinator::party::Party;
use crate::coordinator::poll::Wait;

pub(super) struct WaitingGroup<'a> {
    pub(super) party: &'a Party,
    pub(super) node: NodeId,
    /// The pods that stand there. Those that have just met have yet to send their new timetables.
    pub(super) present: &'a [PodId],
    pub(super) network: &'a Network,
    pub(super) rules: &'a Rules,
    /// The least that is left of a member's waiting budget.
    pub(super) budget_s: f64,
    pub(super) standing_per_s: f64,
}

/// What time is worth to a waiting group.
pub(super) struct Valuation {
    /// What a platoon pays once for its streets, which is the most that company can save it.
    pub(super) shareable: f64,
    /// What a second of waiting takes from it, and from a pod that waits for it.
    pub(super) per_s: f64,
    pub(super) others_per_s: f64,
}

impl WaitingGroup<'_> {
    pub(super) fn routes(&self) -> impl Iterator<Item = &Route> {
        self.party.members.iter().map(|member| &member.arrival.route)
    }

    /// How long it can still stand, by its budgets and by the deadlines of its standing plan.
    pub(super) fn patience_s(&self) -> f64 {
        let slacks = self.party.members.iter().filter_map(|Member { arrival, since, .. }| {
            let left_s = arrival.pod.max_time_s? - (self.party.ready - *since);
            Some(left_s - arrival.route.terms(self.network, self.rules.sharing).time_s)
        });
        slacks.fold(self.budget_s, f64::min).max(0.0)
    }

    pub(super) fn valuation(&self) -> Valuation {
        let (members, sharing) = (&self.party.members, self.rules.sharing);
        let led = members.iter().flat_map(|member| {
            member.arrival.route.legs().filter(|(company, _)| company.pods[0] == member.pod().id)
        });
        let shareable =
            led.map(|(_, edges)| self.shared_cost(edges)).sum::<f64>() * (1.0 - sharing.follower_cost);
        let budgets = members.iter().map(|member| member.arrival.wait_left_s + member.arrival.waited_s);
        let budget_s = budgets.fold(f64::INFINITY, f64::min).max(TOLERANCE);
        let long_s =
            if self.rules.allows_detours() { TUNING.long_way_with_detours_s } else { TUNING.long_way_s };
        let (mut way_s, mut streets) = (0.0, self.party.first().route.ahead());
        while let Some((company, id)) = streets.next().filter(|_| way_s < long_s) {
            way_s += self.network.planned_s(id, company.speed_kmh);
        }
        let minutes = way_s.min(long_s) / 60.0;
        let whole_budget = TUNING.budget_worth * minutes.sqrt() * shareable;
        Valuation {
            shareable,
            per_s: whole_budget / budget_s + self.standing_per_s * members.len() as f64,
            others_per_s: whole_budget / Limits::DEFAULT_WAIT_S + self.standing_per_s,
        }
    }

    fn shared_cost(&self, edges: &[EdgeId]) -> f64 {
        edges.iter().map(|&id| self.network.tariff(id).shared).sum()
    }

    /// What the total falls by if a pod with these `onward` streets joins, and nobody changes route.
    pub(super) fn saving_on_common_streets(&self, onward: &[EdgeId]) -> f64 {
        let common = |route: &Route| route.edges().iter().zip(onward).take_while(|(a, b)| a == b).count();
        let streets = self.routes().map(common).max().unwrap_or(0);
        (1.0 - self.rules.sharing.follower_cost) * self.shared_cost(&onward[..streets])
    }

    pub(super) fn has_room_for(&self, others: usize) -> bool {
        self.rules.sharing.max_platoon_size.is_none_or(|most| self.party.members.len() + others <= most)
    }

    /// Whether a pod that travels in a platoon of `size` is new to the party, and could join it.
    pub(super) fn may_join(&self, pod: &Pod, last_meeting: &Option<MeetingId>, size: usize) -> bool {
        let (first, members) = (self.party.first(), &self.party.members);
        (first.last_meeting.is_none() || first.last_meeting != *last_meeting)
            && (self.rules.cross_provider || first.pod.provider == pod.provider)
            && self.has_room_for(size)
            && members.iter().all(|member| member.pod().id != pod.id && member.pod().suits(pod))
    }

    /// A wait until `until` for so many `others`. On a street that all share, the party's part of their joint
    /// `saving` falls with its own size.
    pub(super) fn wait(&self, until: Time, saving: f64, others: usize) -> Wait {
        let pods = self.party.members.len();
        let saving = Some(saving * others as f64 / ((others + pods) * pods) as f64);
        Wait { until, awaited: None, saving, detour: None }
    }

    /// The wait of the policy `fixed`.
    pub(super) fn fixed_wait(&self) -> Option<Wait> {
        (self.rules.waiting.policy == WaitingPolicy::Fixed).then_some(())?;
        let first_came = self.party.members.iter().map(|member| member.since).min()?;
        let latest = self.party.ready + self.patience_s();
        let until = latest.min(first_came + self.rules.waiting.fixed_s);
        let wait = Wait { until, awaited: None, saving: None, detour: None };
        (until - self.party.ready > TOLERANCE).then_some(wait)
    }
}
