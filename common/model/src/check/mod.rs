//! Verifies plans. It shares no code with the solver, so that a mistake there cannot hide here.

mod legs;
mod own_route;
#[cfg(test)]
mod tests;

use crate::protocol::Route;
use crate::units::{TOLERANCE, tighter};
use crate::{Meeting, Network, Plan, PodId, Status, Terms};
pub use legs::legs;
pub use own_route::{OwnRoute, own_route};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    #[error("pod {0:?} {1}")]
    Pod(PodId, &'static str),
    /// A rule about one leg, which is named by its position.
    #[error("leg {0} {1}")]
    Leg(usize, &'static str),
    #[error("the plan {0}")]
    Plan(&'static str),
}

fn ensure(holds: bool, violation: impl FnOnce() -> Violation) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(violation()) }
}

/// Equal but for the order in which their parts were added.
fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= TOLERANCE + 1e-9 * a.abs().max(b.abs())
}

fn at_most(value: f64, limit: f64) -> bool {
    value <= limit || same(value, limit)
}

/// Checks that `routes`, one for each pod of `meeting`, agree on legs that pass [`legs()`].
pub fn routes(network: &Network, meeting: &Meeting, routes: &[Route]) -> Result<Vec<Terms>, Violation> {
    let led = Route::to_legs(meeting.pods.iter().map(|pod| &pod.id).zip(routes));
    let terms = legs(network, meeting, &led)?;
    ensure(Route::from_legs(&meeting.pods, &led) == routes, || Violation::Plan("has routes that disagree"))?;
    Ok(terms)
}

/// Checks a whole plan: own routes, every rule, and every figure that it reports.
pub fn plan(network: &Network, meeting: &Meeting, plan: &Plan) -> Result<(), Violation> {
    let mut routed = Meeting { pods: Vec::new(), ..meeting.clone() };
    let mut alone_costs = Vec::new();
    for pod in &meeting.pods {
        let own = own_route(network, &meeting.origin, pod);
        let refused = plan.unroutable.iter().any(|entry| entry.id == pod.id);
        ensure(refused == own.is_none(), || {
            Violation::Pod(pod.id.clone(), "is wrongly listed as having a route, or none")
        })?;
        let Some(own) = own else { continue };
        let shares = plan
            .legs
            .iter()
            .any(|leg| leg.pods.len() > 1 && !leg.edges.is_empty() && leg.pods.contains(&pod.id));
        let mut pod = pod.clone();
        pod.max_cost = pod.max_cost.filter(|_| shares).or(Some(own.cost));
        let detour_m = pod.max_detour.take().map(|factor| factor * own.length_m);
        pod.max_length_m = tighter(pod.max_length_m, detour_m);
        routed.pods.push(pod);
        alone_costs.push(own.cost);
    }
    let terms = legs(network, &routed, &plan.legs)?;

    let listed = plan.pods.iter().map(|pod| &pod.id);
    let is_complete = plan.pods.len() + plan.unroutable.len() == meeting.pods.len();
    ensure(is_complete && listed.eq(routed.pods.iter().map(|pod| &pod.id)), || {
        Violation::Plan("does not list each pod once")
    })?;
    for ((told, terms), alone_cost) in plan.pods.iter().zip(&terms).zip(alone_costs) {
        let edges = plan.legs.iter().filter(|leg| leg.pods.contains(&told.id)).flat_map(|leg| &leg.edges);
        let nodes = std::iter::once(&meeting.origin)
            .chain(edges.map(|&edge| &network.node(network.edge(edge).to).name));
        ensure(nodes.eq(&told.route), || {
            Violation::Pod(told.id.clone(), "has a route that differs from its legs")
        })?;
        let figures = [
            (told.alone_cost, alone_cost),
            (told.terms.price, terms.price),
            (told.terms.tour_cost, terms.tour_cost),
            (told.terms.length_m, terms.length_m),
            (told.terms.time_s, terms.time_s),
        ];
        ensure(figures.into_iter().all(|(a, b)| same(a, b)), || {
            Violation::Pod(told.id.clone(), "reports a wrong figure")
        })?;
    }

    let total = terms.iter().map(|terms| terms.price).sum();
    ensure(same(plan.total_cost, total), || Violation::Plan("reports a wrong total"))?;
    let bound_fits =
        at_most(plan.lower_bound, total) && (plan.status != Status::Optimal || same(plan.lower_bound, total));
    ensure(bound_fits, || Violation::Plan("has a lower bound that contradicts its total or its status"))
}
