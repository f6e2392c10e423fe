//! The stream that every plan is in before its assignments go out.

use std::cell::Cell;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use async_nats::Client;
use bytes::Bytes;
use futures_util::TryStreamExt;
use platoon_bus::live::{self, PLANS};
use platoon_bus::metrics::Metric;
use platoon_bus::{self as bus, PREFIX};
use platoon_model::protocol::{decode, encode};
use platoon_nats::{Bus, Cause, Config, Error, Log, Query, Record, Sizing};
use serde::{Deserialize, Serialize};

use super::entry::Entry;
use super::history::Trace;
use super::register::REMEMBERED;
use super::settings::Settings;

const FORMAT: &str = "platoon-plans/1";
const STREAM_BYTES: i64 = 512 << 20;
/// How far back a coordinator reads when it starts.
const REPLAY: Duration = Duration::from_secs(120);
const RETRY: Duration = Duration::from_secs(1);
const WRITES: Metric = Metric::histogram("platoon_record_seconds", "The time to store one batch of plans");

/// What other shards have recorded lately.
pub(super) struct News {
    pub(super) traces: Vec<Trace>,
    /// There was too much to read what lies before this sequence number.
    pub(super) complete_from: u64,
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
pub(super) struct PlanLog {
    bus: Bus,
    log: Log,
    config: Config,
    /// Taken once the stream has it, so that a coordinator that may not update it asks only once.
    sizing: Cell<Sizing>,
    subject: String,
    /// The sequence number of the last message on `subject`, or 0.
    last: Cell<u64>,
    /// The sequence number up to which the plans of all shards have been read.
    read_to: Cell<u64>,
}

impl PlanLog {
    pub(super) fn new(client: &Client, shard: usize, settings: &Settings) -> anyhow::Result<Self> {
        bus::require_jetstream(client)?;
        let (bus, max_bytes) = (Bus::from(client.clone()), settings.stream_limit.max_bytes);
        let config = Config {
            name: PLANS.into(),
            subjects: vec![format!("{PREFIX}.plans.*")],
            max_bytes: max_bytes.unwrap_or(STREAM_BYTES),
            num_replicas: settings.replicas.into(),
            ..Config::default()
        };
        Ok(Self {
            log: Log::new(&bus, PLANS).holding_up("plans cannot be stored, so their assignments wait"),
            bus,
            config,
            sizing: Sizing::new(max_bytes, settings.replicas.into()).into(),
            subject: format!("{PREFIX}.plans.{shard}"),
            last: Cell::new(0),
            read_to: Cell::new(0),
        })
    }

    /// Shows `visit` the recent plans of all shards, newest first, each with its sequence number.
    /// `visit` says how many assignments it kept. Waits for as long as JetStream is away.
    pub(super) async fn replay(&self, mut visit: impl FnMut(u64, Entry) -> usize) -> anyhow::Result<()> {
        while let Err(error) = self.try_replay(&mut visit).await {
            if error.is_permanent() {
                return Err(error.into());
            }
            tracing::warn!(%error, "waiting for the stream {PLANS}");
            tokio::time::sleep(RETRY).await;
        }
        Ok(())
    }

    async fn try_replay(&self, visit: &mut impl FnMut(u64, Entry) -> usize) -> Result<(), Error> {
        self.ensure_stream().await?;
        // In this order, whatever a predecessor still writes is either read or fails the first append.
        self.last.set(self.log.try_get(Query::Last(&self.subject)).await?.map_or(0, |last| last.sequence));
        let (oldest_ms, mut kept) = (live::unix_ms() - REPLAY.as_secs_f64() * 1e3, 0);
        self.read_back(|message| {
            let goes_on = kept < REMEMBERED && message.stored_ms >= oldest_ms;
            let plans = goes_on.then(|| unpack(&message.payload)).flatten().unwrap_or_default();
            kept += plans.into_iter().map(|plan| visit(message.sequence, plan)).sum::<usize>();
            goes_on
        })
        .await
    }

    /// What other shards have recorded since the last call, if it can be read.
    pub(super) async fn catch_up(&self) -> Option<News> {
        let (mut news, mut pods) = (News { traces: Vec::new(), complete_from: 0 }, 0);
        let visit = |message: Record| {
            let is_foreign = message.subject != self.subject;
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
    async fn read_back(&self, mut visit: impl FnMut(Record) -> bool) -> Result<(), Error> {
        let info = self.bus.info(PLANS).await?;
        // A stream that has been made anew counts from the start.
        let read_to = Some(self.read_to.get()).filter(|&read| read <= info.last_sequence).unwrap_or(0);
        let unread = info.first_sequence.max(read_to + 1)..=info.last_sequence;
        let mut messages = std::pin::pin!(self.log.try_read_back(unread));
        while messages.try_next().await?.is_some_and(&mut visit) {}
        self.read_to.set(info.last_sequence);
        Ok(())
    }

    /// Stores a batch exactly once, however long that takes, and gives its sequence number.
    /// Fails if another coordinator writes for this shard.
    pub(super) async fn append(&self, batch: Bytes) -> anyhow::Result<u64> {
        let start = Instant::now();
        let is_rival = |stored: &Record| unpack(&stored.payload).is_some();
        // A write that takes long may be waiting for a stream that somebody has deleted.
        let remake = async {
            loop {
                tokio::time::sleep(RETRY).await;
                let _ = self.ensure_stream().await;
            }
        };
        let stored = tokio::select! {
            stored = self.log.append_after(&self.subject, self.last.get(), batch, is_rival) => stored,
            never = remake => never,
        };
        self.last.set(stored.map_err(|_| {
            anyhow!("another coordinator writes to {}\n  help: give each its own --shard", self.subject)
        })?);
        WRITES.observe(start.elapsed());
        Ok(self.last.get())
    }

    /// Returns once the server has seen all that this client has said, which its `flush` does not wait for.
    pub(super) async fn round_trip(&self) {
        let _ = self.bus.info(PLANS).await;
    }

    /// The plans in one message, if it can be read.
    pub(super) async fn read(&self, sequence: u64) -> Option<Vec<Entry>> {
        unpack(&self.log.try_get(Query::At(sequence)).await.ok()??.payload)
    }

    async fn ensure_stream(&self) -> Result<(), Error> {
        self.bus.ensure_stream(&self.config, self.sizing.get()).await?;
        self.sizing.take();
        Ok(())
    }
}
