//! The stream that every plan is in before its assignments go out.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use anyhow::bail;
use async_nats::Client;
use async_nats::jetstream::Context;
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::message::{PublishMessage, StreamMessage};
use async_nats::jetstream::stream::{Config, LastRawMessageError, LastRawMessageErrorKind, Stream};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use platoon_common::bus::live::{self, Assignment, Charge, PLANS};
use platoon_common::bus::metrics::Metric;
use platoon_common::bus::{self, BusError, PREFIX, StreamLimit};
use platoon_common::protocol::{decode, encode};
use platoon_common::units::Time;
use platoon_common::{MeetingId, NodeName, PodId, ProviderId};
use serde::{Deserialize, Serialize};

use super::history::Trace;
use super::register::REMEMBERED;
use super::request::Request;
use super::settings::Settings;

const FORMAT: &str = "platoon-plans/1";
const STREAM_BYTES: i64 = 512 << 20;
/// How far back a coordinator reads when it starts.
const REPLAY: Duration = Duration::from_secs(120);
const READS_AT_ONCE: usize = 64;
const RETRY: Duration = Duration::from_millis(250);
const WRITES: Metric = Metric::histogram("platoon_record_seconds", "The time to store one batch of plans");

/// A meeting's plan, as it is stored.
#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) meeting: MeetingId,
    pub(super) node: NodeName,
    /// In milliseconds since 1970. The first release did not store it, nor a pod's id.
    #[serde(default)]
    pub(super) made_ms: f64,
    pub(super) pods: Vec<Answered>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) charges: Vec<Charge>,
}

/// An arrival and its assignment.
#[derive(Serialize, Deserialize)]
pub(super) struct Answered {
    pub(super) provider: ProviderId,
    #[serde(default)]
    pub(super) pod: PodId,
    pub(super) arrival: String,
    pub(super) digest: u64,
    pub(super) assignment: Assignment,
}

/// What other shards have recorded lately.
pub(super) struct News {
    pub(super) traces: Vec<Trace>,
    /// There was too much to read what lies before this sequence number.
    pub(super) complete_from: u64,
}

/// A plan that is not yet on record, and the requests that wait for it.
pub(super) struct Unanswered {
    pub(super) entry: Entry,
    pub(super) requests: Vec<Request>,
}

impl Unanswered {
    /// When the first of its pods gives up.
    pub(super) fn expires(&self) -> Option<Time> {
        self.requests.iter().map(|request| request.expires).min()
    }
}

#[derive(Serialize, Deserialize)]
struct Batch<T> {
    format: String,
    plans: Vec<T>,
}

/// The message that holds these plans.
pub(super) fn pack<'a>(plans: impl Iterator<Item = &'a Entry>) -> Bytes {
    encode(&Batch { format: FORMAT.into(), plans: plans.collect() }).into()
}

/// None for stray bytes, which any client can have the server put on any subject, as a reply.
fn unpack(payload: &[u8]) -> Option<Vec<Entry>> {
    decode::<Batch<Entry>>(payload).ok().filter(|batch| batch.format == FORMAT).map(|batch| batch.plans)
}

/// One shard's access to the stream.
pub(super) struct Record {
    context: Context,
    stream: Stream<()>,
    config: Config,
    /// Taken once the stream has it, so that a coordinator that may not update it asks only once.
    limit: Cell<StreamLimit>,
    subject: String,
    /// The sequence number of the last message on `subject`, or 0.
    last: Cell<u64>,
    /// The sequence number up to which the plans of all shards have been read.
    read_to: Cell<u64>,
}

impl Record {
    pub(super) async fn new(client: Client, shard: usize, settings: &Settings) -> anyhow::Result<Self> {
        bus::require_jetstream(&client)?;
        let context = bus::streams(client);
        let config = Config {
            name: PLANS.into(),
            subjects: vec![format!("{PREFIX}.plans.*")],
            max_bytes: settings.stream_limit.max_bytes.unwrap_or(STREAM_BYTES),
            num_replicas: settings.replicas.into(),
            // The server keeps each write's id in memory for this long.
            duplicate_window: Duration::from_secs(10),
            ..Config::default()
        };
        let stream = context.get_stream_no_info(PLANS).await?;
        let (subject, limit) = (format!("{PREFIX}.plans.{shard}"), settings.stream_limit.into());
        Ok(Self { context, stream, config, limit, subject, last: Cell::new(0), read_to: Cell::new(0) })
    }

    /// Shows `visit` the recent plans of all shards, newest first, each with its sequence number.
    /// `visit` says how many assignments it kept. Waits for as long as JetStream is away.
    ///
    /// # Errors
    /// The server will not make the stream.
    pub(super) async fn replay(&self, mut visit: impl FnMut(u64, Entry) -> usize) -> anyhow::Result<()> {
        while let Err(error) = self.try_replay(&mut visit).await {
            if error.downcast_ref().is_some_and(BusError::is_permanent) {
                return Err(error);
            }
            tracing::warn!(%error, "waiting for the stream {PLANS}");
            tokio::time::sleep(4 * RETRY).await;
        }
        Ok(())
    }

    async fn try_replay(&self, visit: &mut impl FnMut(u64, Entry) -> usize) -> anyhow::Result<()> {
        // In this order, whatever a predecessor still writes is either read or fails the first append.
        self.last.set(self.newest().await?.map_or(0, |message| message.sequence));
        let (oldest_s, mut kept) = (live::unix_ms() / 1e3 - REPLAY.as_secs_f64(), 0);
        self.read_back(|message| {
            let goes_on = kept < REMEMBERED && message.time.unix_timestamp() as f64 >= oldest_s;
            let plans = goes_on.then(|| unpack(&message.payload)).flatten().unwrap_or_default();
            kept += plans.into_iter().map(|plan| visit(message.sequence, plan)).sum::<usize>();
            goes_on
        })
        .await
    }

    /// What other shards have recorded since the last call, if it can be read.
    pub(super) async fn catch_up(&self) -> Option<News> {
        let (mut news, mut pods) = (News { traces: Vec::new(), complete_from: 0 }, 0);
        let visit = |message: StreamMessage| {
            let is_foreign = message.subject.as_str() != self.subject;
            for plan in is_foreign.then(|| unpack(&message.payload)).flatten().unwrap_or_default() {
                pods += plan.pods.len();
                news.traces.push(Trace::of(message.sequence, &plan));
            }
            if pods >= REMEMBERED {
                news.complete_from = message.sequence;
            }
            pods < REMEMBERED
        };
        self.read_back(visit).await.ok().map(|()| news)
    }

    /// Shows `visit` the messages that have not been read, newest first, for as long as it wants more.
    async fn read_back(&self, mut visit: impl FnMut(StreamMessage) -> bool) -> anyhow::Result<()> {
        let state = self.stream.get_info().await?.state;
        // A stream that has been made anew counts from the start.
        let read_to = Some(self.read_to.get()).filter(|&read| read <= state.last_sequence).unwrap_or(0);
        let mut messages = stream::iter((state.first_sequence.max(read_to + 1)..=state.last_sequence).rev())
            .map(|sequence| self.stream.get_raw_message(sequence))
            .buffered(READS_AT_ONCE);
        while let Some(message) = messages.next().await {
            if found(message)?.is_some_and(|message| !visit(message)) {
                break;
            }
        }
        self.read_to.set(state.last_sequence);
        Ok(())
    }

    /// Stores a batch exactly once, however long that takes, and gives its sequence number.
    ///
    /// # Errors
    /// Another coordinator writes for this shard.
    pub(super) async fn append(&self, batch: Bytes) -> anyhow::Result<u64> {
        let start = Instant::now();
        let id = format!("{:x}", RandomState::new().hash_one(start));
        let sequence = loop {
            let message = PublishMessage::build().payload(batch.clone()).message_id(&id);
            let message = message.expected_last_subject_sequence(self.last.get());
            let error =
                match async { self.context.send_publish(self.subject.clone(), message).await?.await }.await {
                    Ok(acknowledged) => break acknowledged.sequence,
                    Err(error) => error,
                };
            let newest = self.newest().await;
            let is_unconfirmed = newest.is_ok() && error.kind() == PublishErrorKind::TimedOut;
            match newest {
                Ok(Some(newest)) if newest.payload == batch => break newest.sequence,
                Ok(Some(newest))
                    if newest.sequence > self.last.get() && unpack(&newest.payload).is_some() =>
                {
                    bail!("another coordinator writes to {}\n  help: give each its own --shard", self.subject)
                }
                Ok(newest) => {
                    let newest = newest.map_or(0, |message| message.sequence);
                    if self.last.replace(newest) != newest {
                        continue;
                    }
                }
                Err(_) => {}
            }
            let cause = if is_unconfirmed { bus::UNCONFIRMED.into() } else { error.to_string() };
            let help = bus::remedy(&cause).map(|help| format!("; {help}")).unwrap_or_default();
            bus::report_fault(
                "record",
                format!("plans cannot be stored, so their assignments wait: {cause}{help}"),
            );
            tokio::time::sleep(RETRY).await;
        };
        self.last.set(sequence);
        WRITES.observe(start.elapsed());
        Ok(sequence)
    }

    /// Returns once the server has seen all that this client has said, which its `flush` does not wait for.
    pub(super) async fn round_trip(&self) {
        let _ = self.stream.get_info().await;
    }

    /// The plans in one message, if it can be read.
    pub(super) async fn read(&self, sequence: u64) -> Option<Vec<Entry>> {
        unpack(&self.stream.get_raw_message(sequence).await.ok()?.payload)
    }

    /// This shard's last message. Makes the stream if there is none.
    async fn newest(&self) -> anyhow::Result<Option<StreamMessage>> {
        bus::ensure_stream(&self.context, self.config.clone(), self.limit.get()).await?;
        self.limit.take();
        Ok(found(self.stream.get_last_raw_message_by_subject(&self.subject).await)?)
    }
}

fn found(
    read: Result<StreamMessage, LastRawMessageError>,
) -> Result<Option<StreamMessage>, LastRawMessageError> {
    match read {
        Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
        read => read.map(Some),
    }
}
