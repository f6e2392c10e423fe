//! What holds for every meeting. `PLATOON_FUZZ=100` tries a hundred times as many.

use std::ops::{Range, RangeInclusive};

use platoon_model::{EdgeId, Leg, Meeting, Method, Network, NodeId, Plan, Pod, Status, check};
use platoon_solver::{Limit, Solver};

use crate::brute_force::optimum;
use crate::generate::{case, lit_grid, two_part_case};

fn seeds(count: u64) -> Range<u64> {
    0..count * std::env::var("PLATOON_FUZZ").map_or(1, |factor| factor.parse().unwrap())
}

/// Of each four seeds, two have costs in two parts and delays.
fn mixed(seed: u64, nodes: RangeInclusive<u32>, pods: RangeInclusive<usize>) -> (Network, Meeting) {
    if seed % 4 < 2 { case(seed, nodes, pods) } else { two_part_case(seed, nodes, pods) }
}

fn tiny(seed: u64) -> (Network, Meeting) {
    mixed(seed, 2..=7, 2..=5)
}

fn checked(solver: &mut Solver, meeting: &Meeting, method: Method, limit: Limit<'_>) -> Plan {
    let plan = solver.solve(meeting, method, limit).unwrap();
    assert_eq!(check::plan(solver.network(), meeting, &plan), Ok(()), "{method:?}, seed {}", meeting.id);
    plan
}

#[test]
fn optimal_proves_the_total_that_brute_force_finds() {
    agrees_with_brute_force(|seed| case(seed, 2..=7, 2..=5));
}

#[test]
fn optimal_proves_that_total_under_two_part_costs_and_delays_too() {
    agrees_with_brute_force(|seed| two_part_case(seed, 2..=7, 2..=5));
}

fn agrees_with_brute_force(generate: fn(u64) -> (Network, Meeting)) {
    let mut improved = 0;
    for seed in seeds(3_000) {
        let (network, meeting) = generate(seed);
        let least = optimum(&network, &meeting, false);
        let solver = &mut Solver::new(network);
        let plan = checked(solver, &meeting, Method::Optimal, Limit::None);
        assert!((plan.total_cost - least).abs() < 1e-8, "seed {seed}: {} for {least}", plan.total_cost);
        assert_eq!(plan.status, Status::Optimal, "seed {seed}");
        improved +=
            u32::from(least + 1e-6 < checked(solver, &meeting, Method::Overlap, Limit::None).total_cost);
    }
    assert!(improved > 100, "only {improved} meetings gain from other routes");
}

#[test]
fn every_method_at_any_limit_has_a_true_bound_and_is_no_worse_than_overlap() {
    for seed in seeds(600) {
        let (network, meeting) = tiny(seed);
        let least = optimum(&network, &meeting, false);
        let solver = &mut Solver::new(network);
        let [alone, overlap] =
            [Method::Alone, Method::Overlap].map(|method| checked(solver, &meeting, method, Limit::None));
        assert!(
            overlap.total_cost <= alone.total_cost + 1e-6 && alone.lower_bound <= least + 1e-6,
            "seed {seed}"
        );
        let limited = (0..40).map(|step| (Method::Optimal, Limit::Work(4 * step * step)));
        for (method, limit) in limited.chain([(Method::Ilp, Limit::None), (Method::Overlap, Limit::None)]) {
            let plan = checked(solver, &meeting, method, limit);
            assert!(plan.lower_bound <= least + 1e-8, "{method:?}, seed {seed}");
            assert!(plan.total_cost <= overlap.total_cost + 1e-6, "{method:?}, seed {seed}");
        }
    }
}

/// The pods that have a route, under way on their overlap plan. On odd seeds it caps their prices.
fn under_way(solver: &mut Solver, mut meeting: Meeting, seed: u64) -> (Meeting, Vec<Leg>) {
    let plan = checked(solver, &meeting, Method::Overlap, Limit::None);
    meeting.pods.retain(|pod| plan.pods.iter().any(|planned| planned.id == pod.id));
    for (pod, planned) in meeting.pods.iter_mut().zip(&plan.pods) {
        pod.max_cost = (seed % 2 == 1).then_some(planned.terms.price);
    }
    (meeting, plan.legs)
}

#[test]
fn replanning_gives_distinct_cheapest_plans_or_the_standing_one() {
    let mut tied = 0;
    for seed in seeds(2_000) {
        let (network, meeting) = tiny(seed);
        let solver = &mut Solver::new(network.clone());
        let (meeting, standing) = under_way(solver, meeting, seed);
        let least = optimum(&network, &meeting, true);
        let total = |legs: &[Leg]| {
            check::legs(&network, &meeting, legs).unwrap().iter().map(|terms| terms.price).sum::<f64>()
        };
        let plans = solver.replan(&meeting, &standing, Method::Optimal, Limit::None, 3).unwrap();
        assert!((1..=3).contains(&plans.len()), "seed {seed}");
        assert!(plans.iter().all(|legs| (total(legs) - least).abs() < 1e-6), "seed {seed}");
        assert!(total(&standing) > least + 1e-6 || plans == [standing], "seed {seed}");
        let terms: Vec<_> = plans.iter().map(|legs| check::legs(&network, &meeting, legs)).collect();
        assert!((1..terms.len()).all(|at| !terms[..at].contains(&terms[at])), "seed {seed}");
        tied += u32::from(plans.len() > 1);
    }
    assert!(tied > 5, "only {tied} meetings have ties");
}

#[test]
fn counted_work_gives_the_same_plan_whatever_was_solved_before() {
    for seed in seeds(60) {
        let (network, meeting) = mixed(seed, 40..=80, 6..=12);
        let used = &mut Solver::new(network.clone());
        let (moving, standing) = under_way(used, meeting.clone(), seed);
        for limit in [300, 1_000, 3_000, 10_000, 30_000].map(Limit::Work) {
            let fresh = || Solver::new(network.clone());
            assert_eq!(
                checked(used, &meeting, Method::Optimal, limit),
                checked(&mut fresh(), &meeting, Method::Optimal, limit)
            );
            let replan = |solver: &mut Solver| solver.replan(&moving, &standing, Method::Optimal, limit, 4);
            assert_eq!(replan(used), replan(&mut fresh()));
        }
    }
}

#[test]
fn a_deadline_that_rules_out_many_cheap_routes_gives_the_checker_s_own_route() {
    for seed in seeds(40) {
        let (network, mut meeting) = (lit_grid(seed, 14), Meeting::new(seed.to_string(), "0", Vec::new()));
        let solver = &mut Solver::new(network.clone());
        for (speed_kmh, margin) in [(15., 1.01), (30., 1.05), (50., 1.1), (40., 0.99)] {
            let mut pod = Pod::new(speed_kmh.to_string(), "A", "195");
            pod.max_speed_kmh = speed_kmh;
            let fastest = solver.fastest_route(NodeId(0), &pod).unwrap();
            pod.max_time_s =
                Some(margin * fastest.iter().map(|&edge| network.planned_s(edge, speed_kmh)).sum::<f64>());
            meeting.pods.push(pod);
        }
        assert_eq!(checked(solver, &meeting, Method::Alone, Limit::None).unroutable.len(), 1, "seed {seed}");
    }
}

#[test]
fn a_repriced_solver_plans_as_a_new_one_does() {
    for seed in seeds(40) {
        let (network, meeting) = case(seed, 40..=80, 6..=12);
        let first = &mut Solver::new(network.clone());
        checked(first, &meeting, Method::Optimal, Limit::Work(3_000));
        // On odd seeds some streets close, so that the old index does not fit.
        let is_open = |id: EdgeId| seed % 2 == 0 || !id.0.is_multiple_of(9);
        let later = network.repriced(|id, edge| is_open(id).then(|| edge.density + f64::from(id.0 % 4)));
        for limit in [300, 1_000, 3_000, 10_000, 30_000].map(Limit::Work) {
            assert_eq!(
                checked(&mut first.repriced(later.clone()), &meeting, Method::Optimal, limit),
                checked(&mut Solver::new(later.clone()).prepared(), &meeting, Method::Optimal, limit)
            );
        }
    }
}

#[test]
fn the_fastest_route_meets_the_tightest_deadline_that_any_route_does() {
    for seed in seeds(600) {
        let (network, meeting) = mixed(seed, 5..=30, 3..=3);
        let mut solver = Solver::new(network.clone());
        for mut pod in meeting.pods {
            let fastest = solver.fastest_route(NodeId(0), &pod);
            pod.max_time_s = None;
            assert_eq!(fastest.is_some(), solver.own_route(NodeId(0), &pod).is_some(), "seed {seed}");
            let Some(fastest) = fastest else { continue };
            let seconds: f64 = fastest.iter().map(|&edge| network.planned_s(edge, pod.max_speed_kmh)).sum();
            pod.max_time_s = Some(seconds - 0.01);
            assert_eq!(solver.own_route(NodeId(0), &pod), None, "seed {seed}");
            pod.max_time_s = Some(seconds);
            let plan = checked(&mut solver, &Meeting::new("", "0", vec![pod]), Method::Alone, Limit::None);
            let cost: f64 = fastest.iter().map(|&edge| network.cost(edge)).sum();
            assert!((plan.total_cost - cost).abs() < 1e-6, "seed {seed}");
        }
    }
}
