//! A provider by itself: messages in, messages out.

use platoon_model::protocol::{
    Address, Agent, Answer, Ask, Charge, Envelope, Event, Message, Question, ToIntersection, ToProvider,
    TripEnd, WaitOption,
};
use platoon_model::records::TripStatus;
use platoon_model::units::Time;
use platoon_model::world::Rules;
use platoon_model::{NodeId, Order};

use crate::{Negotiator, Policy, Provider};

fn provider(policy: Policy) -> Provider {
    Provider::new("A".into(), Negotiator::new(policy), Vec::new(), &Rules::default())
}

fn order(id: &str, release_s: f64) -> Order {
    Order::new(id, "A", NodeId(0), NodeId(1), Time(release_s))
}

fn tell(provider: &mut Provider, at: f64, message: ToProvider) -> Vec<Envelope> {
    let message = Message::Provider("A".into(), message);
    provider.step(vec![Envelope { at: Time(at), from: Address::Intersection(NodeId(0)), message }])
}

fn answer(provider: &mut Provider, at: f64, ask: Ask) -> Answer {
    let sent = tell(provider, at, ToProvider::Question(Question::new(None, 1, ask).into()));
    let Message::Intersection(_, ToIntersection::Reply(reply)) = &sent[0].message else { panic!("{sent:?}") };
    reply.answer.clone()
}

#[test]
fn orders_that_come_as_a_message_are_dispatched_as_those_that_it_was_made_with() {
    let orders = vec![order("a", 100.), order("b", 500.)];
    let sent = tell(&mut provider(Policy::default()), 0., ToProvider::Orders(orders.clone()));
    let lead_s = Rules::default().dispatch_lead_s();
    assert!(sent.iter().map(|envelope| envelope.at.0).eq([100. - lead_s, 500. - lead_s]));

    let mut made = Provider::new("A".into(), Negotiator::new(Policy::default()), orders, &Rules::default());
    assert_eq!(tell(&mut made, 0., ToProvider::Wake), sent);
    assert_eq!(tell(&mut made, 1., ToProvider::Wake), []);
}

#[test]
fn an_account_adds_up_across_a_restart_and_is_closed_once() {
    let (mut first, mut second) = (provider(Policy::default()), provider(Policy::default()));
    tell(&mut first, 0., ToProvider::Orders(vec![order("a", 100.)]));
    tell(&mut first, 100., ToProvider::Transfers("m".into(), vec![("a".into(), -2.)]));
    tell(&mut first, 130., ToProvider::Charge(Charge::new("a".into(), NodeId(1), 5.)));
    second.restore(&first.save()).unwrap();
    tell(&mut second, 160., ToProvider::Charge(Charge::new("a".into(), NodeId(1), 7.)));

    let end = ToProvider::TripEnd(TripEnd::new("a".into(), TripStatus::Delivered).into());
    let sent = tell(&mut second, 160., end.clone());
    let Message::Event(Event::Trip(trip)) = &sent[1].message else { panic!("{sent:?}") };
    assert_eq!((trip.price, trip.transfers, trip.arrival_s), (12., -2., Some(Time(160.))));
    assert_eq!(tell(&mut second, 161., end), []);
}

#[test]
fn it_waits_only_where_the_saving_is_worth_the_time_and_not_while_it_is_behind() {
    let mut policy = Policy { target_orders_per_h: Some(1.), ..Policy::default() };
    policy.weights.time = 0.5;
    let mut provider = provider(policy);
    tell(&mut provider, 0., ToProvider::Orders(vec![order("a", 0.)]));
    let ask = Ask::Wait(vec![WaitOption::new(30., Some(14.)), WaitOption::new(10., Some(6.))]);
    assert_eq!(answer(&mut provider, 3599., ask.clone()), Answer::Approve(vec![1]));
    assert_eq!(answer(&mut provider, 3600., ask), Answer::Reject);
}
