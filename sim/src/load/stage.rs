//! One stretch of load at one rate: sending pods, and answering for their providers.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::Context;
use async_nats::Message;
use futures_util::{FutureExt, StreamExt};
use platoon_bus::digest;
use platoon_bus::live::{self, Answer, Arrival, Topic, Welcome};
use platoon_lsp_core::{Negotiator, Policy};
use platoon_model::Network;
use platoon_model::protocol::{Question, decode, encode};
use platoon_results::LoadStage;
use rustc_hash::FxHashMap;
use tokio::time::{sleep_until, timeout};

use super::audit::Audit;
use super::demand::Demand;
use super::line::Line;
use super::tally::Tally;

/// How often a pod repeats its arrival. It also waits this much longer than a coordinator may take.
const REPEAT: Duration = Duration::from_secs(1);
/// The most meetings that are sent between two looks at the answers.
const BURST: usize = 64;

/// A meeting that has been sent, and lacks an answer.
struct Flight {
    due: Instant,
    sent: Instant,
    /// When to repeat or give up.
    alarm: Instant,
    /// The digest of each pod's answer.
    answers: Vec<Option<u64>>,
    shed: bool,
}

pub(super) struct Generator<'a> {
    line: Line,
    network: &'a Network,
    demand: &'a Demand,
    /// The meetings of all stages so far, sent or not.
    numbered: u64,
}

struct Stage<'a> {
    run: String,
    demand: &'a Demand,
    patience: Duration,
    negotiator: Negotiator,
    audit: Audit<'a>,
    flights: FxHashMap<u64, Flight>,
    alarms: BTreeSet<(Instant, u64)>,
    outbox: Vec<(String, Vec<u8>)>,
    tally: Tally,
}

impl<'a> Generator<'a> {
    pub(super) fn new(line: Line, network: &'a Network, demand: &'a Demand) -> Self {
        Self { line, network, demand, numbered: 0 }
    }

    /// Sends for `length`, and then waits until every pod has its answer or has given up.
    pub(super) async fn run(&mut self, rate_per_s: f64, length: Duration) -> anyhow::Result<LoadStage> {
        let welcome = self.line.welcome.clone();
        let mut stage = Stage::new(self, &welcome);
        let total = (rate_per_s * length.as_secs_f64()).round().max(1.0) as u64;
        let (first, start) = (self.numbered, Instant::now());
        self.numbered += total;
        let due = |index: u64| start + Duration::from_secs_f64(index as f64 / rate_per_s);
        let (mut index, mut next_hello) = (0, start);
        while index < total || !stage.flights.is_empty() {
            let alarm = stage.alarms.first().map(|&(alarm, _)| alarm);
            let wake =
                (index < total).then(|| due(index)).into_iter().chain(alarm).fold(next_hello, Instant::min);
            tokio::select! {
                message = self.line.inbox.next() => stage.receive(&message.context("the connection is closed")?),
                () = sleep_until(wake.into()) => {}
            }
            while let Some(Some(message)) = tokio::task::unconstrained(self.line.inbox.next()).now_or_never()
            {
                stage.receive(&message);
            }
            let now = Instant::now();
            stage.ring(now);
            if now > start + length + stage.patience {
                stage.tally.counts.unsent += total - index;
                index = total;
            }
            for next in (index..total).take(BURST).take_while(|&next| due(next) <= now) {
                stage.launch(first + next, due(next), now);
                index += 1;
            }
            let hello = now >= next_hello;
            next_hello = if hello { now + REPEAT / 2 } else { next_hello };
            let send = async {
                for (subject, payload) in stage.outbox.drain(..) {
                    self.line.client.publish(subject, payload.into()).await?;
                }
                if hello { self.line.say_hello().await } else { Ok(()) }
            };
            // While the server is away the client takes nothing. What is not sent then ends up as lost.
            timeout(REPEAT, send).await.unwrap_or(Ok(()))?;
        }
        Ok(stage.tally.finish(rate_per_s, total as f64 / rate_per_s, &welcome))
    }
}

impl<'a> Stage<'a> {
    fn new(generator: &Generator<'a>, welcome: &Welcome) -> Self {
        Self {
            run: generator.line.run.clone(),
            demand: generator.demand,
            patience: Duration::from_millis(u64::from(welcome.window_ms) + u64::from(welcome.deadline_ms))
                + REPEAT,
            negotiator: Negotiator::new(Policy::default()),
            audit: Audit::new(generator.network, welcome.sharing),
            flights: FxHashMap::default(),
            alarms: BTreeSet::new(),
            outbox: Vec::new(),
            tally: Tally::default(),
        }
    }

    fn launch(&mut self, number: u64, due: Instant, now: Instant) {
        let answers = vec![None; self.demand.get(number).pods.len()];
        self.send(number, Flight { due, sent: now, alarm: now, answers, shed: false }, now);
    }

    /// Sends the arrivals that have no answer yet. A pod and its arrival have the same id.
    fn send(&mut self, number: u64, mut flight: Flight, now: Instant) {
        let template = self.demand.get(number);
        for (seat, (pod, _)) in
            template.pods.iter().enumerate().filter(|(seat, _)| flight.answers[*seat].is_none())
        {
            let id = format!("{}-{number}-{seat}", self.run);
            let subject = live::from(pod.provider.as_str(), "arrival", &id);
            let mut arrival = Arrival::new(template.origin.clone(), pod.clone());
            arrival.pod.id = id.into();
            self.outbox.push((subject, encode(&arrival)));
        }
        flight.alarm = (now + REPEAT).min(flight.sent + self.patience);
        self.alarms.insert((flight.alarm, number));
        self.flights.insert(number, flight);
    }

    fn ring(&mut self, now: Instant) {
        while self.alarms.first().is_some_and(|&(alarm, _)| alarm <= now)
            && let Some((_, number)) = self.alarms.pop_first()
            && let Some(flight) = self.flights.remove(&number)
        {
            match now < flight.sent + self.patience {
                true => self.send(number, flight, now),
                false => self.tally.counts.lost += 1,
            }
        }
    }

    fn receive(&mut self, message: &Message) {
        let Some(topic) = Topic::of(&message.subject) else { return };
        if topic.kind == "answer" {
            let numbers =
                topic.tag.strip_prefix(&self.run).and_then(|rest| rest.strip_prefix('-')?.split_once('-'));
            if let Some((Ok(number), Ok(seat))) = numbers.map(|(number, seat)| (number.parse(), seat.parse()))
            {
                self.take_answer(number, seat, topic.tag, &message.payload);
            }
        } else if topic.kind == "question" {
            let reply = decode::<Question>(&message.payload)
                .map(|question| encode(&self.negotiator.answer(&question)));
            self.outbox.extend(reply.map(|reply| (live::from(topic.provider, "reply", topic.tag), reply)));
        } else if let Ok(Welcome { shard, resident_bytes: Some(bytes), .. }) = decode(&message.payload) {
            let most = self.tally.resident_bytes.entry(shard).or_default();
            *most = bytes.max(*most);
        }
    }

    fn take_answer(&mut self, number: u64, seat: usize, id: &str, payload: &[u8]) {
        let Some(flight) = self.flights.get_mut(&number).filter(|flight| seat < flight.answers.len()) else {
            return;
        };
        let tally = &mut self.tally;
        if let Some(first) = flight.answers[seat] {
            if first != digest(payload) {
                tally.reject(number, &format!("arrival {id} got two different answers"));
            }
            return;
        }
        flight.answers[seat] = Some(digest(payload));
        match decode(payload) {
            Ok(Answer::Assignment(assignment)) => {
                let template = self.demand.get(number);
                let (mut pod, own) = template.pods[seat].clone();
                pod.id = live::full_id(&pod.provider, &id.into());
                let figures = [1.0, assignment.meeting_size as f64, assignment.price, own.cost];
                tally.sums.iter_mut().zip(figures).for_each(|(sum, figure)| *sum += figure);
                if let Err(fault) = self.audit.check(&template.origin, pod, own, assignment) {
                    tally.reject(number, &fault);
                }
            }
            Ok(Answer::Busy) => {
                flight.shed = true;
                tally.busy.add(flight.due.elapsed());
            }
            other => tally.reject(number, &format!("arrival {id} got the answer {other:?}")),
        }
        if flight.answers.iter().all(Option::is_some) {
            if flight.shed {
                tally.counts.shed += 1;
            } else if !tally.invalid.contains(&number) {
                tally.counts.planned += 1;
                tally.planned.add(flight.due.elapsed());
            }
            self.alarms.remove(&(flight.alarm, number));
            self.flights.remove(&number);
        }
    }
}
