//! Writes a tree out as a [`Plan`].

use platoon_model::{Plan, PlannedPod, Pod, Status, Terms};

use crate::problem::{Problem, cheaper};
use crate::resources::Resources;
use crate::solution::Incumbent;

/// Gives `plan` its legs, pods, total and status. `routed` has each pod with a route, and its alone cost.
pub(crate) fn fill(plan: &mut Plan, problem: &Problem<'_>, incumbent: Incumbent, routed: &[(&Pod, f64)]) {
    let tree = &incumbent.best.tree;
    let loads = tree.loads(problem);
    let mut ends = tree.ends.clone();
    ends.sort_unstable();
    let mut ends = ends.into_iter().peekable();
    for &(pod, alone_cost) in routed {
        // A pod that is at its destination already has no trip.
        let end = ends.next_if(|&(trip, _)| problem.trips[trip].pod.id == pod.id).map_or(0, |(_, end)| end);
        let mut steps: Vec<_> = tree.back_from(end).chain([0]).map(|at| &tree.steps[at]).collect();
        steps.reverse();
        let route = steps.iter().map(|step| problem.network.node(step.node).name.clone()).collect();
        let mut terms = Terms::default();
        Resources { length_m: terms.length_m, time_s: terms.time_s, price: terms.price } =
            loads.steps[end].used;
        terms.tour_cost = steps.iter().map(|step| step.street.tariff.cost()).sum();
        plan.pods.push(PlannedPod::new(pod.id.clone(), route, alone_cost, terms));
    }
    plan.legs = tree.legs(problem);
    plan.total_cost = loads.cost;
    (plan.status, plan.lower_bound) = if cheaper(incumbent.bound, loads.cost) {
        (Status::Feasible, incumbent.bound)
    } else {
        (Status::Optimal, loads.cost)
    };
    plan.repaired = incumbent.repaired;
}
