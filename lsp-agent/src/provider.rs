//! The provider in a simulation: it dispatches its orders, answers coordinators and keeps its books.

use platoon_common::protocol::{
    self, Address, Agent, Answer, Ask, DecodeError, Envelope, Message, Outbox, Question, Reply,
    ToIntersection, ToPod, ToProvider,
};
use platoon_common::results::EntryKind;
use platoon_common::units::Time;
use platoon_common::world::Rules;
use platoon_common::{Order, ProviderId};
use serde::{Deserialize, Serialize};

use crate::Negotiator;
use crate::ledger::Ledger;

/// One provider. Its orders come as [`ToProvider::Orders`].
pub struct Provider {
    name: ProviderId,
    negotiator: Negotiator,
    /// Those that it was made with.
    initial: Vec<Order>,
    lead_s: f64,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    has_woken: bool,
    first_release: Option<Time>,
    ledger: Ledger,
}

impl Provider {
    /// A provider that has a new pod for each order. It takes up `orders`, whose limits are
    /// complete, on its first [`ToProvider::Wake`].
    pub fn new(name: ProviderId, negotiator: Negotiator, mut orders: Vec<Order>, rules: &Rules) -> Self {
        orders.sort_by_key(|order| order.release_s);
        Self { name, negotiator, initial: orders, lead_s: rules.dispatch_lead_s(), state: State::default() }
    }

    fn handle(&mut self, now: Time, from: &Address, message: ToProvider, outbox: &mut Outbox) {
        let ledger = &mut self.state.ledger;
        match (message, from) {
            (ToProvider::Wake, _) => {
                if !std::mem::replace(&mut self.state.has_woken, true) {
                    self.accept(self.initial.clone(), outbox);
                }
            }
            (ToProvider::Orders(orders), _) => self.accept(orders, outbox),
            (ToProvider::Question(question), &Address::Intersection(node)) => {
                outbox.send(
                    now,
                    Message::Intersection(node, ToIntersection::Reply(self.answer(now, &question).into())),
                );
            }
            (ToProvider::Transfers(meeting, transfers), _) => {
                for (order, amount) in transfers {
                    ledger.book(now, order, EntryKind::Transfer(meeting.clone()), amount, outbox);
                }
            }
            (ToProvider::Charge(charge), _) => {
                ledger.book(now, charge.pod, EntryKind::Charge(charge.node), charge.amount, outbox)
            }
            (ToProvider::TripEnd(end), _) => ledger.close(now, &end, outbox),
            _ => tracing::warn!(?from, "dropped a message that a provider cannot use"),
        }
    }

    fn accept(&mut self, orders: Vec<Order>, outbox: &mut Outbox) {
        for order in orders {
            self.state.first_release.get_or_insert(order.release_s);
            self.state.ledger.open(&order);
            let (at, id) = (order.release_s + -self.lead_s, order.id.clone());
            outbox.send(at, Message::Pod(self.name.clone(), id, ToPod::Dispatch(order.into())));
        }
    }

    fn answer(&self, now: Time, question: &Question) -> Reply {
        if matches!(question.ask, Ask::Wait(_)) && self.is_behind(now) {
            return question.reply(Answer::Reject, "behind its target");
        }
        self.negotiator.answer(question)
    }

    /// Whether the target, counted from the first release, asks for a whole order more than has arrived.
    fn is_behind(&self, now: Time) -> bool {
        let (Some(target), Some(first)) =
            (self.negotiator.policy().target_orders_per_h, self.state.first_release)
        else {
            return false;
        };
        (self.state.ledger.arrived() + 1) as f64 <= target * (now - first) / 3600.0
    }
}

impl Agent for Provider {
    fn step(&mut self, batch: Vec<Envelope>) -> Vec<Envelope> {
        let mut sent = Vec::new();
        let mut outbox = Outbox::new(Address::Provider(self.name.clone()), &mut sent);
        for Envelope { at, from, message } in batch {
            if let Message::Provider(_, message) = message {
                self.handle(at, &from, message, &mut outbox);
            }
        }
        sent
    }

    fn save(&self) -> Vec<u8> {
        protocol::encode(&self.state)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError> {
        protocol::decode(saved).map(|state| self.state = state)
    }
}
