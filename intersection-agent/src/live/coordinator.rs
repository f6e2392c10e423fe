//! What a live coordinator does with each message, alarm and result. It owns no socket: what it
//! wants done, it leaves in its [`Errands`].

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::time::{Duration, Instant};

use bytes::Bytes;
use platoon_common::bus::live::{self, Answer, Topic, Welcome};
use platoon_common::bus::metrics::{self, DROPPED, Metric};
use platoon_common::bus::{digest, token};
use platoon_common::protocol::{Reply, decode, encode};
use platoon_common::{MeetingId, Network, NodeId};
use rustc_hash::FxHashMap;

use super::guest::{self, Guest, Refusal};
use super::record::{self, Answered, Entry};
use super::register::{Fate, Register};
use super::repeats::{Repeat, Repeats};
use super::session::{Progress, Session};
use super::settings::{Settings, ms};

const ANSWERS: Metric = Metric::counter("platoon_answers_total", "Answers to arrivals", "answer");
const MEETINGS: Metric =
    Metric::counter("platoon_meetings_total", "Live meetings that have ended", "outcome");
const TIMEOUTS: Metric = Metric::counter("platoon_timeouts_total", "Waits that ran out", "for");
const DURATION: Metric =
    Metric::histogram("platoon_meeting_seconds", "From a meeting's first arrival to its assignments");
/// The most plans in one write.
const BATCH: usize = 256;

#[derive(Default)]
pub(super) struct Errands {
    /// Subjects and payloads.
    pub(super) messages: Vec<(String, Bytes)>,
    pub(super) steps: Vec<Session>,
    /// Messages of the record to read, by sequence number.
    pub(super) reads: Vec<u64>,
}

impl Errands {
    fn answer(&mut self, provider_token: &str, arrival: &str, answer: &Answer, label: &'static str) {
        ANSWERS.count(label);
        self.messages.push((live::to(provider_token, "answer", arrival), encode(answer).into()));
    }

    fn refuse(&mut self, provider_token: &str, arrival: &str, Refusal { code, message }: Refusal) {
        tracing::debug!(provider = provider_token, arrival, code, reason = message, "refused an arrival");
        self.answer(provider_token, arrival, &Answer::Error { code: code.into(), message }, code);
    }
}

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

    fn arrive(&mut self, topic: Topic, payload: &[u8], now: Instant) -> Result<(), Refusal> {
        let located = guest::locate(payload, self.network);
        // Every shard hears every arrival. One that names no node is still answered by just one.
        let index =
            located.as_ref().map_or_else(|_| digest(topic.tag.as_bytes()) as usize, |at| at.0.index());
        if !self.serves(index) {
            return Ok(());
        }
        let (located, digest) = (located?, digest(payload));
        let Some((first_digest, fate)) = self.register.recall(topic.provider, topic.tag) else {
            let node = located.0;
            return self.gather(node, Guest::new(topic, located, digest, self.network, self.settings)?, now);
        };
        match fate {
            _ if first_digest != digest => {
                return Err(Refusal::new("conflict", "this id was used for another arrival"));
            }
            Fate::Held => DROPPED.count("duplicate"),
            Fate::Busy => self.errands.answer(topic.provider, topic.tag, &Answer::Busy, "repeat"),
            Fate::Recorded(sequence) => {
                let (provider, arrival) = (topic.provider.to_owned(), topic.tag.to_owned());
                if self.repeats.add(sequence, Repeat { provider, arrival }) {
                    self.errands.reads.push(sequence);
                }
            }
        }
        Ok(())
    }

    fn gather(&mut self, node: NodeId, guest: Guest, now: Instant) -> Result<(), Refusal> {
        if self.register.holds(&guest.pod.id) {
            return Err(Refusal::new("conflict", format!("pod {:?} is still in a meeting", guest.pod.id)));
        }
        let (provider, joins) = (&guest.pod.provider, self.gathering.contains_key(&node));
        // How many places the solver can clear in time depends on the network, so its delay counts too.
        let is_behind = self.solver_delay > ms(self.settings.deadline_ms) / 8;
        let adds_to_delay = is_behind && !joins && !self.register.is_modest(provider);
        if self.closing || adds_to_delay || !self.register.has_room(provider, joins) {
            self.turn_away(&guest);
            return Ok(());
        }
        self.register.admit(&guest);
        let gathering = self.gathering.remove(&node).and_then(|id| self.unpark(&id));
        let mut session = gathering.unwrap_or_else(|| {
            self.opened += 1;
            let id = format!("{}#{:x}-{}", self.network.node(node).name, self.started_ms, self.opened);
            Session::open(id.into(), node, now)
        });
        session.guests.push(guest);
        if session.guests.len() >= self.settings.max_pods.into() {
            self.errands.steps.push(session);
        } else {
            self.gathering.insert(node, session.id.clone());
            self.park(session.opened + ms(self.settings.window_ms), session);
        }
        Ok(())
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

    /// Group commit: the plans that became ready during the last write, unless that is still under way.
    pub(super) fn next_write(&mut self, max_bytes: usize) -> Option<Bytes> {
        let mut count = BATCH;
        while self.writing.is_empty() && !self.unwritten.is_empty() {
            count = count.min(self.unwritten.len());
            let batch = record::pack(self.unwritten.iter().take(count).map(|(_, entry)| entry));
            if batch.len() <= max_bytes {
                self.writing.extend(self.unwritten.drain(..count));
                return Some(batch);
            } else if count > 1 {
                count /= 2;
            } else if let Some((session, _)) = self.unwritten.pop_front() {
                tracing::warn!(meeting = %session.id, "the plan is too large for the server's max_payload");
                self.abandon(&session);
            }
        }
        None
    }

    /// Sends the assignments of the batch that is now in the record.
    pub(super) fn written(&mut self, sequence: u64, now: Instant) {
        for (session, entry) in std::mem::take(&mut self.writing) {
            tracing::debug!(meeting = %session.id, pods = entry.pods.len(), sequence, "committed a plan");
            MEETINGS.count("committed");
            DURATION.observe(now - session.opened);
            session.guests.iter().for_each(|guest| self.register.release(guest));
            for Answered { provider, arrival, digest, assignment } in entry.pods {
                self.register.note(&provider, &arrival, digest, Fate::Recorded(sequence));
                let answer = Answer::Assignment(assignment);
                self.errands.answer(&token(provider.as_str()), &arrival, &answer, "assignment");
            }
        }
    }

    /// Answers the repeats that wait for a message of the record, if it could be read.
    pub(super) fn answer_again(&mut self, sequence: u64, plans: Option<Vec<Entry>>) {
        let keyed = |Answered { provider, arrival, assignment, .. }| {
            (Repeat { provider: token(provider.as_str()), arrival }, Answer::Assignment(assignment))
        };
        let answers: HashMap<_, _> =
            plans.into_iter().flatten().flat_map(|plan| plan.pods).map(keyed).collect();
        for repeat in self.repeats.take(sequence) {
            match answers.get(&repeat) {
                Some(answer) => self.errands.answer(&repeat.provider, &repeat.arrival, answer, "repeat"),
                None => DROPPED.count("record_unread"),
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

#[cfg(test)]
mod tests {
    use clap::Parser;
    use platoon_common::Pod;

    use super::*;

    #[derive(Parser)]
    struct Flags {
        #[arg(long)]
        live: bool,
        #[command(flatten)]
        settings: Settings,
    }

    #[test]
    fn while_the_solver_is_behind_only_a_provider_that_holds_few_places_gets_in() {
        let json = r#"{"format":"platoon-network/1","nodes":[{"id":"o"}],"edges":[]}"#;
        let network = Network::from_json(json).unwrap();
        let settings = Flags::parse_from(["", "--live", "--max-pods=1"]).settings;
        let mut coordinator = Coordinator::new(&network, &settings, 0, 1);
        let mut gets_in = |provider: &str, id: usize, delay_ms| {
            let subject = live::from(provider, "arrival", &id.to_string());
            let arrival = live::Arrival::new("o".into(), Pod::new(id.to_string(), provider, "o"));
            coordinator.solver_delay = ms(delay_ms);
            coordinator.receive(Topic::of(&subject).unwrap(), &encode(&arrival), Instant::now());
            coordinator.errands.steps.pop().is_some()
        };
        assert!((0..6).all(|id| gets_in("A", id, 0)));
        assert!(!gets_in("A", 6, 1_000));
        assert_eq!([0, 1, 2, 3].map(|id| gets_in("B", id, 1_000)), [true, true, true, false]);
        assert!(gets_in("A", 7, 0));
    }
}
