//! One move in the live city: its visits, and the account that it ends with.

use std::collections::{BTreeMap, VecDeque};

use platoon_model::protocol::{
    Address, Agent, Arrival, Envelope, Message, Route, Stop, ToIntersection, ToPod, ToProvider,
};
use platoon_model::units::Time;
use platoon_model::world::Traffic;
use platoon_model::{NodeId, ProviderId};
use platoon_pod_core::Fleet;
use platoon_results::TripStatus;

use super::own_pod::{Directions, OwnPod};
use crate::agreement::Epochs;
use crate::clock::Clock;
use crate::messages::{Place, Position, ToShard, Visit};
use crate::records::{Account, Decision, Instruction, Stretch, Task, departure_after, orders_of, start_of};

/// What the pods have to say.
#[derive(Default)]
pub(super) struct Output {
    /// Each for the shard of a node, or for all.
    pub(super) to_shards: Vec<(Option<NodeId>, ToShard)>,
    pub(super) positions: Vec<Position>,
    /// These two must be in the log before the pods advance again.
    pub(super) accounts: Vec<Account>,
    pub(super) absent: Vec<Visit>,
    /// The earliest record of the log that began one of those moves, or one that is still under way.
    pub(super) oldest: Option<u64>,
    /// How many pods left a node without having heard from it.
    pub(super) unanswered: usize,
}

/// What all moves of a provider share.
pub(super) struct Road {
    pub(super) provider: ProviderId,
    /// The pods of a simulation, which know what driving means.
    pub(super) fleet: Fleet,
    pub(super) traffic: Traffic,
    pub(super) clock: Clock,
    pub(super) now_ms: f64,
    pub(super) out: Output,
}

enum State {
    New(Time, ToPod),
    /// It stands at a node, or is on its way there. With no further decision it leaves at `departure`.
    Visiting {
        node: NodeId,
        route: Route,
        departure: Time,
        /// What its coordinator needs to know of it.
        arrival: Box<Arrival>,
    },
    Ended,
}

/// How a visit stands with its coordinator.
#[derive(Default)]
pub(super) struct Talks {
    /// To which coordinator this process last announced it.
    pub(super) announced: Option<Epochs>,
    pub(super) is_cleared: bool,
    /// Whether a decision has counted for it. No other coordinator may then hear of it.
    pub(super) is_decided: bool,
}

pub(super) struct Travel {
    /// The record of the log that began it.
    pub(super) sequence: u64,
    pub(super) visit: u32,
    pub(super) talks: Talks,
    /// Those that count and are not yet followed, by visit.
    pub(super) decisions: BTreeMap<u32, VecDeque<Decision>>,
    pub(super) own_pod: Option<OwnPod>,
    is_empty: bool,
    state: State,
    account: Account,
}

impl Travel {
    pub(super) fn new(Task { id, at, message, own_pod }: Task, sequence: u64, now_ms: f64) -> Self {
        Self {
            sequence,
            visit: 0,
            talks: Talks::default(),
            decisions: BTreeMap::new(),
            own_pod: own_pod.then(|| OwnPod::new(now_ms)),
            is_empty: orders_of(&message).is_empty(),
            state: State::New(at, message),
            account: Account { id, stretches: Vec::new(), messages: Vec::new() },
        }
    }

    /// When it sets out, if it has not begun.
    pub(super) fn start(&self) -> Option<Time> {
        if let State::New(at, message) = &self.state { Some(start_of(message).unwrap_or(*at)) } else { None }
    }

    /// Says whether it has now begun.
    pub(super) fn begin(&mut self, road: &mut Road) -> bool {
        if let State::New(at, message) = &self.state {
            self.tell(*at, message.clone(), road);
        }
        if let Some((node, departure)) = self.stop() {
            self.show(departure, Place::Node(node), road);
        }
        self.start().is_none()
    }

    /// The node of its visit, and when it leaves there unless a decision says otherwise.
    pub(super) fn stop(&self) -> Option<(NodeId, Time)> {
        if let State::Visiting { node, departure, .. } = self.state { Some((node, departure)) } else { None }
    }

    pub(super) fn announce(&mut self, epochs: Epochs, road: &mut Road) {
        if let State::Visiting { node, departure, arrival, .. } = &self.state {
            let (node, at, visit, arrival) = (*node, *departure, self.visit, arrival.clone());
            road.out.to_shards.push((Some(node), ToShard::Arrival { node, at, visit, epochs, arrival }));
            self.talks.announced = Some(epochs);
        }
    }

    pub(super) fn is_alone(&self) -> bool {
        matches!(&self.state, State::Visiting { route, .. } if route.company().len() == 1)
    }

    pub(super) fn is_absent(&self) -> bool {
        self.own_pod.as_ref().and_then(|own_pod| own_pod.absent_from).is_some_and(|visit| visit <= self.visit)
    }

    /// The next for this visit. Those that remain are for later ones.
    pub(super) fn next_decision(&mut self) -> Option<&Decision> {
        self.decisions.retain(|&visit, decisions| visit >= self.visit && !decisions.is_empty());
        self.decisions.get(&self.visit)?.front()
    }

    /// Says whether there was one.
    pub(super) fn follow_decision(&mut self, road: &mut Road) -> bool {
        let next = self.decisions.get_mut(&self.visit).and_then(VecDeque::pop_front);
        let Some(Decision { at, instruction, .. }) = next else { return false };
        self.talks.is_decided = true;
        match instruction {
            Instruction::Pod(message) => self.tell(at, message, road),
            Instruction::Transfer(meeting, amount) => {
                let transfers = vec![(self.account.id.clone(), amount)];
                self.account.messages.push((at, ToProvider::Transfers(meeting, transfers)));
            }
        }
        true
    }

    /// A pod that is to go into a closed street is stranded instead, and so is every pod of its platoon.
    pub(super) fn tell(&mut self, at: Time, mut message: ToPod, road: &mut Road) {
        let mut street = None;
        if let State::Visiting { route, departure, .. } = &mut self.state {
            if message == ToPod::Go
                && !route.edges().first().is_some_and(|&edge| road.traffic.is_open(edge, at))
            {
                message = ToPod::Strand;
            }
            *departure = departure_after(*departure, at, &message);
            if let ToPod::Assignment(assignment) = &message {
                route.clone_from(&assignment.route);
            } else if message == ToPod::Go {
                street = route.street(0).map(|(company, edge)| (company.pods.clone(), edge));
                self.visit += 1;
                self.talks = Talks::default();
            }
        }
        let (from, id) = (Address::Provider(road.provider.clone()), self.account.id.clone());
        let message = Message::Pod(road.provider.clone(), id, message);
        let sent = road.fleet.step(vec![Envelope { at, from, message }]);
        let there = sent.into_iter().filter_map(|envelope| self.pass_on(envelope, road)).last();
        if let Some(((pods, edge), until)) = street.zip(there) {
            self.show(at, Place::Street { edge, until, leader: pods[0].clone() }, road);
            match self.account.stretches.last_mut().filter(|stretch| stretch.pods == pods) {
                Some(stretch) => stretch.streets.push((edge, at, until)),
                None => self.account.stretches.push(Stretch { pods, streets: vec![(edge, at, until)] }),
            }
        }
        if let (State::Ended, Some(end)) = (&self.state, there) {
            self.show(end, Place::Nowhere, road);
        }
    }

    /// Sends or keeps what the pod has said. Gives the time if that is an arrival or the end.
    fn pass_on(&mut self, Envelope { at, message, .. }: Envelope, road: &mut Road) -> Option<Time> {
        match message {
            Message::Intersection(node, ToIntersection::Arrival(arrival)) => {
                self.state = State::Visiting { node, route: arrival.route.clone(), departure: at, arrival };
                return Some(at);
            }
            Message::Intersection(_, ToIntersection::Timetable(timetable)) => {
                let is_past = timetable
                    .stops
                    .last()
                    .is_some_and(|&Stop(_, at, _)| road.clock.wall_ms(at) <= road.now_ms);
                if !(is_past || self.is_absent()) {
                    road.out.to_shards.push((None, ToShard::Timetable { at, timetable }));
                }
            }
            Message::Provider(_, message) => {
                let is_end = matches!(message, ToProvider::TripEnd(_));
                self.account.messages.push((at, message));
                if is_end {
                    self.state = State::Ended;
                    return Some(at);
                }
            }
            // Only a platoon's leader reports its drives. Here each pod's account has its own.
            Message::Event(_) => {}
            Message::Pod(..)
            | Message::Intersection(
                _,
                ToIntersection::Reply(_)
                | ToIntersection::Elapsed(_)
                | ToIntersection::Announce(_)
                | ToIntersection::Withdraw(_),
            ) => tracing::error!("a pod has sent what no pod sends"),
        }
        None
    }

    fn show(&self, from: Time, place: Place, road: &mut Road) {
        let place = if self.is_absent() { Place::Nowhere } else { place };
        let pod = self.account.id.clone();
        road.out.positions.push(Position { pod, from, place, is_empty: self.is_empty });
    }

    /// The streets that a provider's own pod has ahead of it.
    pub(super) fn direct(&mut self, driven: usize, now_ms: f64, road: &Road) -> Option<Directions> {
        let own_pod = self.own_pod.as_mut().filter(|own_pod| own_pod.absent_from.is_none())?;
        own_pod.hear(driven, now_ms);
        Some(Directions::new(&self.account, driven, road.traffic.layout(), &road.clock))
    }

    /// Its account, once that is final. Also finds out whether a provider's own pod has failed to show.
    pub(super) fn conclude(&mut self, road: &mut Road) -> Option<Account> {
        let has_ended = matches!(self.state, State::Ended);
        let Some(own_pod) = &mut self.own_pod else { return has_ended.then(|| self.account.clone()) };
        if own_pod.absent_from.is_none() && own_pod.is_missing(&self.account, road.now_ms, &road.clock) {
            // The coordinator of this visit has heard of the pod, and may yet decide for it.
            own_pod.absent_from = Some(self.visit + 1);
            tracing::warn!(pod = %self.account.id, "a provider's own pod has failed to show");
            road.out.absent.push(Visit { pod: self.account.id.clone(), number: self.visit + 1 });
            return None;
        }
        let is_absent = own_pod.absent_from.is_some();
        if !(has_ended && (is_absent || own_pod.has_driven(&self.account))) {
            return None;
        }
        let last_edge = self.account.stretches.last().and_then(|it| it.streets.last()).map(|street| street.0);
        if let Some((_, ToProvider::TripEnd(end))) = self.account.messages.last_mut()
            && is_absent
            && end.status.arrived()
        {
            end.status = TripStatus::Stranded;
            end.stranded_at = last_edge.map(|edge| road.traffic.layout().edge(edge).to);
        }
        Some(self.account.clone())
    }

    /// Ends a move whose account another agent of this provider has given.
    pub(super) fn discard(self, road: &mut Road) {
        if let Some((_, at)) = self.stop() {
            let message = Message::Pod(road.provider.clone(), self.account.id, ToPod::Strand);
            road.fleet.step(vec![Envelope { at, from: Address::Provider(road.provider.clone()), message }]);
        }
    }
}
