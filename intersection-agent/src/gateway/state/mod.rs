//! The layers around the coordinators of a live shard: admission, repeats and platoons on the way in, the
//! record on the way out, and the translation between clients' messages and the coordinators' own.
//! It owns no socket: what it wants done, it leaves in its [`Effects`].

mod admission;
mod commit;
mod platoons;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::Duration;

use platoon_bus::live::{self, Answer, Topic, Welcome};
use platoon_bus::metrics::{self, DROPPED, Metric};
use platoon_bus::token;
use platoon_model::protocol::{Reply, decode, encode};
use platoon_model::units::Time;
use platoon_model::{MeetingId, Network, NodeId, PodId, ProviderId};
use platoon_solver::Solvers;
use rustc_hash::FxHashMap;

use super::effects::Effects;
use super::entry::Entry;
use super::history::{History, Trace};
use super::register::{Register, Status};
use super::repeats::Repeats;
use super::request::Unanswered;
use super::request::{Refusal, Request};
use super::settings::Settings;
use platoon_intersection_core::Coordinators;
use platoon_intersection_core::{Context, Effect, Report, Session, Timing};
use platoons::Platoons;

const MEETINGS: Metric =
    Metric::counter("platoon_meetings_total", "Live meetings that have ended", "outcome");
const TIMEOUTS: Metric = Metric::counter("platoon_timeouts_total", "Waits that ran out", "for");

pub(super) struct Gateway<'a> {
    network: &'a Network,
    settings: &'a Settings,
    welcome: Welcome,
    /// When the memory in `welcome` was measured.
    measured: Option<Time>,
    coordinators: Coordinators,
    context: Context,
    timers: BinaryHeap<Reverse<(Time, NodeId)>>,
    register: Register,
    repeats: Repeats,
    history: History,
    platoons: Platoons,
    /// The requests that have no plan yet.
    requests: FxHashMap<PodId, Request>,
    /// The meetings that await replies: where each is, and whom it has asked.
    asking: FxHashMap<MeetingId, (NodeId, Vec<ProviderId>)>,
    unwritten: VecDeque<Unanswered>,
    writing: Vec<Unanswered>,
    closing: bool,
    /// How long meetings wait for a solver thread.
    pub(super) solver_delay: Duration,
    pub(super) effects: Effects,
}

impl<'a> Gateway<'a> {
    pub(super) fn new(
        network: &'a Network,
        settings: &'a Settings,
        solvers: Solvers,
        (shard, shards): (usize, usize),
    ) -> Self {
        let mut welcome = Welcome::default();
        (welcome.shard, welcome.shards, welcome.sharing) = (shard, shards, settings.sharing());
        (welcome.window_ms, welcome.deadline_ms) = (settings.window_ms, settings.deadline_ms);
        welcome.network = network.info().name.clone().unwrap_or_default();
        welcome.network_digest = live::network_digest(network);
        let timing = Timing::Wall {
            window_s: f64::from(settings.window_ms) / 1e3,
            reply_s: f64::from(settings.answer_ms) / 1e3,
            epoch: live::unix_ms() as u64,
        };
        let (rules, max_pods) = (settings.rules(), settings.max_pods.into());
        Self {
            network,
            settings,
            welcome,
            measured: None,
            coordinators: Coordinators::default(),
            context: Context::new(rules, timing, max_pods, solvers),
            timers: BinaryHeap::new(),
            register: Register::new(settings.queue as usize),
            repeats: Repeats::default(),
            history: History::new(),
            platoons: Platoons::default(),
            requests: FxHashMap::default(),
            asking: FxHashMap::default(),
            unwritten: VecDeque::new(),
            writing: Vec::new(),
            closing: false,
            solver_delay: Duration::ZERO,
            effects: Effects::default(),
        }
    }

    pub(super) fn pods(&self) -> usize {
        self.register.len()
    }

    /// Lets nobody in any more, so the meetings that gather can start.
    pub(super) fn close(&mut self, now: Time) {
        self.closing = true;
        self.end_all_waits();
        self.end_windows();
        let nodes: Vec<_> = self.timers.iter().map(|&Reverse((_, node))| node).collect();
        nodes.into_iter().for_each(|node| self.drive(node, now));
    }

    fn end_windows(&mut self) {
        if let Timing::Wall { window_s, .. } = &mut self.context.timing {
            *window_s = 0.0;
        }
    }

    pub(super) fn is_open(&self) -> bool {
        !self.closing
    }

    fn serves(&self, index: usize) -> bool {
        index % self.welcome.shards == self.welcome.shard
    }

    /// Takes note of a plan from before its start, and says how many assignments it kept.
    pub(super) fn learn(&mut self, sequence: u64, plan: Entry) -> usize {
        self.history.note(Trace::of(sequence, &plan));
        if !self.network.find(plan.node.as_str()).is_some_and(|node| self.serves(node.index())) {
            return 0;
        }
        for pod in &plan.pods {
            self.register.note(&pod.provider, &pod.arrival, pod.digest, Status::Recorded(sequence));
        }
        plan.pods.len()
    }

    pub(super) fn receive(&mut self, topic: Topic, payload: &[u8], now: Time) {
        match topic.kind {
            "arrival" => {
                if let Err(refusal) = self.arrive(topic, payload, now) {
                    self.effects.refuse(topic.provider, topic.tag, refusal);
                }
            }
            "reply" => self.hear(topic.provider, payload, now),
            "hello" => {
                // Measuring is too slow to do for each of a flood of hellos.
                if self.measured.is_none_or(|then| now - then > 0.1) {
                    (self.welcome.resident_bytes, self.measured) = (metrics::resident_bytes(), Some(now));
                }
                let subject = live::to(topic.provider, "welcome", topic.tag);
                self.effects.messages.push((subject, encode(&self.welcome).into()));
            }
            _ => DROPPED.count("malformed"),
        }
    }

    fn hear(&mut self, provider_token: &str, payload: &[u8], now: Time) {
        let Ok(reply) = decode::<Reply>(payload) else { return DROPPED.count("malformed") };
        let asked =
            reply.meeting.as_ref().and_then(|id| self.asking.get(id)).and_then(|(node, providers)| {
                Some((*node, providers.iter().find(|provider| token(provider.as_str()) == provider_token)?))
            });
        match asked {
            Some((node, provider)) if self.coordinators.at(node).hear(provider, reply) => {
                // As a timer, so that the messages that are waiting get read first.
                self.timers.push(Reverse((now, node)));
            }
            Some(_) | None => DROPPED.count("unasked"),
        }
    }

    /// When [`Self::elapse`] next has something to do.
    pub(super) fn next_timer(&self) -> Option<Time> {
        let unwritten = self.unwritten.front().and_then(Unanswered::expires);
        self.timers
            .peek()
            .map(|&Reverse((time, _))| time)
            .into_iter()
            .chain(unwritten)
            .chain(self.platoons.next_timer())
            .min()
    }

    /// Ends the windows and the waits that are over.
    pub(super) fn elapse(&mut self, now: Time) {
        self.end_overdue_waits(now);
        while let Some(&Reverse((_, node))) = self.timers.peek().filter(|Reverse((time, _))| *time <= now) {
            self.timers.pop();
            self.drive(node, now);
        }
        self.drop_overdue_plans(now);
    }

    /// Goes on from a solver thread's step.
    pub(super) fn resume(&mut self, session: Box<Session>, report: Report, now: Time) {
        let node = session.node;
        let coordinator = self.coordinators.at(node);
        coordinator.elapse(now);
        coordinator.resume(session, report, &mut self.context);
        self.drive(node, now);
    }

    /// Tells the coordinator at `node` the time, and lets it act.
    fn drive(&mut self, node: NodeId, now: Time) {
        let coordinator = self.coordinators.at(node);
        coordinator.elapse(now);
        coordinator.advance(&mut self.context);
        self.carry_out(node);
    }

    /// Does what the coordinator at `node` has asked for.
    fn carry_out(&mut self, node: NodeId) {
        for effect in std::mem::take(&mut self.context.effects) {
            match effect {
                Effect::Timer(time) => self.timers.push(Reverse((time, node))),
                Effect::Plan(session) => {
                    self.asking.remove(session.id());
                    if session.is_waiting() {
                        TIMEOUTS.count("reply");
                    }
                    self.effects.steps.push(session);
                }
                Effect::Ask { provider, question, .. } => {
                    let subject =
                        live::to(&token(provider.as_str()), "question", &self.welcome.shard.to_string());
                    self.effects.messages.push((subject, encode(&question).into()));
                    if let Some(meeting) = question.meeting {
                        self.asking.entry(meeting).or_insert((node, Vec::new())).1.push(provider);
                    }
                }
                Effect::Record(record) => {
                    let provider = record.provider.as_ref().map(ProviderId::as_str);
                    tracing::debug!(meeting = %record.meeting, provider, step = ?record.step, reason = ?record.reason, "talks");
                }
                Effect::Commit { meeting, pods, .. } => self.commit(meeting, node, pods),
                Effect::Abandon { meeting, pods } => {
                    let requests: Vec<_> = pods.iter().filter_map(|pod| self.requests.remove(pod)).collect();
                    self.abandon(&meeting, &requests);
                }
                Effect::Refuse(pod) => self.refuse_unroutable(&pod),
                // A client needs no word but its assignment, and live meetings are counted as they end.
                Effect::Tell { .. } | Effect::Met(_) => {}
            }
        }
    }

    fn refuse_unroutable(&mut self, pod: &PodId) {
        let Some(request) = self.requests.remove(pod) else { return };
        self.register.release(&request);
        let refusal = Refusal::new("unroutable", "no route to the destination keeps the pod's limits");
        self.effects.refuse(&token(request.provider.as_str()), &request.arrival, refusal);
    }

    fn abandon(&mut self, meeting: &MeetingId, requests: &[Request]) {
        tracing::debug!(%meeting, "abandoned a meeting");
        MEETINGS.count("abandoned");
        for request in requests {
            self.register.release(request);
            self.turn_away(request);
        }
    }

    fn turn_away(&mut self, request: &Request) {
        if request.may_have_company {
            self.history.note_passed((&request.pod).into(), request.node, live::unix_ms());
        }
        self.register.note(&request.provider, &request.arrival, request.digest, Status::Busy);
        self.effects.answer(&token(request.provider.as_str()), &request.arrival, &Answer::Busy, "busy");
    }
}
