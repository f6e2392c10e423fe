//! A provider's orders, fleet and ledger in the live city. It owns no socket and reads no clock, and the
//! same records and steps always bring it to the same state.

use std::collections::BTreeMap;
use std::sync::Arc;

use platoon_common::bus::digest;
use platoon_common::protocol::{
    Address, Agent, DecodeError, Envelope, Event, Message, Reply, ToIntersection, ToPod, ToProvider, decode,
    encode,
};
use platoon_common::results::EntryKind;
use platoon_common::units::Time;
use platoon_common::world::World;
use platoon_common::{Network, Order, PodId, ProviderId};
use platoon_lsp_agent::{LeastEmptyDriving, Negotiator, Provider};
use platoon_solver::Solvers;
use serde::{Deserialize, Serialize};

use super::intake::Submitted;
use crate::agenda::Agenda;
use crate::charter::Clock;
use crate::log::Record;
use crate::messages::Inquiry;
use crate::records::{Account, Accounts, Entry, Notice, Report, Stage, Status, Task, Terms};
use crate::subjects::{Kind, Names, split_id};

/// One item of the journal.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Line {
    Status(Status),
    Entry(Entry),
    Move(Task),
}

/// What the steps so far have brought, and is not yet stored.
#[derive(Default)]
pub(crate) struct Output {
    pub(crate) lines: Vec<Line>,
    pub(crate) reports: Vec<Report>,
}

#[derive(Serialize, Deserialize)]
enum Due {
    Order { order: Box<Order>, own_pod: bool },
    Account(Account),
    Wake,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    agenda: Agenda<Due>,
    /// Every order so far. One that was submitted has the digest that tells a repeat of it.
    orders: BTreeMap<PodId, Option<u64>>,
    /// Those that have not ended.
    unfinished: usize,
    /// The moves that are not yet booked, and whether the account of each has come.
    under_way: BTreeMap<PodId, bool>,
    is_closing: bool,
    is_closed: bool,
}

pub(crate) struct Books {
    provider: ProviderId,
    names: Names,
    terms: Terms,
    network: Network,
    clock: Clock,
    dispatch_lead_s: f64,
    /// The provider of a simulation, which knows how to dispatch and to book.
    agent: Provider,
    state: State,
    pub(crate) out: Output,
}

impl Books {
    pub(crate) fn new(
        provider: ProviderId,
        negotiator: Negotiator,
        mut terms: Terms,
        world: &World,
        solvers: Solvers,
        clock: Clock,
    ) -> Self {
        let names = Names::of(&provider);
        let mut agent = Provider::new(provider.clone(), negotiator, Vec::new(), &world.rules);
        if let Some(fleet) = &mut terms.fleet {
            fleet.move_prefix = names.full_id(&fleet.move_prefix).to_string();
            agent = agent.with_fleet(fleet.clone(), solvers, Arc::new(LeastEmptyDriving));
        }
        let (network, dispatch_lead_s) = (world.network.clone(), world.rules.dispatch_lead_s());
        let (state, out) = Default::default();
        Self { provider, names, terms, network, clock, dispatch_lead_s, agent, state, out }
    }

    pub(crate) fn answer(&mut self, Inquiry { node, at, question, .. }: Inquiry) -> Option<Box<Reply>> {
        let message = Message::Provider(self.provider.clone(), ToProvider::Question(question));
        let sent =
            self.agent.step(vec![Envelope { at, from: Address::Intersection(node), message }]).pop()?;
        if let Message::Intersection(_, ToIntersection::Reply(reply)) = sent.message {
            Some(reply)
        } else {
            None
        }
    }

    /// When it next has something to do without a record.
    pub(crate) fn next_ms(&self) -> Option<f64> {
        self.state.agenda.next_time().map(|time| self.clock.due_ms(time))
    }

    /// Takes in records of the log, and does all that is due at `now_ms`.
    pub(crate) fn step(&mut self, records: &[Record], now_ms: f64) {
        records.iter().for_each(|record| self.take_in(record, now_ms));
        let now = self.clock.time(now_ms);
        if self.state.agenda.next_time().is_some_and(|time| time < now) {
            // The agent has been away. A fleet must not send its pods off in the past.
            self.tell(now, Address::Customers, ToProvider::Wake);
        }
        while let Some((time, due)) = self.state.agenda.take_due(self.horizon(now_ms)) {
            match due {
                Due::Order { order, own_pod: true } => {
                    let sent = self.agent.dispatch_own_pod(*order);
                    sent.into_iter().for_each(|envelope| self.carry_out(envelope, true));
                }
                Due::Order { order, .. } => {
                    self.tell(time, Address::Customers, ToProvider::Orders(vec![*order]))
                }
                Due::Wake => self.tell(time, Address::Customers, ToProvider::Wake),
                Due::Account(Account { id, stretches, messages }) => {
                    self.state.under_way.remove(&id);
                    self.out.reports.push(Report::Driven(id, stretches));
                    for (at, message) in messages {
                        self.tell(at, Address::Pods(self.provider.clone()), message);
                    }
                }
            }
        }
        if self.is_winding_up() && !std::mem::replace(&mut self.state.is_closed, true) {
            self.out.reports.push(Report::Closed);
        }
    }

    fn is_winding_up(&self) -> bool {
        self.state.is_closing && self.state.unfinished == 0 && self.state.under_way.is_empty()
    }

    /// Nobody need wait for the last pods to charge.
    fn horizon(&self, now_ms: f64) -> Time {
        if self.is_winding_up() { Time(f64::INFINITY) } else { self.clock.horizon(now_ms) }
    }

    fn take_in(&mut self, record: &Record, now_ms: f64) {
        match Kind::of(&record.subject) {
            Some(Kind::Orders) => {
                for submitted in Submitted::all_in(&record.payload) {
                    let (order, stage, reason) = match submitted.and_then(|it| self.admit(&it, now_ms)) {
                        Ok((id, stage)) => (id, stage, None),
                        Err((id, reason)) => (id, Stage::Rejected, Some(reason.chars().take(500).collect())),
                    };
                    let status = self.status(&order, stage, self.clock.time(now_ms));
                    self.out.lines.push(Line::Status(Status {
                        sequence: Some(record.sequence),
                        reason,
                        ..status
                    }));
                }
            }
            Some(Kind::Notices) => match record.decode() {
                Some(Notice::Orders(orders)) => {
                    for mut order in orders {
                        let status = self.status(order.id.as_str(), Stage::Accepted, self.clock.time(now_ms));
                        order.id = self.names.full_id(order.id.as_str());
                        if !self.state.orders.contains_key(&order.id) {
                            self.out.lines.push(Line::Status(status));
                            self.accept(order, None, false);
                        }
                    }
                }
                Some(Notice::Close) => self.state.is_closing = true,
                Some(Notice::Terms(_)) | None => {}
            },
            Some(Kind::Accounts) => {
                for account in record.decode::<Accounts>().into_iter().flat_map(|it| it.accounts) {
                    self.expect(account);
                }
            }
            Some(Kind::Journal | Kind::Decisions) | None => {}
        }
    }

    /// A pod-agent that was restarted may give an account twice.
    fn expect(&mut self, account: Account) {
        if let Some(&(end, _)) = account.messages.last()
            && let Some(has_come) = self.state.under_way.get_mut(&account.id)
            && !std::mem::replace(has_come, true)
        {
            self.state.agenda.add(end, Due::Account(account));
        }
    }

    fn admit(&mut self, submitted: &Submitted, now_ms: f64) -> Result<(String, Stage), (String, String)> {
        let (name, id) = (submitted.id.to_string(), self.names.full_id(submitted.id.as_str()));
        let digest = Some(digest(&encode(submitted)));
        match self.state.orders.get(&id) {
            Some(known) if *known == digest => return Ok((name, Stage::Repeated)),
            Some(_) => return Err((name, "another order has this id".into())),
            None if self.terms.fleet.as_ref().is_some_and(|fleet| fleet.owns_move(&id)) => {
                return Err((name, "the fleet's empty trips have ids like this".into()));
            }
            None => {}
        }
        // Late enough for its pod to reach the coordinator of its origin in time.
        let earliest = self.clock.horizon(now_ms + self.clock.patience_ms());
        let order = submitted.order(&self.provider, &self.terms.limits, &self.network, earliest);
        let mut order = order.map_err(|reason| (name.chars().take(256).collect(), reason))?;
        order.id = id;
        self.out.reports.push(Report::Order(order.clone().into()));
        self.accept(order, digest, submitted.own_pod);
        Ok((name, Stage::Accepted))
    }

    fn accept(&mut self, order: Order, digest: Option<u64>, own_pod: bool) {
        self.state.orders.insert(order.id.clone(), digest);
        self.state.unfinished += 1;
        // A pod's first word goes through the log, which takes a moment.
        let ahead_s = self.dispatch_lead_s + self.clock.patience_ms() / 1e3 * self.clock.speed;
        self.state.agenda.add(order.release_s + -ahead_s, Due::Order { order: order.into(), own_pod });
    }

    fn tell(&mut self, at: Time, from: Address, message: ToProvider) {
        let message = Message::Provider(self.provider.clone(), message);
        for envelope in self.agent.step(vec![Envelope { at, from, message }]) {
            self.carry_out(envelope, false);
        }
    }

    fn carry_out(&mut self, Envelope { at, message, .. }: Envelope, own_pod: bool) {
        match message {
            Message::Provider(_, ToProvider::Wake) => self.state.agenda.add(at, Due::Wake),
            Message::Pod(_, id, message) => {
                if let Some(start) = start_of(&message).filter(|_| self.state.orders.contains_key(&id)) {
                    self.out.lines.push(Line::Status(self.status(split_id(&id).1, Stage::UnderWay, start)));
                }
                self.state.under_way.insert(id.clone(), false);
                self.out.lines.push(Line::Move(Task { id, at, message, own_pod }));
            }
            Message::Event(event) => {
                self.book(at, &event);
                self.out.reports.push(Report::Event(at, event));
            }
            Message::Provider(..) | Message::Intersection(..) | _ => {
                tracing::error!("the live city has no place for this message of a provider")
            }
        }
    }

    fn book(&mut self, at: Time, event: &Event) {
        if let Event::Trip(trip) = event {
            self.state.unfinished -= 1;
            let status = self.status(split_id(&trip.order).1, Stage::Ended(trip.status), at);
            let (paid, alone_cost) = (Some(trip.price + trip.transfers), Some(trip.alone_cost));
            self.out.lines.push(Line::Status(Status { paid, alone_cost, ..status }));
        } else if let Event::Booking(booking) = event {
            let (time_s, id, amount) = (booking.time_s, split_id(&booking.order).1.into(), booking.amount);
            let mut entry = Entry { time_s, id, node: None, meeting: None, amount };
            if let EntryKind::Transfer(meeting) = &booking.kind {
                entry.meeting = Some(meeting.to_string());
            } else if let EntryKind::Charge(node) = booking.kind {
                entry.node = self.network.nodes().get(node.index()).map(|node| node.name.to_string());
            }
            self.out.lines.push(Line::Entry(entry));
        }
    }

    fn status(&self, order: &str, status: Stage, time_s: Time) -> Status {
        let (order, time_ms) = (order.to_owned(), self.clock.wall_ms(time_s));
        Status { order, status, time_s, time_ms, sequence: None, reason: None, paid: None, alone_cost: None }
    }

    pub(crate) fn save(&self) -> Vec<u8> {
        encode(&(&self.state, bytes::Bytes::from(self.agent.save())))
    }

    /// After an error it is unchanged.
    pub(crate) fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError> {
        let (state, agent): (State, bytes::Bytes) = decode(saved)?;
        self.agent.restore(&agent).map(|()| self.state = state)
    }
}

fn start_of(message: &ToPod) -> Option<Time> {
    if let ToPod::Move(task) = message {
        Some(task.start_s)
    } else if let ToPod::Dispatch(order) = message {
        Some(order.release_s)
    } else {
        None
    }
}
