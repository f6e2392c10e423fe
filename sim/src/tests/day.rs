//! The rules of money, lights and fleets, checked from a run's moves and legs alone.

use std::collections::BTreeMap;

use platoon_model::{Edge, FleetSpec, Limits, MoveKind, PodId};
use platoon_results::{DrivenLeg, MoveRecord, Results, TripStatus};

use crate::Simulation;

const SLACK: f64 = 1e-4;

pub(super) fn check(simulation: &Simulation, results: &Results) {
    let mut vehicles = BTreeMap::<_, Vec<_>>::new();
    let mut operating_cost = 0.0;
    for record in &results.moves {
        vehicles.entry((&record.provider, &record.vehicle)).or_default().push(record);
        if record.kind != MoveKind::Charge {
            operating_cost += check_drive(simulation, results, record);
        }
    }
    assert!((operating_cost - results.summary.figures.operations.operating_cost.unwrap()).abs() < SLACK);
    assert!(results.moves.iter().map(|record| record.transfers).sum::<f64>().abs() < SLACK);
    for ((provider, _), moves) in &vehicles {
        let fleet = &simulation.fleets[*provider];
        check_vehicle(fleet, moves, simulation.world().changes.is_empty());
        assert!(
            vehicles.keys().filter(|(owner, _)| owner == provider).count()
                <= fleet.pods.unwrap_or(usize::MAX)
        );
    }
    let charges = || results.moves.iter().filter(|record| record.kind == MoveKind::Charge);
    for charge in charges() {
        let beside =
            charges().filter(|other| (&other.provider, other.origin) == (&charge.provider, charge.origin));
        let plugged = beside.filter(|other| other.start_s <= charge.start_s && charge.start_s < other.end_s);
        assert!(plugged.count() <= simulation.fleets[&charge.provider].chargers.unwrap_or(usize::MAX));
    }
    for (order, trip) in simulation.orders().iter().zip(&results.trips) {
        let delivery = results.moves.iter().find(|record| record.id == order.id);
        if !trip.status.arrived() {
            assert!(
                trip.status == TripStatus::Unroutable || !simulation.world().changes.is_empty(),
                "{trip:?}"
            );
            continue;
        }
        let delivery = delivery.unwrap();
        assert_eq!((delivery.origin, delivery.destination), (order.origin, order.destination));
        assert!(delivery.start_s - order.release_s >= simulation.fleets[&order.provider].load_s - SLACK);
        assert_eq!((trip.arrival_s, trip.vehicle.as_ref()), (Some(delivery.end_s), Some(&delivery.vehicle)));
        let is_late = order.deadline_s.is_some_and(|deadline| delivery.end_s - deadline > 1e-6);
        assert_eq!(trip.status == TripStatus::Late, is_late, "{trip:?}");
    }
}

fn limits<'a>(simulation: &'a Simulation, id: &PodId) -> &'a Limits {
    match simulation.orders().iter().find(|order| order.id == *id) {
        Some(order) => &order.limits,
        None => &simulation.fleets[simulation.reserver_of(id).unwrap()].limits,
    }
}

/// Gives what the move cost its provider.
fn check_drive(simulation: &Simulation, results: &Results, record: &MoveRecord) -> f64 {
    let (world, costs) = (simulation.world(), results.summary.costs.as_ref().unwrap());
    let (mut at, mut now) = (record.origin, record.start_s);
    let (mut waited, mut length, mut price, mut hours) = (0.0, 0.0, 0.0, 0.0);
    for leg in results.legs.iter().filter(|leg| leg.pods.contains(&record.id)) {
        check_times(simulation, leg);
        assert!(leg.depart_s >= now, "{leg:?} leaves before {record:?} is there");
        (waited, now) = (waited + (leg.depart_s - now), leg.arrive_s);
        for edge in leg.edges.iter().map(|&id| world.network.edge(id)) {
            assert_eq!(edge.from, at);
            let (km, size) = (edge.length_m / 1000.0, leg.pods.len() as f64);
            let h = km / costs.planning_speed_kmh.min(edge.speed_kmh.unwrap_or(f64::INFINITY));
            let toll = costs.toll_per_km + costs.traffic_toll_per_km * edge.density * km / 1000.0;
            let share = (1.0 + world.rules.sharing.follower_cost * (size - 1.0)) / size;
            price += (km * toll + h * costs.supervision_per_h) * share
                + km * costs.running_per_km
                + h * costs.pod_per_h;
            (at, length, hours) = (edge.to, length + edge.length_m, hours + h);
        }
    }
    assert!(at == record.destination && (length - record.length_m).abs() < SLACK, "{record:?}");
    assert!(waited <= limits(simulation, &record.id).max_wait_s.unwrap_or(60.0) + SLACK, "{record:?}");
    if world.changes.is_empty() {
        assert!(now == record.end_s && (price - record.price).abs() < 1e-6, "{record:?}");
        assert!(record.price + record.transfers <= record.alone_cost + 1e-5, "{record:?}");
    }
    record.price + costs.pod_per_h * ((record.end_s - record.start_s) / 3600.0 - hours)
}

fn check_times(simulation: &Simulation, leg: &DrivenLeg) {
    let (world, traffic) = (simulation.world(), simulation.world().traffic());
    let speeds = leg.pods.iter().map(|id| limits(simulation, id).max_speed_kmh.unwrap_or(30.0));
    let (speed, signals) = (speeds.fold(f64::INFINITY, f64::min), world.rules.signals);
    let grace_s = if leg.pods.len() >= signals.priority_size { signals.priority_s } else { 0.0 };
    let pass = |time: f64, edge: &Edge, blur: f64| {
        let time = time + 3.6 * edge.length_m / speed.min(edge.speed_kmh.unwrap_or(f64::INFINITY));
        let Some(light) = edge.signal else { return time };
        let phase = (time + blur - light.offset_s).rem_euclid(light.cycle_s);
        time + if phase < light.green_s + grace_s { 0.0 } else { (light.cycle_s - grace_s - phase).max(0.0) }
    };
    // A pod that comes just as a light changes may, by rounding, see either colour.
    let is_explained = [0.0, -1e-9, 1e-9].into_iter().any(|blur| {
        let mut now = leg.depart_s;
        let is_open = leg.edges.iter().all(|&id| {
            let is_open = traffic.is_open(id, now) || traffic.is_open(id, now + blur);
            now.0 = pass(now.0, world.network.edge(id), blur);
            is_open
        });
        is_open && (now - leg.arrive_s).abs() < SLACK
    });
    assert!(is_explained, "{leg:?}");
}

/// `moves` are those of one pod, by start.
fn check_vehicle(fleet: &FleetSpec, moves: &[&MoveRecord], can_get_home: bool) {
    let (mut at, mut free_s, mut kwh) = (moves[0].origin, f64::NEG_INFINITY, fleet.battery_kwh);
    assert!(fleet.depots.contains(&at));
    for record in moves {
        let is_delivery = f64::from(record.kind == MoveKind::Delivery);
        assert!(
            record.origin == at && record.start_s.0 >= free_s + is_delivery * fleet.load_s - SLACK,
            "{record:?}"
        );
        if let Some((before, after)) = kwh.zip(record.battery_kwh) {
            let change = match record.kind == MoveKind::Charge {
                true => fleet.charge_kw * (record.end_s - record.start_s) / 3600.0,
                false => -record.length_m * fleet.wh_per_km / 1e6,
            };
            let expected = (before + change).min(fleet.battery_kwh.unwrap());
            assert!((expected - after).abs() < 1e-6, "{record:?} started with {before} kWh");
            assert!((0.0..=fleet.battery_kwh.unwrap() + 1e-9).contains(&after), "{record:?}");
        }
        assert!(record.kind != MoveKind::Charge || fleet.depots.contains(&at) && record.destination == at);
        (at, free_s, kwh) =
            (record.destination, record.end_s.0 + is_delivery * fleet.unload_s, record.battery_kwh);
    }
    assert!(fleet.depots.contains(&at) || !can_get_home, "{moves:?}");
}
