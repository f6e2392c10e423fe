//! A provider's orders, fleet and ledger in the live city. It owns no socket and reads no clock, and the
//! same records and steps always bring it to the same state.

use std::sync::Arc;

use platoon_bus::digest;
use platoon_lsp_core::{LeastEmptyDriving, Negotiator, Provider};
use platoon_model::protocol::{
    Address, Agent, DecodeError, Envelope, Event, Message, Reply, ToIntersection, ToPod, ToProvider, encode,
};
use platoon_model::units::Time;
use platoon_model::world::World;
use platoon_model::{Order, OrderId, PodId, ProviderId};
use platoon_nats::Record;
use platoon_results::EntryKind;
use platoon_solver::Solvers;

use super::intake::{self, Refusal, Request, Submitted};
use super::orders::{Due, Orders, Unbooked};
use crate::clock::Clock;
use crate::membership::solvers_for;
use crate::messages::Inquiry;
use crate::records::{
    Account, Accounts, Entry, JournalStep, Notice, Report, Room, Stage, Status, Task, Terms, orders_of,
    start_of,
};
use crate::subjects::{Names, Topic, own_id};
use crate::wire;

const MAX_REASON_CHARS: usize = 500;

/// One item of the journal.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Line {
    Status(Status),
    Entry(Entry),
    Move(Task),
}

/// What the steps so far have brought, and is not yet stored.
#[derive(Default)]
pub(super) struct Output {
    pub(super) lines: Vec<Line>,
    pub(super) reports: Vec<Report>,
}

pub(super) struct ProviderState {
    provider: ProviderId,
    names: Names,
    pub(super) terms: Terms,
    world: World,
    solvers: Solvers,
    clock: Clock,
    /// The provider of a simulation, which knows how to dispatch and to book.
    pub(super) agent: Provider,
    pub(super) orders: Orders,
    /// The step that it is taking.
    step: JournalStep,
    pub(super) out: Output,
}

impl ProviderState {
    pub(super) fn new(
        provider: ProviderId,
        negotiator: Negotiator,
        terms: Terms,
        (world, solvers): (&World, Solvers),
        clock: Clock,
    ) -> Self {
        let names = Names::of(&provider);
        let mut agent = Provider::new(provider.clone(), negotiator, Vec::new(), &world.rules);
        if let Some(mut fleet) = terms.fleet.clone() {
            fleet.move_prefix = names.full_id(&fleet.move_prefix);
            agent = agent.with_fleet(fleet, solvers.clone(), Arc::new(LeastEmptyDriving));
        }
        let (world, step) = (world.clone(), JournalStep { through: 0, wall_ms: 0.0, room: None });
        let (orders, out) = Default::default();
        Self { provider, names, terms, world, solvers, clock, agent, orders, step, out }
    }

    pub(super) fn restore(&mut self, orders: Orders, agent: &[u8]) -> Result<(), DecodeError> {
        self.orders = orders;
        self.follow_changes();
        self.agent.restore(agent)
    }

    fn follow_changes(&mut self) {
        self.agent.set_solvers(solvers_for(&self.world, &self.solvers, &self.orders.changes));
    }

    pub(super) fn answer(&mut self, Inquiry { node, at, question, .. }: Inquiry) -> Option<Box<Reply>> {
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
    pub(super) fn next_ms(&self) -> Option<f64> {
        self.orders.agenda.next_time().map(|time| self.clock.due_ms(time))
    }

    pub(super) fn has_work(&self, now_ms: f64, room: Room) -> bool {
        self.next_ms().is_some_and(|due_ms| due_ms <= now_ms)
            || (!self.orders.delayed.is_empty() && self.orders.can_activate(room))
    }

    /// Every move that began before this time has been booked.
    pub(super) fn booked_until(&self, now_ms: f64) -> Time {
        self.orders.under_way.values().map(|it| it.start).fold(self.clock.time(now_ms), Time::min)
    }

    /// Takes in records of the log, and does all that is due.
    pub(super) fn take(&mut self, step: JournalStep, records: &[Record]) {
        self.step = step;
        records.iter().for_each(|record| self.take_in(record));
        if self.orders.agenda.next_time().is_some_and(|time| time < self.now()) {
            // The agent has been away. A fleet must not send its pods off in the past.
            self.tell(self.now(), Address::Customers, ToProvider::Wake);
        }
        loop {
            while let Some((time, due)) = self.orders.agenda.take_due(self.horizon()) {
                self.attend(time, due);
            }
            if self.orders.delayed.is_empty() || !self.can_activate() {
                return;
            }
            self.tell(self.horizon(), Address::Customers, ToProvider::Wake);
            if let Some((order, own_pod)) = self.orders.delayed.pop_front() {
                self.activate(self.horizon(), order, own_pod, true);
            }
        }
    }

    fn now(&self) -> Time {
        self.clock.time(self.step.wall_ms)
    }

    /// Nobody need wait for the last pods to charge.
    fn horizon(&self) -> Time {
        if self.orders.is_winding_up() { Time(f64::INFINITY) } else { self.clock.horizon(self.step.wall_ms) }
    }

    /// A release that is late enough for the pod to reach the coordinator of its origin in time.
    fn earliest(&self) -> Time {
        self.clock.horizon(self.step.wall_ms + self.clock.patience_ms())
    }

    fn can_activate(&self) -> bool {
        self.step.room.is_none_or(|room| self.orders.can_activate(room))
    }

    fn attend(&mut self, time: Time, due: Due) {
        match due {
            Due::Order { order, own_pod } if self.orders.delayed.is_empty() && self.can_activate() => {
                let is_late = self.step.room.is_some() && order.release_s < self.now();
                self.activate(time, *order, own_pod, is_late);
            }
            Due::Order { order, own_pod } => self.orders.delayed.push_back((*order, own_pod)),
            Due::Wake => self.tell(time, Address::Customers, ToProvider::Wake),
            Due::Account(Account { id, stretches, messages }) => {
                self.orders.under_way.remove(&id);
                self.out.reports.push(Report::Driven(id, stretches));
                for (at, message) in messages {
                    self.tell(at, Address::Pods(self.provider.clone()), message);
                }
            }
        }
    }

    fn activate(&mut self, time: Time, mut order: Order, own_pod: bool, is_late: bool) {
        self.orders.activate(&OrderId::from(&order.id));
        // Without a fleet the pod leaves at the release, which must not be past.
        if is_late && (own_pod || self.terms.fleet.is_none()) {
            order.release_s = order.release_s.max(self.earliest());
        }
        if own_pod {
            let sent = self.agent.dispatch_own_pod(order);
            sent.into_iter().for_each(|envelope| self.carry_out(envelope, true));
        } else {
            self.tell(time, Address::Customers, ToProvider::Orders(vec![order]));
        }
    }

    fn take_in(&mut self, record: &Record) {
        match Topic::of(&record.subject) {
            Some(Topic::Orders) => self.decide(record),
            Some(Topic::Notices) => wire::read(record).into_iter().for_each(|notice| self.heed(notice)),
            Some(Topic::Accounts) => {
                for account in wire::read::<Accounts>(record).into_iter().flat_map(|it| it.accounts) {
                    self.expect(account);
                }
            }
            Some(Topic::Journal | Topic::Decisions) | None => {}
        }
    }

    /// Gives each request of a message its verdict.
    fn decide(&mut self, record: &Record) {
        let (mut verdicts, mut unlisted) = (Vec::new(), 0);
        for request in intake::requests_in(&record.payload, self.step.room.is_some()) {
            let verdict = match request {
                Ok(Request::Order(order)) => verdict(self.admit(&order), Stage::Rejected),
                Ok(Request::Withdrawal(id)) => verdict(self.withdraw(&id), Stage::NotWithdrawn),
                Err(refusal) => verdict(Err(refusal), Stage::Rejected),
            };
            match self.step.room.as_mut().and_then(|room| room.max_refusals.as_mut()) {
                Some(0) if verdict.1.is_refusal() && !verdicts.is_empty() => unlisted += 1,
                left => {
                    left.into_iter()
                        .for_each(|left| *left = left.saturating_sub(verdict.1.is_refusal().into()));
                    verdicts.push(verdict);
                }
            }
        }
        if unlisted > 0 {
            let reason = format!(
                "{unlisted} more items of this message were not taken, and there is no room to say why"
            );
            verdicts.push((String::new(), Stage::Rejected, Some(reason)));
        }
        for (order, stage, reason) in verdicts {
            let status = self.status(&order, stage, self.now());
            self.out.lines.push(Line::Status(Status { sequence: Some(record.sequence), reason, ..status }));
        }
    }

    /// The operator may give a notice twice.
    fn heed(&mut self, notice: Notice) {
        match notice {
            Notice::Orders(orders) => {
                for mut order in orders {
                    let status = self.status(order.id.as_str(), Stage::Accepted, self.now());
                    order.id = self.names.full_id(order.id.as_str());
                    if self.orders.content_of(&OrderId::from(&order.id)).is_none() {
                        self.out.lines.push(Line::Status(status));
                        self.accept(order, 0, false);
                    }
                }
            }
            Notice::Changes(first, changes) => {
                let known = self.orders.changes.len();
                if (first..first + changes.len()).contains(&known) {
                    self.orders.changes.extend(changes.into_iter().skip(known - first));
                    self.follow_changes();
                }
            }
            Notice::Close => self.orders.is_closing = true,
            Notice::Terms(_) => {}
        }
    }

    /// A pod-agent that was restarted may give an account twice.
    fn expect(&mut self, account: Account) {
        if let Some(&(end, _)) = account.messages.last()
            && let Some(unbooked) = self.orders.under_way.get_mut(&account.id)
            && !std::mem::replace(&mut unbooked.has_account, true)
        {
            self.orders.agenda.add(end, Due::Account(account));
        }
    }

    fn admit(&mut self, submitted: &Submitted) -> Result<(String, Stage), Refusal> {
        let id: OrderId = self.names.full_id(submitted.id.as_str());
        let (name, content) = (intake::shortened(submitted.id.as_str()), digest(&encode(submitted)));
        let is_full = |room: Room| room.is_full || self.orders.fullness(room.max_bytes) >= 1.0;
        let refusal = match self.orders.content_of(&id) {
            Some(known) if known == content => return Ok((name, Stage::Repeated)),
            Some(_) => Some("another order has this id"),
            None if self.orders.inherited.content_of(&id) == Some(content) => {
                return Ok((name, Stage::Repeated));
            }
            None if self.terms.fleet.as_ref().is_some_and(|fleet| fleet.reserves(submitted.id.as_str())) => {
                Some("the fleet's empty trips have ids like this")
            }
            None if self.step.room.is_some_and(is_full) => {
                Some("the provider has as many orders as its streams have room for; hand it in again later")
            }
            None => self.step.room.and(submitted.excess()),
        };
        let order = match refusal {
            Some(reason) => Err(reason.into()),
            None => submitted.order(&self.provider, &self.terms.limits, &self.world.network, self.earliest()),
        };
        let mut order = order.map_err(|reason| (name.clone(), reason))?;
        order.id = id.as_str().into();
        self.out.reports.push(Report::Order(order.clone().into()));
        self.accept(order, content, submitted.own_pod);
        Ok((name, Stage::Accepted))
    }

    fn accept(&mut self, order: Order, content: u64, own_pod: bool) {
        self.orders.add(&order, content);
        // A pod's first word goes through the log, which takes a moment.
        let ahead_s = self.world.rules.dispatch_lead_s() + self.clock.patience_ms() / 1e3 * self.clock.speed;
        self.orders.agenda.add(order.release_s - ahead_s, Due::Order { order: order.into(), own_pod });
    }

    fn withdraw(&mut self, name: &PodId) -> Result<(String, Stage), Refusal> {
        let (id, name): (OrderId, _) = (self.names.full_id(name.as_str()), intake::shortened(name.as_str()));
        if !self.orders.open.contains_key(&id) {
            let has_ended = self.orders.ended.content_of(&id).is_some();
            return Err((name, if has_ended { "it has ended" } else { "there is no such order" }.into()));
        }
        if !self.orders.take_back(&id) {
            let sent = self.agent.withdraw(self.now(), &id);
            let sent = sent.ok_or_else(|| (name.clone(), "its pod is loading it, or under way".into()))?;
            sent.into_iter().for_each(|envelope| self.carry_out(envelope, false));
        }
        self.orders.end(&id, self.step.room);
        self.out.reports.push(Report::Withdrawn(self.now(), id));
        Ok((name, Stage::Withdrawn))
    }

    fn tell(&mut self, at: Time, from: Address, message: ToProvider) {
        let message = Message::Provider(self.provider.clone(), message);
        for envelope in self.agent.step(vec![Envelope { at, from, message }]) {
            self.carry_out(envelope, false);
        }
    }

    fn carry_out(&mut self, Envelope { at, message, .. }: Envelope, own_pod: bool) {
        // A step of `platoon-city/1` must bring what it brought then, and no more.
        let is_first_format = self.step.room.is_none();
        match message {
            Message::Provider(_, ToProvider::Wake) => self.orders.agenda.add(at, Due::Wake),
            Message::Pod(_, id, mut message) => {
                let start = start_of(&message).unwrap_or(at);
                for order in orders_of(&message) {
                    let status = self.status(own_id(order.as_str()), Stage::UnderWay, start);
                    self.out.lines.push(Line::Status(status));
                }
                if let ToPod::Move(task) = &mut message
                    && is_first_format
                {
                    task.orders.clear();
                }
                self.orders.under_way.insert(id.clone(), Unbooked { start, has_account: false });
                self.out.lines.push(Line::Move(Task { id, at, message, own_pod }));
            }
            Message::Event(Event::Move(record)) if is_first_format && record.is_by_own_pod() => {}
            Message::Event(event) => {
                self.book(at, &event);
                self.out.reports.push(Report::Event(at, event));
            }
            Message::Intersection(..)
            | Message::Provider(
                _,
                ToProvider::Question(_)
                | ToProvider::Transfers(..)
                | ToProvider::Charge(_)
                | ToProvider::TripEnd(_)
                | ToProvider::Orders(_),
            ) => tracing::error!("a provider has sent what no provider sends"),
        }
    }

    fn book(&mut self, at: Time, event: &Event) {
        if let Event::Trip(trip) = event {
            self.orders.end(&OrderId::from(&trip.order), self.step.room);
            let status = self.status(own_id(trip.order.as_str()), Stage::Ended(trip.status), at);
            let (paid, alone_cost) = (Some(trip.price + trip.transfers), Some(trip.alone_cost));
            self.out.lines.push(Line::Status(Status { paid, alone_cost, ..status }));
        } else if let Event::Booking(booking) = event {
            let (time_s, id, amount) =
                (booking.time_s, own_id(booking.order.as_str()).into(), booking.amount);
            let mut entry = Entry { time_s, id, node: None, meeting: None, amount };
            if let EntryKind::Transfer(meeting) = &booking.kind {
                entry.meeting = Some(meeting.to_string());
            } else if let EntryKind::Charge(node) = booking.kind {
                entry.node = self.world.network.nodes().get(node.index()).map(|node| node.name.to_string());
            }
            self.out.lines.push(Line::Entry(entry));
        }
    }

    fn status(&self, order: &str, status: Stage, time_s: Time) -> Status {
        let (order, time_ms) = (order.to_owned(), self.clock.wall_ms(time_s));
        Status { order, status, time_s, time_ms, sequence: None, reason: None, paid: None, alone_cost: None }
    }
}

/// An order's id, its stage and the reason.
fn verdict(outcome: Result<(String, Stage), Refusal>, refused: Stage) -> (String, Stage, Option<String>) {
    match outcome {
        Ok((id, stage)) => (id, stage, None),
        Err((id, reason)) => (id, refused, Some(reason.chars().take(MAX_REASON_CHARS).collect())),
    }
}
