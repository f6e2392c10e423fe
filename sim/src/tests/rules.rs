//! The rules of a run, checked from its trips and legs alone.

use platoon_model::{Network, NodeId, Order};
use platoon_results::{DrivenLeg, Results, Trip, TripStatus};

use crate::Simulation;

const SLACK: f64 = 1e-4;

fn top_speed(order: &Order) -> f64 {
    order.limits.max_speed_kmh.unwrap_or(30.0)
}

pub(super) fn check(simulation: &Simulation, results: &Results) {
    assert!(results.legs.is_sorted_by_key(|leg| leg.depart_s));
    assert!(
        results.trips.iter().map(|trip| &trip.order).eq(simulation.orders().iter().map(|order| &order.id))
    );
    assert!(results.trips.iter().map(|trip| trip.transfers).sum::<f64>().abs() < SLACK);
    assert!(results.negotiations.iter().all(|record| !record.reason.contains("checker")));
    let parts: Vec<f64> = results.legs.iter().map(|leg| check_leg(simulation, leg)).collect();
    for (order, trip) in simulation.orders().iter().zip(&results.trips) {
        let legs: Vec<_> =
            results.legs.iter().zip(&parts).filter(|(leg, _)| leg.pods.contains(&order.id)).collect();
        assert!((legs.iter().map(|(_, part)| *part).sum::<f64>() - trip.price).abs() < SLACK, "{trip:?}");
        let legs: Vec<_> = legs.into_iter().map(|(leg, _)| leg).collect();
        check_trip(&simulation.world().network, order, trip, &legs);
        if simulation.world().changes.is_empty() {
            check_promises(&simulation.world().network, order, trip, &legs);
        }
    }
}

/// Gives what each member pays for the leg.
fn check_leg(simulation: &Simulation, leg: &DrivenLeg) -> f64 {
    let (rules, traffic) = (simulation.world().rules, simulation.world().traffic());
    let members: Vec<_> = simulation.orders().iter().filter(|order| leg.pods.contains(&order.id)).collect();
    let speed = members.iter().map(|order| top_speed(order)).fold(f64::INFINITY, f64::min);
    assert!(members.len() <= rules.sharing.max_platoon_size.unwrap_or(usize::MAX));
    for a in &members {
        assert!(a.limits.min_speed_kmh.unwrap_or(0.0) <= speed);
        for b in members.iter().filter(|b| b.id != a.id) {
            assert!(!a.limits.avoid.iter().flatten().any(|name| *name == b.provider));
            assert!(rules.cross_provider || a.provider == b.provider);
        }
    }
    let (mut now, mut cost) = (leg.depart_s, 0.0);
    for &id in &leg.edges {
        let network = &traffic.streets_at(now);
        assert!(network.is_open(id), "{leg:?} enters a closed street");
        cost += network.cost(id);
        now = now
            + network.edge(id).length_m * 3.6
                / speed.min(network.edge(id).speed_kmh.unwrap_or(f64::INFINITY));
    }
    assert!((now - leg.arrive_s).abs() < SLACK);
    let size = members.len() as f64;
    cost * (1.0 + rules.sharing.follower_cost * (size - 1.0)) / size
}

/// What holds always.
fn check_trip(network: &Network, order: &Order, trip: &Trip, legs: &[&DrivenLeg]) {
    let (mut at, mut now, mut waited, mut length) = (order.origin, order.release_s, 0.0, 0.0);
    for leg in legs {
        assert!(leg.depart_s >= now, "{leg:?} leaves before {order:?} is there");
        waited += leg.depart_s - now;
        now = leg.arrive_s;
        for edge in leg.edges.iter().map(|&id| network.edge(id)) {
            assert!(edge.from == at && at != order.destination);
            (at, length) = (edge.to, length + edge.length_m);
        }
    }
    assert!(
        waited <= trip.wait_s + SLACK && trip.wait_s <= order.limits.max_wait_s.unwrap_or(60.0) + SLACK,
        "{trip:?}"
    );
    assert!(
        (length - trip.length_m).abs() < SLACK
            && length <= order.limits.max_length_m.unwrap_or(f64::INFINITY) + SLACK
    );
    if trip.status.arrived() {
        assert!(
            at == order.destination && trip.arrival_s == Some(now) && (waited - trip.wait_s).abs() < SLACK
        );
        assert_eq!(
            trip.status == TripStatus::Late,
            order.deadline_s.is_some_and(|deadline| now - deadline > SLACK),
            "{trip:?}"
        );
    }
}

/// What holds while the traffic stays as it is.
fn check_promises(network: &Network, order: &Order, trip: &Trip, legs: &[&DrivenLeg]) {
    let mut routes = Vec::new();
    all_routes(network, order, &mut vec![order.origin], [0.0; 3], &mut routes);
    routes.retain(|&[_, length, _]| length <= order.limits.max_length_m.unwrap_or(f64::INFINITY) + 1e-6);
    let in_time = routes.iter().filter(|&&[_, _, time]| {
        order.deadline_s.is_none_or(|deadline| time <= deadline - order.release_s + 1e-6)
    });
    let own = in_time
        .min_by_key(|&&[cost, length, _]| ((cost * 1e6).round() as u64, (length * 1e6).round() as u64));
    match (own, routes.iter().map(|&[_, _, time]| time).reduce(f64::min)) {
        (Some(&[cost, length, _]), _) => {
            assert_eq!(trip.status, TripStatus::Delivered, "{trip:?}");
            assert!(
                (trip.alone_cost - cost).abs() < SLACK && trip.price + trip.transfers <= cost + SLACK,
                "{trip:?}"
            );
            assert!(
                order.limits.max_detour.is_none_or(|factor| trip.length_m <= factor * length + SLACK),
                "{trip:?}"
            );
        }
        (None, Some(fastest)) => {
            assert!(
                trip.status == TripStatus::Late && legs.iter().all(|leg| leg.pods.len() == 1),
                "{trip:?}"
            );
            assert!(
                (trip.arrival_s.unwrap() - order.release_s - fastest).abs() < SLACK
                    && (trip.price - trip.alone_cost).abs() < SLACK
            );
        }
        (None, None) => assert!(trip.status == TripStatus::Unroutable && legs.is_empty(), "{trip:?}"),
    }
}

/// The cost, length and time of every route that visits no node twice.
fn all_routes(
    network: &Network,
    order: &Order,
    path: &mut Vec<NodeId>,
    [cost, length, time]: [f64; 3],
    found: &mut Vec<[f64; 3]>,
) {
    let at = path[path.len() - 1];
    if at == order.destination {
        return found.push([cost, length, time]);
    }
    for edge in network.edges().iter().filter(|edge| edge.from == at) {
        if !path.contains(&edge.to) {
            path.push(edge.to);
            let used = [cost + edge.density, length + edge.length_m, time + edge.seconds(top_speed(order))];
            all_routes(network, order, path, used, found);
            path.pop();
        }
    }
}
