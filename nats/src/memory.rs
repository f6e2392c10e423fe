//! A server in memory, for seeded tests on tokio's paused clock.
//!
//! Each [`Link`] to it is a process's connection. As in TCP, what travels one way on a link keeps its
//! order, and what a process has sent still arrives after it has died.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_nats::jetstream::stream::Config;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use futures_util::{StreamExt, stream};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until, timeout};

use crate::{Bus, Error, ErrorKind, Message, Query, Record, StreamInfo, Subscription, TIMEOUT, Transport};

/// What a record takes beyond its subject and payload, as in the real server's files.
const OVERHEAD: usize = 30;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn matches(filter: &str, subject: &str) -> bool {
    let mut tokens = subject.split('.');
    for wanted in filter.split('.') {
        match tokens.next() {
            Some(_) if wanted == ">" => return true,
            Some(token) if wanted == "*" || wanted == token => {}
            _ => return false,
        }
    }
    tokens.next().is_none()
}

struct Stream {
    config: Config,
    records: BTreeMap<u64, Record>,
    last: u64,
    bytes: usize,
}

impl Stream {
    fn on(&self, filter: &str) -> impl DoubleEndedIterator<Item = &Record> {
        self.records.values().filter(move |record| matches(filter, &record.subject))
    }

    fn remove(&mut self, which: impl Fn(&Record) -> bool) {
        self.records.retain(|_, record| {
            self.bytes -=
                if which(record) { record.subject.len() + record.payload.len() + OVERHEAD } else { 0 };
            !which(record)
        });
    }

    fn append(&mut self, mut record: Record, after: Option<u64>) -> Result<u64, ErrorKind> {
        let Config { max_bytes, max_message_size, max_messages_per_subject: most, .. } = self.config;
        let (subject, bytes) = (&record.subject, record.subject.len() + record.payload.len() + OVERHEAD);
        if after.is_some_and(|after| after != self.on(subject).next_back().map_or(0, |last| last.sequence)) {
            return Err(ErrorKind::Conflict);
        } else if max_message_size > 0 && record.payload.len() > max_message_size as usize {
            return Err(ErrorKind::Rejected("raise the stream's max_msg_size"));
        }
        let is_crowded = most > 0 && self.on(subject).count() as i64 >= most;
        if (is_crowded && self.config.discard_new_per_subject)
            || (max_bytes > 0 && (self.bytes + bytes) as i64 > max_bytes)
        {
            return Err(ErrorKind::Full);
        }
        let oldest = is_crowded.then(|| self.on(subject).next().map(|it| it.sequence)).flatten();
        if let Some(oldest) = oldest {
            self.remove(|record| record.sequence == oldest);
        }
        (self.last, self.bytes) = (self.last + 1, self.bytes + bytes);
        record.sequence = self.last;
        self.records.insert(self.last, record);
        Ok(self.last)
    }

    fn info(&self) -> StreamInfo {
        StreamInfo {
            config: self.config.clone(),
            records: self.records.len() as u64,
            bytes: self.bytes as u64,
            first_sequence: self.records.keys().next().copied().unwrap_or(self.last + 1),
            last_sequence: self.last,
        }
    }
}

struct State {
    streams: BTreeMap<String, Stream>,
    subscriptions: Vec<(String, Link, mpsc::UnboundedSender<Message>)>,
    random: ChaCha8Rng,
    /// How far the clock that stamps records is off.
    skew_ms: f64,
}

impl State {
    fn stream(&mut self, name: &str) -> Result<&mut Stream, ErrorKind> {
        self.streams.get_mut(name).ok_or(ErrorKind::NoStream)
    }
}

#[derive(Clone)]
pub struct Server {
    state: Arc<Mutex<State>>,
    start: Instant,
}

impl Server {
    pub fn new(seed: u64) -> Self {
        let (streams, subscriptions) = Default::default();
        let state = State { streams, subscriptions, random: ChaCha8Rng::seed_from_u64(seed), skew_ms: 0.0 };
        Self { state: Arc::new(Mutex::new(state)), start: Instant::now() }
    }

    /// A connection of a process whose clock is `skew_ms` ahead.
    pub fn connect(&self, skew_ms: f64) -> Link {
        Link { server: self.clone(), skew_ms, ways: [(); 2].map(|()| Way::open()) }
    }

    /// As after a change of leader: from now on records are stamped by a clock that is so far ahead.
    pub fn stamp_with_skew(&self, skew_ms: f64) {
        lock(&self.state).skew_ms = skew_ms;
    }

    /// The records that a stream has on a subject.
    pub fn records(&self, stream: &str, filter: &str) -> Vec<Record> {
        lock(&self.state).stream(stream).map(|it| it.on(filter).cloned().collect()).unwrap_or_default()
    }

    fn now_ms(&self) -> f64 {
        1e12 + self.start.elapsed().as_secs_f64() * 1e3
    }
}

/// What happens to all that travels one way on a link.
#[derive(Debug, Clone, Copy, Default)]
pub struct Conditions {
    pub delay: Duration,
    /// The share that never arrives.
    pub loss: f64,
    /// Nothing arrives before then.
    pub stalled_until: Option<Instant>,
}

#[derive(Debug, Clone, Copy)]
pub enum Direction {
    ToServer,
    FromServer,
}

type Delivery = (Instant, Box<dyn FnOnce() + Send>);

#[derive(Clone)]
struct Way {
    conditions: Arc<Mutex<Conditions>>,
    queue: mpsc::UnboundedSender<Delivery>,
}

impl Way {
    fn open() -> Self {
        let (queue, mut sent) = mpsc::unbounded_channel::<Delivery>();
        tokio::spawn(async move {
            while let Some((due, deliver)) = sent.recv().await {
                if due > Instant::now() {
                    sleep_until(due).await;
                }
                deliver();
            }
        });
        Self { conditions: Arc::default(), queue }
    }
}

#[derive(Clone)]
pub struct Link {
    server: Server,
    skew_ms: f64,
    ways: [Way; 2],
}

impl Link {
    pub fn bus(&self) -> Bus {
        Bus::new(self.clone())
    }

    pub fn set(&self, direction: Direction, conditions: Conditions) {
        *lock(&self.ways[direction as usize].conditions) = conditions;
    }

    fn send(&self, direction: Direction, deliver: impl FnOnce() + Send + 'static) {
        let way = &self.ways[direction as usize];
        let Conditions { delay, loss, stalled_until } = *lock(&way.conditions);
        if loss == 0.0 || !lock(&self.server.state).random.random_bool(loss) {
            let due = Instant::now() + delay;
            let _ = way.queue.send((stalled_until.map_or(due, |until| until.max(due)), Box::new(deliver)));
        }
    }

    fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut State) -> Result<T, ErrorKind> + Send + 'static,
    ) -> Reply<'static, T> {
        let (link, (sender, answer)) = (self.clone(), oneshot::channel());
        self.send(Direction::ToServer, move || {
            let result = work(&mut lock(&link.server.state));
            link.send(Direction::FromServer, move || drop(sender.send(result)));
        });
        Box::pin(async move {
            // An answer that is lost looks like one that is slow.
            let answer = async {
                match answer.await {
                    Ok(result) => result,
                    Err(_) => std::future::pending().await,
                }
            };
            let result = timeout(TIMEOUT, answer).await.unwrap_or(Err(ErrorKind::TimedOut));
            result.map_err(|kind| Error::new("asking the server in memory", kind, format!("{kind:?}")))
        })
    }
}

type Reply<'a, T> = BoxFuture<'a, Result<T, Error>>;

impl Transport for Link {
    fn now_ms(&self) -> f64 {
        self.server.now_ms() + self.skew_ms
    }

    fn unique_id(&self) -> u64 {
        lock(&self.server.state).random.random()
    }

    fn max_payload(&self) -> usize {
        1 << 20
    }

    fn publish<'a>(&'a self, subject: &'a str, payload: Bytes) -> BoxFuture<'a, ()> {
        let (server, message) =
            (self.server.clone(), Message { subject: subject.into(), reply: None, payload });
        self.send(Direction::ToServer, move || {
            let listeners: Vec<_> = {
                let subscriptions = &mut lock(&server.state).subscriptions;
                subscriptions.retain(|(.., inbox)| !inbox.is_closed());
                let listening = subscriptions.iter().filter(|(filter, ..)| matches(filter, &message.subject));
                listening.map(|(_, link, inbox)| (link.clone(), inbox.clone())).collect()
            };
            for (link, inbox) in listeners {
                let message = message.clone();
                link.send(Direction::FromServer, move || drop(inbox.send(message)));
            }
        });
        Box::pin(async {})
    }

    fn subscribe<'a>(&'a self, subject: &'a str) -> Reply<'a, Subscription> {
        let (inbox, mut messages) = mpsc::unbounded_channel();
        lock(&self.server.state).subscriptions.push((subject.into(), self.clone(), inbox));
        Box::pin(async { Ok(stream::poll_fn(move |context| messages.poll_recv(context)).boxed()) })
    }

    fn append<'a>(&'a self, subject: &'a str, payload: Bytes, after: Option<u64>) -> Reply<'a, u64> {
        let (subject, server) = (subject.to_owned(), self.server.clone());
        self.call(move |state| {
            let stored_ms = server.now_ms() + state.skew_ms;
            let takes_it =
                |it: &&mut Stream| it.config.subjects.iter().any(|filter| matches(filter, &subject));
            let stream = state.streams.values_mut().find(takes_it).ok_or(ErrorKind::NoStream)?;
            stream.append(Record { sequence: 0, subject, stored_ms, payload }, after)
        })
    }

    fn get<'a>(&'a self, stream: &'a str, query: Query<'a>) -> Reply<'a, Option<Record>> {
        let (filter, range, is_last) = match query {
            Query::Last(filter) => (filter, 0..=u64::MAX, true),
            Query::Next(filter, from) => (filter, from..=u64::MAX, false),
            Query::At(sequence) => (">", sequence..=sequence, false),
        };
        let (name, filter) = (stream.to_owned(), filter.to_owned());
        self.call(move |state| {
            let records = state.stream(&name)?.records.range(range).map(|(_, record)| record);
            let mut found = records.filter(|record| matches(&filter, &record.subject));
            Ok(if is_last { found.next_back() } else { found.next() }.cloned())
        })
    }

    fn info<'a>(&'a self, stream: &'a str) -> Reply<'a, StreamInfo> {
        let name = stream.to_owned();
        self.call(move |state| Ok(state.stream(&name)?.info()))
    }

    fn create<'a>(&'a self, config: &'a Config) -> Reply<'a, StreamInfo> {
        let stream = Stream { config: config.clone(), records: BTreeMap::new(), last: 0, bytes: 0 };
        self.call(move |state| Ok(state.streams.entry(stream.config.name.clone()).or_insert(stream).info()))
    }

    fn update<'a>(&'a self, config: &'a Config) -> Reply<'a, StreamInfo> {
        let config = config.clone();
        self.call(move |state| {
            let stream = state.stream(&config.name)?;
            stream.config = config;
            Ok(stream.info())
        })
    }

    fn purge<'a>(&'a self, stream: &'a str, filter: &'a str, before: Option<u64>) -> Reply<'a, ()> {
        let (name, filter, before) = (stream.to_owned(), filter.to_owned(), before.unwrap_or(u64::MAX));
        self.call(move |state| {
            state.stream(&name)?.remove(|it| it.sequence < before && matches(&filter, &it.subject));
            Ok(())
        })
    }
}
