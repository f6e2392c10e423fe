//! What a live coordinator does with each message, alarm and result. It owns no socket: what it
//! wants done, it leaves in its [`Errands`].

mod admission;
mod commit;

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use platoon_common::bus::live::{self, Answer, Topic, Welcome};
use platoon_common::bus::metrics::{self, DROPPED, Metric};
use platoon_common::bus::token;
use platoon_common::protocol::{Reply, decode, encode};
use platoon_common::{MeetingId, Network, NodeId};
use rustc_hash::FxHashMap;

use super::errands::Errands;
use super::guest::{Guest, Refusal};
use super::record::{Answered, Entry};
use super::register::{Fate, Register};
use super::repeats::Repeats;
use super::session::{Progress, Session};
use super::settings::{Settings, ms};

const MEETINGS: Metric =
    Metric::counter("platoon_meetings_total", "Live meetings that have ended", "outcome");
const TIMEOUTS: Metric = Metric::counter("platoon_timeouts_total", "Waits that ran out", "for");

pub(super) struct Coordinator<'a> {
    network: &'a Network,
    settings: &'a Settings,
    welcome: Welcome,
    /// With the count of meetings, tells their ids from those before a restart.
    started_ms: u64,
    opened: u64,
    register: Register,
    repeats: Repeats,
    /// Meetings that gather or wait for replies. Each has one alarm.
    sessions: FxHashMap<MeetingId, Session>,
    alarms: BTreeSet<(Instant, MeetingId)>,
    gathering: FxHashMap<NodeId, MeetingId>,
    unwritten: VecDeque<(Session, Entry)>,
    writing: Vec<(Session, Entry)>,
    closing: bool,
    /// When the memory in `welcome` was measured.
    measured: Option<Instant>,
    /// How long meetings wait for a solver thread.
    pub(super) solver_delay: Duration,
    pub(super) errands: Errands,
}

impl<'a> Coordinator<'a> {
    pub(super) fn new(network: &'a Network, settings: &'a Settings, shard: usize, shards: usize) -> Self {
        let mut welcome = Welcome::default();
        (welcome.shard, welcome.shards, welcome.sharing) = (shard, shards, settings.sharing());
        (welcome.window_ms, welcome.deadline_ms) = (settings.window_ms, settings.deadline_ms);
        welcome.network = network.info().name.clone().unwrap_or_default();
        welcome.network_digest = live::network_digest(network);
        Self {
            network,
            settings,
            welcome,
            started_ms: live::unix_ms() as u64,
            opened: 0,
            register: Register::new(settings.queue as usize),
            repeats: Repeats::default(),
            sessions: FxHashMap::default(),
            alarms: BTreeSet::new(),
            gathering: FxHashMap::default(),
            unwritten: VecDeque::new(),
            writing: Vec::new(),
            closing: false,
            measured: None,
            solver_delay: Duration::ZERO,
            errands: Errands::default(),
        }
    }

    pub(super) fn pods(&self) -> usize {
        self.register.len()
    }

    /// Lets nobody in any more, so the meetings that gather can start.
    pub(super) fn close(&mut self) {
        self.closing = true;
        for id in std::mem::take(&mut self.gathering).into_values() {
            let session = self.unpark(&id);
            self.errands.steps.extend(session);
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
        if !self.network.find(plan.node.as_str()).is_some_and(|node| self.serves(node.index())) {
            return 0;
        }
        for pod in &plan.pods {
            self.register.note(&pod.provider, &pod.arrival, pod.digest, Fate::Recorded(sequence));
        }
        plan.pods.len()
    }

    pub(super) fn receive(&mut self, topic: Topic, payload: &[u8], now: Instant) {
        match topic.kind {
            "arrival" => {
                if let Err(refusal) = self.arrive(topic, payload, now) {
                    self.errands.refuse(topic.provider, topic.tag, refusal);
                }
            }
            "reply" => self.hear(topic.provider, payload),
            _ => {
                // Measuring is too slow to do for each of a flood of hellos.
                if self.measured.is_none_or(|then| now - then > ms(100)) {
                    (self.welcome.resident_bytes, self.measured) = (metrics::resident_bytes(), Some(now));
                }
                let subject = live::to(topic.provider, "welcome", topic.tag);
                self.errands.messages.push((subject, encode(&self.welcome).into()));
            }
        }
    }

    fn hear(&mut self, provider_token: &str, payload: &[u8]) {
        let Ok(reply) = decode::<Reply>(payload) else { return DROPPED.count("malformed") };
        let id = reply.meeting.clone().unwrap_or_default();
        let Some(session) = self.sessions.get_mut(&id) else { return DROPPED.count("unasked") };
        if !session.hear(|provider| token(provider.as_str()) == provider_token, reply) {
            DROPPED.count("unasked");
        } else if !session.is_waiting() {
            let session = self.unpark(&id);
            self.errands.steps.extend(session);
        }
    }

    fn park(&mut self, alarm: Instant, mut session: Session) {
        session.alarm = alarm;
        self.alarms.insert((alarm, session.id.clone()));
        self.sessions.insert(session.id.clone(), session);
    }

    fn unpark(&mut self, id: &MeetingId) -> Option<Session> {
        let session = self.sessions.remove(id)?;
        self.alarms.remove(&(session.alarm, id.clone()));
        Some(session)
    }

    /// When [`Self::ring`] next has something to do.
    pub(super) fn next_alarm(&self, now: Instant) -> Option<Instant> {
        let unwritten = self.unwritten.front().map(|(session, _)| now + session.time_left(now));
        self.alarms.first().map(|&(alarm, _)| alarm).into_iter().chain(unwritten).min()
    }

    /// Ends the windows and the waits that are over.
    pub(super) fn ring(&mut self, now: Instant) {
        while let Some((_, id)) = self.alarms.first().filter(|(alarm, _)| *alarm <= now).cloned()
            && let Some(session) = self.unpark(&id)
        {
            if session.is_waiting() {
                TIMEOUTS.count("reply");
            } else {
                self.gathering.remove(&session.node);
            }
            self.errands.steps.push(session);
        }
        for _ in 0..self.unwritten.len() {
            match self.unwritten.pop_front() {
                Some((session, _)) if session.time_left(now).is_zero() => {
                    TIMEOUTS.count("record");
                    self.abandon(&session);
                }
                plan => self.unwritten.extend(plan),
            }
        }
    }

    /// Goes on from a solver thread's step.
    pub(super) fn advance(&mut self, mut session: Session, progress: Progress, now: Instant) {
        for guest in session.unroutable.drain(..) {
            self.register.release(&guest);
            let refusal = Refusal::new("unroutable", "no route to the destination keeps the pod's limits");
            self.errands.refuse(&token(guest.pod.provider.as_str()), &guest.arrival, refusal);
        }
        match progress {
            _ if session.guests.is_empty() => {}
            Progress::Abandoned => self.abandon(&session),
            Progress::Asking(questions) => {
                let tag = self.welcome.shard.to_string();
                self.errands.messages.extend(questions.iter().map(|(provider, question)| {
                    (live::to(&token(provider.as_str()), "question", &tag), encode(question).into())
                }));
                // Half at most, so that a provider who drags its feet leaves the others time to agree.
                self.park(now + ms(self.settings.answer_ms).min(session.time_left(now) / 2), session);
            }
            Progress::Planned(assignments) => {
                let answered = |(guest, assignment): (&Guest, _)| Answered {
                    provider: guest.pod.provider.clone(),
                    arrival: guest.arrival.clone(),
                    digest: guest.digest,
                    assignment,
                };
                let pods = session.guests.iter().zip(assignments).map(answered).collect();
                let node = self.network.node(session.node).name.clone();
                let entry = Entry { meeting: session.id.clone(), node, pods };
                self.unwritten.push_back((session, entry));
            }
        }
    }

    fn abandon(&mut self, session: &Session) {
        tracing::debug!(meeting = %session.id, "abandoned a meeting");
        MEETINGS.count("abandoned");
        for guest in &session.guests {
            self.register.release(guest);
            self.turn_away(guest);
        }
    }

    fn turn_away(&mut self, guest: &Guest) {
        self.register.note(&guest.pod.provider, &guest.arrival, guest.digest, Fate::Busy);
        self.errands.answer(&token(guest.pod.provider.as_str()), &guest.arrival, &Answer::Busy, "busy");
    }
}
