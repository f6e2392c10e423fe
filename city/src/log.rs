//! A JetStream stream as a list that only grows.
//!
//! It is read one message at a time, which needs no right but that to this stream's `MSG.GET`. Reads and
//! writes wait for as long as the server is away.

use std::time::{Duration, Instant};

use anyhow::bail;
use async_nats::Client;
use async_nats::jetstream::Context;
use async_nats::jetstream::message::{PublishMessage, StreamMessage};
use async_nats::jetstream::stream::{LastRawMessageError, LastRawMessageErrorKind, Stream};
use bytes::Bytes;
use platoon_common::bus::{self, BusError};
use platoon_common::protocol::decode;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::charter::Charter;

const RETRY: Duration = Duration::from_millis(200);
/// So many attempts in a row may fail before that counts as a fault. A restart of the server takes fewer.
const TOLERATED: u32 = 10;

pub(crate) struct Record {
    pub(crate) sequence: u64,
    pub(crate) subject: String,
    /// When the server stored it.
    pub(crate) stored_ms: f64,
    pub(crate) payload: Bytes,
}

impl Record {
    /// Whether an agent of this city wrote it. Those of a city that was given up may write for a moment longer.
    pub(crate) fn is_of(&self, charter: &Charter) -> bool {
        #[derive(Deserialize)]
        struct Origin {
            city: String,
        }
        decode(&self.payload).is_ok_and(|Origin { city }| city == charter.name())
    }

    /// None, with a warning, if it is not a `T`.
    pub(crate) fn decode<T: DeserializeOwned>(&self) -> Option<T> {
        let unreadable = |error: &_| {
            tracing::warn!(subject = self.subject, sequence = self.sequence, %error, "skipped an unreadable record");
        };
        decode(&self.payload).inspect_err(unreadable).ok()
    }
}

#[derive(Clone)]
pub(crate) struct Log {
    context: Context,
    stream: Stream<()>,
    name: String,
}

impl Log {
    /// Touches nothing yet.
    pub(crate) async fn open(client: &Client, name: &str) -> anyhow::Result<Self> {
        let context = bus::streams(client.clone());
        Ok(Self { stream: context.get_stream_no_info(name).await?, context, name: name.into() })
    }

    /// The first record from `sequence` on whose subject matches `filter`.
    pub(crate) async fn try_next(&self, filter: &str, sequence: u64) -> Result<Option<Record>, BusError> {
        found(self.stream.get_first_raw_message_by_subject(filter, sequence.max(1)).await)
    }

    pub(crate) async fn next(&self, filter: &str, sequence: u64) -> Option<Record> {
        self.persist(async || self.try_next(filter, sequence).await).await
    }

    /// The record at `cursor` or the next after it, and moves the cursor on.
    pub(crate) async fn read(&self, cursor: &mut u64) -> Option<Record> {
        self.next(">", *cursor).await.inspect(|record| *cursor = record.sequence + 1)
    }

    pub(crate) async fn last(&self, subject: &str) -> Option<Record> {
        self.persist(async || found(self.stream.get_last_raw_message_by_subject(subject).await)).await
    }

    /// Gives the record's sequence number. After an error it may be stored all the same.
    pub(crate) async fn try_append(&self, subject: &str, payload: Bytes) -> Result<u64, BusError> {
        self.send(subject, PublishMessage::build().payload(payload)).await
    }

    /// Stores a record at least once.
    pub(crate) async fn append(&self, subject: &str, payload: Bytes) -> u64 {
        self.persist(async || self.try_append(subject, payload.clone()).await).await
    }

    /// Stores a record just once, as the next on its subject after the one numbered `after`.
    ///
    /// # Errors
    /// Another writer's record has taken that place.
    pub(crate) async fn append_after(
        &self,
        subject: &str,
        after: u64,
        payload: Bytes,
    ) -> anyhow::Result<u64> {
        let attempt = async || {
            let message = PublishMessage::build().payload(payload.clone());
            match self.send(subject, message.expected_last_subject_sequence(after)).await {
                Ok(sequence) => Ok(Some(sequence)),
                Err(error) => match self.try_next(subject, after + 1).await? {
                    Some(record) => Ok((record.payload == payload).then_some(record.sequence)),
                    None => Err(error),
                },
            }
        };
        let Some(sequence) = self.persist(attempt).await else {
            bail!("another process writes to {subject}\n  help: run each agent of a city only once");
        };
        Ok(sequence)
    }

    /// The time on the server's clock at which the record with this number was stored.
    pub(crate) async fn stored_ms(&self, sequence: u64) -> Option<f64> {
        self.next(">", sequence).await.filter(|record| record.sequence == sequence).map(|it| it.stored_ms)
    }

    async fn send(&self, subject: &str, message: PublishMessage) -> Result<u64, BusError> {
        let stored = async { self.context.send_publish(subject.to_owned(), message).await?.await };
        stored.await.map(|ack| ack.sequence).map_err(BusError::of_jetstream("storing in JetStream"))
    }

    async fn persist<T>(&self, attempt: impl AsyncFn() -> Result<T, BusError>) -> T {
        let mut failures = 0;
        loop {
            match attempt().await {
                Ok(value) => return value,
                Err(error) if error.is_permanent() || failures >= TOLERATED => {
                    bus::report_fault("stream", format!("waiting for the stream {}: {error}", self.name));
                }
                Err(_) => {}
            }
            failures += 1;
            tokio::time::sleep(RETRY).await;
        }
    }
}

/// Tries until it works, waiting cannot help, or `patience` has run out.
pub(crate) async fn retry<T>(
    patience: Duration,
    attempt: impl AsyncFn() -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let start = Instant::now();
    loop {
        match attempt().await {
            Err(error)
                if start.elapsed() < patience
                    && !error.downcast_ref().is_some_and(BusError::is_permanent) =>
            {
                tokio::time::sleep(RETRY).await;
            }
            result => return result,
        }
    }
}

fn found(read: Result<StreamMessage, LastRawMessageError>) -> Result<Option<Record>, BusError> {
    match read {
        Ok(StreamMessage { subject, sequence, payload, time, .. }) => {
            let stored_ms = time.unix_timestamp_nanos() as f64 / 1e6;
            Ok(Some(Record { sequence, subject: subject.to_string(), stored_ms, payload }))
        }
        Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
        Err(error) => Err(BusError::of_jetstream("reading from JetStream")(error)),
    }
}

/// As few payloads as will hold `items` within the server's limit. `encode` gets the items of one, and
/// the position of the first of them.
pub(crate) fn pack<T>(client: &Client, items: &[T], encode: impl Fn(&[T], usize) -> Vec<u8>) -> Vec<Bytes> {
    let (mut payloads, mut start, mut count) = (Vec::new(), 0, items.len());
    while start < items.len() {
        count = count.min(items.len() - start);
        let payload = encode(&items[start..start + count], start);
        if payload.len() > bus::part_bytes(client) && count > 1 {
            count /= 2;
        } else {
            payloads.push(payload.into());
            start += count;
        }
    }
    payloads
}

/// Publishes a list, in as many messages as it takes. They may be lost.
pub(crate) async fn tell<T: serde::Serialize>(client: &Client, subject: &str, items: &[T]) {
    for payload in pack(client, items, |items, _| platoon_common::protocol::encode(items)) {
        say(client, subject, payload).await;
    }
}

/// Publishes a message that may be lost. While the server is away it is, or it would hold up its sender.
pub(crate) async fn say(client: &Client, subject: &str, payload: Bytes) {
    if client.connection_state() == async_nats::connection::State::Connected
        && let Err(error) = client.publish(subject.to_owned(), payload).await
    {
        tracing::warn!(subject, %error, "a message was not sent");
    }
}
