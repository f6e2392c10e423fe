//! Whether a party waits for company. The coordinator knows who is coming and what that would
//! save; only a provider knows what its time is worth. So the one lists options and the other approves.

use std::collections::VecDeque;

use platoon_common::protocol::Announcement;
use platoon_common::units::{TOLERANCE, Time};
use platoon_common::world::{Rules, Traffic, WaitingPolicy};
use platoon_common::{Method, Network, NodeId, Terms};

use super::context::Context;
use super::expected::{ExpectedArrivals, REMEMBERED};
use super::member::Member;
use super::party::{MatchingStatus, Party};
use super::poll::Wait;
use super::rendezvous;

/// Waiting now leaves less time to wait later. So a pod spends its whole waiting budget only to save
/// at least this share of its remaining price, and half of it for half that share.
const BUDGET_WORTH: f64 = 0.1;
/// How many of the pods that are coming are considered, earliest first.
const CONSIDERED: usize = 24;
/// A pod that has stood for this long on its trip waits only for company that is announced.
const MAX_GUESSING_S: f64 = 300.0;

/// The waits that are within every member's limits and seem worth its budget, best first.
pub(super) fn options(
    expected: &ExpectedArrivals,
    party: &Party,
    node: NodeId,
    Context { solvers, rules, .. }: &mut Context,
) -> Vec<Wait> {
    let budget_s =
        party.members.iter().map(|member| member.budget_s(party.ready)).fold(f64::INFINITY, f64::min);
    let full = rules.sharing.max_platoon_size.is_some_and(|most| party.members.len() >= most);
    if full || party.status == MatchingStatus::Excluded || rules.method == Method::Alone {
        return Vec::new();
    }
    let standing_per_s = standing_per_s(solvers.traffic());
    if rules.arranges_meetings() {
        let (network, estimator) = solvers.at(party.ready).estimator();
        let waiter = Waiter { party, network, rules, budget_s: budget_s.max(0.0), standing_per_s };
        return rendezvous::options(&waiter, expected, node, estimator);
    }
    if budget_s <= TOLERANCE {
        return Vec::new();
    }
    let network = &solvers.traffic().streets_at(party.ready);
    let waiter = Waiter { party, network, rules, budget_s, standing_per_s };
    match rules.waiting.policy {
        WaitingPolicy::LookAhead | WaitingPolicy::Rendezvous => waiter.look_ahead(expected),
        WaitingPolicy::Fixed => waiter.fixed().into_iter().collect(),
        WaitingPolicy::Never => Vec::new(),
        unknown => {
            tracing::error!(?unknown, "this coordinator lacks the waiting policy, so nobody waits");
            Vec::new()
        }
    }
}

/// What a second of standing costs one pod: nothing, unless the run is in money.
pub(super) fn standing_per_s(traffic: &Traffic) -> f64 {
    traffic.costs().map_or(0.0, |costs| costs.standing_cost(1.0, []))
}

/// A party that looks for company.
pub(super) struct Waiter<'a> {
    pub(super) party: &'a Party,
    pub(super) network: &'a Network,
    pub(super) rules: &'a Rules,
    pub(super) budget_s: f64,
    pub(super) standing_per_s: f64,
}

impl Waiter<'_> {
    pub(super) fn standing_terms(&self) -> Vec<Terms> {
        self.party
            .members
            .iter()
            .map(|member| member.arrival.route.terms(self.network, self.rules.sharing))
            .collect()
    }

    /// The latest departure that keeps every budget, and every deadline under the standing plan.
    pub(super) fn latest(&self, terms: &[Terms]) -> Time {
        let slacks = self.party.members.iter().zip(terms).filter_map(|(member, terms)| {
            Some(member.arrival.pod.max_time_s? - (self.party.ready - member.since) - terms.time_s)
        });
        self.party.ready + slacks.fold(self.budget_s, f64::min)
    }

    fn fixed(&self) -> Option<Wait> {
        let first_came = self.party.members.iter().map(|member| member.since).min()?;
        let until = (first_came + self.rules.waiting.fixed_s).min(self.latest(&self.standing_terms()));
        (until - self.party.ready > TOLERANCE).then_some(Wait {
            until,
            awaited: None,
            savings: None,
            detour: None,
        })
    }

    fn look_ahead(&self, expected: &ExpectedArrivals) -> Vec<Wait> {
        let ready = self.party.ready;
        let in_reach = |other: &&Announcement| {
            other.eta_s - ready > TOLERANCE && other.eta_s - ready <= self.budget_s + TOLERANCE
        };
        let mut coming: Vec<_> =
            expected.announced().filter(in_reach).filter(|other| self.welcomes(other)).collect();
        if coming.is_empty() && self.budget_s <= self.rules.waiting.horizon_s {
            return Vec::new();
        }
        let terms = self.standing_terms();
        let latest = self.latest(&terms);
        coming.retain(|other| other.eta_s - latest <= TOLERANCE);
        coming.sort_unstable_by_key(|other| (other.eta_s, &other.pod.id));
        coming.truncate(CONSIDERED);

        let mut waits = Vec::new();
        let mut joined = Joined::nobody(self.party);
        for together in coming.chunk_by(|a, b| b.eta_s - a.eta_s <= TOLERANCE) {
            together.iter().for_each(|other| joined.add(self.party, other));
            let (until, awaited) = (together[0].eta_s, Some(together[0].pod.id.clone()));
            waits.push(Wait { until, awaited, savings: Some(self.savings(&joined)), detour: None });
        }
        if waits.is_empty() {
            waits.extend(self.likely(&expected.recent, latest));
        }

        let per_second =
            self.party.members.iter().zip(&terms).map(|(member, terms)| terms.price / member.budget_s(ready));
        let per_second = BUDGET_WORTH * per_second.sum::<f64>() + self.standing_per_s * terms.len() as f64;
        let net =
            |wait: &Wait| wait.savings.iter().flatten().sum::<f64>() - per_second * (wait.until - ready);
        waits.retain(|wait| net(wait) > TOLERANCE);
        waits.sort_by(|a, b| net(b).total_cmp(&net(a)));
        waits
    }

    /// A wait past the horizon, on the guess that pods will come as they lately have.
    fn likely(&self, recent: &VecDeque<Box<Announcement>>, latest: Time) -> Option<Wait> {
        let patience = |member: &Member| member.since + (MAX_GUESSING_S - member.arrival.waited_s);
        let gives_up = self.party.members.iter().map(patience).min()?;
        let latest = if latest - gives_up > TOLERANCE { gives_up } else { latest };
        let unseen_s = latest - self.party.ready - self.rules.waiting.horizon_s;
        let watched_s = self.party.ready - recent.front()?.eta_s;
        if unseen_s <= TOLERANCE || watched_s <= 0.0 || recent.len() < REMEMBERED {
            return None;
        }
        let mut sums = vec![0.0; self.party.members.len()];
        let mut useful = 0.0;
        for other in recent.iter().filter(|other| self.welcomes(other)) {
            let mut joined = Joined::nobody(self.party);
            joined.add(self.party, other);
            sums.iter_mut().zip(self.savings(&joined)).for_each(|(sum, saving)| *sum += saving);
            useful += 1.0;
        }
        // With x such pods expected, x / (1 + x) is a cautious chance that one comes.
        let expected = useful * unseen_s / watched_s;
        let weight = unseen_s / watched_s / (1.0 + expected);
        Some(Wait {
            until: latest,
            awaited: None,
            savings: Some(sums.into_iter().map(|sum| sum * weight).collect()),
            detour: None,
        })
    }

    /// Whether `other` could join the party, and goes its way.
    fn welcomes(&self, other: &Announcement) -> bool {
        self.may_join(other) && self.party.first().route.next_edge() == other.onward.first().copied()
    }

    /// Whether `other` is new to the party and could join it.
    pub(super) fn may_join(&self, other: &Announcement) -> bool {
        let (first, members) = (self.party.first(), &self.party.members);
        (first.last_meeting.is_none() || first.last_meeting != other.last_meeting)
            && (self.rules.cross_provider || first.pod.provider == other.pod.provider)
            && self
                .rules
                .sharing
                .max_platoon_size
                .is_none_or(|most| members.len().saturating_add(other.platoon_size) <= most)
            && members
                .iter()
                .all(|member| member.arrival.pod.id != other.pod.id && member.arrival.pod.suits(&other.pod))
    }

    /// What each member saves if nobody changes route.
    fn savings(&self, joined: &Joined) -> Vec<f64> {
        let sharing = self.rules.sharing;
        let most = sharing.max_platoon_size.unwrap_or(usize::MAX);
        let saving = |(member, joined): (&Member, &Vec<usize>)| {
            let on_edge = member.arrival.route.ahead().zip(joined).map(|((stage, edge), more)| {
                let size = stage.pods.len();
                self.network.tariff(edge).shared
                    * (sharing.share(size) - sharing.share((size + more).min(most)))
            });
            on_edge.sum()
        };
        self.party.members.iter().zip(&joined.0).map(saving).collect()
    }
}

/// For each member, how many more pods would be with it on each street from here.
struct Joined(Vec<Vec<usize>>);

impl Joined {
    fn nobody(party: &Party) -> Self {
        Self(vec![Vec::new(); party.members.len()])
    }

    fn add(&mut self, party: &Party, other: &Announcement) {
        for (member, joined) in party.members.iter().zip(&mut self.0) {
            let shared = member
                .arrival
                .route
                .ahead()
                .zip(&other.onward)
                .take_while(|((_, own), its)| own == *its)
                .count();
            joined.resize(joined.len().max(shared), 0);
            joined[..shared].iter_mut().for_each(|count| *count += 1);
        }
    }
}
