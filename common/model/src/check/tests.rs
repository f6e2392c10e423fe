use super::{legs, plan};
use crate::fixtures::{leg, network};
use crate::{Meeting, Network, Plan, PlannedPod, Pod, Tariff, Terms, Unroutable};

/// `a` and `b` share edge 0 and part at node 1. The own route of `b` is the short edge 3.
fn valid() -> (Network, Meeting, Plan) {
    let network =
        network(&[(0, 1, 100., 10.), (1, 2, 100., 2.), (1, 3, 100., 1.), (0, 3, 100., 8.), (2, 1, 100., 0.)]);
    let meeting = Meeting::new("m", "0", vec![Pod::new("a", "A", "2"), Pod::new("b", "B", "3")]);
    let pod = |id: &str, end, alone_cost, price, tour_cost| {
        let terms = Terms { price, tour_cost, length_m: 200., time_s: 24. };
        PlannedPod::new(id.into(), ["0", "1", end].map(Into::into).into(), alone_cost, terms)
    };
    let legs = vec![leg(&["a", "b"], &[0]), leg(&["a"], &[1]), leg(&["b"], &[2])];
    let pods = vec![pod("a", "2", 12., 7., 12.), pod("b", "3", 8., 6., 11.)];
    (network, meeting, Plan { total_cost: 13., lower_bound: 13., legs, pods, ..Plan::new("m".into()) })
}

#[test]
fn a_plan_that_meets_its_limits_exactly_passes() {
    let (network, mut meeting, good) = valid();
    let pod = &mut meeting.pods[1];
    (pod.max_detour, pod.max_time_s, pod.max_cost) = (Some(2.), Some(24.), Some(6.));
    assert_eq!(plan(&network, &meeting, &good), Ok(()));
}

#[test]
fn a_platoon_splits_only_the_shared_cost_and_allows_for_delays() {
    let (network, meeting, good) = valid();
    let network = network.with_tariffs(|_, edge| Some(Tariff { shared: edge.density, own: 1., delay_s: 5. }));
    let expected = Terms { price: 5. + 1. + 2. + 1., tour_cost: 14., length_m: 200., time_s: 34. };
    assert_eq!(legs(&network, &meeting, &good.legs).unwrap()[0], expected);
}

#[test]
fn every_broken_rule_is_named() {
    type Break = fn(&mut Meeting, &mut Plan);
    let breaks: [(Break, &str); 25] = [
        (|meeting, _| meeting.sharing.max_platoon_size = Some(1), "over max_platoon_size"),
        (|meeting, _| meeting.sharing.follower_cost = 0.1, "wrong figure"),
        (|meeting, _| meeting.pods[0].avoid.push("B".into()), "avoids"),
        (
            |meeting, _| (meeting.pods[0].max_speed_kmh, meeting.pods[1].min_speed_kmh) = (10., 20.),
            "no speed",
        ),
        (
            |meeting, _| (meeting.pods[1].max_speed_kmh, meeting.pods[0].max_time_s) = (10., Some(24.)),
            "time limit",
        ),
        (|meeting, _| meeting.pods[1].max_length_m = Some(199.), "length limit"),
        (|meeting, _| meeting.pods[1].max_detour = Some(1.9), "length limit"),
        (|meeting, _| meeting.pods[1].max_cost = Some(5.9), "pays more"),
        (|meeting, _| meeting.pods[1].max_length_m = Some(99.), "wrongly listed"),
        (
            |meeting, plan| {
                meeting.pods[1].max_cost = Some(99.);
                plan.legs = vec![leg(&["a"], &[0, 1]), leg(&["b"], &[0, 2])];
            },
            "pays more",
        ),
        (
            |_, plan| plan.legs.splice(..1, [leg(&["a"], &[]), leg(&["a", "b"], &[0])]).for_each(drop),
            "had parted",
        ),
        (|_, plan| plan.legs[0].pods.push("a".into()), "twice"),
        (|_, plan| plan.legs[0].pods.push("x".into()), "not in the meeting"),
        (|_, plan| plan.legs[1] = leg(&["a"], &[9]), "unknown street"),
        (|_, plan| plan.legs[2] = leg(&["b"], &[3]), "gap"),
        (|_, plan| plan.legs[1] = leg(&["a"], &[1, 4, 1]), "past its destination"),
        (|_, plan| plan.legs.truncate(2), "does not reach"),
        (|_, plan| plan.pods.truncate(1), "does not list"),
        (|_, plan| plan.unroutable.push(Unroutable::new("a".into(), "")), "wrongly listed"),
        (|_, plan| plan.unroutable.push(Unroutable::new("x".into(), "")), "does not list"),
        (|_, plan| plan.pods[0].route.reverse(), "differs from its legs"),
        (|_, plan| plan.pods[1].alone_cost = 11., "wrong figure"),
        (|_, plan| plan.total_cost = 12., "wrong total"),
        (|_, plan| plan.lower_bound = 12., "lower bound"),
        (|_, plan| plan.lower_bound = 14., "lower bound"),
    ];
    for (number, (change, words)) in breaks.into_iter().enumerate() {
        let (network, mut meeting, mut broken) = valid();
        change(&mut meeting, &mut broken);
        let found = plan(&network, &meeting, &broken).map_err(|violation| violation.to_string());
        assert!(found.as_ref().is_err_and(|found| found.contains(words)), "{number}: {found:?}");
    }
}
