//! The provider in a simulation: it dispatches its orders, answers coordinators and keeps its books.

use std::sync::Arc;

use platoon_model::protocol::{
    self, Address, Agent, Answer, Ask, DecodeError, Envelope, Message, Outbox, Question, Reply,
    ToIntersection, ToPod, ToProvider, TripEnd,
};
use platoon_model::records::{EntryKind, LedgerEntry, Trip};
use platoon_model::units::Time;
use platoon_model::world::Rules;
use platoon_model::{FleetSpec, Order, OrderId, PodId, ProviderId};
use platoon_solver::Solvers;
use serde::{Deserialize, Serialize};

use crate::fleet::{Dispatch, FleetContext, FleetState};
use crate::ledger::{Ledger, OpenMove};
use crate::{Dispatcher, Negotiator, compat};

pub struct Provider {
    name: ProviderId,
    negotiator: Negotiator,
    /// Those that it was made with.
    initial: Vec<Order>,
    lead_s: f64,
    /// None for the simplest fleet, which has a new pod at the origin of each order.
    fleet: Option<FleetContext>,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    has_woken: bool,
    first_release: Option<Time>,
    ledger: Ledger,
    #[serde(default)]
    fleet: FleetState,
}

impl Provider {
    /// A provider that has a new pod for each order. It takes up `orders`, whose limits are
    /// complete, on its first [`ToProvider::Wake`].
    pub fn new(name: ProviderId, negotiator: Negotiator, mut orders: Vec<Order>, rules: &Rules) -> Self {
        orders.sort_by_key(|order| order.release_s);
        let lead_s = rules.dispatch_lead_s();
        Self { name, negotiator, initial: orders, lead_s, fleet: None, state: State::default() }
    }

    #[must_use]
    pub fn with_fleet(mut self, spec: FleetSpec, solvers: Solvers, dispatcher: Arc<dyn Dispatcher>) -> Self {
        self.state.fleet = FleetState::new(&spec);
        self.fleet = Some(FleetContext::new(self.name.clone(), spec, solvers, dispatcher, self.lead_s));
        self
    }

    /// Takes an order that comes with a pod of its own, whether or not there is a fleet.
    pub fn dispatch_own_pod(&mut self, order: Order) -> Vec<Envelope> {
        let mut sent = Vec::new();
        self.send_own_pod(order, &mut Outbox::new(Address::Provider(self.name.clone()), &mut sent));
        sent
    }

    /// Takes back an order that no pod has begun to load, and gives what follows.
    pub fn withdraw(&mut self, now: Time, order: &OrderId) -> Option<Vec<Envelope>> {
        let mut sent = Vec::new();
        let mut outbox = Outbox::new(Address::Provider(self.name.clone()), &mut sent);
        self.dispatch(&mut outbox)?.withdraw(now, order).then_some(sent)
    }

    /// Goes on in traffic that has more changes.
    pub fn set_solvers(&mut self, solvers: Solvers) {
        if let Some(fleet) = &mut self.fleet {
            fleet.set_solvers(solvers);
        }
    }

    fn handle(&mut self, now: Time, from: &Address, message: ToProvider, outbox: &mut Outbox) {
        match (message, from) {
            (ToProvider::Wake, _) => {
                if !std::mem::replace(&mut self.state.has_woken, true) {
                    self.accept(self.initial.clone(), outbox);
                }
                self.dispatch(outbox).into_iter().for_each(|mut dispatch| dispatch.advance(now));
            }
            (ToProvider::Orders(orders), _) => self.accept(orders, outbox),
            (ToProvider::Question(question), &Address::Intersection(node)) => {
                let reply = ToIntersection::Reply(self.answer(now, &question).into());
                outbox.send(now, Message::Intersection(node, reply));
            }
            (ToProvider::Transfers(meeting, transfers), _) => {
                for (pod, amount) in transfers {
                    self.book(now, pod, EntryKind::Transfer(meeting.clone()), amount, outbox);
                }
            }
            (ToProvider::Charge(charge), _) => {
                self.book(now, charge.pod, EntryKind::Charge(charge.node), charge.amount, outbox)
            }
            (ToProvider::TripEnd(end), _) => self.close(now, &end, outbox),
            (ToProvider::Question(_), _) => {
                tracing::warn!(?from, "dropped a message that a provider cannot use")
            }
        }
    }

    fn dispatch<'a, 'b>(&'a mut self, outbox: &'a mut Outbox<'b>) -> Option<Dispatch<'a, 'b>> {
        let State { fleet, ledger, .. } = &mut self.state;
        Some(Dispatch::new(self.fleet.as_mut()?, fleet, ledger, outbox))
    }

    fn accept(&mut self, orders: Vec<Order>, outbox: &mut Outbox) {
        for order in orders {
            self.state.first_release.get_or_insert(order.release_s);
            match self.dispatch(outbox) {
                Some(mut dispatch) => dispatch.hold_until(order.release_s, order),
                None => self.send_own_pod(order, outbox),
            }
        }
    }

    fn send_own_pod(&mut self, order: Order, outbox: &mut Outbox) {
        let (at, id) = (order.release_s - self.lead_s, order.id.clone());
        self.state.ledger.open(OpenMove::by_own_pod(Trip::new(&order)));
        outbox.send(at, Message::Pod(self.name.clone(), id, ToPod::Dispatch(order.into())));
    }

    fn book(&mut self, now: Time, pod: PodId, kind: EntryKind, amount: f64, outbox: &mut Outbox) {
        self.state.ledger.book(LedgerEntry::new(now, self.name.clone(), pod, kind, amount), outbox);
    }

    fn close(&mut self, now: Time, end: &TripEnd, outbox: &mut Outbox) {
        let Some(mut ended) = self.state.ledger.close(now, end) else {
            return tracing::warn!(pod = %end.pod, "dropped the end of a move that is not under way");
        };
        let vehicle = ended.vehicle;
        if let Some((key, mut dispatch)) = vehicle.zip(self.dispatch(outbox)) {
            dispatch.end_move(key, &mut ended, end);
        }
        self.state.ledger.report(ended, end, outbox);
        if let Some((_, mut dispatch)) = vehicle.zip(self.dispatch(outbox)) {
            dispatch.advance(now);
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
        (self.state.ledger.arrived + 1) as f64 <= target * (now - first) / 3600.0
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
        let (state, moves) = (protocol::decode(saved)?, compat::open_moves(saved)?);
        self.state = state;
        moves.into_iter().for_each(|open| self.state.ledger.open(open));
        Ok(())
    }
}
