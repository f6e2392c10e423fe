//! What the record has promised a pod that comes back, and what is owed where a partner does not.

use std::sync::Arc;

use platoon_bus::live::Charge;
use platoon_model::protocol::Route;
use platoon_model::units::TOLERANCE;
use platoon_model::{Leg, MeetingId, Network, NodeId, Pod, PodId, ProviderId, Sharing};

use super::entry::Entry;

/// A pod that shows no route is taken to be on its last one for twice the planned time, and this much more.
/// After that its id is more likely on a new trip.
const GRACE_S: f64 = 300.0;

/// The rest of a plan in the record, from a node at which its pod has company.
pub(super) struct Standing {
    pub(super) meeting: MeetingId,
    pub(super) made_ms: f64,
    pub(super) route: Route,
    pub(super) price: f64,
    /// Who is to drive the next street, this pod included.
    pub(super) company: Vec<(ProviderId, PodId)>,
}

/// A pod's claim on those who have failed to show.
pub(super) struct Promise {
    pub(super) meeting: MeetingId,
    /// That of the rest of its plan.
    pub(super) price: f64,
    pub(super) absent: Arc<[(ProviderId, PodId)]>,
}

impl Standing {
    /// None unless `pod`, which stands at `node` and shows the route `claim`, is still following `plan`.
    pub(super) fn of(
        plan: &Entry,
        (pod, claim): (&Pod, &Route),
        node: NodeId,
        (network, sharing): (&Network, Sharing),
        now_ms: f64,
    ) -> Option<Self> {
        let whole = &plan.pods.iter().find(|answered| answered.pod == pod.id)?.assignment.route;
        let start = network.find(plan.node.as_str()).filter(|&start| whole.takes(pod, start, network))?;
        let mut route = whole.clone();
        if start == node {
            // Asking again where the plan was made, without showing it, begins a new trip.
            (!claim.is_done()).then_some(())?;
        }
        while network.edge(*route.edges().first()?).from != node {
            route.advance();
        }
        let terms = route.terms(network, sharing);
        let driven_s = whole.terms(network, sharing).time_s - terms.time_s;
        let steps = |route| Route::ahead(route).map(|(company, edge)| (&company.pods, edge));
        let is_on_it = match claim.is_done() {
            true => (now_ms - plan.made_ms) / 1e3 <= 2.0 * driven_s + GRACE_S,
            false => steps(claim).eq(steps(&route)),
        };

        let member = |id: &PodId| {
            Some((plan.pods.iter().find(|answered| answered.pod == *id)?.provider.clone(), id.clone()))
        };
        let company: Vec<_> = route.company().iter().map(member).collect::<Option<_>>()?;
        let keeps = |value: f64, limit: Option<f64>| limit.is_none_or(|limit| value <= limit + TOLERANCE);
        let speeds = pod.min_speed_kmh..=pod.max_speed_kmh;
        let suits_it = keeps(terms.length_m, pod.max_length_m)
            && keeps(terms.time_s, pod.max_time_s)
            && keeps(terms.price, pod.max_cost)
            && route.legs().all(|(company, _)| speeds.contains(&company.speed_kmh))
            && company.iter().all(|(provider, id)| *id == pod.id || !pod.avoid.contains(provider));
        let (meeting, made_ms, price) = (plan.meeting.clone(), plan.made_ms, terms.price);
        let is_shared = is_on_it && suits_it && company.len() > 1;
        is_shared.then_some(Self { meeting, made_ms, route, price, company })
    }
}

/// The routes of `pods` under a plan that once had others in it too. `routes` are theirs under that plan.
pub(super) fn without_the_absent(pods: &[Pod], routes: &[Route]) -> Vec<Route> {
    let mut legs: Vec<(usize, Leg)> = Vec::new();
    for (pod, route) in pods.iter().zip(routes) {
        for (position, (company, edges)) in route.legs().enumerate() {
            let is_here = |id: &&PodId| pods.iter().any(|pod| pod.id == **id);
            let present: Vec<_> = company.pods.iter().filter(is_here).cloned().collect();
            if present.first() == Some(&pod.id) {
                legs.push((position, Leg { pods: present, edges: edges.to_vec() }));
            }
        }
    }
    legs.sort_by_key(|&(position, _)| position);
    Route::from_legs(pods, &legs.into_iter().map(|(_, leg)| leg).collect::<Vec<_>>())
}

impl Promise {
    /// What a pod gets that would now pay `net` in all. Those who are absent bear equal parts of it.
    pub(super) fn settle(&self, net: f64, plan: &mut Entry) -> Option<f64> {
        let excess = Some(net - self.price).filter(|&excess| excess > TOLERANCE);
        for (provider, pod) in self.absent.iter() {
            let is_it = |charge: &Charge| charge.pod == *pod && charge.meeting == self.meeting;
            let index = plan.charges.iter().position(is_it).unwrap_or_else(|| {
                let mut charge = Charge::default();
                (charge.provider, charge.pod) = (provider.clone(), pod.clone());
                (charge.meeting, charge.node) = (self.meeting.clone(), plan.node.clone());
                plan.charges.push(charge);
                plan.charges.len() - 1
            });
            plan.charges[index].amount += excess.unwrap_or(0.0) / self.absent.len() as f64;
        }
        excess
    }
}
