//! A pod by itself: messages in, messages out.

use platoon_model::fixtures::{leg, network};
use platoon_model::protocol::{
    Address, Agent, Arrival, Assignment, Envelope, Message, Route, ToIntersection, ToPod, ToProvider, TripEnd,
};
use platoon_model::records::TripStatus;
use platoon_model::units::Time;
use platoon_model::world::{Rules, World};
use platoon_model::{Move, NodeId, Order, Pod};

use crate::Fleet;

/// Three streets in a row, each 250 m and so 30 s long, that cost 10, 20 and 40.
fn fleet() -> Fleet {
    let streets = network(&[(0, 1, 250., 10.), (1, 2, 250., 20.), (2, 3, 250., 40.)]);
    Fleet::new("A".into(), &World::new(streets, Rules::default()))
}

fn task() -> Move {
    Move::delivery(&Order::new("b", "A", NodeId(0), NodeId(3), Time(100.)), Time(100.))
}

fn tell(fleet: &mut Fleet, at: f64, message: ToPod) -> Vec<Envelope> {
    let message = Message::Pod("A".into(), "b".into(), message);
    fleet.step(vec![Envelope { at: Time(at), from: Address::Intersection(NodeId(0)), message }])
}

fn arrival(sent: &[Envelope]) -> (f64, u32, &Arrival) {
    let found = sent.iter().find_map(|envelope| {
        let Message::Intersection(node, ToIntersection::Arrival(arrival)) = &envelope.message else {
            return None;
        };
        Some((envelope.at.0, node.0, &**arrival))
    });
    found.unwrap()
}

fn told_provider(sent: &[Envelope]) -> impl Iterator<Item = &ToProvider> {
    sent.iter().filter_map(|it| if let Message::Provider(_, said) = &it.message { Some(said) } else { None })
}

fn end(sent: &[Envelope]) -> &TripEnd {
    told_provider(sent)
        .find_map(|it| if let ToProvider::TripEnd(end) = it { Some(end) } else { None })
        .unwrap()
}

fn charges(sent: &[Envelope]) -> Vec<f64> {
    let amount =
        |it: &ToProvider| if let ToProvider::Charge(charge) = it { Some(charge.amount) } else { None };
    told_provider(sent).filter_map(amount).collect()
}

#[test]
fn a_pod_reports_at_each_node_with_what_is_left_of_its_limits() {
    let (mut fleet, mut task) = (fleet(), task());
    (task.limits.max_detour, task.deadline_s) = (Some(2.), Some(Time(400.)));
    let sent = tell(&mut fleet, 0., ToPod::Move(task.into()));
    let (at, node, first) = arrival(&sent);
    assert_eq!((at, node, first.pod.max_length_m, first.pod.max_time_s), (100., 0, Some(1500.), Some(300.)));

    let sent = tell(&mut fleet, 125., ToPod::Go);
    let (at, node, next) = arrival(&sent);
    assert_eq!((at, node, next.pod.max_length_m, next.pod.max_time_s), (155., 1, Some(1250.), Some(245.)));
    assert_eq!(next.wait_left_s, 35.);
}

#[test]
fn a_pod_pays_its_part_of_each_stretch_and_accounts_for_its_move() {
    let mut fleet = fleet();
    tell(&mut fleet, 0., ToPod::Move(task().into()));
    let pods = ["a", "b"].map(|id| Pod::new(id, "A", "3"));
    let route = Route::from_legs(&pods, &[leg(&["a", "b"], &[0, 1]), leg(&["b"], &[2])]).remove(1);
    tell(&mut fleet, 100., ToPod::Assignment(Assignment::new(None, route, 55.)));
    let sent: Vec<_> =
        [110., 140., 170.].into_iter().flat_map(|at| tell(&mut fleet, at, ToPod::Go)).collect();
    assert_eq!(charges(&sent), [15., 40.]);
    let end = end(&sent);
    assert_eq!(
        (end.status, end.wait_s, end.length_m, end.alone_cost),
        (TripStatus::Delivered, 10., 750., 70.)
    );
}

#[test]
fn a_move_beyond_its_range_is_unroutable_and_a_huge_detour_limit_is_none() {
    let (mut short, mut free) = (task(), task());
    (short.limits.max_length_m, free.limits.max_detour) = (Some(700.), Some(1e308));
    assert_eq!(end(&tell(&mut fleet(), 0., ToPod::Move(short.into()))).status, TripStatus::Unroutable);
    assert_eq!(arrival(&tell(&mut fleet(), 0., ToPod::Move(free.into()))).2.pod.max_length_m, None);
}

#[test]
fn the_released_dispatch_of_an_order_is_a_move() {
    let order = Order::new("b", "A", NodeId(0), NodeId(3), Time(100.));
    assert_eq!(
        tell(&mut fleet(), 0., ToPod::Dispatch(order.into())),
        tell(&mut fleet(), 0., ToPod::Move(task().into()))
    );
}

#[test]
fn a_restored_pod_goes_on_as_the_saved_one_does() {
    let (mut first, mut second) = (fleet(), fleet());
    tell(&mut first, 0., ToPod::Move(task().into()));
    tell(&mut first, 100., ToPod::Go);
    second.restore(&first.save()).unwrap();
    let expected = tell(&mut first, 130., ToPod::Go);
    assert_eq!(arrival(&expected).1, 2);
    assert_eq!(tell(&mut second, 130., ToPod::Go), expected);
}

#[test]
fn in_a_large_city_a_pod_drives_past_nodes_where_no_side_street_leads_in() {
    let mut streets: Vec<_> = (0..2_000).map(|node| (node, node + 1, 250., 10.)).collect();
    streets.extend([(2, 1, 250., 10.), (9, 2, 250., 10.)]);
    let world = World::new(network(&streets), Rules::default());
    let mut fleet = Fleet::sharing("A".into(), &world, platoon_solver::Solvers::new(world.traffic()), true);
    tell(&mut fleet, 0., ToPod::Move(task().into()));
    let sent = tell(&mut fleet, 100., ToPod::Go);
    assert_eq!((arrival(&sent).0, arrival(&sent).1), (160., 2));
}
