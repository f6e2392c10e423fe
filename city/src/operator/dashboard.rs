//! What the live page shows. `report/web/data.d.ts` describes it as `LiveState`.

use std::collections::{BTreeMap, VecDeque};

use platoon_model::protocol::{Event, Role};
use platoon_model::units::Time;
use platoon_model::{MeetingId, PodId, ProviderId};
use platoon_report::LivePage;
use platoon_results::{NegotiationRecord, NegotiationStep, Trip};
use platoon_sim::Simulation;
use serde_json::{Value, json};

use super::collector::{Collector, Taken, Tally};
use super::map::{Positions, Spot};
use crate::agenda::Agenda;
use crate::manifest::{Manifest, Phase};
use crate::membership::HEARTBEAT;
use crate::messages::{Backlog, Heartbeat, Position};
use crate::records::Report;
use crate::subjects::{self, Names, own_id};

/// How many meetings the feed shows, and how many orders that have ended can be looked up.
const FEED: usize = 30;
const REMEMBERED: usize = 50_000;
/// An agent that has missed this many heartbeats counts as away.
const MISSED_BEATS: f64 = 5.0;
/// How far a state looks back and ahead on the wall clock, so that the page can draw between two.
const WINDOW_MS: f64 = 2e3;

struct Agent {
    role: Role,
    subject: String,
    /// The last, and when it came.
    heartbeat: Option<(Heartbeat, f64)>,
}

pub(super) struct Dashboard {
    simulation: Simulation,
    page: Option<LivePage>,
    troubles: Vec<String>,
    manifest: Option<Manifest>,
    providers: Vec<(ProviderId, Names, Tally)>,
    agents: Vec<Agent>,
    positions: Positions,
    /// Reports come ahead of their time, and show only then.
    events: Agenda<Event>,
    meetings: usize,
    open_talks: BTreeMap<MeetingId, Vec<NegotiationRecord>>,
    feed: VecDeque<Value>,
    ended: VecDeque<Trip>,
}

impl Dashboard {
    pub(super) fn new(simulation: &Simulation, shards: usize) -> Self {
        let (mut providers, mut agents) = (Vec::new(), Vec::new());
        let mut add = |role, subject| agents.push(Agent { role, subject, heartbeat: None });
        (0..shards).for_each(|shard| add(Role::Shard(shard), subjects::shard_health(shard)));
        for name in simulation.providers() {
            let names = Names::of(&name);
            add(Role::Provider(name.clone()), names.from("health.lsp"));
            add(Role::Pods(name.clone()), names.from("health.pods"));
            providers.push((name, names, Tally::default()));
        }
        let (manifest, positions, events, meetings, open_talks, feed, ended) = Default::default();
        let simulation = simulation.clone();
        Self {
            simulation,
            page: None,
            troubles: Vec::new(),
            manifest,
            providers,
            agents,
            positions,
            events,
            meetings,
            open_talks,
            feed,
            ended,
        }
    }

    pub(super) fn set_page(&mut self, page: LivePage) {
        self.page = Some(page);
    }

    /// Shows a city as far as its reports have been collected.
    pub(super) fn begin(&mut self, manifest: &Manifest, collected: &Collector) {
        self.set_manifest(manifest);
        self.meetings = collected.meetings;
        self.providers
            .iter_mut()
            .zip(&collected.tallies)
            .for_each(|((.., own), tally)| own.clone_from(tally));
    }

    pub(super) fn set_troubles(&mut self, troubles: Vec<String>) {
        self.troubles = troubles;
    }

    /// What each provider last said of its books.
    pub(super) fn backlogs(&self) -> Vec<Option<Backlog>> {
        let providers = self.agents.iter().filter(|agent| matches!(agent.role, Role::Provider(_)));
        providers.map(|agent| agent.heartbeat.as_ref()?.0.backlog).collect()
    }

    pub(super) fn manifest(&self) -> Option<&Manifest> {
        self.manifest.as_ref()
    }

    pub(super) fn set_manifest(&mut self, manifest: &Manifest) {
        self.manifest = Some(manifest.clone());
    }

    pub(super) fn note_positions(&mut self, subject: &str, positions: Vec<Position>) {
        let own =
            positions.into_iter().filter(|it| subjects::owner(it.pod.as_str()) == subjects::sender(subject));
        own.for_each(|position| self.positions.note(position));
    }

    pub(super) fn note_heartbeat(&mut self, subject: &str, heartbeat: Heartbeat, now_ms: f64) {
        let agent = self.agents.iter_mut().find(|agent| agent.subject == subject);
        if let Some(agent) =
            agent.filter(|_| self.manifest.as_ref().is_some_and(|it| it.id == heartbeat.city))
        {
            agent.heartbeat = Some((heartbeat, now_ms));
        }
    }

    pub(super) fn note_report(&mut self, Taken { provider, report, .. }: &Taken) {
        if let Some(provider) = *provider {
            self.providers[provider].2.count(report);
        }
        if let Report::Event(at, event) = report
            && !matches!(event, Event::Booking(_))
        {
            self.events.add(*at, event.clone());
        }
    }

    fn tally(&mut self, provider: &ProviderId) -> Option<&mut Tally> {
        self.providers.iter_mut().find(|(name, ..)| name == provider).map(|(.., tally)| tally)
    }

    /// Takes in what has happened by now. Gives how many orders have ended, and how many there are.
    pub(super) fn catch_up(&mut self, now_ms: f64) -> (usize, usize) {
        if let Some(Manifest { clock, .. }) = self.manifest {
            while let Some((_, event)) = self.events.take_due(clock.time(now_ms)) {
                match event {
                    Event::Meeting => self.meetings += 1,
                    Event::Negotiation(record) => self.note_step(*record),
                    Event::Move(record) => self.positions.remove(&record.id),
                    Event::Trip(trip) => self.note_trip(*trip),
                    Event::Drive(_) | Event::Booking(_) | Event::Dispatch(..) => {}
                }
            }
            self.positions.forget_before(clock.time(now_ms - WINDOW_MS));
        }
        self.providers.iter().fold((0, 0), |(ended, all), (.., it)| (ended + it.ended, all + it.orders))
    }

    fn note_step(&mut self, record: NegotiationRecord) {
        let (meeting, is_last) =
            (record.meeting.clone(), matches!(record.step, NegotiationStep::Outcome { .. }));
        self.open_talks.entry(meeting.clone()).or_default().push(record);
        if is_last && let Some(steps) = self.open_talks.remove(&meeting) {
            self.page.iter().for_each(|page| self.feed.push_front(page.talk(&steps)));
            self.feed.truncate(FEED);
        }
    }

    fn note_trip(&mut self, trip: Trip) {
        self.positions.remove(&trip.order);
        let Some(tally) = self.tally(&trip.provider) else { return };
        tally.end(&trip);
        self.ended.push_front(trip);
        self.ended.truncate(REMEMBERED);
    }

    pub(super) fn missing_agents(&self, now_ms: f64) -> Vec<String> {
        self.agents
            .iter()
            .filter(|agent| !agent.is_present(now_ms))
            .map(|agent| agent.role.to_string())
            .collect()
    }

    pub(super) fn missed(&self) -> u64 {
        self.agents.iter().filter_map(|agent| Some(agent.heartbeat.as_ref()?.0.missed)).sum()
    }

    fn provider_of(&self, id: &PodId) -> Option<usize> {
        self.providers.iter().position(|(_, names, _)| names.owns(id.as_str()))
    }

    /// `order` is the id of one whose end the page wants to know of.
    pub(super) fn state(&mut self, now_ms: f64, order: &str) -> Value {
        self.catch_up(now_ms);
        let Some(Manifest { clock, phase, .. }) = self.manifest else {
            return json!({ "phase": Phase::Starting });
        };
        let ended = self.ended.iter().find(|trip| own_id(trip.order.as_str()) == order).map(|trip| {
            let (paid, provider) = (trip.price + trip.transfers, self.provider_of(&trip.order));
            json!([provider, trip.status, trip.arrival_s, paid, trip.alone_cost])
        });
        json!({
            "city": self.manifest.as_ref().map(Manifest::name),
            "phase": phase,
            "now_s": clock.time(now_ms),
            "speed": clock.speed,
            "providers": self.providers.iter().map(|(.., tally)| tally).collect::<Vec<_>>(),
            "troubles": self.troubles,
            "meetings": self.meetings,
            "spells": self.intervals(clock.time(now_ms + WINDOW_MS)),
            "feed": self.feed,
            "agents": self.agents.iter().map(|agent| agent.row(now_ms)).collect::<Vec<_>>(),
            "order": ended,
        })
    }

    fn intervals(&self, end: Time) -> Vec<Value> {
        let member = |pod: &&PodId| {
            let is_empty = u8::from(self.positions.is_empty(pod));
            Some(json!([own_id(pod.as_str()), self.provider_of(pod)?, is_empty]))
        };
        let interval = |((from, until, spot), pods): ((Time, Time, Spot), Vec<&PodId>)| {
            let (street, node) = match spot {
                Spot::Street(edge, _) => (Some(self.page.as_ref()?.street(edge)?), None),
                Spot::Node(node, _) => (None, Some(self.page.as_ref()?.node(node)?)),
            };
            let [from, until] = [from, until].map(|time| (time.0 * 100.0).round() / 100.0);
            Some(json!([from, until, street, node, pods.iter().filter_map(member).collect::<Vec<_>>()]))
        };
        self.positions
            .groups(&self.simulation.world().network, end)
            .into_iter()
            .filter_map(interval)
            .collect()
    }
}

impl Agent {
    fn is_present(&self, now_ms: f64) -> bool {
        let longest_ms = MISSED_BEATS * HEARTBEAT.as_secs_f64() * 1e3;
        self.heartbeat.as_ref().is_some_and(|(_, heard_ms)| now_ms - heard_ms < longest_ms)
    }

    fn row(&self, now_ms: f64) -> Value {
        let (kind, name) = match &self.role {
            Role::Shard(shard) => ("Intersections", format!("shard {shard}")),
            Role::Provider(name) => ("Provider", name.to_string()),
            Role::Pods(name) => ("Pods", name.to_string()),
        };
        let Heartbeat { median_ms, worst_ms, missed, .. } = self.heartbeat.clone().unwrap_or_default().0;
        let silent_s = self.heartbeat.as_ref().map(|(_, heard_ms)| (now_ms - heard_ms) / 1e3);
        json!({
            "kind": kind, "name": name, "is_present": self.is_present(now_ms), "silent_s": silent_s,
            "median_ms": median_ms, "worst_ms": worst_ms, "missed": missed,
        })
    }
}
