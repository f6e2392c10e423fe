//! Meetings made to show one thing each.

use platoon_model::fixtures::{leg, network};
use platoon_model::{Meeting, Method, Network, Plan, Pod, Status, Tariff, check};
use platoon_solver::{Limit, Solver};

fn meeting(destinations: &[&str]) -> Meeting {
    let pods =
        destinations.iter().zip(["a", "b", "c", "d"]).map(|(&destination, id)| Pod::new(id, id, destination));
    Meeting::new("m", "0", pods.collect())
}

fn solve(network: &Network, meeting: &Meeting, method: Method) -> Plan {
    let plan = Solver::new(network.clone()).solve(meeting, method, Limit::None).unwrap();
    assert_eq!(check::plan(network, meeting, &plan), Ok(()));
    plan
}

#[test]
fn a_pod_is_not_overcharged_for_the_cheapest_tree() {
    // Both by node 1 costs 11, but then `a` pays 5 + 1 for a trip that costs it 4 alone.
    let network = network(&[(0, 1, 1., 10.), (1, 2, 1., 1.), (0, 2, 1., 4.)]);
    let mut meeting = meeting(&["2", "1"]);
    let plan = solve(&network, &meeting, Method::Optimal);
    assert_eq!((plan.total_cost, plan.status), (14.0, Status::Optimal));

    let repaired = solve(&network, &meeting, Method::Ilp);
    assert_eq!((repaired.total_cost, repaired.lower_bound, repaired.status), (14.0, 11.0, Status::Feasible));
    assert_eq!(repaired.repaired, [r#"pod "a" pays 6.00; it allows 4.00"#]);

    meeting.pods[0].max_cost = Some(6.0);
    assert_eq!(solve(&network, &meeting, Method::Optimal).total_cost, 11.0);
}

#[test]
fn routes_that_part_and_rejoin_pay_twice() {
    // `a` has the range only for the short, slow edge 0, and `b` the time only for the long edge 1.
    let plain = network(&[(0, 1, 100., 1.), (0, 1, 200., 1.), (1, 2, 100., 10.)]);
    let mut edges = plain.edges().to_vec();
    edges[0].speed_kmh = Some(5.0);
    let network = Network::new(plain.info().clone(), plain.nodes().to_vec(), edges).unwrap();
    let mut meeting = meeting(&["2", "2"]);
    (meeting.pods[0].max_length_m, meeting.pods[1].max_time_s) = (Some(200.0), Some(40.0));

    let repaired = solve(&network, &meeting, Method::Ilp);
    assert_eq!((repaired.total_cost, repaired.lower_bound), (22.0, 12.0));
    assert_eq!(repaired.repaired, ["pods that have parted share edge 2"]);
    let plan = solve(&network, &meeting, Method::Optimal);
    assert_eq!((plan.total_cost, plan.status), (22.0, Status::Optimal));
}

#[test]
fn a_pod_loops_back_through_a_node_to_make_a_street_affordable_for_another() {
    // `b` can afford edge 1 only in a group of three, so `c` rides along and returns to node 1.
    let network = network(&[
        (0, 1, 1., 3.),
        (1, 2, 1., 12.),
        (2, 1, 1., 1.),
        (2, 3, 1., 0.),
        (0, 3, 1., 5.),
        (1, 4, 1., 0.),
    ]);
    let mut meeting = meeting(&["2", "3", "4"]);
    meeting.pods[2].max_cost = Some(6.0);
    let plan = solve(&network, &meeting, Method::Optimal);
    assert_eq!((plan.total_cost, plan.status), (16.0, Status::Optimal));
    assert_eq!(plan.pods[2].route, ["0", "1", "2", "1", "4"].map(Into::into));
}

#[test]
fn a_fast_pod_leaves_a_slow_one_in_the_middle_of_a_street_with_no_junction() {
    let network = network(&[(0, 1, 100., 1.), (1, 2, 100., 1.), (2, 3, 100., 1.)]);
    let mut meeting = meeting(&["3", "3"]);
    (meeting.pods[0].max_speed_kmh, meeting.pods[1].max_time_s) = (15.0, Some(60.0));
    let plan = solve(&network, &meeting, Method::Optimal);
    assert_eq!(plan.legs, [leg(&["a", "b"], &[0, 1]), leg(&["a"], &[2]), leg(&["b"], &[2])]);
}

#[test]
fn a_platoon_takes_a_short_toll_road_that_no_pod_would_take_alone() {
    // Each pod pays 1 a km. Edge 0 costs one pod 2 + 4 and three 2 + 12; edge 1 costs 6 + 1 and 6 + 3.
    let network = network(&[(0, 1, 4000., 2.), (0, 1, 1000., 6.)]).with_tariffs(|_, edge| {
        Some(Tariff { shared: edge.density, own: edge.length_m / 1000., delay_s: 0. })
    });
    let meeting = meeting(&["1", "1", "1"]);
    let totals = [Method::Alone, Method::Overlap, Method::Ilp, Method::Optimal]
        .map(|method| solve(&network, &meeting, method).total_cost);
    assert_eq!(totals, [18., 14., 9., 9.]);
}

#[test]
fn a_pod_in_a_hurry_pays_more_to_go_round_a_light() {
    // Edge 0 takes 12 s and 20 s at its light; edge 1 takes 24 s.
    let network = network(&[(0, 1, 100., 1.), (0, 1, 200., 2.)]).with_tariffs(|id, edge| {
        Some(Tariff { delay_s: if id.0 == 0 { 20. } else { 0. }, ..Tariff::all_shared(edge.density) })
    });
    let mut meeting = meeting(&["1", "1"]);
    meeting.pods[1].max_time_s = Some(30.);
    let pods = solve(&network, &meeting, Method::Alone).pods;
    assert_eq!([0, 1].map(|at| (pods[at].alone_cost, pods[at].terms.time_s)), [(1., 32.), (2., 24.)]);
}

#[test]
fn an_unroutable_pod_is_told_which_limit_is_in_its_way() {
    let network = network(&[(0, 1, 250., 1.), (2, 0, 1., 1.)]);
    let mut meeting = meeting(&["1", "1", "2"]);
    (meeting.pods[0].max_length_m, meeting.pods[1].max_time_s) = (Some(200.0), Some(10.0));
    let reasons: Vec<_> =
        solve(&network, &meeting, Method::Optimal).unroutable.into_iter().map(|pod| pod.reason).collect();
    let expected = [
        "the shortest route is 250 m; max_length_m is 200",
        "the fastest route takes 30 s; max_time_s is 10",
        "no route leads from the origin to its destination",
    ];
    assert_eq!(reasons, expected);
}

#[test]
fn overlap_merges_standing_groups_on_their_routes_and_optimal_reroutes_around_a_closure() {
    let open = network(&[(0, 1, 1., 9.), (1, 2, 1., 1.), (1, 3, 1., 1.), (0, 1, 1., 5.), (0, 1, 1., 2.)]);
    let mut solver = Solver::new(open.repriced(|id, edge| (id.0 != 4).then_some(edge.density)));
    let meeting = meeting(&["2", "2", "3"]);
    let standing = [leg(&["a", "b"], &[0, 1]), leg(&["c"], &[0, 2])];
    let mut replan = |method| solver.replan(&meeting, &standing, method, Limit::None, 1).unwrap();
    let together = |first| [[leg(&["a", "b", "c"], &[first]), leg(&["a", "b"], &[1]), leg(&["c"], &[2])]];
    assert_eq!(replan(Method::Alone), [standing.to_vec()]);
    assert_eq!(replan(Method::Overlap), together(0));
    assert_eq!(replan(Method::Optimal), together(3));
}

#[test]
fn a_standing_plan_that_breaks_a_rule_is_refused() {
    let mut solver = Solver::new(network(&[(0, 1, 1., 1.), (1, 2, 1., 1.)]));
    let error =
        solver.replan(&meeting(&["2"]), &[leg(&["a"], &[0])], Method::Optimal, Limit::None, 1).unwrap_err();
    assert!(error.to_string().contains("does not reach its destination"), "{error}");
}
