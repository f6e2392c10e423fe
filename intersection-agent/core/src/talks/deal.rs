//! What a plan changes: the part of it that is worth proposing, seen pod by pod.

use std::collections::BTreeMap;

use platoon_model::protocol::{Offer, Route};
use platoon_model::records::NegotiationStep;
use platoon_model::units::TOLERANCE;
use platoon_model::{PodId, ProviderId, Terms};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Allocation, Context, Talks};

/// New routes for some of the pods at a meeting, which together cost less than their standing ones.
#[derive(Serialize, Deserialize)]
pub(super) struct Deal {
    /// The participant, route and price of each pod that gets a new route.
    routes: Vec<(usize, Route, f64)>,
    /// The participants whose terms change, and how.
    offers: BTreeMap<ProviderId, Vec<(usize, Offer)>>,
}

impl Deal {
    /// The deal in a plan that gives `routes` to the pods in `participants`, if it saves anything.
    pub(super) fn new(
        talks: &Talks,
        participants: &[usize],
        routes: Vec<Route>,
        context: &Context,
    ) -> Option<Self> {
        let network = context.solver.network();
        let standing_cost = |route: &Route, terms: Terms| {
            let streets = route.edges().iter().map(|&id| network.edge(id));
            context.costs.map_or(0.0, |costs| costs.standing_cost(terms.time_s, streets))
        };
        let pods = &talks.meeting.pods;
        let position: FxHashMap<&PodId, usize> =
            participants.iter().map(|&participant| &pods[participant].id).zip(0..).collect();
        let leader = |route: &Route| position.get(route.company().first()?).copied();

        // Pods that travel together under either plan can only change plans together, so each
        // connected component of that relation is judged by itself.
        let mut component: Vec<usize> = (0..participants.len()).collect();
        for (index, (&participant, route)) in participants.iter().zip(&routes).enumerate() {
            for other in [leader(route), leader(&talks.standing[participant].route)].into_iter().flatten() {
                let (from, to) = (component[index], component[other]);
                component
                    .iter_mut()
                    .filter(|component| **component == from)
                    .for_each(|component| *component = to);
            }
        }
        let terms: Vec<Terms> =
            routes.iter().map(|route| route.terms(network, talks.meeting.sharing)).collect();
        let (mut before, mut after) = (vec![0.0; participants.len()], vec![0.0; participants.len()]);
        for (index, &participant) in participants.iter().enumerate() {
            before[component[index]] += talks.standing[participant].terms.price;
            after[component[index]] += terms[index].price;
        }

        let mut deal = Self { routes: Vec::new(), offers: BTreeMap::new() };
        for (((&participant, route), terms), component) in
            participants.iter().zip(routes).zip(terms).zip(component)
        {
            if after[component] > before[component] || same(after[component], before[component]) {
                continue;
            }
            let (pod, fallback) = (&pods[participant], talks.standing[participant].terms);
            if !(same(terms.price, fallback.price)
                && same(terms.time_s, fallback.time_s)
                && same(terms.length_m, fallback.length_m))
            {
                let company = route.company().iter().filter(|id| **id != pod.id);
                let mut partners: Vec<_> =
                    company.map(|id| pods[participants[position[id]]].provider.clone()).collect();
                partners.sort_unstable();
                partners.dedup();
                let mut offer = Offer::new(pod.id.clone(), terms, fallback, partners);
                offer.standing_cost = standing_cost(&route, terms)
                    - standing_cost(&talks.standing[participant].route, fallback);
                deal.offers.entry(pod.provider.clone()).or_default().push((participant, offer));
            }
            deal.routes.push((participant, route, terms.price));
        }
        (!deal.offers.is_empty()).then_some(deal)
    }

    fn all_offers(&self) -> impl Iterator<Item = &Offer> {
        self.offers.values().flatten().map(|(_, offer)| offer)
    }

    /// Whether it raises any pod's price.
    pub(super) fn needs_payments(&self) -> bool {
        self.all_offers().any(|offer| loss(offer) > 0.0)
    }

    pub(super) fn providers(&self) -> impl Iterator<Item = &ProviderId> {
        self.offers.keys()
    }

    pub(super) fn offers_to(&self, provider: &ProviderId) -> Vec<Offer> {
        self.offers.get(provider).into_iter().flatten().map(|(_, offer)| offer.clone()).collect()
    }

    pub(super) fn positions_of(&self, provider: &ProviderId) -> impl Iterator<Item = usize> {
        self.offers.get(provider).into_iter().flatten().map(|&(participant, _)| participant)
    }

    /// What it saves each provider, before side payments.
    pub(super) fn savings(&self) -> BTreeMap<ProviderId, f64> {
        let saving = |offers: &[(usize, Offer)]| offers.iter().map(|(_, offer)| offer.saving()).sum();
        self.offers.iter().map(|(provider, offers)| (provider.clone(), saving(offers))).collect()
    }

    /// Writes the new routes into `outcome`, and books each provider's transfer to its orders.
    ///
    /// An order whose price rises is made whole first. What is then left to pay comes from the
    /// others in proportion to their savings, and what is left to receive goes to all alike.
    pub(super) fn apply(&self, transfers: &BTreeMap<ProviderId, f64>, outcome: &mut [Allocation]) {
        for (participant, route, price) in &self.routes {
            outcome[*participant] = Allocation::new(route.clone(), *price);
        }
        for (provider, offers) in &self.offers {
            let rest = transfers.get(provider).unwrap_or(&0.0)
                + offers.iter().map(|(_, offer)| loss(offer)).sum::<f64>();
            let gains: f64 = offers.iter().map(|(_, offer)| offer.saving().max(0.0)).sum();
            for (participant, offer) in offers {
                let part = if rest > 0.0 && gains > 0.0 {
                    offer.saving().max(0.0) / gains
                } else {
                    1.0 / offers.len() as f64
                };
                outcome[*participant].transfer = rest * part - loss(offer);
            }
        }
    }

    pub(super) fn success(&self, transfers: &BTreeMap<ProviderId, f64>) -> NegotiationStep {
        let paid = transfers.iter().filter(|(_, amount)| **amount != 0.0);
        self.outcome(true, paid.map(|(provider, amount)| (provider.clone(), *amount)).collect())
    }

    pub(super) fn failure(&self) -> NegotiationStep {
        self.outcome(false, Vec::new())
    }

    fn outcome(&self, agreed: bool, transfers: Vec<(ProviderId, f64)>) -> NegotiationStep {
        let pods = self.all_offers().map(|offer| offer.pod.clone()).collect();
        let saving = self.all_offers().map(Offer::saving).sum();
        NegotiationStep::Outcome { agreed, pods, saving, transfers }
    }
}

/// By how much an offer raises its pod's price.
fn loss(offer: &Offer) -> f64 {
    if same(offer.terms.price, offer.fallback.price) { 0.0 } else { (-offer.saving()).max(0.0) }
}

/// Equal but for rounding.
fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= TOLERANCE + 1e-12 * a.abs()
}
