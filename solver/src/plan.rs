//! Writes a tree out as a [`Plan`].

use platoon_common::units::rounded;
use platoon_common::{NodeId, Plan, PlannedPod, Pod, Status, Terms, Unroutable};

use crate::distance::{Metric, Way};
use crate::goal::{Goal, Start};
use crate::limit::{Effort, Limit};
use crate::method::Solved;
use crate::problem::{Problem, cheaper};
use crate::route::Router;
use crate::usage::Usage;

/// Gives `plan` its legs, pods, total and status. `routed` has each pod with a route, and its alone cost.
pub(crate) fn fill(plan: &mut Plan, problem: &Problem<'_>, solved: Solved, routed: &[(&Pod, f64)]) {
    let tree = &solved.best.tree;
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
        Usage { length_m: terms.length_m, time_s: terms.time_s, price: terms.price } = loads.steps[end].used;
        terms.tour_cost = steps.iter().map(|step| step.street.cost).sum();
        plan.pods.push(PlannedPod::new(pod.id.clone(), route, alone_cost, terms));
    }
    plan.legs = tree.legs(problem);
    plan.total_cost = loads.cost;
    (plan.status, plan.lower_bound) = if cheaper(solved.bound, loads.cost) {
        (Status::Feasible, solved.bound)
    } else {
        (Status::Optimal, loads.cost)
    };
    plan.repaired = solved.repaired;
}

/// Names the limit that leaves `pod` with no route.
pub(crate) fn unroutable(router: &mut Router, origin: NodeId, destination: NodeId, pod: &Pod) -> Unroutable {
    let lengths = router.distances.open(Metric::Length, Way::To, destination);
    let shortest_m = router.distances.get(lengths, origin);
    let limits = Usage { length_m: Usage::allowed(pod).length_m, ..Usage::UNLIMITED };
    let goal = Goal { fastest: true, ..Goal::alone(destination, pod.max_speed_kmh, limits) };
    let fastest = router.route(&[Start::at(origin)], &goal, &Effort::new(Limit::None));

    let reason = match (fastest, pod.max_length_m, pod.max_time_s) {
        (Some(route), range, Some(limit)) => {
            let within = if range.is_some() { " within max_length_m" } else { "" };
            format!(
                "the fastest route{within} takes {} s; max_time_s is {limit}",
                rounded(route.used.time_s, 3)
            )
        }
        (_, Some(limit), _) if shortest_m.is_finite() => {
            format!("the shortest route is {} m; max_length_m is {limit}", rounded(shortest_m, 3))
        }
        _ => "no route leads from the origin to its destination".to_owned(),
    };
    Unroutable::new(pod.id.clone(), reason)
}
